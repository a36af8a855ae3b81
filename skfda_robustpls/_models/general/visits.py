"""Folds that hold out some visits of each subject, so that its random curve stays known."""

from __future__ import annotations

from numbers import Integral

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.folds import N_FOLDS, Fold
from ..recipe import Recipe
from .points import Points


def visit_folds(recipe: Recipe, points: Points, levels: list[Array], in_order: bool) -> list[Fold]:
    """Return folds by each row's `levels`; none without any, or if `cv` gives the folds itself.

    A row is tested only where a trusted row of each of its levels is left to learn from.
    """
    if not levels or not (recipe.cv is None or isinstance(recipe.cv, Integral)):
        return []
    n_folds, rng = int(recipe.cv or N_FOLDS), np.random.default_rng(recipe.seed)
    units = points.units.labels
    if any(lie_within(codes, units) for codes in levels):
        units = points.units.copies
    _, first, units = np.unique(units, return_index=True, return_inverse=True)
    # In crossed terms, the order of one's visits would be the other's levels.
    turns = first if in_order and len(levels) == 1 else rng.permutation(len(first))
    numbers = _dealt(max(levels, key=np.max)[first], turns, n_folds)[units]
    folds, trusted = [], points.weights > 0
    for number in range(n_folds):
        out = numbers == number
        for codes in levels:
            out &= (codes >= 0) & np.isin(codes, codes[trusted & (numbers != number)])
        if trusted[out].any() and trusted[~out].sum() > 1:
            folds.append((np.flatnonzero(~out), np.flatnonzero(out)))
    return folds


def lie_within(codes: Array, groups: Array) -> bool:
    """Tell whether all rows of each level are in one group. A code of -1 is no level."""
    pairs = np.unique(np.c_[codes, groups][codes >= 0], axis=0)
    return len(pairs) == len(np.unique(pairs[:, 0]))


def _dealt(codes: Array, turns: Array, n_folds: int) -> Array:
    """Cut each level into stretches by `turns`. Those too short for all folds take them in turn."""
    _, levels, counts = np.unique(codes, return_inverse=True, return_counts=True)
    places, sizes = np.lexsort((turns, levels)).argsort(), counts[levels]
    ranks = places - (counts.cumsum() - counts)[levels]
    return np.where(sizes < n_folds, places % n_folds, ranks * n_folds // sizes)
