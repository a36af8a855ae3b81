"""The R² that the estimators' `score` returns.

R² at a point needs the variance of y there. Where too few curves share a point, neighbouring
points are pooled, and the variance is taken about a straight line through the pool.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import simpson, trapezoid

from .._arguments import read_sample_weight
from .._numerics.arrays import Array, reciprocal
from .comparing import Compared, compare
from .observations import FlatPoints
from .reading import read_response
from .variables import check_same_samples

# This many values give a variance to about a quarter. Half the curves will do if that is fewer.
_ENOUGH = 30


class _Pools(NamedTuple):
    """Stretches of the domain, and the observations' part in them."""

    labels: Array
    shares: Array  # they add up to 1 in a pool, where all curves have their sample weights
    is_wide: Array  # per pool: whether it has several points

    def means(self, values: Array) -> Array:
        return np.bincount(self.labels, self.shares * values)

    def centred(self, values: Array) -> Array:
        # The second pass takes out the rounding of the first, so that a constant leaves zero.
        values = values - self.means(values)[self.labels]
        return values - self.means(values)[self.labels]


def pointwise_r2(y_true: Any, y_pred: Any, sample_weight: Any = None) -> float:
    """Return the mean over the domain, and over the outputs, of R² at each point."""
    y_true, y_pred = read_response(y_true), read_response(y_pred, "the prediction")
    check_same_samples(y_pred, y_true)
    weights = read_sample_weight(sample_weight, len(y_true))
    if not (used := weights > 0).all():
        y_true, y_pred, weights = y_true.take(used), y_pred.take(used), weights[used]
    outputs = compare(y_true, y_pred=y_pred)
    if len(y_true) < 2:
        raise ValueError("y holds one sample, and R² needs at least two. Use another scorer.")
    return float(np.mean([_mean_r2(output, weights) for output in outputs]))


def r2_along(output: Compared, weights: Array) -> tuple[Array, Array]:
    """Return points of the domain, and R² at each under these positive sample weights."""
    truth = output.truth
    pools = _pool(truth, weights)
    # Dividing by an uncertain variance costs as much as two more of a pool's values.
    variance = pools.means(_deviations(truth, pools, n_lost=4) ** 2)
    error = pools.means(output.residuals**2)
    rounding = 1e-28 * pools.means(truth.stored) ** 2 + 1e-24 * variance.max()
    scores = np.where(variance > rounding, 1 - error * reciprocal(variance), error <= rounding)
    return pools.means(truth.points) if pools.is_wide.any() else truth.distinct_points, scores


def deviations_from_mean(truth: FlatPoints) -> Array:
    """Return each observed value less the mean curve there."""
    return _deviations(truth, _pool(truth, np.ones(len(truth))), n_lost=2)


def _mean_r2(output: Compared, weights: Array) -> float:
    centres, scores = r2_along(output, weights)
    points = output.truth.distinct_points if output.grid is None else output.grid
    if len(points) == 1:
        return float(scores[0])
    # A point that no curve has is scored like its neighbours.
    curve, length = np.interp(points, centres, scores), points[-1] - points[0]
    integral = simpson(curve, x=points)
    # On a very uneven grid Simpson's weights turn negative, and its mean can leave the range.
    is_pooled = len(centres) < len(output.truth.distinct_points)
    if is_pooled or not curve.min() <= integral / length <= curve.max():
        integral = trapezoid(curve, x=points)
    return float(integral / (length if output.domain is None else np.ptp(output.domain)))


def _deviations(truth: FlatPoints, pools: _Pools, n_lost: int) -> Array:
    """Values less their pool's mean or line, scaled up in wide pools for `n_lost` of them."""
    deviations = pools.centred(truth.stored)
    if not pools.is_wide.any():
        return deviations
    offsets = pools.centred(truth.points) * pools.is_wide[pools.labels]
    slopes = pools.means(offsets * deviations) * reciprocal(pools.means(offsets**2))
    counts = np.bincount(pools.labels)
    # The last factor is what the mean of all the curves takes, as it does on a grid.
    inflation = np.where(
        pools.is_wide, counts / np.maximum(counts - n_lost, counts / 2) * (1 - 1 / len(truth)), 1
    )
    return (deviations - slopes[pools.labels] * offsets) * np.sqrt(inflation)[pools.labels]


def _pool(truth: FlatPoints, weights: Array) -> _Pools:
    points = truth.distinct_points
    nodes = np.searchsorted(points, truth.points)
    ends = _pool_ends(truth, nodes)
    labels = np.searchsorted(ends, np.arange(len(points)), side="right")[nodes]
    visit = np.cumsum(_opens_run(truth.rows, labels)) - 1
    shares = weights[truth.rows] / np.bincount(visit)[visit]
    return _Pools(
        labels, shares / np.bincount(labels, shares)[labels], np.diff(ends, prepend=0) > 1
    )


def _pool_ends(truth: FlatPoints, nodes: Array) -> Array:
    """Where each pool ends among the distinct points, whose numbers are `nodes`."""
    n_curves, opens = len(truth), _opens_run(truth.rows, nodes)
    least_curves = min(n_curves, max(2, min(_ENOUGH, (n_curves + 1) // 2)))
    n_seen = np.bincount(nodes[opens])
    if n_seen.min() >= least_curves:
        return np.arange(1, len(n_seen) + 1)
    # With more data, pools get both narrower and fuller.
    least_values = max(_ENOUGH, min(n_curves, int(np.sqrt(len(nodes)))))
    rows = truth.rows[opens][np.argsort(nodes[opens], kind="stable")]
    before = np.r_[0, np.cumsum(n_seen)]
    ends = [0]
    while (start := ends[-1]) < len(n_seen):
        end = start + 1
        if n_seen[start] < least_curves:
            size = least_values
            while len(
                np.unique(rows[before[start] : before[start] + size])
            ) < least_curves and before[start] + size <= len(rows):
                size += size // 2
            end = int(np.searchsorted(before, before[start] + size))
        if end > len(n_seen) and start:
            ends.pop()  # what is left over joins the pool before
        ends.append(min(end, len(n_seen)))
    return np.array(ends[1:])


def _opens_run(rows: Array, labels: Array) -> Array:
    """Mark each curve's first observation with each label."""
    return np.r_[True, (np.diff(rows) != 0) | (np.diff(labels) != 0)]
