"""Which variation gives a predictor its scale, when a few rows lie far beyond all the others.

Either those rows hold a missing-value code, or the others differ by dust and the few are events.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, block_slices, median, row_norms
from .._numerics.distances import principal_axes
from .._numerics.ridge import Ridge
from .._numerics.scale import typical, unit_of
from .judge import is_clearly_lower, rough_weights
from .sample import Rows

# Rows beyond a jump of this factor in the distances from the centre are no heavy tail, if they
# also lie so many times as far out as is usual.
JUMP, EXCESS = 4.0, 40.0
_MAX_ROWS = 1000


def beyond_a_jump(distances: Array) -> Array:
    """Mark the rows that a jump sets apart, given distances in which the usual one is about 1."""
    ordered = np.sort(distances.clip(1))
    return distances >= ordered[1:][ordered[1:] > JUMP * ordered[:-1]].min(initial=np.inf)


def _bent(part: Array) -> Array:
    """The sizes of the leading scores, which show an effect that no line does."""
    return np.abs(part @ principal_axes(part)[1][:, -3:])


def settled_spreads(rows: Rows) -> Array:
    """Return `spreads`, raised for each such predictor that is of no use without its far rows.

    It then has the spread of those if they help, and an infinite one if nothing in it does.
    """
    voters, spreads = rows.units.voters(_MAX_ROWS), rows.spreads.copy()
    parts = [rows.X[voters, block] for block in block_slices(rows.sizes)]
    radii = np.maximum([unit_of(part, median(part)) for part in parts], spreads)
    parts = [(part - median(part)) / radius for part, radius in zip(parts, radii, strict=True)]
    distances = [row_norms(part) for part in parts]
    apart = [beyond_a_jump(own) & (own > EXCESS) for own in distances]
    if not np.any(apart):
        return spreads
    Y, units = rows.Y[voters], rows.units.take(voters)
    near = [part * ~far[:, None] for part, far in zip(parts, apart, strict=True)]
    weights = np.sqrt(rough_weights(np.hstack(near), Y, units) * units.weights)
    weights = np.where(np.any(apart, axis=0), units.weights, weights)

    def errors(index: int, part: Array) -> Array:
        X = np.hstack([*near[:index], part, *near[index + 1 :]])
        return units.weights * row_norms(Ridge(X, weights, units.labels).best(Y).residuals)

    # A lone row has no other to predict it, so it stands no trial.
    for index in np.flatnonzero(np.sum(apart, axis=1) > 1).tolist():
        without = errors(index, 0 * near[index])
        if not any(
            is_clearly_lower(errors(index, own), without, units)
            for own in (near[index], _bent(near[index]))
        ):
            far = apart[index]
            size = float(typical(distances[index][far], 0.0))
            found = errors(index, parts[index] / size)
            helps = is_clearly_lower(found[far], without[far], units.take(far))
            spreads[index] = size * radii[index] if helps else np.inf
    return spreads
