"""B-spline bases for sampled curves: where the knots go, and how many by robust GCV."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import cholesky_banded, solveh_banded
from skfda.representation.basis import BSplineBasis

from .._core.arrays import Array, row_norms, subsample
from .bases import dense, spline_band, spline_design
from .domains import Interval
from .observations import GridPoints, Observations
from .variables import SampledCurves

_USUAL_COUNTS = (4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20, 24, 28, 32, 40)
_LARGE_COUNTS = (50, 60, 80, 100)
_MAX_CURVES, _MAX_GAPPY_CURVES, _MAX_PLACEMENT_POINTS = 200, 60, 10_000
# Below this singular value of the design, a spline can swing widely between the points.
_STABLE = 0.05
# Keeps a curve's fit defined where it has no points, and changes it nowhere else.
_RIDGE = 1e-10


@dataclass(frozen=True)
class _Candidate:
    """B-splines at some points."""

    breaks: Array
    order: int
    points: Array

    @property
    def count(self) -> int:
        return len(self.breaks) + self.order - 2

    @cached_property
    def is_stable(self) -> bool:
        bands = _gram_bands(*spline_band(self.breaks, self.order, self.points), self.count)
        bands[0] -= _STABLE**2
        try:
            cholesky_banded(bands, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            return False
        return True


class SplineFamily:
    """B-spline bases of every size for one set of points, each worked out once."""

    def __init__(self, points: Array, span: Interval) -> None:
        kept = np.linspace(0, len(points) - 1, min(len(points), _MAX_PLACEMENT_POINTS))
        self._points, self._span = points[kept.round().astype(int)], span
        self._candidates: dict[int, _Candidate] = {}

    def basis(self, count: int) -> BSplineBasis:
        """Return `count` B-splines, cubic if there are four or more and the points allow it."""
        candidate = self._candidate(count)
        return BSplineBasis(self._span, knots=candidate.breaks, order=candidate.order)

    def best_basis(self, curves: SampledCurves, generous: bool, with_centre: bool) -> BSplineBasis:
        """Return the B-splines with the least median GCV over the curves.

        With `generous`, a penalty will do the smoothing, and the count is doubled up to 40:
        what looks like noise in one curve can still be predictable from many. Otherwise
        `with_centre` makes room for the median curve, whose detail single curves hide.
        """
        sample = curves.observations.take(subsample(len(curves), _MAX_CURVES))
        count = wanted = self._gcv_count(sample)
        order = self._candidate(count).order
        if generous or order == 2:
            wanted = 2 * count
        elif with_centre and (grid := sample.shared_grid()) is not None:
            centre = np.nanmedian(sample.placed_on(grid)[1].values(), axis=0, keepdims=True)
            wanted = self._gcv_count(GridPoints(grid, centre))
        for larger in range(min(wanted, _USUAL_COUNTS[-1], len(self._points)), count, -1):
            if self._candidate(larger).is_stable and self._candidate(larger).order == order:
                return self.basis(larger)
        return self.basis(count)

    def gcv_scores(self, observations: Observations, counts: Sequence[int]) -> Array:
        """Return (counts, curves) GCV scores of least squares fits."""
        errors = np.full((len(counts), len(observations)), np.inf)
        for row, candidate in enumerate(map(self._candidate, counts)):
            if candidate.is_stable:
                errors[row] = _squared_errors(observations, candidate)
        spare = observations.counts - np.array(counts)[:, None]
        return np.where(spare > 0, observations.counts * errors / spare.clip(1) ** 2, np.inf)

    def _gcv_count(self, sample: Observations) -> int:
        if sample.counts.min() < len(sample.distinct_points):
            sample = sample.take(subsample(len(sample), _MAX_GAPPY_CURVES))
        sample, variation = _centred(sample)
        most = np.median(sample.counts) - 3

        def median_gcv(counts: list[int]) -> Array:
            # Exact fits tie, so that rounding does not choose among them.
            scores = np.median(self.gcv_scores(sample, counts), axis=1)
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
        even = _Candidate(np.linspace(*self._span, count - order + 2), order, self._points)
        if count > n_points or (even.is_stable and count <= max(4, 0.8 * n_points)):
            return even
        if count > 4:
            # With a function per point, this gives not-a-knot interpolation, which is stable.
            inset = (count - 4) / (n_points - 4)
            ranks = np.linspace(inset, n_points - 1 - inset, count - 2)[1:-1]
            inner = np.interp(ranks, np.arange(n_points), self._points)
            following = _Candidate(np.r_[self._span[0], inner, self._span[1]], order, self._points)
            if following.is_stable:
                return following
        # Cubics swing widely across a long gap in the points; a broken line cannot.
        inner = self._points[np.linspace(0, n_points - 1, count)[1:-1].round().astype(int)]
        return _Candidate(np.r_[self._span[0], inner, self._span[1]], 2, self._points)


def _centred(sample: Observations) -> tuple[Observations, float]:
    """The curves less their own means, and the median of their mean squares."""
    flat = sample.flat()
    centred = flat.stored - (flat.sums(flat.stored) / flat.counts)[flat.rows]
    variation = float(np.median(flat.sums(centred**2) / flat.counts))
    flat = replace(flat, stored=centred)
    if isinstance(sample, GridPoints) and sample.is_complete:
        return GridPoints(sample.grid, centred.reshape(len(flat), -1)), variation
    return flat, variation


def _squared_errors(observations: Observations, splines: _Candidate) -> Array:
    """Each curve's sum of squares about its least squares fit."""
    breaks, order, count = splines.breaks, splines.order, splines.count
    if isinstance(observations, GridPoints) and observations.is_complete:
        design, values = spline_design(breaks, order, observations.grid), observations.values()
        gram, pulls = dense(design.T @ design) + _RIDGE * np.eye(count), design.T @ values.T
        return row_norms(values) ** 2 - np.sum(pulls * np.linalg.solve(gram, pulls), axis=0)
    # The normal equations of all the curves are one banded system.
    flat = observations.flat()
    points, nodes = flat.nodes
    which, band = (part[nodes] for part in spline_band(breaks, order, points))
    which += count * flat.rows[:, None]
    bands = _gram_bands(which, band, count * len(flat))
    bands[0] += _RIDGE
    pulls = np.bincount(which.ravel(), (band * flat.stored[:, None]).ravel(), bands.shape[1])
    coefficients = solveh_banded(bands, pulls, lower=True, check_finite=False)
    return flat.sums((flat.stored - np.einsum("po,po->p", band, coefficients[which])) ** 2)


def _gram_bands(which: Array, band: Array, count: int) -> Array:
    """The diagonal, and those below it, of the sums of products of B-splines over points."""
    order, first = band.shape[1], which[:, 0].copy()
    bands, columns = np.zeros((order, count + order)), band.T.copy()
    for left, right in combinations_with_replacement(range(order), 2):
        products = np.bincount(first, columns[left] * columns[right], count)
        bands[right - left, left : left + count] += products
    return bands[:, :count]
