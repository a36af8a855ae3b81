"""Forward selection among groups of columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from .criteria import CrossValidation
from .tuning import Roughness, Search

# A candidate must lower the held-out error by this many standard errors of the paired gain.
_SIGNIFICANT = 2.0


def select_forward(
    cv: CrossValidation, search: Search, candidates: Sequence[Array], count: int | None
) -> tuple[list[int], list[float]]:
    """Return the candidates in the order chosen, and the held-out error after each.

    Each candidate lists its columns. Without a `count`, the search stops at the first step
    that gains no more than chance would.
    """

    def held_out(chosen: list[int]) -> Array:
        columns = np.concatenate([candidates[index] for index in chosen])
        narrowed = replace(cv, X=cv.X[:, columns])
        setting = replace(
            search,
            sizes=[len(candidates[index]) for index in chosen],
            x_roughness=Roughness(*(penalty[columns] for penalty in search.x_roughness)),
        ).for_simpls(narrowed, rescale=False)
        return narrowed.row_errors(setting.x_scale, setting.y_shrinkage, setting.n_components)

    tested = np.unique(np.concatenate([test for _, test in cv.folds]))
    weights = cv.weights[tested] / cv.weights[tested].mean()
    chosen: list[int] = []
    history: list[float] = []
    current = np.zeros(0)
    while len(chosen) < (count or len(candidates)):
        remaining = [index for index in range(len(candidates)) if index not in chosen]
        errors = np.array([held_out([*chosen, index])[tested] * weights for index in remaining])
        best = int(errors.mean(axis=1).argmin())
        if chosen and count is None and not _is_significant(current - errors[best], history[0]):
            break
        chosen.append(remaining[best])
        current = errors[best]
        history.append(float(current.mean()))
    return chosen, history


def _is_significant(gains: Array, first_error: float) -> bool:
    standard_error = gains.std() / np.sqrt(len(gains))
    return bool(gains.mean() > max(_SIGNIFICANT * standard_error, 1e-9 * first_error))
