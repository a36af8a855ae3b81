"""Weighing the rows again, by the held-out residuals of a model that can bend.

The linear pilot rejects a hot day that a curve predicts, and misses outliers that hide in its own
lack of fit.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, row_norms
from .._numerics.scale import trimmed_centre
from .residual_distances import EXTREME, foreseen, residual_distances
from .sample import Responses, Rows
from .weighting import Weighting

_UNTRIMMED = 0.75


def reweighed(
    rows: Rows, first: Weighting, residuals: Array, remainder: Array, gap_error: Array
) -> Weighting:
    """Return the weights that a model's held-out `residuals`, and their `remainder`, lead to."""
    drawn, trusted = rows.units.subsample(len(rows.Y)), ~first.outliers
    # Outliers that the pilot has missed pull the whole fit their way.
    known = residuals[drawn[trusted[drawn]]]
    residuals = residuals - trimmed_centre(known, round(_UNTRIMMED * len(known)))
    # A kernel knows little far out, so there the pilot speaks if it predicts better.
    by_pilot = row_norms(first.residuals) < row_norms(residuals)
    by_pilot &= first.far | first.outliers
    residuals = np.where(by_pilot[:, None], first.residuals, residuals)
    y = Responses.of(rows.Y, remainder, drawn).with_gap_error(gap_error)
    residuals, good_leverage = (
        residuals * y.scale,
        first.far & trusted & (first.leverage_weight == 1),
    )
    distances = residual_distances(y, residuals, trusted & ~good_leverage, good_leverage)
    is_beyond = first.far | (row_norms(y.Y) > EXTREME * row_norms(y.Y[trusted]).max())
    is_foreseen = foreseen(y, residuals, trusted) & is_beyond & (first.leverage_weight > 0)
    # A model that levels off far out has not predicted a row there by ignoring it.
    trust = np.maximum(distances.trust * (trusted | ~first.far), is_foreseen)
    if np.mean(trust[drawn] >= 0.5) < 0.5:
        return first
    leverage_weight = np.where(is_foreseen, 1.0, first.leverage_weight)
    found = Weighting.of(trust, leverage_weight, *distances.huber_and_gap_weights(y, trusted))
    return found._replace(far=first.far, residuals=first.residuals)
