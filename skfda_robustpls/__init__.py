"""Robust function-on-function partial least squares for scikit-fda."""

from . import datasets, metrics
from ._regressor import RobustFPLSRegression
from ._selection import select_n_components

__version__ = "0.1.0"

__all__ = ["RobustFPLSRegression", "datasets", "metrics", "select_n_components"]
