"""How plausible each setting is: the evidence of held-out errors against the roughness of β.

The least error alone is sometimes reached, by luck, at a β that is all stripes.
"""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array, reciprocal
from .criteria import CrossValidation

# Plausibility falls by a factor of e for each 1 / `_EVIDENCE` standard errors above the least
# error, and as roughness to the power `-_PARSIMONY`. So a β that is ten times as large must gain
# a little over two standard errors to draw level.
_EVIDENCE, _PARSIMONY = 0.6, 0.3
_CLEAR = 2.0
# A few large errors make any difference look uncertain. So a standard error is at most this
# share of the least error, and this multiple of what the bulk of the errors implies.
_MAX_DOUBT, _MAX_INFLATION = 0.3, 2.0
# A β with one half-wave is twice as rough as a straight one of its size.
_CURVATURE_WEIGHT = 0.01


def first_best(values: Array) -> tuple[int, ...]:
    """Return the place of the first value that ties with the least, so rounding never decides."""
    least = values.min()
    ties = values <= least + 1e-7 * abs(least) + 1e-13 * abs(values.flat[0])
    return tuple(map(int, np.unravel_index(ties.argmax(), values.shape)))


def roughness(size: Array, curvature: Array, y_variance: float) -> Array:
    """Combine the squared size of β, for predictors of unit spread, with its squared curvature.

    A β that only carries X's spread over to Y's is not large, and a smaller one is no better.
    """
    return (size + y_variance) * (1 + _CURVATURE_WEIGHT * curvature.clip(0) * reciprocal(size))


def plausibility(cv: CrossValidation, errors: Array, rough: Array) -> Array:
    """Return the plausibility of settings with these errors and roughness, up to a factor."""
    criterion = cv.criterion(errors)
    best = first_best(criterion)
    most = min(_MAX_DOUBT, _MAX_INFLATION * cv.relative_noise(errors[best])) * criterion[best]
    # Differences of the size of rounding are no evidence.
    doubt = cv.standard_errors(errors, errors[best]).clip(max=most)
    doubt += 1e-7 * criterion[best] + 1e-12 * criterion.max()
    excess = (criterion - criterion[best]) * reciprocal(doubt)
    # No smoothness makes up for an error that is clearly higher.
    logs = -_EVIDENCE * excess - (excess - _CLEAR).clip(0) ** 2 / 2
    logs -= _PARSIMONY * np.log(rough + 1e-300)
    return np.exp(logs - logs.max())
