"""Viterbi's (1967) algorithm for the likeliest path through a curve, which may skip points."""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array
from .pattern import Walk

# Costs are in squared standard deviations. A surprise up to the first costs nothing. The second
# is added where points are closely tied, since smooth curves keep up unusual slopes for long.
_FREE, _FREE_IF_SMOOTH = 2.5, 5.0
# Leaving the path costs this much, so that chance surprises are borne.
_LEAVING = 8.0
# Skipping a point costs the first price near the curve's level, and the second far from it:
# the distances are in standard deviations. So a long displaced stretch is skipped whole.
_DISTANCES, _PRICES = (1.5, 3.5), (3.0, 0.6)
# On longer curves a stretch has more points, so each is cheaper, down to this share.
_USUAL_POINTS, _CHEAPEST = 100, 0.25
# Every link over up to this many points is tried. Longer ones start from the best point so far,
# or from the best near the curve's level, which is where a slow drift set out.
_REACH = 8


def skipped_points(scores: Array, distances: Array, seen: Array, walk: Walk) -> Array:
    """Mark the points that the cheapest path through each row leaves out.

    A link from one point to a later one costs the squared surprise of the second, given the
    first. This is a shortest path, found for all rows at once. `distances` say how far
    each point is from ordinary values.
    """
    # From here on a row is a point and a column is a curve, which keeps each step contiguous.
    scores, seen = np.ascontiguousarray(scores.T), seen.T
    walk = Walk(*(np.ascontiguousarray(field.T) for field in walk))
    (width, count), reach = scores.shape, min(_REACH, len(scores) - 1)
    points, curves = np.arange(width)[:, None], np.arange(count)
    # Costs count from skipping everything, so each point on the path earns its price back.
    prices = np.interp(distances.T / np.sqrt(walk.variance), _DISTANCES, _PRICES)
    prices *= np.clip(_USUAL_POINTS / seen.sum(axis=0), _CHEAPEST, 1)
    credit = np.where(seen, prices, -np.inf)

    def link(to: slice, start: slice | tuple[Array, ...]) -> Array:
        correlation = walk.correlation(to, start)
        surprise = (scores[to] - correlation * scores[start]) ** 2
        surprise /= walk.variance[to] * (1 - correlation**2)
        return np.maximum(surprise - _FREE - _FREE_IF_SMOOTH * correlation**2, 0) - credit[to]

    # The ways into a point: as the path's first, by two long links, or from each of the last few.
    ways = np.full((width, 3 + reach, count), np.inf)
    oddness = scores**2 / walk.variance
    ways[:, 0] = np.maximum(oddness - _FREE, 0) - credit + _LEAVING * (points > 0)
    for lag in range(1, reach + 1):
        ways[lag:, -lag] = link(slice(lag, None), slice(-lag)) + _LEAVING * (lag > 1)
    padded = np.full((reach + width, count), np.inf)
    totals, handicaps = padded[reach:], np.stack([np.zeros_like(oddness), oddness], axis=1)
    leaders, lead = np.zeros((width, 2, count), dtype=int), np.full((2, count), np.inf)
    for first in range(0, width, reach):
        block = slice(first, min(first + reach, width))
        if first:
            behind = slice(first - reach, block.stop - reach)
            costs = totals[behind, None] + handicaps[behind]
            lows = np.minimum(np.minimum.accumulate(costs), lead)
            rivals = np.where(costs == lows, points[behind, None], leaders[first - 1])
            leaders[block], lead = np.maximum.accumulate(rivals), lows[-1]
            start = leaders[block].swapaxes(0, 1), curves
            ways[block, 1:3] = (totals[start] + _LEAVING + link(block, start)).swapaxes(0, 1)
        for point in range(first, block.stop):
            ways[point, 3:] += padded[point : point + reach]
            np.minimum.reduce(ways[point], out=totals[point])

    way = ways.argmin(axis=1)
    sources = np.select(
        [way == 0, way == 1, way == 2], [-1, *leaders.swapaxes(0, 1)], points - (3 + reach - way)
    )
    ends = (totals + _LEAVING * (points != seen.sum(axis=0) - 1)).argmin(axis=0)
    return (seen & ~_visited(sources, ends)).T.copy()


def _visited(sources: Array, ends: Array) -> Array:
    """Follow each path back from its end, doubling the stride each time. -1 is its start."""
    width, count = sources.shape
    # One spare row takes the paths that have finished.
    back = np.vstack([sources % (width + 1), np.full(count, width)]) * count + np.arange(count)
    back, reached = back.ravel(), ends * count + np.arange(count)
    for _ in range(width.bit_length()):
        reached, back = np.concatenate([reached, back[reached]]), back[back]
    visited = np.zeros(len(back), dtype=bool)
    visited[reached] = True
    return visited.reshape(-1, count)[:width]
