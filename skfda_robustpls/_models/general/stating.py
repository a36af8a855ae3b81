"""The fit of terms that the user has stated, each with its own smoothness."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._curves.point_codec import PointCodec
from ..._numerics.arrays import Array
from ..._numerics.comparison import is_clearly_lower
from ..._numerics.folds import Fold
from ..._solvers.mixed import Equations, Sums, likeliest_penalty
from ...terms._base import Effect, Term
from ...terms._design import Design, Intercept, fold_sums
from ...terms._inputs import Inputs, sources_of
from ...terms._mixed_design import MixedDesign
from ...terms._random_curve import Levels, members_of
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
    design: MixedDesign
    penalty: Array
    correlation: float
    level: float

    def sums(self, points: Points) -> Sums:
        """Return the whitened sums of products."""
        X, y, weights = self.output.of(points)
        return self.design.sums(X, y - self.level, weights, self.correlation)

    def fit(self, sums: Sums) -> TermsFit:
        """Return the fit to the points of these sums."""
        return self.with_coef(Equations(sums, self.penalty + sums.floor).coef())

    def with_coef(self, solved: Array) -> TermsFit:
        """Return the fit with the solver's coefficients."""
        design, coef = self.design.whole, self.design.in_whole(solved)
        # B-splines add up to 1.
        coef[design.columns[0]] += self.level
        return TermsFit(self.output.columns, self.output.scale, design, coef)


@dataclass(frozen=True)
class StatedPlan:
    """The smoothing of each output."""

    smoothings: list[Smoothing]

    def fit(self, points: Points, linear: Any = None) -> StatedFit:
        """Return the model of these points."""
        fits = self.sketch(points).fits
        outputs = [(each.output, fit) for each, fit in zip(self.smoothings, fits, strict=True)]
        design, shares, counts = fits[0].design, {}, {}
        for index, effect in design.levels.items():
            shares[index - 1] = [_variance_share(*pair, points, index) for pair in outputs]
            counts[index - 1] = np.bincount(
                1 + effect.codes(points.X)[points.weights > 0], minlength=1 + effect.count
            )[1:]
        terms = range(len(design.effects) - 1)
        means = [float(np.mean(shares[term])) if term in shares else None for term in terms]
        return StatedFit(fits, means, counts, shares)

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
        predicted, fits = np.empty_like(points.Y), []
        for output in outputs_of(self.y):
            inputs = Inputs(points.X[points.weights > 0], output.t, self.past_only)
            effects: list[Effect] = [Intercept(min(len(output.t), _INTERCEPT_SIZE))]
            effects += [
                term.effect(sources[place], inputs)
                for term, place in zip(self.terms, self.places, strict=True)
            ]
            smoothing, by_fold, values = _smoothed(output, _design(effects, inputs), points, folds)
            fits.append(by_fold)
            smoothings.append(smoothing)
            predicted[:, output.columns] = values * output.scale
        for term, place in zip(self.terms, self.places, strict=True):
            term.check_variation(sources[place])
        fold_fits = [StatedFit(list(outputs), []) for outputs in zip(*fits, strict=True)]
        return Choice(StatedPlan(smoothings), predicted, fold_fits)


def _design(effects: list[Effect], inputs: Inputs) -> MixedDesign:
    """The design in which the random curve with the most levels is absorbed."""
    levels = {index: each for index, each in enumerate(effects) if isinstance(each, Levels)}
    largest = max(levels, key=lambda index: levels[index].count, default=None)
    effects = [
        levels[index].beside_a_larger() if index in levels and index != largest else effect
        for index, effect in enumerate(effects)
    ]
    return MixedDesign(Design.of(effects, inputs), largest)


def _smoothed(
    output: Output, design: MixedDesign, points: Points, folds: list[Fold]
) -> tuple[Smoothing, list[TermsFit], Array]:
    """The likeliest smoothing, unless another is clearly better; held-out fits and predictions."""
    (X, y, weights), whole = output.of(points), design.whole
    level = float(np.average(y - whole.predict(X, np.zeros((whole.size, 1)))[0], weights=weights))
    y, n_points = y - level, int(np.sum(weights > 0))

    def candidates(correlation: float) -> tuple[list[Smoothing], Array, Sums]:
        """Smoothings, their (folds, columns, smoothings) coefficients, and all rows' sums."""
        sums = partial(design.sums, correlation=correlation)
        total, by_fold = fold_sums(sums, (X, y, weights), folds)
        likeliest, floor = likeliest_penalty(total, n_points, design.penalties()), total.floor
        is_random = np.zeros(len(floor), dtype=bool)
        for columns in (design.columns[index] for index in whole.levels):
            is_random[columns] = True
            likeliest[columns, columns] += _LEAST_SHRINKAGE * total.diagonal[columns].max()
        penalties = [likeliest * np.where(is_random, 1, multiple) for multiple in _MULTIPLES]
        absorbed = (Equations(train, likeliest + floor) for train, _ in by_fold)
        coefs = np.swapaxes([[each.coef(S + floor) for S in penalties] for each in absorbed], 1, 2)
        return [Smoothing(output, design, S, correlation, level) for S in penalties], coefs, total

    smoothings, coefs, total = candidates(0.0)
    if len(output.t) > 1:
        fitted = whole.predict(X, smoothings[0].fit(total).coef[:, None])[0]
        whitened, more, _ = candidates(_correlation(y + level - fitted, weights))
        smoothings, coefs = whitened + smoothings, np.concatenate([more, coefs], axis=2)
    predicted = whole.predict_held_out(X, np.array(list(map(design.in_whole, coefs))), folds)
    rows, best = tested_rows(folds), 0
    errors = np.sum(weights * (y - predicted) ** 2, axis=2)[:, rows]
    for index, tried in enumerate(errors):
        best = index if is_clearly_lower(tried, errors[best], points.units.take(rows)) else best
    fits = list(map(smoothings[best].with_coef, coefs[..., best]))
    return smoothings[best], fits, predicted[best] + level


def _correlation(residuals: Array, weights: Array) -> float:
    pairs = np.minimum(weights[:, 1:], weights[:, :-1])
    before, after = residuals[:, :-1], residuals[:, 1:]
    squares = np.sum(pairs * (before**2 + after**2)) / 2
    return float(np.clip(np.sum(pairs * before * after) / (squares or 1), 0, _MAX_CORRELATION))


def _variance_share(output: Output, fit: TermsFit, points: Points, index: int) -> float:
    """A one-way analysis of variance of what the other terms leave, pooled over the points.

    Unlike the size of the penalty, it assumes nothing about the shapes of curves or errors.
    """
    (X, y, weights), effect = output.of(points), fit.design.levels[index]
    coefs = np.c_[fit.coef, fit.coef]
    coefs[fit.design.columns[index], 0] = 0
    codes = effect.codes(X)
    members, seen = members_of(codes, effect.count), (weights > 0) & (codes >= 0)[:, None]
    left, residuals = (y - fit.design.predict(X, coefs)) * seen
    counts, totals = members @ seen.astype(float), members @ left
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
