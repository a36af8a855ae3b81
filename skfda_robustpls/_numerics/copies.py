"""Copies of a sample, as against independent samples that happen to be equal.

Equal samples are copies unless chance could well have repeated both their X and their y. It can
repeat a value that also turns up in samples that differ otherwise, or one on a coarse scale, as
counts and categories are.
"""

from __future__ import annotations

import numpy as np

from .arrays import Array, duplicate_labels, subsample

# Chance is ruled out where it would give a sample fewer twins than this. Below it, few enough
# samples are taken for copies by mistake that no quantile moves.
_FEWEST_TWINS = 0.05
_MAX_SCALE_ROWS = 1000


def copy_labels(X: Array, Y: Array) -> Array:
    """Label each row with the number of the first row that it is a copy of, or its own."""
    labels, rows = duplicate_labels(X, Y), np.arange(len(X))
    first, sets, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if len(first) == len(rows):
        return labels
    # Both must repeat, so the smaller chance is a bound however X and y depend on each other.
    chance = np.minimum(*(_chance_of_repeat(side, first, sizes) for side in (X, Y)))
    return np.where(len(rows) * chance[sets] < _FEWEST_TWINS, labels, rows)


def _chance_of_repeat(matrix: Array, first: Array, sizes: Array) -> Array:
    """For each set of equal samples, how likely another sample is to have its row of `matrix`."""
    values = duplicate_labels(matrix)[first]
    elsewhere = (np.bincount(values, sizes)[values] - sizes) / len(matrix)
    distinct = np.unique(values)
    return np.maximum(
        elsewhere, _coarseness(matrix[distinct[subsample(len(distinct), _MAX_SCALE_ROWS)]])
    )


def _coarseness(rows: Array) -> float:
    """One over the number of rows that the columns' scales allow; 0 if any is continuous."""
    chance = 1.0
    for column in rows.T:
        values = np.sort(column)
        gaps = np.diff(values)
        gaps = gaps[gaps > 1e-12 * np.abs(values).max()]
        if len(gaps):
            # On a scale with steps the smallest gap comes up again; among real numbers it does not.
            if np.count_nonzero(gaps < gaps.min() * (1 + 1e-4)) < min(2, len(gaps)):
                return 0.0
            chance /= 1 + len(gaps) * np.median(gaps) / gaps.min()
    return chance
