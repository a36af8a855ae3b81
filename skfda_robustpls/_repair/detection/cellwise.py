"""Which points of a suspect curve are faulty: those that break its course, abruptly and by far."""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.scale import MAD_TO_SIGMA
from .cutoffs import NEARBY_CUTOFF, least_fault
from .pattern import Pattern, Walk
from .rows import Rows, densest, following, medians, previous, steps_into
from .stretches import Course, closed, faulty_stretches, without_margins
from .viterbi import skipped_points

# A curve has a level and a roughness of its own from this many points on.
LEAST_POINTS = 8
# Its scales count as larger than usual only beyond this factor: they come from few points.
LEEWAY = 1.5
# A lone spike is this many times higher than the steps beside it.
_LONE = 4.0


def faulty_mask(curves: Rows, pattern: Pattern, roughness: Array) -> Array:
    """Mark the faulty points. `roughness` is a column of step variances, over the usual."""
    seen, counts = curves.seen, curves.seen.sum(axis=1, keepdims=True)
    scores = pattern.scores(curves.values)
    level = _level(np.where(seen, scores, np.nan), pattern.spread) * (counts >= LEAST_POINTS)
    scores -= level
    walk = _walk_of_each(scores, seen, pattern, roughness)
    step = walk.step + np.maximum(steps_into(walk.clock) - walk.tick, 0)
    noise = np.minimum(step / 2, walk.variance)

    # Spikes go first, or one would condemn the whole of a real peak that it sits on.
    around = (previous(scores) + following(scores)) / 2
    spikes = _lone_spikes(scores, seen, noise) & (2 * np.abs(scores) > np.abs(around))
    scores = np.where(spikes, around, scores)

    distances = np.minimum(np.abs(scores), np.abs(scores + level))
    skipped, faulty = skipped_points(scores, distances, seen, walk), spikes
    if skipped.any():
        skipped = without_margins(skipped, scores, seen, noise)
        course = Course(scores, level, pattern.spread, noise, seen, steps_into(curves.values) == 0)
        faulty = spikes | faulty_stretches(skipped, course, *walk.bridge(scores, seen & ~skipped))
        faulty = closed(faulty)
    return faulty


def _level(scores: Array, spread: Array) -> Array:
    """Each curve's own level, as scores: a constant number of spreads, or of the data's units."""
    level = densest(scores)[:, None]
    is_shifted = np.abs(level) > NEARBY_CUTOFF
    if not is_shifted.any():
        return level
    shift = densest(scores * spread)[:, None] / spread
    is_shifted[:, 0] &= medians(np.abs(scores - shift)) < medians(np.abs(scores - level))
    return np.where(is_shifted, shift, level)


def _walk_of_each(scores: Array, seen: Array, pattern: Pattern, roughness: Array) -> Walk:
    """The pattern's walk, with more of everything for a rough curve and less noise for a calm."""
    width = MAD_TO_SIGMA * medians(np.where(seen, np.abs(scores), np.nan))[:, None]
    usual = medians(np.atleast_2d(np.where(seen, pattern.step, np.nan)))[:, None]
    # Many spikes make most steps large, but leave most values near the level.
    variance = np.maximum(np.minimum((width / LEEWAY) ** 2, roughness), 1)
    roughness = np.minimum(roughness, np.maximum(2 * variance / usual, 1))
    variance -= np.maximum(1 - roughness, 0) * np.minimum(usual / 2, 0.8)
    pace = np.maximum(roughness, 1)
    fields = pattern.step * roughness, pattern.tick * pace, pattern.clock * pace, variance
    return Walk(*np.broadcast_arrays(*fields))


def _lone_spikes(scores: Array, seen: Array, noise: Array) -> Array:
    into = steps_into(scores) * seen
    out = following(into)
    height = np.minimum(np.abs(into), np.abs(out))
    beside = np.maximum(np.abs(previous(into)), np.abs(following(out)))
    return height > np.maximum(least_fault(noise), _LONE * np.maximum(beside, np.abs(into + out)))
