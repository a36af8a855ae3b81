"""The effects from which `terms="auto"` builds its models with a row per point."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, reciprocal, row_norms, subsample
from .._numerics.distances import principal_axes
from .._saving.plain import saved
from ._base import Effect
from ._concurrent import Slope
from ._inputs import Inputs, Source, side_by_side

ADDITIVE, KERNEL, QUADRATIC = "pointwise additive", "pointwise kernel", "pointwise quadratic"
# Averages reach back over so many points; negative ones reach forward.
_STEPS, _BENT_STEPS, _KERNEL_STEPS = (0, 1, 3, 9, 27, -1, -3), (0, 3), (0, 3, 9)
_N_PIECES, _N_LANDMARKS = 10, 130
# A whole curve is summarised by so many principal scores, and a table by so many.
_CURVE_SCORES, _TABLE_SCORES = 2, 12
_SAMPLE_POINTS, _N_FACTORS = 5000, 15
# The weights of time and of the summaries in a distance, against 1 for a predictor's recent value.
_TIME_WEIGHT, _SUMMARY_WEIGHT = 1.5, 0.5
# The kernel's width in standard distances, and its prior variance against that of a slope.
_WIDTH, _KERNEL_VARIANCE = 1.5, 25


class Candidates(NamedTuple):
    """Effects, and for each kind of model the positions of those that it uses."""

    effects: list[Effect]
    models: dict[str, list[int]]


def candidates(sources: list[Source], inputs: Inputs, seed: int, quadratic: bool) -> Candidates:
    """Return linear effects, and beside them products, or functions and a kernel of the points."""
    t = inputs.t
    some = Inputs(
        inputs.X[subsample(len(inputs), max(200, _SAMPLE_POINTS // len(t)), seed)],
        t,
        inputs.past_only,
    )
    size = min(len(t), int(np.clip(len(t) // 4, 5, 10)))
    local = [source for source in sources if source.overlaps(t)]
    summaries = [
        _Summary.of(size, source, inputs)
        for source in sources
        if not inputs.past_only or source.is_past(t)
    ]
    linear: list[Effect] = [*summaries]
    for source in local:
        steps = [step for step in _STEPS if step >= 0 or not inputs.past_only or source.is_earlier]
        linear += [Slope(size, source), _Averages(1, source, steps)]
    if quadratic:
        places = list(range(len(linear) + 1))
        models = {"pointwise linear": places[:-1], QUADRATIC: places}
        return Candidates([*linear, _Products.of(local, summaries, some)], models)
    bends = [_Bends.of(source, some) for source in local]
    effects = [*linear, *bends, _Likeness.of(local, summaries, some, seed)]
    first = list(range(len(linear)))
    return Candidates(
        effects,
        {
            "pointwise linear": first,
            ADDITIVE: list(range(len(effects) - 1)),
            KERNEL: [*first, len(effects) - 1],
        },
    )


@saved("summary effect")
@dataclass(frozen=True)
class _Summary(Effect):
    """A few standardised scores of a whole predictor, and a curve's last point."""

    source: Source
    centre: Array
    axes: Array

    @classmethod
    def of(cls, size: int, source: Source, inputs: Inputs) -> _Summary:
        values = inputs.values(source)
        centre, axes = values.mean(axis=0), np.eye(values.shape[1])
        if len(source.grid) or len(axes) > _TABLE_SCORES:
            count = _CURVE_SCORES if len(source.grid) else _TABLE_SCORES
            leading = principal_axes(values - centre)[1][:, -count:]
            axes = np.c_[leading, axes[:, -1]] if len(source.grid) else leading
        spread = ((values - centre) @ axes).std(axis=0)
        # A point at which the curves hardly vary must not be blown up.
        return cls(size, source, centre, axes * reciprocal(spread.clip(0.3)))

    def features(self, inputs: Inputs) -> Array:
        return ((inputs.values(self.source) - self.centre) @ self.axes)[None]


@saved("averages effect")
@dataclass(frozen=True)
class _Averages(Effect):
    source: Source
    steps: list[int]

    def features(self, inputs: Inputs) -> Array:
        return np.array([inputs.average(self.source, k) for k in self.steps]).transpose(1, 2, 0)


