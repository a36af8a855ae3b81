"""The training data at points, a few rows at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._curves.point_codec import PointCodec
from ..._numerics.arrays import Array, row_chunks, subsample
from ..._trust.weighting import Weighting
from ..interface import Map
from ..training import Training
from .model import in_bases
from .points import Choice, Points

# However many points they have, so many curves may be used.
_LEAST_CURVES = 400


@dataclass(frozen=True)
class Samples:
    """The training data, of which a few rows at a time are taken to points."""

    data: Training
    x: PointCodec
    y: PointCodec

    def within(self, limits: tuple[int, float], seed: int) -> Array:
        """Return rows without copies, within these numbers of curves and of points."""
        count = min(limits[0], max(limits[1] / sum(self.y.sizes), _LEAST_CURVES))
        rows = np.unique(self.data.units.copies)
        return rows[subsample(len(rows), int(count), seed)]

    def points(self, rows: Array, weighting: Weighting) -> Points:
        """Return these rows, each with the weight of all its copies."""
        units, trusted = self.data.units, ~weighting.outliers
        weights = np.bincount(units.copies, weighting.weights * trusted * units.weights)[rows]
        return Points(*self._observe(rows), weights / weights.max(), units.take(rows))

    def residuals(self, rows: Array, points: Points, choice: Choice) -> tuple[Array, Array]:
        """Return every sample's residual in y's bases, and its remainder. `rows` are held out."""
        copies = self.data.units.copies
        smooth, remainder = np.empty_like(self.data.Y), np.empty(len(copies))
        smooth[rows], remainder[rows] = in_bases(self.y, points.Y - choice.predicted, points.seen)
        others = np.setdiff1d(copies, rows)
        if len(others):
            smooth[others], remainder[others], _ = self.under(choice.plan.fit(points), others)
        return smooth[copies], remainder[copies]

    def under(self, fit: Map, rows: Array) -> tuple[Array, Array, Array]:
        """Return some rows' residuals in y's bases, their remainders, and their fitted curves."""
        parts = []
        for chunk in row_chunks(len(rows), sum(self.x.sizes)):
            X, Y, seen = self._observe(rows[chunk])
            fitted = fit.predict(X)
            parts.append((*in_bases(self.y, Y - fitted, seen), fitted @ self.y.to_smooth))
        residuals, remainder, fitted = map(np.concatenate, zip(*parts, strict=True))
        return residuals, remainder, fitted

    def _observe(self, rows: Array) -> tuple[Array, Array, Array]:
        X = self.x.observe(self.data.predictors.take(rows), self.data.X[rows])[0]
        return X, *self.y.observe(self.data.response.take(rows), self.data.Y[rows])
