"""The average that `terms="auto"` and `terms="quadratic"` fit.

A member is a base, which is a pointwise model or the mean, with or without a kernel regression of
what the base leaves on the whole predictors. PLS is one more.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._curves.point_codec import PointBlock, PointCodec
from ..._numerics.arrays import Array, block_slices, subsample
from ..._numerics.distances import principal_axes
from ..._numerics.folds import Fold
from ..._solvers.family import Family
from ..._solvers.kernel_ridge import RIDGES, KernelRidge, choose_ridges
from ..._solvers.kernels import Kernel, KernelFit
from ..._solvers.pls.importance import contribution_shares
from ..._solvers.pls.moments import Moments
from ..._solvers.pls.setting import Setting
from ..._solvers.pls.simpls import Components
from ..._solvers.stacking import stack
from ...terms._inputs import sources_of
from .fits import Average
from .points import Choice, Points, outputs_of, tested_rows
from .pointwise import BENT_BASES, Pointwise, try_pointwise

_MEAN, _PLS = "mean", "whole-curve PLS"
# Kernels sit at so many rows: fewer while they are compared, which takes a fit for each fold.
_FOLD_LANDMARKS, _LANDMARKS = 140, 400
# In one of many refits, the pointwise models get about so many points, but always so many curves.
_SKETCH_POINTS, _SKETCH_CURVES = 15_000, 300
# The kernels predict what a base leaves along so many of its principal axes.
_MAX_AXES = 28
# Pointwise models take so many predictors, and a table is told apart by column up to so many.
_MANY_PREDICTORS = 20


class _Member(NamedTuple):
    base: str
    kernel: int | None = None
    ridges: Array = np.zeros((0, 0))  # the share of each ridge, along each of the base's axes

    @property
    def kind(self) -> str:
        if self.kernel is None:
            return self.base
        return "whole-curve kernel" if self.base == _MEAN else f"{self.base} + kernel"


@dataclass(frozen=True)
class Averaging:
    """What is known before members are tried. `setting` and `smoothing` are the linear fit's."""

    x: PointCodec
    y: PointCodec
    setting: Setting
    smoothing: Array
    quadratic: bool
    past_only: bool
    in_order: bool
    seed: int

    def choose(self, points: Points, folds: list[Fold]) -> Choice:
        """Try all members on the folds, and return their best average."""
        by_pls, relevance = self._try_pls(points, folds)
        pointwise, bases = self._try_bases(points, folds, relevance)
        tried = [(_Member(_PLS), by_pls)] * bool(self._is_whole.all())
        tried += [
            (_Member(base), _fold_means(points.Y, points, folds) if base == _MEAN else values)
            for base, values in bases.items()
        ]
        kernels = self._kernels(points, relevance)
        axes = {base: self._axes(points.Y - fit, points.weights) for base, fit in bases.items()}
        tried += self._try_kernels(kernels, bases, axes, points, folds)
        members, predicted = zip(*tried, strict=True)
        shares, held_out = stack(
            predicted, points.Y, points.seen, points.weights, points.units, folds, self.in_order
        )
        kept = [(member, share) for member, share in zip(members, shares, strict=True) if share]
        return Choice(_Plan(self, pointwise, axes, kernels, kept, points.X, bases), held_out)

    @cached_property
    def whole(self) -> Array:
        """The columns of X that whole-curve members may read."""
        return self.x.smooth_columns[np.repeat(self._is_whole, self.x.smooth.sizes)]

    def targets(self, rest: Array, axes: Array) -> Array:
        """Return what a base leaves, smoothed in t, along its axes."""
        return rest @ (self.y.to_smooth * self.smoothing @ axes)

    def landmarks(self, points: Points, count: int) -> Array:
        """Return rows of `whole` for the kernels to sit at."""
        rows = np.flatnonzero(points.weights)
        return points.X[np.ix_(rows[subsample(len(rows), count, self.seed)], self.whole)]

    @cached_property
    def _is_whole(self) -> Array:
        """Mark the predictors that were not held back to their past."""
        return np.array([not isinstance(b, PointBlock) or b.usual is None for b in self.x.blocks])

    def _try_pls(self, points: Points, folds: list[Fold]) -> tuple[Array, Array]:
        """Held-out predictions, and for each column of X the part in them of its predictor."""
        X, Y = points.X[:, self.x.smooth_columns], points.Y @ self.y.to_smooth
        fits = self.setting.fold_fits(X, Y, points.weights, folds)
        smooth, coef = fits[-1].predict(X), np.mean([fit.coef for fit in fits], axis=0)
        for fit, (_, test) in zip(fits, folds, strict=True):
            smooth[test] = fit.predict(X[test])
        is_narrow = self.x.is_plain and X.shape[1] <= _MANY_PREDICTORS
        sizes = [1] * X.shape[1] if is_narrow else self.x.smooth.sizes
        parts = contribution_shares(Moments(X, Y, points.weights), coef, sizes)
        return smooth @ self.y.from_smooth, np.repeat(parts, sizes)

    def _try_bases(
        self, points: Points, folds: list[Fold], relevance: Array
    ) -> tuple[list[Pointwise], dict[str, Array]]:
        """The pointwise models of each output, and the held-out predictions of each base."""
        pointwise: list[Pointwise] = []
        bases = {_MEAN: np.zeros(points.Y.shape)}
        # The quadratic kernels read whole curves, so only these models can read a curve's past.
        if not self.y.has_curves or (self.quadratic and self._is_whole.all()):
            return pointwise, bases
        ranks = np.argsort(-relevance[np.cumsum(self.x.smooth.sizes) - 1], kind="stable")
        sources = sources_of(self.x, points.X, points.weights)
        sources = [sources[index] for index in np.sort(ranks[:_MANY_PREDICTORS])]
        for output in outputs_of(self.y):
            if any(source.overlaps(output.t) for source in sources):
                fit, found = try_pointwise(
                    output, sources, points, folds, self.past_only, self.seed, self.quadratic
                )
                pointwise.append(fit)
                for base, values in found.items():
                    bases.setdefault(base, np.zeros(points.Y.shape))[:, output.columns] = values
        return pointwise, bases

    def _kernels(self, points: Points, relevance: Array) -> list[Kernel]:
        if not len(self.whole):
            return []
        columns, rows = np.repeat(self._is_whole, self.x.smooth.sizes), points.weights > 0
        return Family(
            points.X[np.ix_(rows, self.whole)],
            points.weights[rows],
            np.compress(self._is_whole, self.x.smooth.sizes).tolist(),
            self.setting.x_scale[columns],
        ).kernels(self.quadratic, relevance[columns])

    def _axes(self, rest: Array, weights: Array) -> Array:
        smooth = self.targets(rest - np.average(rest, 0, weights), np.eye(len(self.smoothing)))
        return principal_axes(smooth * np.sqrt(weights)[:, None])[1][:, -_MAX_AXES:]

    def _try_kernels(
        self,
        kernels: list[Kernel],
        bases: dict[str, Array],
        axes: dict[str, Array],
        points: Points,
        folds: list[Fold],
    ) -> list[tuple[_Member, Array]]:
        """Each kernel on what each base leaves. One fit a fold serves all the bases."""
        tested, tried = tested_rows(folds), []
        targets = {base: self.targets(points.Y - fit, axes[base]) for base, fit in bases.items()}
        backs = {base: axes[base].T @ self.y.from_smooth for base in bases}
        # What lies off the axes gets its mean.
        starts = {
            base: fit + _fold_means(points.Y - fit - targets[base] @ backs[base], points, folds)
            for base, fit in bases.items()
        }
        places = block_slices([axes[base].shape[1] for base in bases])
        landmarks, joined = self.landmarks(points, _FOLD_LANDMARKS), np.hstack([*targets.values()])
        for index, kernel in enumerate(kernels):
            regression = KernelRidge(kernel, points.X[:, self.whole], landmarks)
            residuals = regression.held_out(joined, points.weights, folds)
            for base, columns in zip(bases, places, strict=True):
                ridges, misses = choose_ridges(
                    residuals[..., columns], points.weights, folds, points.units.count
                )
                # No fold tests the other rows, whose residuals are taken to be those of the base.
                fitted = np.tile(np.average(targets[base], 0, points.weights), (len(joined), 1))
                fitted[tested] = targets[base][tested] - misses
                tried.append((_Member(base, index, ridges), starts[base] + fitted @ backs[base]))
        return tried


