"""The fit of terms that the user has stated, each with its own smoothness."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._curves.point_codec import PointCodec
from ..._numerics.arrays import Array
from ..._numerics.comparison import is_clearly_lower
from ..._numerics.folds import Fold
from ..._solvers.penalised import floor_of, likeliest_penalty, solve
from ...terms._base import Effect, Term
from ...terms._design import Design, Intercept
from ...terms._inputs import Inputs, sources_of
from ...terms._random_curve import Levels
from .fits import StatedFit, TermsFit
from .points import Choice, Output, Points, outputs_of, tested_rows

_INTERCEPT_SIZE = 100
# The likelihood takes errors to be autoregressive along t, and curves independent. Where they are
# not it smooths too little, so these multiples of its penalties are tried too.
_MULTIPLES = (1, 30, 1000)
_MAX_CORRELATION = 0.95
# Only shrinkage keeps random curves from taking a treatment's effect, so it must outweigh rounding.
_LEAST_SHRINKAGE = 1e-4


class Smoothing(NamedTuple):
    """All the choices for one output. `level` is taken from y first, to keep its digits."""

    output: Output
    design: Design
    penalty: Array
    correlation: float
    level: float

    def sums(self, points: Points) -> Array:
        """Return the whitened sums of products."""
        X, y, weights = self.output.of(points)
        return self.design.sums(X, y - self.level, weights, self.correlation)

    def fit(self, sums: Array) -> TermsFit:
        """Return the fit to the points of these sums."""
        coef = solve(sums, self.penalty + floor_of(sums))
        # B-splines add up to 1.
        coef[self.design.columns[0]] += self.level
        return TermsFit(self.output.columns, self.output.scale, self.design, coef)


@dataclass(frozen=True)
class StatedPlan:
    """The smoothing of each output."""

    smoothings: list[Smoothing]

    def fit(self, points: Points, linear: Any = None) -> StatedFit:
        """Return the model of these points."""
        fits = self.sketch(points).fits
        outputs = [(each.output, fit) for each, fit in zip(self.smoothings, fits, strict=True)]
        shares = [
            float(np.mean([_variance_share(*pair, points, index) for pair in outputs]))
            if isinstance(effect, Levels)
            else None
            for index, effect in enumerate(fits[0].design.effects)
        ]
        trusted = points.X[points.weights > 0]
        counts = {
            index: effect.members(trusted).sum(axis=0)
            for index, effect in enumerate(fits[0].design.effects[1:])
            if isinstance(effect, Levels)
        }
        return StatedFit(fits, shares[1:], counts)

    def sketch(self, points: Points) -> StatedFit:
        """Return the same without the variance shares."""
        return StatedFit([each.fit(each.sums(points)) for each in self.smoothings], [])


@dataclass(frozen=True)
class Stating:
    """The terms, and the position of each one's predictor."""

    x: PointCodec
    y: PointCodec
    terms: list[Term]
    places: list[int]
    past_only: bool

    def choose(self, points: Points, folds: list[Fold]) -> Choice:
        """Choose each output's smoothing."""
        sources, smoothings = sources_of(self.x, points.X, points.weights), []
        predicted = np.empty_like(points.Y)
        for output in outputs_of(self.y):
            inputs = Inputs(points.X[points.weights > 0], output.t, self.past_only)
            effects: list[Effect] = [Intercept(min(len(output.t), _INTERCEPT_SIZE))]
            effects += [
                term.effect(sources[place], inputs)
                for term, place in zip(self.terms, self.places, strict=True)
            ]
            smoothing, values = _smoothed(output, Design.of(effects, inputs), points, folds)
            smoothings.append(smoothing)
            predicted[:, output.columns] = values * output.scale
        for term, place in zip(self.terms, self.places, strict=True):
            term.check_variation(sources[place])
        return Choice(StatedPlan(smoothings), predicted)


