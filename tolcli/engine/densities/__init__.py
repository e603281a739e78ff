"""The densities that importance sampling draws from, in standard normal space."""
