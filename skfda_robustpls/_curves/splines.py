"""B-spline bases for sampled curves: where the knots go, and how many by robust GCV."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from skfda.representation.basis import BSplineBasis

from .._core.arrays import Array, row_chunks, row_norms, subsample
from .bases import spline_design
from .variables import Interval, Variable

_USUAL_COUNTS = (4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20, 24, 28, 32, 40)
_LARGE_COUNTS = (50, 60, 80, 100)
_MAX_CURVES, _MAX_GAPPY_CURVES, _MAX_PLACEMENT_POINTS = 200, 60, 10_000
# Below this singular value of the design, a spline can swing widely between the points.
_STABLE = 0.05


class _Candidate(NamedTuple):
    breaks: Array
    order: int
    # Orthonormal columns that span the splines at the points; None if they are unstable.
    span: Array | None


class SplineFamily:
    """B-spline bases of every size for one set of points, each worked out once."""

    def __init__(self, points: Array, span: Interval) -> None:
        kept = np.linspace(0, len(points) - 1, min(len(points), _MAX_PLACEMENT_POINTS))
        self._points, self._span = points[kept.round().astype(int)], span
        self._candidates: dict[int, _Candidate] = {}

    def basis(self, count: int) -> BSplineBasis:
        """Return `count` B-splines, cubic if there are four or more and the points allow it."""
        breaks, order, _ = self._candidate(count)
        return BSplineBasis(self._span, knots=breaks, order=order)

    def best_basis(self, variable: Variable, generous: bool, with_centre: bool) -> BSplineBasis:
        """Return the B-splines with the least median GCV over the curves.

        With `generous`, a penalty will do the smoothing, and the count is doubled up to 40:
        what looks like noise in one curve can still be predictable from many. Otherwise
        `with_centre` makes room for the median curve, whose detail single curves hide.
        """
        variable = variable.take(subsample(len(variable.values), _MAX_CURVES))
        count = wanted = self._gcv_count(variable)
        order = self._candidate(count).order
        if generous or order == 2:
            wanted = 2 * count
        elif with_centre and variable.kind == "grid":
            seen = ~np.isnan(variable.values).all(axis=0)
            centre = np.nanmedian(variable.values[:, seen], axis=0, keepdims=True)
            wanted = self._gcv_count(replace(variable, values=centre, points=variable.points[seen]))
        for larger in range(min(wanted, _USUAL_COUNTS[-1], len(self._points)), count, -1):
            if self._candidate(larger).span is not None and self._candidate(larger).order == order:
                return self.basis(larger)
        return self.basis(count)

    def gcv_scores(self, values: Array, points: Array, counts: Sequence[int]) -> Array:
        """Return (counts, curves) GCV scores of least squares fits; NaN marks a gap."""
        n_points, totals = (~np.isnan(values)).sum(axis=1), row_norms(values) ** 2
        complete = n_points.min() == len(self._points) and np.array_equal(points, self._points)
        errors = np.full((len(counts), len(values)), np.inf)
        for row, (breaks, order, span) in enumerate(map(self._candidate, counts)):
            if span is not None and complete:
                errors[row] = totals - row_norms(values @ span) ** 2
            elif span is not None:
                errors[row] = _errors_with_gaps(values, points, breaks, order)
        spare = n_points - np.array(counts)[:, None]
        return np.where(spare > 0, n_points * errors / spare.clip(1) ** 2, np.inf)

    def _gcv_count(self, variable: Variable) -> int:
        if variable.kind == "ragged" or np.isnan(variable.values).any():
            variable = variable.take(subsample(len(variable.values), _MAX_GAPPY_CURVES))
        values = variable.values.astype(float)
        values -= np.nanmean(values, axis=1, keepdims=True)
        variation = float(np.median(np.nanmean(values**2, axis=1)))
        most = np.median((~np.isnan(values)).sum(axis=1)) - 3

        def median_gcv(counts: list[int]) -> Array:
            # Exact fits tie, so that rounding does not choose among them.
            scores = np.median(self.gcv_scores(values, variable.points, counts), axis=1)
            return scores.clip(1e-12 * variation)

        usual, large = (
            [k for k in counts if k <= most] for counts in (_USUAL_COUNTS, _LARGE_COUNTS)
        )
        if not usual:
            return min(len(self._points), 6)
        scores = median_gcv(usual)
        best = usual[scores.argmin()]
        if best == usual[-1] and len(self._points) <= _USUAL_COUNTS[-1]:
            # GCV cannot score interpolation, but it points that way.
            return min(len(self._points), 2 * best)
        # Large bases are slow, so they must explain much that the usual ones do not.
        if large and scores.min() > 0.01 * variation:
            (largest,) = median_gcv(large[-1:])
            if largest < 0.5 * scores.min():
                return large[np.argmax(median_gcv(large) <= max(1.2 * largest, 0.01 * variation))]
        return best

    def _candidate(self, count: int) -> _Candidate:
        if count not in self._candidates:
            self._candidates[count] = self._place_knots(count)
        return self._candidates[count]

    def _place_knots(self, count: int) -> _Candidate:
        """Equally spaced if the points support that, else following the points."""
        order, n_points = min(count, 4), len(self._points)
        even = self._assess(np.linspace(*self._span, count - order + 2), order)
        if count > n_points or (even.span is not None and count <= max(4, 0.8 * n_points)):
            return even
        if count > 4:
            # With a function per point, this gives not-a-knot interpolation, which is stable.
            inset = (count - 4) / (n_points - 4)
            ranks = np.linspace(inset, n_points - 1 - inset, count - 2)[1:-1]
            inner = np.interp(ranks, np.arange(n_points), self._points)
            following = self._assess(np.r_[self._span[0], inner, self._span[1]], order)
            if following.span is not None:
                return following
        # Cubics swing widely across a long gap in the points; a broken line cannot.
        inner = self._points[np.linspace(0, n_points - 1, count)[1:-1].round().astype(int)]
        return self._assess(np.r_[self._span[0], inner, self._span[1]], 2)

    def _assess(self, breaks: Array, order: int) -> _Candidate:
        design = spline_design(breaks, order, self._points)
        values, axes = np.linalg.eigh(design.T @ design)
        stable = values[0] > _STABLE**2
        return _Candidate(breaks, order, design @ (axes / np.sqrt(values)) if stable else None)


def _errors_with_gaps(values: Array, points: Array, breaks: Array, order: int) -> Array:
    errors, count = np.empty(len(values)), len(breaks) + order - 2
    points = np.where(np.isnan(points), breaks[0], points).clip(breaks[0], breaks[-1])
    for rows in row_chunks(len(values), values.shape[1] * count):
        design = spline_design(breaks, order, points if points.ndim == 1 else points[rows])
        design = design * ~np.isnan(values[rows, :, None])
        target, across = np.nan_to_num(values[rows, :, None]), design.swapaxes(1, 2)
        coefficients = np.linalg.solve(across @ design + 1e-10 * np.eye(count), across @ target)
        errors[rows] = ((target - design @ coefficients) ** 2).sum(axis=(1, 2))
    return errors