def _smoothed(
    output: Output, design: Design, points: Points, folds: list[Fold]
) -> tuple[Smoothing, Array]:
    """The likeliest smoothing, unless another is clearly better; and its held-out predictions."""
    X, y, weights = output.of(points)
    level = float(np.average(y - design.predict(X, np.zeros((design.size, 1)))[0], weights=weights))
    y, is_random = y - level, np.zeros(design.size, dtype=bool)
    for effect, columns in zip(design.effects, design.columns, strict=True):
        is_random[columns] = isinstance(effect, Levels)

    def candidates(correlation: float) -> tuple[list[Smoothing], Array]:
        total, by_fold = design.fold_sums(X, y, weights, folds, correlation)
        likeliest = likeliest_penalty(total, int(np.sum(weights > 0)), design.penalties())
        least = _LEAST_SHRINKAGE * total.diagonal()[:-1][is_random].max(initial=0)
        likeliest += least * np.diag(is_random)
        penalties = [likeliest * np.where(is_random, 1, multiple) for multiple in _MULTIPLES]
        coefs = [[solve(train, S + floor_of(total)) for S in penalties] for train, _ in by_fold]
        held_out = design.predict_held_out(X, np.swapaxes(coefs, 1, 2), folds)
        return [Smoothing(output, design, S, correlation, level) for S in penalties], held_out

    smoothings, predicted = candidates(0.0)
    if len(output.t) > 1:
        fitted = design.predict(X, smoothings[0].fit(smoothings[0].sums(points)).coef[:, None])[0]
        whitened, more = candidates(_correlation(y + level - fitted, weights))
        smoothings, predicted = whitened + smoothings, np.concatenate([more, predicted])
    rows, best = tested_rows(folds), 0
    errors = np.sum(weights * (y - predicted) ** 2, axis=2)[:, rows]
    for index, tried in enumerate(errors):
        best = index if is_clearly_lower(tried, errors[best], points.units.take(rows)) else best
    return smoothings[best], predicted[best] + level


def _correlation(residuals: Array, weights: Array) -> float:
    pairs = np.minimum(weights[:, 1:], weights[:, :-1])
    before, after = residuals[:, :-1], residuals[:, 1:]
    squares = np.sum(pairs * (before**2 + after**2)) / 2
    return float(np.clip(np.sum(pairs * before * after) / (squares or 1), 0, _MAX_CORRELATION))


def _variance_share(output: Output, fit: TermsFit, points: Points, index: int) -> float:
    """A one-way analysis of variance of what the other terms leave, pooled over the points.

    Unlike the size of the penalty, it assumes nothing about the shapes of curves or errors.
    """
    (X, y, weights), effect = output.of(points), fit.design.effects[index]
    assert isinstance(effect, Levels)
    coefs = np.c_[fit.coef, fit.coef]
    coefs[fit.design.columns[index], 0] = 0
    members = effect.members(X)
    seen = (weights > 0) & members.any(axis=1, keepdims=True)
    left, residuals = (y - fit.design.predict(X, coefs)) * seen
    counts, totals = members.T @ seen.astype(float), members.T @ left
    of_levels, at_points = np.sum(totals**2 / counts.clip(1)), counts.sum(axis=0).clip(1)
    repeats = counts.sum() - np.count_nonzero(counts)
    # Without two curves of a level at one point, only smoothness tells the two parts apart.
    squares = np.sum(left**2) - of_levels if repeats else np.sum(residuals**2)
    within = max(squares, 0.0) / (repeats or counts.sum())
    among = of_levels - np.sum(totals.sum(axis=0) ** 2 / at_points)
    by_chance = within * (np.count_nonzero(counts) - np.count_nonzero(counts.any(axis=0)))
    size = counts.sum() - np.sum(counts**2 / at_points)
    between = (among - by_chance) / size if size else 0.0
    return float(between / (between + within)) if between > 0 else 0.0
