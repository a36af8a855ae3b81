"""How residuals depend on each other along t, over dates and between series: an empirical copula.

Each held-out residual curve is kept as its normal scores. A draw gives consecutive new dates a
stretch of consecutive training dates, as in the circular block bootstrap of Politis and Romano.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata

from ..._curves.variables import Table
from ..._numerics.arrays import Array, reciprocal, subsample
from ..._numerics.units import Units
from ..._saving.plain import saved
from ..._tables.calendar import Calendar, CalendarForm

# A model keeps so many curves: of many series, some over at least so many of the latest dates.
_MAX_CURVES, _LEAST_DATES = 1000, 70
# A block is this share of the record. A draw runs on for so many blocks, and then starts anew.
_BLOCK_SHARE, _RUN_BLOCKS = 0.2, 2.5
# Held-out stretches have training rows on both sides, and a forecast has none after it. Where
# residuals are serially correlated, the error of their mean then has this many times the variance.
_EXTRAPOLATION = 8
# A series that has this share of the dates, and at least so many, is kept date by date.
_COMPLETE, _FEWEST_DATES = 0.8, 10


@saved("copula")
class Copula(NamedTuple):
    """(curves, points, outputs) `scores`, by series and then by date.

    `table` has the row of each of `keys` at each date. Any other series borrows stretches of all
    rows, and shares with its neighbours only what `common` has for that date.
    """

    scores: Array
    form: CalendarForm | None  # None if the rows are in no order
    keys: list[tuple[Hashable, ...]]
    table: Array
    common: Array
    step: float  # the longest usual time from one date to the next
    block: int
    is_serial: bool = False

    @classmethod
    def of(cls, residuals: Array, calendar: Calendar | None) -> Copula:
        """Return that of standardised residuals."""
        if calendar is None:
            scores = _normal_scores(residuals)[subsample(len(residuals), _MAX_CURVES)]
            # Their order is free, and in this one the strata are those of a curve's total.
            scores = scores[scores.sum(axis=(1, 2)).argsort()]
            return cls(
                scores.astype(np.float32), None, [], np.zeros((0, 1), int), 0 * scores[:1], 1, 1
            )
        calendar = _one_row_a_date(calendar)
        by_series = [rows for rows in calendar.rows_by_series() if len(rows)]
        count = max(_MAX_CURVES // len(by_series), _LEAST_DATES)
        dates, scores = np.unique(calendar.times), _normal_scores(residuals)
        steps = np.concatenate([np.diff(calendar.times[rows]) for rows in by_series])
        dates, by_series = dates[-count:], [rows[-count:] for rows in by_series]
        complete = [
            np.isin(calendar.times[rows], dates).sum() >= max(_COMPLETE * len(dates), _FEWEST_DATES)
            for rows in by_series
        ]
        for rows in (rows for rows, is_so in zip(by_series, complete, strict=True) if is_so):
            # Each series' draws must agree with the quantiles, whatever its own residuals' size.
            scores[rows] = _normal_scores(residuals[rows])

        order = np.random.default_rng(0).permutation(len(by_series))
        sizes = np.array([len(by_series[k]) for k in order])
        starts = sizes.cumsum() - sizes
        kept = order[starts < _MAX_CURVES]
        table = [
            start + calendar.times[by_series[k]].searchsorted(dates).clip(max=len(by_series[k]) - 1)
            for k, start in zip(kept, starts, strict=False)
            if complete[k]
        ]
        return cls(
            scores[np.concatenate([by_series[k] for k in kept])].astype(np.float32),
            calendar.form,
            [calendar.keys[calendar.series[by_series[k][0]]] for k in kept if complete[k]],
            np.reshape(table, (-1, len(dates))).astype(int),
            _common_part(scores, calendar.times, dates).astype(np.float32),
            float(np.quantile(steps, 0.9, method="lower")) if len(steps) else 1.0,
            max(round(_BLOCK_SHARE * min(len(dates), sizes.sum())), 1),
            Units.of(np.arange(len(scores))).follow_each_other(
                scores[np.concatenate(calendar.rows_by_series())].reshape(len(scores), -1)
            ),
        )

    def sampler(self, predictors: Table) -> Callable[[int, np.random.Generator], Array]:
        """Return what draws standard normal (draws, samples, points, outputs) scores for these."""
        calendar = Calendar.like(self.form or CalendarForm(), predictors)
        if np.isnan(calendar.times).any():
            # Without dates, each series' rows follow each other.
            turns = pd.Series(calendar.series).groupby(calendar.series).cumcount().to_numpy()
            calendar = calendar._replace(times=turns * self.step)
        calendar = _one_row_a_date(calendar)
        dates, places = np.unique(calendar.times, return_inverse=True)
        slots = np.r_[0, np.ceil(np.diff(dates) / self.step - 0.1).clip(1).cumsum()].astype(int)
        tables, known = dict(zip(self.keys, self.table, strict=True)), []
        turns, is_other = np.empty(len(places), dtype=int), np.ones(len(places), dtype=bool)
        for key, rows in zip(calendar.keys, calendar.rows_by_series(), strict=True):
            turns[rows] = np.arange(len(rows))
            if key in tables:
                known.append((rows, self._reader(self.scores[tables[key]])))
                is_other[rows] = False
        others = np.unique(calendar.series[is_other], return_inverse=True)[1]
        # Each of the other series starts a run of its own.
        apart = turns[is_other] + others * self._run * (1 + turns.max() // self._run)
        borrowed, common = self._reader(self.scores), self._reader(self.common)
        rest, count = np.sqrt((1 - np.mean(self.common**2, axis=0)).clip(0)), len(self.scores)

        def draw(n_draws: int, rng: np.random.Generator) -> Array:
            on_dates = self._stretches(slots, len(self.common), n_draws, rng)[:, places]
            level = _stratified(len(self.common), n_draws, 1, rng)
            found = np.empty((*on_dates.shape, *self.scores.shape[1:]), dtype=np.float32)
            for rows, read in known:
                found[:, rows] = read(on_dates[:, rows], level)
            if len(others):
                stretches = self._stretches(apart, count, n_draws, rng)
                levels = _stratified(count, n_draws, others.max() + 1, rng)[:, others]
                found[:, is_other] = rest * borrowed(stretches, levels)
                found[:, is_other] += common(on_dates[:, is_other], level)
            return found

        return draw

    def widening(self) -> float:
        """Return the factor by which forecasts err more than serial held-out residuals do."""
        variance = np.mean(self._level_errors(self.scores) ** 2) * self.is_serial
        return float(np.sqrt(1 + variance))

    def _level_errors(self, scores: Array) -> Array:
        """Draws of the error in the long-run mean: the means of blocks, scaled down."""
        count, block = len(scores), min(self.block, len(scores))
        sums = np.concatenate([0 * scores[:1], scores, scores[:block]]).cumsum(axis=0)
        means = (sums[block:-1] - sums[:count]) / block - scores.mean(axis=0)
        return means * np.sqrt((_EXTRAPOLATION if self.is_serial else 1) * block / count)

    @property
    def _run(self) -> int:
        return max(int(_RUN_BLOCKS * self.block), 1) if self.form else 1

    def _stretches(self, slots: Array, count: int, n_draws: int, rng: np.random.Generator) -> Array:
        """For each draw, places among `count` that run on as rising slots do."""
        blocks = np.unique(slots // self._run, return_inverse=True)[1]
        starts = _stratified(count, n_draws, blocks.max(initial=0) + 1, rng)
        return (starts[:, blocks] + slots % self._run) % count

    def _reader(self, scores: Array) -> Callable[[Array, Array], Array]:
        """From places, and those of errors of the mean, to the sums of the two at one variance."""
        means = self._level_errors(scores)
        size = np.mean(scores**2, axis=0)
        scale = np.sqrt(size * reciprocal(size + np.mean(means**2, axis=0)))
        return lambda places, levels: (scores[places] + means[levels]) * scale


def _stratified(count: int, n_draws: int, n_columns: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube of places among `count`, so that few draws already show the whole law."""
    strata = rng.random((n_draws, n_columns)).argsort(axis=0)
    return ((strata + rng.random(n_columns)) / n_draws * count).astype(int)


