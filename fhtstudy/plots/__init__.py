"""Dataset to figure."""

# Named here so that a config can be checked without loading Matplotlib.
FIGURES = (
    "optimum",
    "rho",
    "transitions",
    "mean",
    "profile",
    "splitting",
    "moments",
    "survival",
    "samples",
    "paths",
    "accuracy",
)
