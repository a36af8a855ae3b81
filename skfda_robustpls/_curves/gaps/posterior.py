"""The distribution of each curve's coordinates, given its observed points.

Under the prior a curve is mean + root @ z, for standard normal factors z, plus noise at each
point. Given its points, z has the precision I + B'B, with a row of B per point. On a grid it is
also that of a complete curve less a row per gap. Whichever has fewer rows is used, and inverted
from its shorter side, so a few gaps cost little however long the curve and large the basis.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, inverse_root, row_chunks
from ..._saving.plain import saved
from ..observations import FlatPoints, GridPoints
from ..spaces import Sampling

# Curves are solved together if their numbers of rows are within this factor.
_PADDING = 1.5


@saved("prior")
class Prior(NamedTuple):
    """Mean and covariance root of the coordinates, and the variance of a point about its curve."""

    mean: Array
    root: Array
    noise: float


class Batch(NamedTuple):
    """Curves with similar numbers of points or, if `of_gaps`, of gaps.

    `places` has a row per curve with their numbers, padded with -1. `values` are those at
    `places`, or for gaps those on the whole grid; NaN marks padding and gaps.
    """

    rows: Array
    places: Array
    values: Array
    of_gaps: bool


def batches(observations: GridPoints | FlatPoints, rank: int) -> Iterator[Batch]:
    """Group curves for a prior of this rank. Flat ones must have no gaps among their points."""
    if isinstance(observations, FlatPoints):
        stored = np.r_[observations.stored, np.nan]
        for rows, places in _padded(np.arange(len(stored) - 1), observations.counts, rank):
            yield Batch(rows, places, stored[places], of_gaps=False)
        return
    values = observations.values()
    gaps = np.isnan(values)
    few_gaps = 2 * gaps.sum(axis=1) <= gaps.shape[1]
    for of_gaps in (True, False):
        chosen = np.flatnonzero(few_gaps == of_gaps)
        listed = gaps[chosen] == of_gaps
        for rows, places in _padded(np.nonzero(listed)[1], listed.sum(axis=1), rank):
            batch_values = values[chosen[rows]]
            if not of_gaps:
                batch_values = np.where(
                    places < 0, np.nan, np.take_along_axis(batch_values, places, axis=1)
                )
            yield Batch(chosen[rows], places, batch_values, of_gaps)


class PriorAtPoints:
    """A prior in units of its noise, at the points that batches refer to."""

    def __init__(self, prior: Prior, sampling: Sampling) -> None:
        # Curves that do not vary at all have no noise, and no loadings either.
        self.unit = float(np.sqrt(prior.noise)) or 1.0
        values = sampling.evaluate(np.column_stack([prior.mean, prior.root / self.unit]))
        # The padding reads a last row of zeros.
        values = np.vstack([values, np.zeros(values.shape[1])])
        self.centre, self.loadings = values[:, 0], values[:, 1:]

    @cached_property
    def complete(self) -> tuple[Array, Array]:
        """A root of the factors' covariance given all the points, and the loadings times it."""
        root = inverse_root(np.eye(self.loadings.shape[1]) + self.loadings.T @ self.loadings)
        return root, self.loadings @ root


