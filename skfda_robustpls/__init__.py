"""Robust function-on-function partial least squares for scikit-fda."""

from . import baselines, datasets, metrics, plotting
from ._bootstrap import BootstrapIntervals
from ._conformal import ConformalIntervals
from ._forward_selection import ForwardSelection
from ._regressor import RobustFPLSRegression
from ._selection import select_n_components

__version__ = "0.1.0"

__all__ = [
    "BootstrapIntervals",
    "ConformalIntervals",
    "ForwardSelection",
    "RobustFPLSRegression",
    "baselines",
    "datasets",
    "metrics",
    "plotting",
    "select_n_components",
]
