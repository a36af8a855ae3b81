"""The warning that a prediction rests on no training curves."""

from __future__ import annotations

import warnings

from .._curves.variables import Table
from .._numerics.arrays import Array
from .interface import Model
from .robust_model import RobustModel

_MAX_NAMED = 10


class ExtrapolationWarning(UserWarning):
    """``predict`` got curves far outside all that the fit learnt from."""


def warn_of_extrapolation(model: Model, x: Array, table: Table) -> None:
    """Warn once, for the caller of a public method, if any of the samples is out of reach."""
    if not isinstance(model, RobustModel) or model.assessment.reach is None:
        return
    names = table.index()[model.assessment.reach.is_exceeded(x)].tolist()
    if names:
        more = f" and {len(names) - _MAX_NAMED} more" * (len(names) > _MAX_NAMED)
        warnings.warn(
            f"X has {len(names)} sample(s) far outside all that the model learnt from, so their "
            f"predictions are extrapolations: {', '.join(map(repr, names[:_MAX_NAMED]))}{more}. "
            "diagnose(X) names the predictor.",
            ExtrapolationWarning,
            stacklevel=3,
        )
