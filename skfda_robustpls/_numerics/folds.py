"""Train and test rows for cross-validation."""

from __future__ import annotations

import numpy as np

from .arrays import Array

Fold = tuple[Array, Array]

N_FOLDS = 5


def shuffled_folds(
    rows: Array, labels: Array, seed: int, n_repeats: int = 1, n_folds: int = N_FOLDS
) -> list[Fold]:
    """Split `rows` into random folds, keeping rows with one label together."""
    rng = np.random.default_rng(seed)
    groups, n_groups = _groups(labels[rows])
    n_folds = min(n_folds, n_groups)
    folds = []
    for _ in range(n_repeats):
        assigned = rng.permutation(n_groups)[groups] % n_folds
        folds += [(rows[assigned != k], rows[assigned == k]) for k in range(n_folds)]
    return folds


def contiguous_folds(rows: Array, labels: Array) -> list[Fold]:
    """Split `rows` into stretches, keeping rows with one label where the first of them is."""
    groups, n_groups = _groups(labels[rows])
    ranks = np.unique(groups, return_index=True)[1].argsort().argsort()
    assigned = ranks[groups] * min(N_FOLDS, n_groups) // n_groups
    return [(rows[assigned != k], rows[assigned == k]) for k in range(assigned.max() + 1)]


def half_split(rows: Array, labels: Array, seed: int) -> list[Fold]:
    """Split `rows` once into random halves, keeping rows with one label together."""
    groups, n_groups = _groups(labels[rows])
    tested = np.random.default_rng(seed).permutation(n_groups)[groups] < n_groups // 2
    return [(rows[~tested], rows[tested])]


def repeats_for(n_rows: int, n_columns: int) -> int:
    """Return how often to repeat the folds: with few rows, one split is mostly luck."""
    return 1 if n_columns > 1000 else int(np.clip(100 // n_rows, 1, 4))


def fold_of_each(folds: list[Fold], n_rows: int) -> Array:
    """Return the fold that tests each row, or the last fold if none does."""
    numbers = np.full(n_rows, len(folds) - 1)
    for number, (_, test) in enumerate(folds):
        numbers[test] = number
    return numbers


def training_weights(weights: Array, folds: list[Fold]) -> Array:
    """Return the weights once per fold, zero outside its training rows."""
    return np.array([weights * np.bincount(train, minlength=len(weights)) for train, _ in folds])


def _groups(labels: Array) -> tuple[Array, int]:
    distinct, groups = np.unique(labels, return_inverse=True)
    return (groups, len(distinct)) if len(distinct) > 1 else (np.arange(len(labels)), len(labels))
