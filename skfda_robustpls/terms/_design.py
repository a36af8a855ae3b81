"""Several effects side by side: their sums of products, and their fitted values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import TypeVar

import numpy as np

from .._numerics.arrays import Array, row_chunks
from .._numerics.folds import Fold, fold_of_each
from .._saving.plain import saved
from .._solvers.mixed import Sums
from .._solvers.penalised import (
    Columns,
    cross_products,
    fitted_values,
    scores_of,
    sums_at_points,
)
from ._base import Effect, splines
from ._inputs import Inputs, side_by_side
from ._random_curve import Levels

_Sums = TypeVar("_Sums", Array, Sums)


@saved("intercept effect")
@dataclass(frozen=True)
class Intercept(Effect):
    """A function of t alone."""

    def features(self, inputs: Inputs) -> Array:
        return np.ones((1, len(inputs), 1))


@saved("design")
@dataclass(frozen=True)
class Design:
    """`widths` count the effects' features.

    Columns go by the effects' sizes, falling, and within a size by effect, feature and function.
    """

    effects: list[Effect]
    widths: list[int]
    t: Array
    past_only: bool
    free_mean: bool = False  # whether each point is to have an intercept of its own

    @classmethod
    def of(cls, effects: list[Effect], inputs: Inputs, free_mean: bool = False) -> Design:
        """Return the design of effects that were learnt from these inputs."""
        one = Inputs(inputs.X[:1], inputs.t, inputs.past_only)
        widths = [effect.features(one).shape[2] for effect in effects]
        return cls(effects, widths, inputs.t, inputs.past_only, free_mean)

    def only(self, kept: Sequence[int]) -> tuple[Design, Array]:
        """Return the design of some effects, and the places of its columns in this one."""
        design = replace(
            self,
            effects=[self.effects[index] for index in kept],
            widths=[self.widths[index] for index in kept],
        )
        return design, np.sort(np.concatenate([self.columns[index] for index in kept]))

    @cached_property
    def columns(self) -> list[Array]:
        """The columns of each effect."""
        found, start = [np.arange(0)] * len(self.effects), 0
        for index in sorted(range(len(found)), key=lambda index: -self.effects[index].size):
            found[index] = start + np.arange(self.widths[index] * self.effects[index].size)
            start += len(found[index])
        return found

    @property
    def size(self) -> int:
        """The number of columns."""
        return sum(map(len, self.columns))

    @property
    def levels(self) -> dict[int, Levels]:
        """The random curves, by their places among the effects."""
        return {index: each for index, each in enumerate(self.effects) if isinstance(each, Levels)}

    def batches(
        self, X: Array, y: Array, weights: Array
    ) -> Iterator[tuple[Array, list[Columns], Array]]:
        """Yield a few rows that have weight, their columns and then y, and their weights."""
        used = np.flatnonzero(weights.any(axis=1))
        for chunk in self._chunks(len(used)):
            rows, inputs = used[chunk], self._inputs(X[used[chunk]])
            target = (y[rows].T - self._offset(inputs))[..., None]
            yield rows, self._groups(inputs, target), np.ascontiguousarray(weights[rows].T)

    def sums(self, X: Array, y: Array, weights: Array, correlation: float = 0.0) -> Array:
        """Return the sums of products of the columns and then y, under a weight per point.

        With `free_mean`, a row per point follows: the sums there, and last that of the weights.
        """
        size = self.size + 1
        sums = np.zeros((size + self.free_mean * len(self.t), size + self.free_mean))
        for _, groups, by_point in self.batches(X, y, weights):
            sums[:size, :size] += cross_products(groups, by_point, correlation)
            if self.free_mean:
                sums[size:] += np.c_[sums_at_points(groups, by_point), by_point.sum(axis=1)]
        return sums

    def fold_sums(
        self, X: Array, y: Array, weights: Array, folds: list[Fold]
    ) -> tuple[Array, list[tuple[Array, Array]]]:
        """Return the sums over all rows, and over each fold's training and test rows."""
        return fold_sums(self.sums, (X, y, weights), folds)

    def predict(self, X: Array, coef: Array, centred: bool = True) -> Array:
        """Return (fits, samples, points) values for (columns, fits) coefficients."""
        values = np.zeros((coef.shape[1], len(X), len(self.t)))
        if levels := self.levels:
            # Looked up, since a column per level would cost the samples times the levels.
            for index, effect in levels.items():
                values += (
                    effect.of_samples(X, coef[self.columns[index]]) @ self.bases[effect.size].T
                )
            if others := [index for index in range(len(self.effects)) if index not in levels]:
                design, columns = self.only(others)
                values += design.predict(X, coef[columns], centred)
            return values
        for rows in self._chunks(len(X)):
            inputs = self._inputs(X[rows], centred)
            fitted = fitted_values(self._groups(inputs), coef)
            values[:, rows] = (fitted + self._offset(inputs)[..., None]).T
        return values

    def predict_held_out(self, X: Array, coefs: Array, folds: list[Fold]) -> Array:
        """Return the same with coefficients per fold. A row that none tests gets the last's."""
        values, numbers = (
            np.empty((coefs.shape[2], len(X), len(self.t))),
            fold_of_each(folds, len(X)),
        )
        for number, coef in enumerate(coefs):
            values[:, numbers == number] = self.predict(X[numbers == number], coef)
        return values

    def scores(self, X: Array, residuals: Array) -> Array:
        """Return each sample's sums of the columns times its weighted residuals."""
        return np.concatenate(
            [
                scores_of(self._groups(self._inputs(X[rows])), residuals[rows].T)
                for rows in self._chunks(len(X))
            ]
        )

    def _inputs(self, X: Array, centred: bool = True) -> Inputs:
        return Inputs(X, self.t, self.past_only, centred)

    def _chunks(self, n_rows: int) -> Iterator[slice]:
        return row_chunks(n_rows, len(self.t) * (1 + sum(self.widths)))

    def _offset(self, inputs: Inputs) -> Array:
        return np.zeros((len(self.t), 1)) + sum(effect.offset(inputs) for effect in self.effects)

    def _groups(self, inputs: Inputs, last: Array | None = None) -> list[Columns]:
        """The features by their size, and a `last` one that is constant in t."""
        by_size: dict[int, list[Array]] = {}
        for effect in self.effects:
            features = effect.features(inputs)
            if features.shape[2]:
                by_size.setdefault(effect.size, []).append(features)
        if last is not None:
            by_size.setdefault(1, []).append(last)
        return [
            Columns(side_by_side(parts, inputs), self.bases[size])
            for size, parts in sorted(by_size.items(), reverse=True)
        ]

    @cached_property
    def bases(self) -> dict[int, Array]:
        """The B-splines at the points, by their number."""
        return {
            size: splines(self.t, size) for size in {1, *(effect.size for effect in self.effects)}
        }


def fold_sums(
    sums: Callable[..., _Sums], data: tuple[Array, Array, Array], folds: list[Fold]
) -> tuple[_Sums, list[tuple[_Sums, _Sums]]]:
    """Return the `sums` of X, y and weights: all rows', and each fold's training and test rows'."""

    def over(rows: Array) -> _Sums:
        return sums(*(part[rows] for part in data))

    tests, everything = [over(test) for _, test in folds], np.arange(len(data[0]))
    is_partition = np.array_equal(np.sort(np.concatenate([b for _, b in folds])), everything)
    total = reduce(add, tests) if is_partition else over(everything)
    trains = [
        total - held_out if len(train) + len(test) == len(everything) else over(train)
        for (train, test), held_out in zip(folds, tests, strict=True)
    ]
    return total, list(zip(trains, tests, strict=True))
