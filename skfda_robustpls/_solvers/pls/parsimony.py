"""Choosing among the settings whose held-out errors cannot be told from the least.

The least error alone is sometimes reached, by luck, at a β that is all stripes. The
one-standard-error rule (Breiman et al., 1984) takes the smoothest β that is about as good.
"""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array, reciprocal
from ..._numerics.comparison import clear_gain
from .criteria import CrossValidation

# In an average, a β that is ten times as large counts a quarter as much.
_PARSIMONY = 0.3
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


def excess_errors(cv: CrossValidation, errors: Array) -> Array:
    """Return how much worse than the best each setting is: 1 is clearly so, two standard errors.

    They are compared by the roots of squared errors, or one storm would make all look alike.
    """
    best = first_best(cv.criterion(errors))
    errors = np.sqrt(errors) if cv.curve_error is None else errors
    criterion = cv.criterion(errors)
    clear = clear_gain(cv.differences(errors, errors[best]), criterion, cv.tested_units)
    # Differences of the size of rounding are no evidence.
    rounding = 1e-7 * criterion[best] + 1e-6 * criterion.max()
    return (criterion - criterion[best]) * reciprocal(clear + rounding)


def shares_of(excess: Array, rough: Array) -> Array:
    """Return the settings' shares in an average: none if clearly worse, and less if rough."""
    return (excess <= 1) * (rough + 1e-300) ** -_PARSIMONY
