"""Robust function-on-function partial least squares for scikit-fda."""

from . import baselines, datasets, metrics, plotting, tables, terms
from ._inference.bootstrap import BootstrapIntervals
from ._inference.conformal import ConformalIntervals
from ._inference.forward_selection import ForwardSelection
from ._inference.permutation import permutation_test
from ._inference.selection import select_n_components
from ._models.general.estimators import RobustFunctionalRegression, RobustNonlinearRegression
from ._models.linear import RobustFPLSRegression
from ._models.prediction_warnings import ExtrapolationWarning, RepairWarning
from ._repair.imputer import FaultyPointImputer
from ._saving import kernel_stack as _kernel_stack  # noqa: F401  (its kinds must be known)
from ._saving import old_repairs as _old_repairs  # noqa: F401
from ._saving.migrations import keep_old_modules_importable as _keep_old_modules_importable

_keep_old_modules_importable()

__version__ = "0.4.0"

__all__ = [
    "BootstrapIntervals",
    "ConformalIntervals",
    "ExtrapolationWarning",
    "FaultyPointImputer",
    "ForwardSelection",
    "RepairWarning",
    "RobustFPLSRegression",
    "RobustFunctionalRegression",
    "RobustNonlinearRegression",
    "baselines",
    "datasets",
    "metrics",
    "permutation_test",
    "plotting",
    "select_n_components",
    "tables",
    "terms",
]
