"""Telling real sharp features from faults, by whether the other side of the regression shows them.

A variable's sharp features are all suspects at first. Those up to some size are cleared together
if the response follows them or, in the response, if the predictors explain them. The sizes that
were cleared are all that is remembered, since a new curve comes without its response.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, block_slices, median, reciprocal, row_norms
from .rows import medians

# The lowest and the highest size of a real feature.
Tolerance = tuple[float, float]
NO_TOLERANCE: Tolerance = (0.0, 0.0)

# Evidence is a sum of gains: what a theory takes off each curve's squared error, over the mean one.
# Many theories are tried, so it must come to this many curves' worth.
_LEAST_EVIDENCE = 4.0
# It must also reach this many standard errors, unless the theory plainly explains this share.
_SIGNIFICANT, _PLAIN_SHARE = 4.0, 0.5
# Noise in y may hide most of a predictor's effect, but X must account for a fair share of a peak.
_LEAST_FOLLOWED, _LEAST_EXPLAINED = 0.02, 0.2
# No curve counts for more than this against a theory, so that one fault cannot sink it.
_LARGEST_LOSS = 4.0
# A real feature may be this many times larger than any in training.
_HEADROOM = 3.0
# Whole curves this many times further out than the median one are drawn in to there.
_FURTHEST = 3.0
# A feature acts somewhat as it would in the next part of the domain.
_KINSHIP = 0.5
_RIDGES = np.logspace(-4, 0, 5)


class Sketch(NamedTuple):
    """A variable in a few columns, without its suspects. Other fields have an entry for each."""

    values: Array
    rows: Array
    columns: Array
    excess: Array  # what the point would add to `values`
    sizes: Array

    def excess_of(self, chosen: Array | slice = slice(None)) -> Array:
        """Return what the chosen suspects would add to the values."""
        places = self.rows[chosen] * self.values.shape[1] + self.columns[chosen]
        sums = np.bincount(places, self.excess[chosen], self.values.size)
        return sums.reshape(self.values.shape)


def is_within(sizes: Array, tolerance: Tolerance) -> Array:
    """Mark the sizes that real features have."""
    return (sizes > tolerance[0]) & (sizes < tolerance[1])


def tolerances(
    predictors: Sequence[Sketch], responses: Sequence[Sketch]
) -> tuple[list[Tolerance], list[Tolerance]]:
    """Return the sizes of the real features in each predictor and each response."""
    xs, ys = [_standardised(s) for s in predictors], [_standardised(s) for s in responses]
    X, Y = (np.hstack([sketch.values for sketch in side]) for side in (xs, ys))
    pilot, prints = _Pilot(X, Y), X.sum(axis=1) + Y.sum(axis=1)
    peaks = np.hstack([sketch.excess_of() for sketch in ys])
    x_tolerances = [NO_TOLERANCE] * len(xs)
    for index, sketch, columns in _contested(xs):
        test = _followed(sketch, pilot.coef[columns], pilot.residuals, peaks)
        x_tolerances[index] = _tolerance(sketch, test, _LEAST_FOLLOWED, prints)
    real = [s.excess_of(is_within(s.sizes, t)) for s, t in zip(xs, x_tolerances, strict=True)]
    real = [excess / np.sqrt(np.mean(row_norms(excess) ** 2)) for excess in real if excess.any()]
    if real and peaks.any():
        pilot = _Pilot(np.hstack([X, *real]), Y)
    y_tolerances = [NO_TOLERANCE] * len(ys)
    for index, sketch, columns in _contested(ys):
        y_tolerances[index] = _tolerance(
            sketch, _explained(pilot, columns), _LEAST_EXPLAINED, prints
        )
    return x_tolerances, y_tolerances


def could_be_cleared(rows: Array) -> bool:
    """Tell whether suspects in these rows are enough for any evidence to suffice."""
    return len(np.unique(rows)) >= _LEAST_EVIDENCE


def _contested(sketches: Sequence[Sketch]) -> Iterator[tuple[int, Sketch, slice]]:
    """Yield the position, sketch and columns of each variable that has suspects to clear."""
    for index, columns in enumerate(block_slices([s.values.shape[1] for s in sketches])):
        if could_be_cleared(sketches[index].rows):
            yield index, sketches[index], columns


def _standardised(sketch: Sketch) -> Sketch:
    values = sketch.values - medians(sketch.values.T)
    norms = row_norms(values)
    unit = (
        float(np.median(norms[norms > 0])) if norms.any() else np.abs(sketch.excess).max(initial=0)
    )
    unit = unit or 1.0
    values *= (_FURTHEST / np.maximum(norms, _FURTHEST * unit))[:, None]
    return sketch._replace(values=values, excess=sketch.excess / unit)


class _Pilot:
    """A ridge regression whose predictions leave each row out."""

    def __init__(self, X: Array, Y: Array) -> None:
        X = X - X.mean(axis=0)
        if X.shape[1] < len(X):
            squares, turns = np.linalg.eigh(X.T @ X)
            self._axes = X @ turns * np.sqrt(reciprocal(squares * (squares > 1e-12 * squares[-1])))
        else:
            squares, self._axes = np.linalg.eigh(X @ X.T)
        inverses = 1 / (squares.clip(0) + _RIDGES[:, None] * (squares.sum() or 1.0))
        self._shares = inverses * squares.clip(0)
        self._leverages = self._shares @ (self._axes**2).T + 1 / len(X)
        misses = Y - self.predictions(Y, slice(None))
        best = row_norms(misses).sum(axis=1).argmin()
        self.residuals = misses[best]
        self.coef = X.T @ self._axes * inverses[best] @ (self._axes.T @ (Y - Y.mean(axis=0)))

    def predictions(self, Y: Array, rows: Array | slice) -> Array:
        """Return (ridges, rows, columns) predictions of Y."""
        mean, leverages = Y.mean(axis=0), self._leverages[:, rows, None]
        fitted = self._axes[rows] @ (self._shares[..., None] * (self._axes.T @ (Y - mean))) + mean
        return (fitted - leverages * Y[rows]) / (1 - leverages)


class _Trial(NamedTuple):
    """Squared errors, as (theories, rows), in units of a typical suspect curve's."""

    before: Array
    after: Array


