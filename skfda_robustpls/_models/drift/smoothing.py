"""Robust exponential smoothing of one series' residual curves.

Around a date, the residual is a curve plus a gain times the fitted curve. A running weighted
median finds where the series then stands, and the rows that are far from it do not count.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, reciprocal, row_chunks, row_norms

# Weights in the running median halve over so many rows, so it resists up to six faulty days.
_MEDIAN_HALF_LIFE, _WINDOW = 7, 29
# Tukey's biweight ends at this multiple of the median distance from that median.
_BIWEIGHT = 4.0
# Rows beyond this many have next to no weight under any half-life.
_REACH = 300
# The leading axis of the residuals, the next few and the rest are each shrunk as a whole.
_BLOCKS = 0, 1, 4
# In a held-out correction, later rows only stand in where a change leaves no earlier ones.
_LATER = 0.02


class Record(NamedTuple):
    """One series by date, with times in periods, and curves along the residuals' principal axes."""

    times: Array
    residuals: Array
    fitted: Array
    weights: Array


class LocalFit(NamedTuple):
    """The residual that is expected at each of some dates is offset + gain * fitted."""

    offsets: Array
    gains: Array

    def of(self, fitted: Array) -> Array:
        """Return it for a fitted curve at each date."""
        return self.offsets + self.gains[..., None] * fitted


def local_fits(
    record: Record, rows: Array, half_lives: Sequence[float], leads: Array | None = None
) -> LocalFit:
    """Return the fits around some rising rows, with a leading axis for the half-lives.

    With a lead of 0, only the rows up to each one count. With a positive one, those up to so many
    periods before it count, if they are like its neighbours. Without `leads`, all do.
    """
    offsets = np.empty((len(half_lives), len(rows), record.residuals.shape[1]))
    gains, is_forward = np.empty(offsets.shape[:2]), leads is not None and not leads.any()
    for places, near in _stretches(rows, record.residuals.shape[1]):
        some, at = Record(*(part[near] for part in record)), rows[places] - near.start
        ages = some.times[at, None] - some.times
        weights = some.weights * _biweights(some, at, is_forward)
        if leads is not None:
            lead = leads[places, None]
            weights *= (ages >= lead) + _LATER * ((lead > 0) & (-ages >= lead))
        # From the nearest row that counts, or after a long gap all weights would underflow.
        ages = np.where(weights > 0, np.abs(ages), np.inf)
        ages -= np.nan_to_num(ages.min(axis=1, keepdims=True), posinf=0)
        for index, half_life in enumerate(half_lives):
            found = _shrunken_fit(some, weights * np.exp2(-ages / half_life))
            offsets[index, places], gains[index, places] = found
    return LocalFit(offsets, gains)


def _stretches(rows: Array, width: int) -> Iterator[tuple[Array, slice]]:
    """Places among `rows` that lie together, and the rows within their reach."""
    for places in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows // _REACH)) + 1):
        for chunk in row_chunks(len(places), _WINDOW * width):
            first, last = rows[places[chunk]][[0, -1]]
            yield places[chunk], slice(max(first - _REACH, 0), last + _REACH)


def _biweights(record: Record, rows: Array, is_forward: bool) -> Array:
    """For each of some rows, the weight of every row by its distance from the median there."""
    R, count = record.residuals, min(_WINDOW, len(record.times))
    starts = (rows - (count - 1 if is_forward else count // 2)).clip(0, len(R) - count)
    window = starts[:, None] + np.arange(count)
    ages = rows[:, None] - window
    kernel = record.weights[window] * np.exp2(-np.abs(ages) / _MEDIAN_HALF_LIFE)
    kernel *= (ages >= 0) | (not is_forward)
    centres = _weighted_median(R[window].swapaxes(1, 2), kernel[:, None, :])
    squares = (row_norms(centres)[:, None] ** 2 - 2 * centres @ R.T + row_norms(R) ** 2).clip(0)
    usual = _weighted_median(np.take_along_axis(squares, window, axis=1), kernel)
    # Equal curves differ here by the rounding of their squares.
    limits = _BIWEIGHT**2 * usual[:, None] + 1e-12 * row_norms(centres)[:, None] ** 2
    inside = squares <= limits
    return inside * (1 - inside * squares * reciprocal(limits)) ** 2


def _weighted_median(values: Array, weights: Array) -> Array:
    order = values.argsort(axis=-1)
    totals = np.take_along_axis(np.broadcast_to(weights, values.shape), order, -1).cumsum(axis=-1)
    middle = np.argmax(totals >= totals[..., -1:] / 2, axis=-1)[..., None]
    return np.take_along_axis(values, np.take_along_axis(order, middle, -1), -1)[..., 0]


def _shrunken_fit(record: Record, weights: Array) -> LocalFit:
    """Weighted least squares, with each part shrunk by its standard error (James and Stein)."""
    R, F = record.residuals, record.fitted
    W = weights * reciprocal(weights.sum(axis=1, keepdims=True))
    mean, fitted, concentration = W @ R, W @ F, np.sum(W**2, axis=1)
    spare = (1 - concentration).clip(1e-9)

    products = np.sum(F * R, axis=1) - fitted @ R.T - mean @ F.T + np.sum(fitted * mean, 1)[:, None]
    squares = row_norms(F) ** 2 - 2 * fitted @ F.T + row_norms(fitted)[:, None] ** 2
    products, squares = W * products, W * squares
    # Where the fitted curves differ by rounding alone, they have no gain.
    spread = squares.sum(axis=1)
    precision = reciprocal(spread * (spread > 1e-12 * row_norms(fitted) ** 2))
    gains = products.sum(axis=1) * precision
    variances = (row_norms(products - gains[:, None] * squares) * precision / spare) ** 2
    gains *= (1 - variances * reciprocal(gains**2)).clip(0) * (spare > 0.5)

    starts = [start for start in _BLOCKS if start < R.shape[1]]
    signal = np.add.reduceat(mean**2, starts, axis=1)
    noise = (W @ np.add.reduceat(R**2, starts, axis=1) - signal) * (concentration / spare)[:, None]
    factors = (1 - noise * reciprocal(signal)).clip(0, 1) * (spare > 1e-6)[:, None]
    mean *= np.repeat(factors, np.diff([*starts, R.shape[1]]), axis=1)
    return LocalFit(mean - gains[:, None] * fitted, gains)