def _normal_scores(residuals: Array) -> Array:
    scores = ndtri((rankdata(residuals, axis=0) - 0.5) / len(residuals))
    return scores * reciprocal(np.sqrt(np.mean(scores**2, axis=0)))


def _one_row_a_date(calendar: Calendar) -> Calendar:
    """Rows that share a series and a date are taken for as many series."""
    turns = pd.Series(calendar.series).groupby([calendar.series, calendar.times]).cumcount()
    pairs, series = np.unique(np.c_[calendar.series, turns], axis=0, return_inverse=True)
    keys = [calendar.keys[key] + (int(turn),) * bool(turn) for key, turn in pairs]
    return calendar._replace(series=series.ravel(), keys=keys)


def _common_part(scores: Array, times: Array, dates: Array) -> Array:
    """Each date's mean score, scaled so that its variance is the covariance between two series."""
    rows = np.flatnonzero(times >= dates[0])
    places = dates.searchsorted(times[rows])
    counts, sums = np.bincount(places), np.zeros((len(dates), *scores.shape[1:]))
    np.add.at(sums, places, scores[rows])
    products = np.sum(sums**2, axis=0) - np.sum(scores[rows] ** 2, axis=0)
    covariance = (products / max(counts @ (counts - 1), 1)).clip(0, 1)
    means = sums / counts[:, None, None]
    return means * np.sqrt(covariance * reciprocal(np.mean(means**2, axis=0)))