class Posterior:
    """The factors of a batch of curves, given their points."""

    def __init__(self, prior: PriorAtPoints, batch: Batch) -> None:
        self._prior, self._batch = prior, batch
        rank = prior.loadings.shape[1]
        # The factors are `_axes` times others, whose precision is I + sign * B'B.
        self._axes = prior.complete[0] if batch.of_gaps else np.eye(rank)
        loadings = prior.complete[1] if batch.of_gaps else prior.loadings
        self._sign, self._rows = -1.0 if batch.of_gaps else 1.0, loadings[batch.places]
        self._across = self._rows.swapaxes(1, 2)
        self._is_short = batch.places.shape[1] < rank
        products = self._rows @ self._across if self._is_short else self._across @ self._rows
        self._system = np.eye(products.shape[1]) + self._sign * products
        centre = prior.centre[:-1] if batch.of_gaps else prior.centre[batch.places]
        self._seen = ~np.isnan(batch.values)
        self._deviations = np.where(self._seen, batch.values - centre, 0) / prior.unit

    @cached_property
    def mean(self) -> Array:
        """The expected factors, a row per curve."""
        deviations = self._deviations[..., None]
        if self._batch.of_gaps:
            pull = self._deviations @ self._prior.complete[1][:-1]
            return self._covariance_times(pull[..., None])[..., 0] @ self._axes.T
        if self._is_short:
            return (self._across @ np.linalg.solve(self._system, deviations))[..., 0]
        return np.linalg.solve(self._system, self._across @ deviations)[..., 0]

    def residual_squares(self) -> Array:
        """Return each curve's sum of squared residuals about its expected curve."""
        if self._batch.of_gaps:
            fitted = self.mean @ self._prior.loadings[:-1].T * self._seen
        else:
            fitted = (self._rows @ self.mean[..., None])[..., 0]
        return np.sum((self._deviations - fitted) ** 2, axis=1) * self._prior.unit**2

    def uncertainty(self, counted: Array) -> tuple[Array, Array]:
        """Return the trace of each curve's covariance, and the sum of the `counted` ones."""
        inverse, axes = np.linalg.inv(self._system), self._axes
        if not self._is_short:
            traces = np.tensordot(inverse, axes.T @ axes, axes=2)
            return traces, axes @ inverse[counted].sum(axis=0) @ axes.T
        rows = self._rows @ axes.T
        solved = self._sign * inverse @ rows
        traces = np.sum(axes**2) - np.einsum("nsr,nsr->n", rows, solved)
        gained = np.tensordot(rows[counted], solved[counted], axes=([0, 1], [0, 1]))
        return traces, counted.sum() * axes @ axes.T - gained

    def variance(self, directions: Array) -> Array:
        """Return the variance of factors @ `directions`, which may be a stack with one a curve."""
        directions = self._axes.T @ directions
        directions = np.broadcast_to(directions, (len(self._rows), *directions.shape[-2:]))
        return np.einsum("nrc,nrc->nc", directions, self._covariance_times(directions)).clip(0)

    def gap_variance(self, weights: Array) -> Array:
        """Return the variance of each curve's values on the grid @ `weights`."""
        loadings, places = self._prior.loadings, self._batch.places
        padded = np.vstack([weights, np.zeros(weights.shape[1])])
        directions = loadings[places].swapaxes(1, 2) @ padded[places]
        gaps = ~self._seen
        if not self._batch.of_gaps:
            directions = loadings.T @ padded - directions
            gaps = np.ones((len(places), len(padded)), dtype=bool)
            np.put_along_axis(gaps, places, False, axis=1)
        return self.variance(directions) + gaps[:, : len(weights)] @ weights**2

    def _covariance_times(self, columns: Array) -> Array:
        if not self._is_short:
            return np.linalg.solve(self._system, columns)
        solved = np.linalg.solve(self._system, self._rows @ columns)
        return columns - self._sign * (self._across @ solved)


def _padded(places: Array, counts: Array, rank: int) -> Iterator[tuple[Array, Array]]:
    """Curves with similar counts, and a row for each of its share of `places`."""
    starts, padded = np.cumsum(counts) - counts, np.r_[places, -1]
    sizes = np.floor(np.log(counts + 2) / np.log(_PADDING))
    for size in np.unique(sizes):
        similar = np.flatnonzero(sizes == size)
        steps = np.arange(counts[similar].max())
        for chunk in row_chunks(len(similar), len(steps) * rank):
            rows = similar[chunk, None]
            yield rows[:, 0], padded[np.where(steps < counts[rows], starts[rows] + steps, -1)]
