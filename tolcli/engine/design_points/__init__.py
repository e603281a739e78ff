"""The likeliest ways to fail, and the approximations that rest on them."""
