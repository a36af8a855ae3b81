"""The floor and the cap of predictions and bands."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from ..._numerics.arrays import Array

# A limit is a value that this share of y's points sits on, and at least so many. Faults may have
# put a twentieth as many beyond it.
_SHARE, _COUNT, _BEYOND = 0.005, 5, 0.05


def checked_range(y_range: Any) -> tuple[float, float] | None:
    """Return the floor and the cap, or None if they are to be found."""
    if isinstance(y_range, str) and y_range == "auto":
        return None
    pair = (None, None) if y_range is None else y_range
    if isinstance(pair, list | tuple | np.ndarray) and len(pair) == 2:
        low, high = (
            open_end if end is None else end
            for end, open_end in zip(pair, (-np.inf, np.inf), strict=True)
        )
        if isinstance(low, Real) and isinstance(high, Real) and low < high:
            return float(low), float(high)
    raise ValueError(
        "y_range must be 'auto', None, or a pair (floor, cap) with the floor below the cap and "
        f"None for no limit, not {y_range!r}."
    )


def range_of(values: Array) -> tuple[float, float]:
    """Return the lowest and the highest value if these often sit on it, and else infinity."""
    return _floor(values), -_floor(-values)


def _floor(values: Array) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    below = counts.cumsum() - counts
    is_limit = (counts >= max(_COUNT, _SHARE * len(values))) & (below <= _BEYOND * counts)
    # With a single value there is nothing to keep from passing it.
    return float(distinct[is_limit][0]) if is_limit[:-1].any() else -np.inf
