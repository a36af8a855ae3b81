"""The members of the average that have a row per point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, reciprocal
from ..._numerics.descent import downhill
from ..._numerics.folds import Fold, fold_of_each
from ..._solvers.penalised import floor_of, solve, squared_error
from ...terms._automatic import ADDITIVE, KERNEL, QUADRATIC, candidates
from ...terms._design import Design
from ...terms._inputs import Inputs, Source
from ...terms._offset import Copy
from .fits import TermsFit
from .points import Output, Points

OFFSET = "offset"
BENT_BASES = (ADDITIVE, KERNEL, QUADRATIC)
# Ridges on standardised columns, as shares of the points' total weight.
_RIDGES = np.logspace(-7, 0, 8)
# The curvature in t counts this many times as much as the size.
_SMOOTHNESS = 3.0


class Pointwise(NamedTuple):
    """For one output: a design, each model's effects and penalty in it, and perhaps an offset."""

    output: Output
    design: Design
    models: dict[str, list[int]]
    penalties: dict[str, Array]
    offset: Design | None

    def fit(
        self, points: Points, shares: dict[str, float], with_values: bool
    ) -> tuple[Array, list[TermsFit], dict[str, Array]]:
        """Fit the models that have shares.

        Return the constant and the fits that make their sum, and if asked their fitted values.
        """
        X, y, weights = self.output.of(points)
        columns, _, scale = self.output
        constant, fits, fitted = np.zeros(len(columns)), [], {}
        if self.offset is not None and OFFSET in shares:
            fitted[OFFSET] = scale * self.offset.predict(X, np.zeros((0, 1)))[0]
            fits.append(TermsFit(columns, scale * shares[OFFSET], self.offset, np.zeros(0)))
        if kinds := [kind for kind in self.models if kind in shares]:
            design, places = self.design.only(
                sorted({k for kind in kinds for k in self.models[kind]})
            )
            mean = _mean(y, points.weights)
            sums = _Sums.of(design.sums(X, y - mean, weights))
            coefs = np.zeros((len(places), len(kinds)))
            for index, kind in enumerate(kinds):
                used = places.searchsorted(self.design.only(self.models[kind])[1])
                coefs[used, index] = solve(_part(sums.centred, used), self.penalties[kind])
            intercepts, parts = mean + sums.intercepts(coefs), np.array([shares[k] for k in kinds])
            constant = scale * parts @ intercepts
            fits.append(TermsFit(columns, scale, design, coefs @ parts))
            if with_values:
                values = scale * (intercepts[:, None] + design.predict(X, coefs))
                fitted |= dict(zip(kinds, values, strict=True))
        return constant, fits, fitted


class _Sums(NamedTuple):
    """Sums of products of the columns and y, and their means and total weight at each point."""

    products: Array
    means: Array
    weights: Array

    @classmethod
    def of(cls, sums: Array) -> _Sums:
        size = sums.shape[1] - 1
        # A fold's sums are differences, so a point that it lacks keeps a weight of rounding.
        weights = sums[size:, -1:] * (sums[size:, -1:] > 1e-10 * sums[size:, -1].max())
        return cls(sums[:size, :size], sums[size:, :size] * reciprocal(weights), weights)

    @property
    def centred(self) -> Array:
        return self.products - self._scatter(self.means)

    def about(self, means: Array) -> Array:
        """Return the sums of products about other means."""
        return self.centred + self._scatter(self.means - means)

    def _scatter(self, means: Array) -> Array:
        rows = means * np.sqrt(self.weights)
        return rows.T @ rows

    def intercepts(self, coefs: Array) -> Array:
        """Return the (fits, points) intercepts that go with (columns, fits) coefficients."""
        return self.means[:, -1] - (self.means[:, :-1] @ coefs).T


def try_pointwise(
    output: Output,
    sources: list[Source],
    points: Points,
    folds: list[Fold],
    past_only: bool,
    seed: int,
    quadratic: bool,
) -> tuple[Pointwise, dict[str, Array]]:
    """Choose each model's penalty, and return their held-out predictions as coordinates."""
    X, y, weights = output.of(points)
    inputs = Inputs(X[points.weights > 0], output.t, past_only)
    effects, models = candidates(sources, inputs, seed, quadratic)
    design, mean = Design.of(effects, inputs, free_mean=True), _mean(y, points.weights)
    total, by_fold = design.fold_sums(X, y - mean, weights, folds)
    trains = [_Sums.of(train) for train, _ in by_fold]
    centred = [
        (a.centred, _Sums.of(b).about(a.means)) for a, (_, b) in zip(trains, by_fold, strict=True)
    ]
    shape, floor = _penalty_shape(design) * weights.sum(), floor_of(_Sums.of(total).products)
    coefs, penalties = np.zeros((len(folds), design.size, len(models))), {}
    for index, (kind, places) in enumerate(models.items()):
        columns = design.only(places)[1]
        parts = [(_part(train, columns), _part(test, columns)) for train, test in centred]
        block = np.ix_(columns, columns)
        penalties[kind], coefs[:, columns, index] = _best_penalty(parts, shape[block], floor[block])
    intercepts = np.array(list(map(_Sums.intercepts, trains, coefs)))
    held_out = mean + design.predict_held_out(X, coefs, folds)
    held_out += intercepts[fold_of_each(folds, len(X))].swapaxes(0, 1)
    predicted = dict(zip(models, held_out, strict=True))
    offset = _offset(sources, inputs, y[points.weights > 0], points.weights[points.weights > 0])
    if offset is not None:
        predicted[OFFSET] = offset.predict(X, np.zeros((0, 1)))[0]
    return Pointwise(output, design, models, penalties, offset), {
        kind: output.scale * values for kind, values in predicted.items()
    }


def _best_penalty(
    parts: Sequence[tuple[Array, Array]], shape: Array, floor: Array
) -> tuple[Array, Array]:
    """The penalty with the least held-out error, and each fold's coefficients under it."""

    def evaluate(step: int) -> tuple[float, Array]:
        penalty = _RIDGES[step] * shape + floor
        coefs = np.array([solve(train, penalty) for train, _ in parts])
        errors = (squared_error(test, coef) for (_, test), coef in zip(parts, coefs, strict=True))
        return sum(errors), coefs

    step, coefs = downhill(evaluate, len(_RIDGES) - 4, range(len(_RIDGES)))
    return _RIDGES[step] * shape + floor, coefs


def _penalty_shape(design: Design) -> Array:
    shape = np.zeros((design.size, design.size))
    for effect, width, columns in zip(design.effects, design.widths, design.columns, strict=True):
        penalty = effect.size_penalty(width) + _SMOOTHNESS * sum(effect.penalties(width))
        shape[np.ix_(columns, columns)] = penalty
    return shape


def _offset(sources: list[Source], inputs: Inputs, y: Array, weights: Array) -> Design | None:
    """The predictor that is nearest to y, if it is about as near as y's mean is."""
    least, nearest = 2 * weights @ np.abs(y - _mean(y, weights)).sum(axis=1), None
    for source in sources:
        if source.overlaps(inputs.t):
            distance = weights @ np.abs(y - Copy(1, source).offset(inputs).T).sum(axis=1)
            least, nearest = min((least, nearest), (distance, source), key=lambda pair: pair[0])
    return nearest and Design.of([Copy(1, nearest)], inputs)


def _mean(y: Array, weights: Array) -> Array:
    return weights @ y / weights.sum()


def _part(sums: Array, columns: Array) -> Array:
    kept = np.append(columns, len(sums) - 1)
    return sums.take(kept, axis=0).take(kept, axis=1)
