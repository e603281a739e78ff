"""The defaults that the command line and the Python API share. It imports nothing: --help must be quick."""

MODEL = "declared"
METHOD = "auto"
ETA = 0.2
SEED = 0
PRECISION = 0.01
RATE = 0.0027  # outside ±3 sigma of a normal
AIRBUS_BETA = 1.6
