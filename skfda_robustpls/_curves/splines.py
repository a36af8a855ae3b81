"""B-spline bases for sampled curves: where the knots go, and how many by robust GCV.

GCV is generalised cross-validation (Craven and Wahba 1979).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from skfda.representation.basis import BSplineBasis

from .._numerics.arrays import Array, inverse_root, median, row_norms, subsample
from .bases import Design, dense, is_positive_definite, spline_design
from .domains import Interval
from .observations import FlatPoints, GridPoints, Observations
from .variables import SampledCurves

_USUAL_COUNTS = (4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20, 24, 28, 32, 40)
_ROUGH_COUNTS = (4, 6, 8, 10, 14, 20, 40)  # enough for a count that will be doubled
_LARGE_COUNTS = (50, 60, 80, 100)
_MAX_CURVES, _MAX_GAPPY_CURVES, _MAX_PLACEMENT_POINTS = 200, 60, 10_000
# Up to this many points, a function for each costs next to nothing.
_SHORT_GRID = 32
# GCV follows the majority, and a minority's feature in X may be all that predicts.
_FEWEST_FOR_X = 12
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
    def design(self) -> Design:
        return spline_design(self.breaks, self.order, self.points)

    @cached_property
    def gram(self) -> Array:
        return dense(self.design.T @ self.design)

    @cached_property
    def is_stable(self) -> bool:
        return is_positive_definite(self.gram - _STABLE**2 * np.eye(self.count))

    @cached_property
    def whitener(self) -> Array:
        return inverse_root(self.gram + _RIDGE * np.eye(self.count))

    @cached_property
    def products(self) -> Design:
        """At each point, each spline times itself, then times the next one, and so on."""
        join = sparse.hstack if sparse.issparse(self.design) else np.hstack
        design, count = self.design, self.count
        padded = join([design, 0 * design[:, : self.order]])
        return join([design * padded[:, lag : lag + count] for lag in range(self.order)])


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

        With `generous` a penalty will do the smoothing, so a short grid gets a function per point
        and other counts double, up to 40: noise in one curve can be predictable from many. Or,
        `with_centre` makes room for the median curve, whose detail single curves hide.
        """
        if generous and len(self._points) <= _SHORT_GRID:
            finest = self._candidate(len(self._points))
            if finest.is_stable and finest.order == 4:
                return self.basis(finest.count)
        sample = curves.observations.take(subsample(len(curves), _MAX_CURVES // (1 + generous)))
        count = wanted = self._gcv_count(sample, _ROUGH_COUNTS if generous else _USUAL_COUNTS)
        order = self._candidate(count).order
        if (generous and count <= median(sample.counts)) or order == 2:
            wanted = max(2 * count, _FEWEST_FOR_X * (generous and not with_centre))
        elif with_centre and not generous and (grid := sample.shared_grid()) is not None:
            centre = np.nanmedian(sample.placed_on(grid)[1].values(), axis=0, keepdims=True)
            wanted = self._gcv_count(GridPoints(grid, centre))
        for larger in range(min(wanted, _USUAL_COUNTS[-1], len(self._points)), count, -1):
            if self._candidate(larger).is_stable and self._candidate(larger).order == order:
                return self.basis(larger)
        return self.basis(count)

    def smoothed(self, values: Array, grid: Array, count: int) -> Array:
        """Return the least squares fits of `count` B-splines to complete curves on a grid."""
        splines = replace(self._candidate(count), points=grid)
        pulls = splines.design.T @ values.T
        return (splines.design @ np.linalg.solve(splines.gram + _RIDGE * np.eye(count), pulls)).T

    def gcv_scores(self, observations: Observations, counts: Sequence[int]) -> Array:
        """Return (counts, curves) GCV scores of least squares fits."""
        errors = np.full((len(counts), len(observations)), np.inf)
        for row, candidate in enumerate(map(self._candidate, counts)):
            if candidate.is_stable and isinstance(observations, GridPoints):
                errors[row] = _errors_on_grid(observations, candidate)
            elif candidate.is_stable:
                errors[row] = _errors_off_grid(observations.flat(), candidate)
        spare = observations.counts - np.array(counts)[:, None]
        return np.where(spare > 0, observations.counts * errors / spare.clip(1) ** 2, np.inf)

    def _gcv_count(self, sample: Observations, tried: Sequence[int] = _USUAL_COUNTS) -> int:
        if sample.counts.min() < len(sample.distinct_points):
            sample = sample.take(subsample(len(sample), _MAX_GAPPY_CURVES))
        sample, variation = _centred(sample)
        most = median(sample.counts) - 3

        def median_gcv(counts: list[int]) -> Array:
            # Exact fits tie, so that rounding does not choose among them.
            scores = median(self.gcv_scores(sample, counts).T)
            return scores.clip(1e-12 * variation)

        usual, large = ([k for k in counts if k <= most] for counts in (tried, _LARGE_COUNTS))
        if not usual:
            return min(len(self._points), 6)
        scores = median_gcv(usual)
        best = usual[scores.argmin()]
        if best == usual[-1] and len(self._points) <= _USUAL_COUNTS[-1]:
            # GCV cannot score interpolation, but it points that way.
            return min(len(self._points), 2 * best)
        # Large bases are slow, so they must explain much that the usual ones do not.
        is_rising = tried is _ROUGH_COUNTS and scores[-1] > 1.1 * scores.min()
        if large and scores.min() > 0.01 * variation and not is_rising:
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
    if isinstance(sample, GridPoints):
        values = sample.values()[:, sample.is_covered]
        values -= (np.nansum(values, axis=1) / sample.counts)[:, None]
        variation = median(np.nansum(values**2, axis=1) / sample.counts)
        return GridPoints(sample.distinct_points, values), float(variation)
    flat = sample.flat()
    centred = flat.stored - (flat.sums(flat.stored) / flat.counts)[flat.rows]
    return replace(flat, stored=centred), float(median(flat.sums(centred**2) / flat.counts))


def _errors_on_grid(curves: GridPoints, splines: _Candidate) -> Array:
    """Each curve's sum of squares about its least squares fit."""
    if not np.array_equal(curves.grid, splines.points):
        splines = replace(splines, points=curves.grid)
    values = curves.values()
    if curves.is_complete:
        return row_norms(values) ** 2 - row_norms(values @ splines.design @ splines.whitener) ** 2
    seen = ~np.isnan(values)
    values, bands = np.where(seen, values, 0), seen.astype(float) @ splines.products
    coefficients = _solve_banded(bands, values @ splines.design)
    return row_norms((values - coefficients @ splines.design.T) * seen) ** 2


def _errors_off_grid(curves: FlatPoints, splines: _Candidate) -> Array:
    """The same for flat curves."""
    splines = replace(splines, points=curves.points)
    entries = np.arange(len(curves.points))
    sums = sparse.csr_array((np.ones(len(entries)), entries, curves.starts))
    pulls = dense(sums @ (splines.design * curves.stored[:, None]))
    coefficients = _solve_banded(dense(sums @ splines.products), pulls)
    fitted = (splines.design * coefficients[curves.rows]).sum(axis=1)
    return curves.sums((curves.stored - fitted) ** 2)


def _solve_banded(bands: Array, pulls: Array) -> Array:
    """Solve the normal equations of all the curves, which have a row each, as one system."""
    n_curves, count = pulls.shape
    bands = bands.reshape(n_curves, -1, count).swapaxes(0, 1).reshape(-1, pulls.size)
    bands[0] += _RIDGE
    return solveh_banded(bands, pulls.ravel(), lower=True, check_finite=False).reshape(pulls.shape)
