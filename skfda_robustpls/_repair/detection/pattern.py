"""What the curves of one variable are like, and what that implies between two of their points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array
from ..._saving.plain import saved
from .rows import medians

# Scores are cut off here, so that their squares fit in single precision.
LARGEST_SCORE = 1e12


@saved("pattern of curves")
class Pattern(NamedTuple):
    """Each field has an entry for each of `points`.

    A point's score is its distance from `centre` in units of `spread`. Along a curve the scores
    move about the curve's own level like a random walk that is seen through noise.
    """

    points: Array
    centre: Array
    spread: Array
    step: Array  # the variance of the change in score from one point to the next
    tick: Array  # how much of `clock` such a step takes
    clock: Array  # the variance that the walk has gathered since the start
    custom: Array  # how far a minority of good curves departs here, if it does; in the data's units

    def at(self, points: Array) -> Pattern:
        """Return the pattern at other points, which may be a row per curve."""
        if np.array_equal(points, self.points):
            return self
        return Pattern(points, *(np.interp(points, self.points, field) for field in self[1:]))

    def take(self, rows: Array | slice) -> Pattern:
        return self if self.points.ndim == 1 else Pattern(*(field[rows] for field in self))

    def scores(self, values: Array) -> Array:
        scores = values - self.centre
        scores /= self.spread
        return scores.clip(-LARGEST_SCORE, LARGEST_SCORE, out=scores)

    def filled(self, values: Array) -> Array:
        """Return rows at the pattern's points with the expected values in place of NaN."""
        scores, gaps = self.scores(values), np.isnan(values)
        level = np.nan_to_num(medians(scores))[:, None]
        walk = Walk(*np.broadcast_arrays(self.step, self.tick, self.clock, 1.0, values)[:4])
        expected = level + walk.bridge(scores - level, ~gaps)[0]
        return np.where(gaps, self.centre + self.spread * expected, values)


class Walk(NamedTuple):
    """A pattern's walk as particular curves take it: each field has an entry per point."""

    step: Array
    tick: Array
    clock: Array
    variance: Array  # about the curve's level

    def correlation(
        self, one: slice | tuple[Array, ...], other: slice | tuple[Array, ...]
    ) -> Array:
        """Return the correlation between the scores at two sets of places."""
        elapsed = np.abs(self.clock[one] - self.clock[other]) - self.tick[one]
        change = (self.step[one] + self.step[other]) / 2 + np.maximum(elapsed, 0)
        return np.maximum(1 - change / (2 * self.variance[one]), 0)

    def bridge(self, scores: Array, known: Array) -> tuple[Array, Array]:
        """Return each score's mean and variance, given the nearest known one on either side."""
        width = scores.shape[1]
        rows, columns = places = np.nonzero(~known)
        before = np.maximum.accumulate(np.where(known, np.arange(width), -1), axis=1)
        after = np.minimum.accumulate(np.where(known, np.arange(width), width)[:, ::-1], axis=1)
        precision, pull = np.ones(len(rows)), np.zeros(len(rows))
        for side in (before[places], after[rows, width - 1 - columns]):
            exists, anchors = (side >= 0) & (side < width), (rows, side % width)
            correlation = self.correlation(places, anchors) * exists
            weight = correlation / (1 - correlation**2)
            precision += weight * correlation
            pull += weight * np.where(exists, scores[anchors], 0)
        mean, variance = scores.copy(), self.variance.copy()
        mean[places], variance[places] = pull / precision, variance[places] / precision
        return mean, variance
