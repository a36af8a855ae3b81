"""When two sets of curves count as being on one domain, and which part of it they cover."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array

Interval = tuple[float, float]

# As a share of the domain: the rounding of single precision.
_ROUNDING = 1e-6
# The default domain of irregular curves is the range of their points, which varies by chance.
CHANCE_OVERHANG = 0.05
# Sparse training curves stop short of the next ones by chance, and this little changes no value.
_SPARSE_MARGIN = 0.01
# A step is a hole if it is this many times its neighbours, and this share of the whole range.
_HOLE_STEPS, _HOLE_SHARE = 4, 0.05


def same_domain(first: Interval, second: Interval) -> bool:
    """Tell whether two domains agree, up to rounding."""
    gap = np.abs(np.subtract(first, second)).max()
    return bool(gap <= _ROUNDING * (first[1] - first[0]))


def overhangs(domain: Interval, reference: Interval, least: float, most: float) -> bool:
    """Tell whether both ends pass those of `reference` by between these shares of its length."""
    (start, end), (low, high) = domain, reference
    return all(least <= beyond / (high - low) <= most for beyond in (low - start, end - high))


def lies_on(domain: Interval, reference: Interval, irregular: bool) -> bool:
    """Tell whether curves on `domain` can be read on `reference`.

    Irregular curves may cover only a part of it, or stick out a little.
    """
    return same_domain(domain, reference) or (
        irregular and overhangs(domain, reference, -np.inf, CHANCE_OVERHANG)
    )


def covered_by(points: Array, sparse: bool) -> Array:
    """Return the starts and ends, in turn, of the stretches that these sorted points cover."""
    steps, length = np.diff(points), points[-1] - points[0]
    beside = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
    holes = np.flatnonzero((steps > _HOLE_STEPS * beside) & (steps > _HOLE_SHARE * length))
    if len(steps) < 2:
        holes = holes[:0]
    margin = length * (_SPARSE_MARGIN if sparse else _ROUNDING)
    starts, ends = points[np.r_[0, holes + 1]], points[np.r_[holes, -1]]
    return np.column_stack([starts - margin, ends + margin]).ravel()
