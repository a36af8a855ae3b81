"""A design whose largest random curve is kept apart, so that its levels can be absorbed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from .._numerics.arrays import Array, positions_of
from .._solvers.mixed import Penalty, Sums
from .._solvers.penalised import Columns, level_products
from ._design import Design
from ._random_curve import Levels, members_of


@dataclass(frozen=True)
class MixedDesign:
    """The columns of `whole` in the solver's order: the dense ones, then those `absorbed`."""

    whole: Design
    absorbed: int | None

    @cached_property
    def dense(self) -> Design:
        """The other effects."""
        return self.whole.only(self._others)[0]

    @property
    def columns(self) -> list[Array]:
        """The columns of each effect in a penalty."""
        found = list(self.dense.columns)
        if self.absorbed is not None:
            found.insert(self.absorbed, self.dense.size + np.arange(self._levels.size))
        return found

    def in_whole(self, coef: Array) -> Array:
        """Return the solver's coefficients, along the first axis, in the order of `whole`."""
        places = [self.whole.only(self._others)[1]]
        places += [] if self.absorbed is None else [self.whole.columns[self.absorbed]]
        return coef[positions_of(np.concatenate(places))]

    def penalties(self) -> list[Penalty]:
        """Return those of the effects that have any."""
        parts = enumerate(zip(self.whole.effects, self.whole.widths, self.columns, strict=True))
        found = [
            Penalty(columns, effect.penalties(1 if index == self.absorbed else width))
            for index, (effect, width, columns) in parts
        ]
        return [penalty for penalty in found if penalty.matrices]

    def sums(self, X: Array, y: Array, weights: Array, correlation: float) -> Sums:
        """Return the sums of products under a weight per point."""
        dense = self.dense.sums(X, y, weights, correlation)
        if self.absorbed is None:
            return Sums(dense, np.zeros((0, 0, len(dense))), np.zeros((0, 0, 0)))
        codes, size = self._levels.codes(X), self._levels.size
        basis = self.whole.bases[size]
        sums = np.zeros((self.whole.widths[self.absorbed], size, size + len(dense)))
        for rows, groups, by_point in self.dense.batches(X, y, weights * (codes >= 0)[:, None]):
            present, places = np.unique(codes[rows], return_inverse=True)
            groups = [Columns(np.ones((*by_point.shape, 1)), basis), *groups]
            members = members_of(places, len(present))
            sums[present] += level_products(members, basis, groups, by_point, correlation)
        return Sums(dense, sums[..., size:], sums[..., :size])

    def scores(self, X: Array, residuals: Array) -> Array | csr_array:
        """Return each sample's sums of the columns times its weighted residuals."""
        dense = self.dense.scores(X, residuals)
        if self.absorbed is None:
            return dense
        codes, size = self._levels.codes(X), self._levels.size
        rows = np.flatnonzero(codes >= 0)
        values = residuals[rows] @ self.whole.bases[size]
        places = np.repeat(rows, size), (size * codes[rows, None] + np.arange(size)).ravel()
        shape = len(X), self.whole.size - self.dense.size
        return hstack([csr_array(dense), csr_array((values.ravel(), places), shape)], "csr")

    @property
    def _others(self) -> list[int]:
        return [index for index in range(len(self.whole.effects)) if index != self.absorbed]

    @property
    def _levels(self) -> Levels:
        assert self.absorbed is not None
        return self.whole.levels[self.absorbed]
