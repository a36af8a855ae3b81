"""Robust function-on-function partial least squares for scikit-fda."""

__version__ = "0.1.0"
