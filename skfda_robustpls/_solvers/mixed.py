"""Henderson's mixed model equations, and the penalties with the largest restricted likelihood.

One term may have many levels, each with a few columns that no other level's curves touch. Their
blocks are absorbed one by one (a Schur complement), so the cost is linear in their number.

Coefficients are the dense columns', then each level's. A penalty covers the dense columns, and then
those of one level, which stands for all.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._numerics.arrays import Array
from .penalised import LEAST, floor_of, inverse_of, lifted, solve_for, squared_error

# Relative to the mean sum of squares of a term's columns, this penalty leaves nothing that it sees.
_LARGEST = 1e4
_MAX_STEPS, _SETTLED = 40, 0.05


class Penalty(NamedTuple):
    """The roughness matrices of one term, over its columns. Each gets its own size."""

    columns: Array
    matrices: list[Array]


@dataclass(frozen=True)
class Sums:
    """Sums of products. There may be no levels."""

    dense: Array  # among the dense columns and then y
    cross: Array  # (levels, their columns, the dense ones and y)
    blocks: Array  # (levels, their columns, their columns)

    def __add__(self, other: Sums) -> Sums:
        return Sums(self.dense + other.dense, self.cross + other.cross, self.blocks + other.blocks)

    def __sub__(self, other: Sums) -> Sums:
        return Sums(self.dense - other.dense, self.cross - other.cross, self.blocks - other.blocks)

    @property
    def diagonal(self) -> Array:
        """The sums of squares of a penalty's columns; for the levels, their mean."""
        of_levels = np.einsum("lii->i", self.blocks) / max(len(self.blocks), 1)
        return np.r_[self.dense.diagonal()[:-1], of_levels]

    @property
    def floor(self) -> Array:
        """The least penalty, which keeps dependent columns solvable."""
        of_levels = self.diagonal[len(self.dense) - 1 :]
        least = LEAST * (of_levels.max(initial=0) or 1.0)
        return block_diag(floor_of(self.dense), least * np.eye(len(of_levels)))

    def split(self, coef: Array) -> tuple[Array, Array]:
        """Return the dense columns' entries, and (levels, their columns, ...) those of the rest."""
        count = len(self.dense) - 1
        return coef[:count], coef[count:].reshape(*self.blocks.shape[:2], *coef.shape[1:])

    def squared_error(self, coef: Array) -> float:
        """Return the weighted sum of squared residuals."""
        dense, levels = self.split(coef)
        rest = 2 * self.cross @ np.r_[dense, -1] + np.einsum("lij,lj->li", self.blocks, levels)
        return max(squared_error(self.dense, dense) + float(np.vdot(levels, rest)), 0.0)


class Equations:
    """The equations under a penalty, which includes the floor, with the levels absorbed."""

    def __init__(self, sums: Sums, penalty: Array) -> None:
        self.sums, self.penalty, count = sums, penalty, len(sums.dense) - 1
        self._dense, self._level = np.s_[:count, :count], np.s_[count:, count:]
        # Roots, as whole inverses would lose the digits in which the intercept and levels differ.
        self._roots = np.linalg.inv(np.linalg.cholesky(lifted(sums.blocks + penalty[self._level])))
        self._whitened = (self._roots @ sums.cross).reshape(-1, count + 1)
        self.reduced = sums.dense - self._whitened.T @ self._whitened

    def coef(self, penalty: Array | None = None) -> Array:
        """Return the coefficients, perhaps under another penalty on the dense columns."""
        penalty = self.penalty if penalty is None else penalty
        dense = solve_for(self.reduced, penalty[self._dense], self.reduced[:-1, -1:])
        return self._completed(dense, self._whitened[:, -1:])[:, 0]

    def solve_for(self, right: Array) -> Array:
        """Return the solutions for other right-hand sides, which are columns."""
        dense, levels = self.sums.split(right)
        levels = (self._roots @ levels).reshape(-1, right.shape[1])
        dense = dense - self._whitened[:, :-1].T @ levels
        return self._completed(solve_for(self.reduced, self.penalty[self._dense], dense), levels)

    def influence(self) -> Array:
        """Return how the dense coefficients move with their true values."""
        return solve_for(self.reduced, self.penalty[self._dense], self.reduced[:-1, :-1])

    def inverse(self) -> tuple[Array, float]:
        """Return the inverse's dense block beside the levels' mean one, and the fit's freedom."""
        dense = inverse_of(self.reduced[:-1, :-1] + self.penalty[self._dense])
        roots, cross = self._roots, self._whitened[:, :-1]
        shape = self.sums.cross[..., :-1].shape
        shared = (cross @ dense).reshape(shape) @ cross.reshape(shape).swapaxes(1, 2)
        total = np.tensordot(roots, roots + shared @ roots, axes=([0, 1], [0, 1]))
        of_levels = len(self._whitened) - np.vdot(total, self.penalty[self._level])
        freedom = float(np.vdot(dense, self.reduced[:-1, :-1]) + of_levels)
        return block_diag(dense, total / max(len(roots), 1)), freedom

    def _completed(self, dense: Array, whitened: Array) -> Array:
        left = whitened - self._whitened[:, :-1] @ dense
        levels = self._roots.swapaxes(1, 2) @ left.reshape(*self._roots.shape[:2], dense.shape[1])
        return np.vstack([dense, levels.reshape(left.shape)])


def likeliest_penalty(sums: Sums, n_points: float, penalties: Sequence[Penalty]) -> Array:
    """Return the sum of the penalties, in the sizes with the largest restricted likelihood.

    This is the fixed point of Fellner and Schall. It leaves out the floor.
    """
    floor, diagonal, n_dense = sums.floor, sums.diagonal, len(sums.dense) - 1
    units = [diagonal[term.columns].mean() or 1.0 for term in penalties]
    sizes = [np.full(len(term.matrices), 0.1) for term in penalties]
    for _ in range(_MAX_STEPS):
        total = np.zeros_like(floor)
        for (columns, matrices), unit, factors in zip(penalties, units, sizes, strict=True):
            total[np.ix_(columns, columns)] = unit * np.tensordot(factors, matrices, axes=1)
        equations = Equations(sums, total + floor)
        coef, (inverse, used), change = equations.coef(), equations.inverse(), 0.0
        squares = max(sums.squared_error(coef), 1e-14 * sums.dense[-1, -1])
        noise = squares / max(n_points - used, 1.0)
        for (columns, matrices), unit, factors in zip(penalties, units, sizes, strict=True):
            block = np.ix_(columns, columns)
            learnt = inverse_of(total[block] + floor[block]) - inverse[block]
            rows = coef[None, columns] if columns[0] < n_dense else sums.split(coef)[1]
            for index, matrix in enumerate(matrices):
                freedom = len(rows) * max(float(np.vdot(learnt, matrix)), 0.0)
                roughness = max(float(np.vdot(rows @ matrix, rows)), 0.0)
                factor = noise * freedom / roughness if roughness else np.inf
                size = float(np.clip(factors[index] * np.clip(factor, 0.01, 100), LEAST, _LARGEST))
                # A size matters as far as it leaves the term degrees of freedom.
                stake = min(freedom * unit * factors[index], 1.0)
                change, factors[index] = (
                    max(change, abs(np.log(size / factors[index])) * stake),
                    size,
                )
        if change < _SETTLED:
            break
    return total
