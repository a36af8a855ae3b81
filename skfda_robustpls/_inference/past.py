"""Choosing and testing predictors under `past_only`, by what is known of them at each t."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._curves.levels import LabelBlock
from .._curves.point_codec import PointBlock
from .._models.coding import Coding
from .._models.general.model import GeneralModel
from .._models.general.points import Points, outputs_of
from .._models.general.pointwise import try_pointwise
from .._models.training import Training
from .._numerics.arrays import Array, row_norms, subsample
from .._numerics.folds import Splitter
from .._solvers.pls.criteria import CrossValidation
from ..terms._inputs import sources_of
from .forward import kernel_errors

# Every subset needs its own fits, so they get at most so many points, but always so many curves.
_MAX_POINTS, _LEAST_CURVES = 20_000, 200
_TESTED_TIMES = 12


def held_back(coding: Coding) -> Array:
    """Mark the predictors of which y(t) may read only the past."""
    return np.array([isinstance(b, PointBlock) and b.usual is not None for b in coding.x.blocks])


def known_at_times(model: GeneralModel) -> list[tuple[Array, Array]]:
    """Return, for some times along y, the mask of X's known columns, and y's columns then."""
    (x, y), found = model.codecs, []
    since, outputs = np.full(sum(x.sizes), -np.inf), outputs_of(y)
    for (block, columns), is_held in zip(x.with_columns(), held_back(model.coding), strict=True):
        if is_held and isinstance(block, PointBlock):
            slack = 1e-5 * np.diff(block.points).min()
            since[columns] = np.r_[np.full(block.n_smooth, np.inf), block.points - slack]
    t = outputs[0].t
    for now in t[np.unique(np.linspace(0, len(t) - 1, _TESTED_TIMES).round().astype(int))]:
        then = [column for each in outputs for column in each.columns[each.t >= now][:1]]
        found.append((since <= now, np.array(then)))
    return found


@dataclass(frozen=True)
class PastErrors:
    """Held-out errors of the models with a row per point, on subsets of a model's predictors."""

    model: GeneralModel
    points: Points
    cv: CrossValidation
    quadratic: bool
    seed: int

    @classmethod
    def of(
        cls,
        model: GeneralModel,
        given: tuple[Any, Any],
        data: Training,
        weights: Array,
        splitter: Splitter,
        quadratic: bool,
    ) -> PastErrors:
        """Read the `given` X and y as the model does. `weights` are those of `data`'s rows."""
        (X, y), coding, codec = given, model.coding, model.codecs[1]
        rows, count = np.flatnonzero(weights), max(_MAX_POINTS // sum(codec.sizes), _LEAST_CURVES)
        rows = rows[subsample(len(rows), count, splitter.seed)]
        predictors = coding.encode_x(X, data.positions[rows])
        response = coding.encode_y(y, predictors, data.positions[rows]).table
        Y, seen = codec.observe(response, codec.smooth.encode(response))
        points = Points(predictors.X, Y, seen, weights[rows], data.units.take(rows))
        folds = [(rows.searchsorted(a), rows.searchsorted(b)) for a, b in splitter.folds(rows)]
        cv = CrossValidation(points.X, Y, points.weights, folds, points.units)
        return cls(model, points, cv, quadratic, splitter.seed)

    def __call__(self, subset: list[Array]) -> Array:
        """Return each row's error. Each entry of `subset` holds a predictor's position."""
        (x, y), points, places = self.model.codecs, self.points, np.concatenate(subset)
        every = sources_of(x, points.X, points.weights)
        sources = [every[place] for place in places]
        rest = points.Y - np.average(points.Y, 0, points.weights)
        for output in outputs_of(y):
            if any(source.overlaps(output.t) for source in sources):
                fits = try_pointwise(
                    output, sources, points, self.cv.folds, True, self.seed, self.quadratic
                )[1]
                observed, seen = points.Y[:, output.columns], points.seen[:, output.columns]
                misses = [(observed - fit) * seen for fit in fits.values()]
                rest[:, output.columns] = min(misses, key=self._total)
        rest *= points.seen
        is_held = held_back(self.model.coding)
        spans = np.split(x.smooth_columns, np.cumsum(x.smooth.sizes)[:-1])
        # As in the model, a kernel explains what is left by the predictors that are known whole.
        X = points.X
        for place, (block, columns) in enumerate(x.with_columns()):
            if place in places and isinstance(block, LabelBlock):
                codes = block.decode(points.X[:, columns])
                spans[place] = X.shape[1] + np.arange(len(np.unique(codes)))
                X = np.c_[X, codes[:, None] == np.unique(codes)]
        if whole := [spans[place] for place in places if not is_held[place]]:
            return kernel_errors(replace(self.cv, X=X, Y=rest), self.quadratic, whole)
        return row_norms(rest) ** 2

    def _total(self, misses: Array) -> float:
        return float((self.cv.weights * row_norms(misses) ** 2)[self.cv.tested].sum())
