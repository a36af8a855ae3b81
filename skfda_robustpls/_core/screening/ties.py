"""Columns in which many rows share one value: dummies, counts, dry days in a rain gauge."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, subsample
from ..location import ROUNDING

_TIED_SHARE = 0.2
_MAX_ROWS = 1500


def modes(X: Array) -> tuple[Array, Array]:
    """Return each column's commonest value, and whether it is common enough to be a tie.

    Ties make a robust scale collapse, so distance along such a column needs its own rules.
    """
    ordered = np.sort(X[subsample(len(X), _MAX_ROWS)], axis=0)
    position = np.arange(1, len(ordered))[:, None]
    run_start = np.maximum.accumulate(position * differs(ordered[1:], ordered[:-1]), axis=0)
    run_length = position - run_start + 1
    mode = ordered[run_length.argmax(axis=0) + 1, np.arange(X.shape[1])]
    return mode, run_length.max(axis=0) >= max(3, _TIED_SHARE * len(ordered))


def differs(values: Array, mode: Array) -> Array:
    """Tell which values are not the mode, up to rounding."""
    return np.abs(values - mode) > 10 * ROUNDING * np.abs(mode)


def tied_groups(X: Array, mode: Array, tied: Array) -> list[tuple[Array, Array]]:
    """Group the tied columns by the rows that leave the mode; return (columns, those rows)."""
    groups: dict[bytes, tuple[list[int], Array]] = {}
    for column in np.flatnonzero(tied):
        rows = differs(X[:, column], mode[column])
        if rows.any():
            groups.setdefault(np.packbits(rows).tobytes(), ([], rows))[0].append(int(column))
    return [(np.array(columns), rows) for columns, rows in groups.values()]