# From the excess of some suspects, and the rows that have any, to a trial of theories about them.
_Test = Callable[[Array, Array], _Trial]


def _followed(sketch: Sketch, coef: Array, residuals: Array, peaks: Array) -> _Test:
    """Does y answer a predictor's suspects as it does the rest of it, or in a way of their own?"""
    parts, suspects = np.arange(len(coef)), np.unique(sketch.rows)
    blur = _KINSHIP ** np.abs(parts[:, None] - parts)
    answers = np.stack([residuals, residuals + peaks, peaks])
    pulls = np.stack([drawing_in(row_norms(answer), suspects) for answer in answers])
    answers *= pulls
    answers -= answers.mean(axis=1, keepdims=True)
    squares = row_norms(answers) ** 2
    units = reciprocal(np.maximum(squares.mean(axis=1), squares[:, suspects].mean(axis=1)))[:, None]

    def test(excess: Array, rows: Array) -> _Trial:
        own, targets = excess[rows] @ blur, answers[:, rows]
        gram = own.T @ own
        ridge = median(row_norms(own) ** 2) + 1e-12 * np.trace(gram)
        weights = np.linalg.solve(gram + ridge * np.eye(len(gram)), own.T).T
        leverages = np.einsum("ij,ij->i", weights, own)[:, None]
        as_the_rest = targets - excess[rows] @ coef * pulls[:, rows]
        their_own_way = (targets - weights @ (own.T @ targets)) / (1 - leverages)
        after = [row_norms(misses) ** 2 * units for misses in (as_the_rest, their_own_way)]
        return _Trial(np.tile(squares[:, rows] * units, (2, 1)), np.vstack(after))

    return test


def _explained(pilot: _Pilot, columns: slice) -> _Test:
    """Does X foretell a response's suspects, apart or as part of the values that they sit on?"""

    def test(excess: Array, rows: Array) -> _Trial:
        # A fault that recurs in one place is foretold by the mean, which is no credit to X.
        mean = excess.mean(axis=0)
        there = (excess[rows] != 0) * drawing_in(row_norms(excess[rows]))
        apart = excess[rows] - pilot.predictions(excess, rows)
        misses = np.concatenate([apart, apart + pilot.residuals[rows, columns]])
        before = row_norms((excess[rows] - mean) * there) ** 2
        unit = before.mean() or np.inf
        return _Trial(before[None] / unit, row_norms(misses * there) ** 2 / unit)

    return test


def drawing_in(norms: Array, rows: Array | slice = slice(None)) -> Array:
    """Return a column of factors that draw far rows in; `rows` say how far is usual."""
    usual = norms[rows][norms[rows] > 0]
    limit = _FURTHEST * median(usual) if len(usual) else 1.0
    return (limit / np.maximum(norms, limit))[:, None]


def _tolerance(sketch: Sketch, test: _Test, least_share: float, prints: Array) -> Tolerance:
    """The range of sizes for which there is most evidence, if there is enough.

    `prints` are equal only for copies of a sample.
    """
    best, cleared = _LEAST_EVIDENCE, np.zeros(len(sketch.sizes), dtype=bool)
    for chosen in _ranges(sketch.sizes):
        excess = sketch.excess_of(chosen)
        rows = np.flatnonzero(excess.any(axis=1))
        # Copies of a sample would vouch for each other.
        rows = rows[np.unique(excess[rows].sum(axis=1) + prints[rows], return_index=True)[1]]
        if len(rows) < _LEAST_EVIDENCE:
            continue
        before, after = test(excess, rows)
        gains = np.maximum(before - after, -_LARGEST_LOSS)
        totals, wholes = gains.sum(axis=1), before.sum(axis=1)
        needed = np.minimum(_SIGNIFICANT * row_norms(gains), _PLAIN_SHARE * wholes)
        evidence = totals[totals > np.maximum(needed, least_share * wholes)].max(initial=0)
        if evidence > best:
            best, cleared = evidence, chosen
    low, high = (_limit(sign * sketch.sizes, cleared) for sign in (-1, 1))
    return -low, high


def _ranges(sizes: Array) -> list[Array]:
    """The distinct sets of suspects, upward, downward or both, below each of a ladder of sizes."""
    rungs = np.floor(np.log2(np.abs(sizes).max(initial=0) / np.abs(sizes)))
    ranges = {
        chosen.tobytes(): chosen
        for rung in np.unique(rungs)
        for side in (sizes != 0, sizes > 0, sizes < 0)
        if (chosen := side & (rungs >= rung)).any()
    }
    return list(ranges.values())


def _limit(sizes: Array, cleared: Array) -> float:
    """Room above the largest cleared size, but only half the way to the least that was not."""
    largest = sizes[cleared].max(initial=0)
    least_fault = sizes[sizes > largest].min(initial=np.inf)
    return float(min(_HEADROOM * largest, np.sqrt(largest * least_fault))) if largest else 0.0
