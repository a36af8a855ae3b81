"""The weights of the guarded method: find a clean core of curves, then grow it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, row_chunks, row_norms, smallest, subsample
from ..distances import NEGLIGIBLE, DistanceScale, Ellipsoid, majority, z_scores
from ..weighting import Weighting
from .pilot import Pilot
from .sample import Sample, centre_of, standardise

# Cut-offs are robust z-scores. The pilot learns only from curves well inside the rejection
# zone; otherwise a few borderline outliers would let the rest in, one after another.
_LEARN_RESIDUAL = 3.0
TAPER_START, _TAPER_END = 3.5, 5.5
_FAR_IN_X = 4.5
# In multiples of the usual distance of a response from the centre.
_EXTREME_RESPONSE = 2.5
# A curve far in X must fit this well to be kept, and is beyond checking at this many times
# the usual distance. If kept, it has the pull of one at `_MAX_PULL` times the usual distance.
_FAR_RESIDUAL, _BEYOND_CHECKING, _MAX_PULL = 2.5, 10.0, 2.0

RESIDUAL_SHRINKAGE, _X_SHRINKAGE = 0.01, 0.05
_CONCENTRATION_STEPS = 3
_MAX_SEARCH_ROWS = 1500


class _Verdict(NamedTuple):
    residual_size: Array
    residual_z: Array
    x_ratio: Array
    x_z: Array
    foreseen: Array  # an extreme response that the pilot predicted from an extreme X
    contradicted: Array  # a response that stayed put when the pilot said it would move


def screen(
    X: Array,
    Y: Array,
    remainder: Array,
    sizes: Sequence[int],
    duplicates: Array,
    *,
    tol: float,
    max_iter: int,
    seed: int,
) -> Weighting:
    """Weigh the rows by their residuals under a pilot fit and by their distance in X.

    `remainder` is the size of each response outside its basis. Rows with the same label in
    `duplicates` are judged as one, as a copy would vouch for its twin.
    """
    distinct, copies = np.unique(duplicates, return_inverse=True)
    if len(distinct) < 4:
        distinct = copies = np.arange(len(X))
    searched = subsample(len(distinct), _MAX_SEARCH_ROWS, seed)
    everyone = standardise(X[distinct], Y[distinct], remainder[distinct], sizes, searched)
    sample = everyone.take(searched)
    core, n_iter, converged = _grow(sample, _best_start(sample), tol, max_iter)

    trusted = np.zeros(len(distinct), dtype=bool)
    trusted[searched[core]] = True
    weights, outliers = _weigh(_judge(everyone, trusted), trusted)
    return Weighting(weights[copies], outliers[copies], n_iter, converged)


def _held_out(sample: Sample, trusted: Array) -> tuple[Array, Array]:
    pilot = Pilot(sample.X[trusted], sample.Y[trusted])
    residuals, leverage = pilot.held_out(sample.X, sample.Y, trusted)
    # A rare level with an effect of its own starts outside the core and would stay there.
    for members in sample.levels.T:
        if members.any():
            residuals[members] -= centre_of(residuals[members])
    return residuals, leverage


def _best_start(sample: Sample) -> Array:
    """Concentrate from the cores of X, of Y, of both and from all rows; keep the tightest."""
    size = majority(len(sample.X))
    eligible = (sample.block_z < _FAR_IN_X) | smallest(sample.block_z, size)
    barred = np.where(eligible, 0.0, np.inf)
    x = sample.X[:, sample.continuous]
    x_distance, y_distance = row_norms(x), row_norms(sample.Y)
    x_distance /= np.median(x_distance) or 1.0
    rankings = (x_distance, y_distance, np.hypot(x_distance, y_distance))

    def concentrate(core: Array) -> tuple[float, Array]:
        for _ in range(_CONCENTRATION_STEPS):
            sizes = row_norms(_held_out(sample, core)[0])
            core = smallest(sizes + barred, size)
        # A tight far cluster has tiny residuals; a core that spans it and the bulk is wide.
        extent = (x[core].var(axis=0).sum() or 1.0) * sample.Y[core].var(axis=0).sum()
        return float(sizes[core].max() * extent**0.25), core

    starts = [smallest(ranking + barred, size) for ranking in rankings] + [eligible]
    return min(map(concentrate, starts), key=lambda result: result[0])[1]


def _grow(sample: Sample, core: Array, tol: float, max_iter: int) -> tuple[Array, int, bool]:
    """Refit to the regular rows until that set stops changing, or comes round again."""
    seen = []
    for n_iter in range(1, max_iter + 1):
        seen.append(core)
        verdict = _judge(sample, core)
        x_excess = np.where(verdict.foreseen, 0, verdict.x_z / _FAR_IN_X)
        excess = np.maximum(verdict.residual_z / _LEARN_RESIDUAL, x_excess)
        core = (excess < 1) | smallest(excess, majority(len(core)))
        if any(np.mean(core != earlier) <= tol for earlier in seen):
            return core, n_iter, True
    return core, max_iter, False


def _judge(sample: Sample, trusted: Array) -> _Verdict:
    """Measure every row against the trusted ones, by size and by direction."""
    around_x = Ellipsoid.around(sample.X[trusted][:, sample.continuous], _X_SHRINKAGE, NEGLIGIBLE)
    x_distance = np.concatenate(
        [
            around_x.distances(sample.X[rows][:, sample.continuous], trusted[rows])
            for rows in row_chunks(*sample.X.shape)
        ]
    )
    x_z = np.maximum(z_scores(x_distance, NEGLIGIBLE), sample.block_z)

    residuals, leverage = _held_out(sample, trusted)
    size = np.hypot(row_norms(residuals), sample.remainder)
    around_residuals = Ellipsoid.around(residuals[trusted], RESIDUAL_SHRINKAGE, NEGLIGIBLE)
    shape = around_residuals.distances(residuals, trusted)
    # Far from the data, part of a residual is the pilot's own error. Allowing for all of it
    # would pass any curve that is far enough away.
    allowance = np.sqrt(1 + leverage * (x_z > _FAR_IN_X)).clip(max=2)
    residual_z = np.maximum(
        DistanceScale.of(size, NEGLIGIBLE).standardise(size / allowance),
        DistanceScale.of(shape, 1.0).standardise(shape / allowance),
    )
    x_ratio = x_distance / max(np.median(x_distance[trusted]), NEGLIGIBLE)
    # The deviation is the residual of a pilot that always predicts the centre.
    deviation, miss = row_norms(sample.Y), row_norms(residuals)
    return _Verdict(
        residual_size=(size / allowance).clip(NEGLIGIBLE),
        residual_z=residual_z,
        x_ratio=np.maximum(x_ratio, sample.tied_ratio),
        x_z=x_z,
        foreseen=(miss < 0.25 * deviation) & (deviation > _EXTREME_RESPONSE * np.median(deviation)),
        contradicted=miss > np.maximum(deviation, 2 * np.median(miss[trusted])),
    )


def _weigh(verdict: _Verdict, trusted: Array) -> tuple[Array, Array]:
    far = verdict.x_z > _FAR_IN_X
    confirmed = (verdict.residual_z < _FAR_RESIDUAL) & (verdict.x_ratio < _BEYOND_CHECKING)
    confirmed &= ~verdict.contradicted
    taper = ((_TAPER_END - verdict.residual_z) / (_TAPER_END - TAPER_START)).clip(0, 1)
    trust = np.where(far & ~verdict.foreseen, confirmed, taper)
    # The core is kept whatever the cut-offs say, or nothing might be left to fit.
    if np.count_nonzero(trust >= 0.5) < len(trust) / 2:
        trust = np.maximum(trust, trusted)
    pull = np.where(far, (_MAX_PULL / verdict.x_ratio.clip(_MAX_PULL)) ** 2, 1.0)
    # Huber's weights: real curves have heavy tails, on which least squares is inefficient.
    huber = (np.median(verdict.residual_size[trusted]) / verdict.residual_size).clip(max=1)
    return trust * pull * huber, trust < 0.5
