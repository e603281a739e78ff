"""The three answers of `sensitivity`: influences on the ppm, shares of variance, and centring."""
