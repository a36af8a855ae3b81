"""Robust function-on-function partial least squares for scikit-fda."""

from . import baselines, datasets, metrics, plotting, tables
from ._inference.bootstrap import BootstrapIntervals
from ._inference.conformal import ConformalIntervals
from ._inference.forward_selection import ForwardSelection
from ._inference.permutation import permutation_test
from ._inference.selection import select_n_components
from ._models.extrapolation import ExtrapolationWarning
from ._models.linear import RobustFPLSRegression
from ._models.nonlinear import RobustNonlinearRegression
from ._repair.imputer import FaultyPointImputer
from ._saving.migrations import keep_old_modules_importable as _keep_old_modules_importable

_keep_old_modules_importable()

__version__ = "0.2.0"

__all__ = [
    "BootstrapIntervals",
    "ConformalIntervals",
    "ExtrapolationWarning",
    "FaultyPointImputer",
    "ForwardSelection",
    "RobustFPLSRegression",
    "RobustNonlinearRegression",
    "baselines",
    "datasets",
    "metrics",
    "permutation_test",
    "plotting",
    "select_n_components",
    "tables",
]