@dataclass(frozen=True)
class _Plan:
    frame: Averaging
    pointwise: list[Pointwise]
    axes: dict[str, Array]
    kernels: list[Kernel]
    members: list[tuple[_Member, float]]
    X: Array  # on which the choices were made
    held_out: dict[str, Array]  # of each base there
    is_sketch: bool = False

    def sketch(self, points: Points) -> Average:
        return replace(self, is_sketch=True).fit(points)

    def fit(self, points: Points, linear: Components | None = None) -> Average:
        frame, weights = self.frame, points.weights
        X, from_smooth = points.X[:, frame.whole], frame.y.from_smooth
        of_bases, of_kinds = defaultdict[str, float](float), defaultdict[str, float](float)
        for member, share in self.members:
            of_bases[member.base] += share
            of_kinds[member.kind] += float(share)

        constant, terms = np.zeros(points.Y.shape[1]), []
        # Held-out values serve as well as fitted ones, and save a pass over the points.
        is_new = not np.array_equal(points.X, self.X)
        rests = {
            base: points.Y - (0 if is_new else self.held_out.get(base, 0)) for base in of_bases
        }
        needs_values = is_new and any(
            member.kernel is not None and member.base != _MEAN for member, _ in self.members
        )
        for pointwise in self.pointwise:
            constant[pointwise.output.columns], fits, fitted = pointwise.fit(
                _thinned(points) if self.is_sketch else points, of_bases, needs_values
            )
            terms += fits
            for base, values in fitted.items() if is_new else ():
                rests[base][:, pointwise.output.columns] -= values
        for member, share in self.members:
            if member.kernel is not None or member.base == _MEAN:
                constant += share * np.average(rests[member.base], 0, weights)

        landmarks = frame.landmarks(points, _FOLD_LANDMARKS if self.is_sketch else _LANDMARKS)
        whole = [self._kernel_fit(index, X, landmarks, rests, weights) for index in self._in_use]
        if _PLS in of_bases:
            pls = linear or frame.setting.fits(Moments(X, points.Y @ frame.y.to_smooth, weights))[0]
            plain = Kernel.linear(pls.x_mean)
            whole.append((of_bases[_PLS] * pls.y_mean, KernelFit(plain, of_bases[_PLS] * pls.coef)))
        for intercept, _ in whole:
            constant += intercept @ from_smooth
        bent = [share for m, share in self.members if m.kernel is not None or m.base in BENT_BASES]
        return Average(
            constant,
            terms,
            frame.whole,
            landmarks if self._in_use else landmarks[:0],
            [fit for _, fit in whole],
            from_smooth,
            dict(sorted(of_kinds.items(), key=lambda pair: -pair[1])),
            float(sum(bent)),
        )

    @property
    def _in_use(self) -> list[int]:
        return sorted({member.kernel for member, _ in self.members if member.kernel is not None})

    def _kernel_fit(
        self, index: int, X: Array, landmarks: Array, rests: dict[str, Array], weights: Array
    ) -> tuple[Array, KernelFit]:
        """The sum of the members with one kernel, as coordinates in y's bases."""
        members = [(member, share) for member, share in self.members if member.kernel == index]
        targets = np.hstack(
            [self.frame.targets(rests[m.base], self.axes[m.base]) for m, _ in members]
        )
        back = np.vstack([share * self.axes[member.base].T for member, share in members])
        intercept, fit = KernelRidge(self.kernels[index], X, landmarks).fit(
            targets - np.average(targets, 0, weights),
            weights,
            np.hstack([member.ridges for member, _ in members]),
            # A ridge stands for a prior, which more rows do not change.
            RIDGES * min(1, len(self.X) / len(X)),
        )
        return intercept @ back, fit._replace(coef=fit.coef @ back)


def _thinned(points: Points) -> Points:
    """The same total weight, on fewer rows."""
    count, weights = max(_SKETCH_POINTS // points.Y.shape[1], _SKETCH_CURVES), 0 * points.weights
    rows = np.flatnonzero(points.weights)
    rows = rows[subsample(len(rows), count)]
    weights[rows] = points.weights[rows] * points.weights.sum() / points.weights[rows].sum()
    return points._replace(weights=weights)


def _fold_means(values: Array, points: Points, folds: list[Fold]) -> Array:
    """For each row, the mean of the training rows of the fold that tests it, or else of all."""
    means = np.tile(np.average(values, 0, points.weights), (len(values), 1))
    for train, test in folds:
        means[test] = np.average(values[train], 0, points.weights[train])
    return means