@saved("bends effect")
@dataclass(frozen=True)
class _Bends(Effect):
    """Ramps between quantiles, which add up to any broken line that levels off beyond them."""

    source: Source
    knots: list[Array]

    @classmethod
    def of(cls, source: Source, inputs: Inputs) -> _Bends:
        knots = []
        for steps in _BENT_STEPS:
            found = np.quantile(
                inputs.average(source, steps), np.linspace(0.002, 0.998, _N_PIECES + 1)
            )
            knots.append(found[np.r_[True, np.diff(found) > 1e-3 * np.ptp(found)]])
        return cls(1, source, knots)

    def features(self, inputs: Inputs) -> Array:
        ramps = np.empty((sum(len(knots) - 1 for knots in self.knots), len(inputs.t), len(inputs)))
        pieces = (
            (steps, *ends)
            for steps, knots in zip(_BENT_STEPS, self.knots, strict=True)
            for ends in pairwise(knots)
        )
        for ramp, (steps, low, high) in zip(ramps, pieces, strict=True):
            np.divide(inputs.average(self.source, steps) - low, high - low, out=ramp)
        return ramps.clip(0, 1, out=ramps).transpose(1, 2, 0)


@saved("likeness effect")
@dataclass(frozen=True)
class _Likeness(Effect):
    """A Cauchy kernel between each point and some training points, in all that is known there.

    This is the Nyström approximation (Williams and Seeger 2001), on the points in `landmarks`.
    """

    local: list[Source]
    summaries: list[_Summary]
    scale: Array
    landmarks: Array

    @classmethod
    def of(
        cls, local: list[Source], summaries: list[_Summary], inputs: Inputs, seed: int
    ) -> _Likeness:
        points = _described(local, summaries, inputs)
        scale = np.ones(points.shape[1])
        scale[0] = _TIME_WEIGHT
        scale[1 + 3 * len(local) :] = _SUMMARY_WEIGHT
        scale *= reciprocal(points.std(axis=0).clip(0.3))
        scale /= _WIDTH * np.sqrt((points * scale).var(axis=0).sum()) or 1.0
        landmarks = points[subsample(len(points), _N_LANDMARKS, seed)] * scale
        return cls(1, local, summaries, scale, landmarks)

    def features(self, inputs: Inputs) -> Array:
        points = _described(self.local, self.summaries, inputs) * self.scale
        return _cauchy(self.landmarks, points).T.reshape(len(inputs.t), len(inputs), -1)

    def size_penalty(self, n_features: int) -> Array:
        return _cauchy(self.landmarks, self.landmarks) / _KERNEL_VARIANCE


@saved("products effect")
@dataclass(frozen=True)
class _Products(Effect):
    """Squares and products of the leading principal scores of all that is known at a point."""

    local: list[Source]
    summaries: list[_Summary]
    axes: Array

    @classmethod
    def of(cls, local: list[Source], summaries: list[_Summary], inputs: Inputs) -> _Products:
        points = _described(local, summaries, inputs)
        return cls(1, local, summaries, principal_axes(points)[1][:, -_N_FACTORS:])

    def features(self, inputs: Inputs) -> Array:
        scores = _described(self.local, self.summaries, inputs) @ self.axes
        first, second = np.triu_indices(scores.shape[1])
        return (scores[:, first] * scores[:, second]).reshape(len(inputs.t), len(inputs), -1)


def _cauchy(a: Array, b: Array) -> Array:
    """1 / (1 + the squared distance), which takes one product and no exponential."""
    left = np.column_stack([-2 * a, 1 + row_norms(a) ** 2, np.ones(len(a))])
    squares = left @ np.vstack([b.T, np.ones(len(b)), row_norms(b) ** 2])
    return np.reciprocal(squares, out=squares)


def _described(local: list[Source], summaries: list[_Summary], inputs: Inputs) -> Array:
    """A row per point: its time, the predictors' recent values, and their summaries."""
    t = inputs.t
    parts = [((t - t.mean()) / t.std())[:, None, None]]
    parts += [
        inputs.average(source, steps)[..., None] for source in local for steps in _KERNEL_STEPS
    ]
    parts += [summary.features(inputs) for summary in summaries]
    joined = side_by_side(parts, inputs)
    return joined.reshape(-1, joined.shape[2])
