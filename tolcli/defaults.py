"""The defaults that the command line and the Python API share. It imports nothing: --help must be quick."""

MODEL = "declared"
METHOD = "auto"
ETA = 0.2
SEED = 0
PRECISION = 0.01
SAMPLE_PRECISION = 0.05
MAX_NEW_RUNS = 200
RATE = 0.0027  # outside ±3 sigma of a normal
AIRBUS_BETA = 1.6
