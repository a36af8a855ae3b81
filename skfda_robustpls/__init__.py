"""Robust function-on-function partial least squares for scikit-fda."""

from . import baselines, datasets, metrics, plotting
from ._meta.bootstrap import BootstrapIntervals
from ._meta.conformal import ConformalIntervals
from ._meta.forward_selection import ForwardSelection
from ._meta.selection import select_n_components
from ._models.extrapolation import ExtrapolationWarning
from ._models.linear import RobustFPLSRegression
from ._saving.migrations import keep_old_modules_importable as _keep_old_modules_importable

_keep_old_modules_importable()

__version__ = "0.1.0"

__all__ = [
    "BootstrapIntervals",
    "ConformalIntervals",
    "ExtrapolationWarning",
    "ForwardSelection",
    "RobustFPLSRegression",
    "baselines",
    "datasets",
    "metrics",
    "plotting",
    "select_n_components",
]
