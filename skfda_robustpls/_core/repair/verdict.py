"""Which points of a suspect curve are faulty: those that break its course, abruptly and by far."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..location import MAD_TO_SIGMA
from .path import skipped_points
from .pattern import Pattern, Walk
from .rows import Rows, Runs, densest, following, medians, previous, steps_into

# Normal noise reaches this many standard deviations at one point in 150,000.
_CUTOFF = 4.5
# Real curves have heavier tails the smoother they are, so the yardstick for a fault lies this far
# (in logarithms) from what its neighbours leave uncertain towards the spread of all curves.
_TOWARDS_SPREAD = 0.5
# Within a faulty stretch, a point this many standard deviations off is faulty too.
_ACCOMPLICE = 2.5
# A curve has a level and a roughness of its own from this many points on.
LEAST_OWN_POINTS = 8
# Its scales count as larger than usual only beyond this factor: they come from few points.
LEEWAY = 1.5
# The steps into and out of an abrupt stretch add up to this share of its height, or it has a
# corner of half that. A bell five points wide at half its height stays below both.
_ABRUPT = 0.9
# A drift keeps up this share of its steepest slope at both its ends; a bell's flank builds up.
_STEADY = 0.7
# A lone spike is this many times higher than the steps beside it.
_LONE = 4.0
# A step this many times smaller than a stretch's largest may be the curve's own slope.
_MINOR_STEP = 10.0
# With noise below this share of the spread's square, a curve shows every jump.
_SMOOTH = 0.1
# Static hardly ever has this many small steps in a row.
_LEAST_MARGIN = 3
# A stretch with this many jumps is taken for static.
_STATIC_JUMPS = 4
# Where this share of a stretch is off, the points in between fit only by chance.
_MOSTLY = 0.7
# A code is this many times further out than any feature that could be taken for a fault.
_DWARFS = 10.0
# Rounding alone seldom repeats a value this many times.
_STUCK_POINTS = 5


class _Course(NamedTuple):
    """Curves as scores about their own level, and the variance of the noise in those."""

    scores: Array
    level: Array
    spread: Array
    noise: Array
    seen: Array
    repeats: Array  # whether a value equals the one before


def least_fault(variance: Array) -> Array:
    """Return by how many spreads a fault departs from a value that is known to this variance."""
    return _CUTOFF * np.maximum(variance, variance ** (1 - _TOWARDS_SPREAD)) ** 0.5


def faulty_mask(curves: Rows, pattern: Pattern, roughness: Array) -> Array:
    """Mark the faulty points. `roughness` is a column of step variances, over the usual."""
    seen, counts = curves.seen, curves.seen.sum(axis=1, keepdims=True)
    scores = pattern.scores(curves.values)
    level = _level(np.where(seen, scores, np.nan), pattern.spread) * (counts >= LEAST_OWN_POINTS)
    scores -= level
    walk = _own_walk(scores, seen, pattern, roughness)
    step = walk.step + np.maximum(steps_into(walk.clock) - walk.tick, 0)
    noise = np.minimum(step / 2, walk.variance)

    # Spikes go first, or one would condemn the whole of a real peak that it sits on.
    around = (previous(scores) + following(scores)) / 2
    spikes = _lone_spikes(scores, seen, noise) & (2 * np.abs(scores) > np.abs(around))
    scores = np.where(spikes, around, scores)

    distances = np.minimum(np.abs(scores), np.abs(scores + level))
    skipped, faulty = skipped_points(scores, distances, seen, walk), spikes
    if skipped.any():
        skipped = _without_margins(skipped, scores, seen, noise)
        course = _Course(scores, level, pattern.spread, noise, seen, steps_into(curves.values) == 0)
        faulty = spikes | _faulty_stretches(skipped, course, *walk.bridge(scores, seen & ~skipped))
        faulty = _closed(faulty)
    # With most of a curve gone there is nothing to repair it from: it is judged whole, without
    # only those points that dwarf the other suspects.
    mostly = np.flatnonzero(2 * faulty.sum(axis=1) > counts[:, 0])
    if len(mostly):
        sizes = np.where(faulty, np.abs(pattern.scores(curves.values)), np.nan)[mostly]
        faulty[mostly] = sizes > _DWARFS * medians(sizes)[:, None]
    return faulty


def _level(scores: Array, spread: Array) -> Array:
    """Each curve's own level, as scores: a constant number of spreads, or of the data's units."""
    level = densest(scores)[:, None]
    is_shifted = np.abs(level) > _ACCOMPLICE
    if not is_shifted.any():
        return level
    shift = densest(scores * spread)[:, None] / spread
    is_shifted[:, 0] &= medians(np.abs(scores - shift)) < medians(np.abs(scores - level))
    return np.where(is_shifted, shift, level)


def _own_walk(scores: Array, seen: Array, pattern: Pattern, roughness: Array) -> Walk:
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


def _without_margins(skipped: Array, scores: Array, seen: Array, noise: Array) -> Array:
    """Where a smooth curve jumps away and back, give back what was skipped before and after.

    Once off the path, it costs little to skip a steep or unusual part of the curve as well.
    """
    runs, steps = Runs.of(skipped), np.abs(steps_into(scores)) * seen
    if runs.lengths.max() <= _LEAST_MARGIN:
        return skipped
    large = np.minimum(runs.spread(runs.largest(steps)) / _MINOR_STEP, least_fault(noise))
    significant = _CUTOFF * np.sqrt(2 * noise)
    large = np.maximum(large, significant)
    # Static has steps of every size, and what is left of it would mislead the repair.
    is_static = runs.mean(steps > large) * runs.lengths >= _STATIC_JUMPS
    large = np.where(runs.spread(is_static), significant, large)
    is_jump, is_jump_out = steps > large, following(steps) > large
    from_first = runs.between(is_jump | ~following(skipped))
    cores = from_first & runs.between(is_jump_out | ~previous(skipped))
    if not cores.any():
        return skipped
    inner = Runs.of(cores)
    net = inner.last(following(scores)) - inner.first(previous(scores))
    returns = (
        inner.first(is_jump) & inner.last(is_jump_out) & (2 * np.abs(net) < inner.largest(steps))
    )
    cores = inner.spread(returns)
    margins = Runs.of(runs.spread(runs.largest(cores) & (runs.mean(noise) < _SMOOTH)) & ~cores)
    # Static may begin or end with small steps, so short margins and the next point stay suspect.
    returned = margins.spread(margins.lengths >= _LEAST_MARGIN)
    return skipped & (~returned | previous(cores) | following(cores))


def _closed(faulty: Array) -> Array:
    """Add the odd points amid static, which fit only by chance."""
    before, after = previous(faulty), following(faulty)
    runs = Runs.of(faulty | before & (after | following(after)) | after & previous(before))
    return faulty | runs.spread(runs.mean(faulty) > _MOSTLY)


def _faulty_stretches(skipped: Array, course: _Course, expected: Array, variance: Array) -> Array:
    scores, level, spread, noise, seen, repeats = course
    runs, excess = Runs.of(skipped), np.abs(scores - expected)
    steps = steps_into(scores * spread) * seen
    edges = np.maximum(
        np.abs(steps) * ~previous(skipped), np.abs(following(steps)) * ~following(skipped)
    )
    # Noise averages out along a stretch, though more slowly than if its points were independent.
    worth = 1 + (runs.lengths - 1) * runs.mean(np.minimum(noise, 1)) ** 2
    together = runs.spread(np.abs(runs.mean(scores - expected)) * worth**0.25)
    is_far = np.maximum(excess, together) > least_fault(variance)
    is_far |= np.minimum(excess, edges / spread) > least_fault(noise)
    # Of the two sides of a jump, the one that is much the more ordinary is not the fault.
    would_be = np.abs(expected + level)
    is_far &= (would_be < _ACCOMPLICE) | (2 * np.abs(scores + level) > would_be)
    is_fault = runs.largest(is_far) & _are_abrupt(runs, steps, excess, course)
    # A sensor that sticks at one value needs less proof, if it jumped there.
    is_stuck = runs.mean(repeats) * runs.lengths >= np.maximum(
        _STUCK_POINTS, _MOSTLY * runs.lengths
    )
    is_stuck &= runs.largest(np.abs(steps) / spread > _ACCOMPLICE * np.sqrt(2 * noise))
    stretches = runs.spread(is_fault | is_stuck & (runs.mean(excess) > _ACCOMPLICE))
    return stretches & (excess > _ACCOMPLICE * np.sqrt(np.minimum(noise, variance)))


def _are_abrupt(runs: Runs, steps: Array, excess: Array, course: _Course) -> Array:
    """Tell faults from peaks, which build up and die down. `steps` are in the data's units."""
    spread, noise, seen = course.spread, np.sqrt(course.noise), course.seen
    height = runs.largest((excess - noise) * spread)
    onward = following(steps)
    entry, exit = np.abs(runs.first(steps)), np.abs(runs.last(onward))
    at_start, at_end = runs.first(~previous(seen)), runs.last(~following(seen))
    has_edges = (entry + exit) * (1 + (at_start | at_end)) > _ABRUPT * height
    # Noise alone makes corners of up to five times its size.
    has_corner = 2 * runs.largest(np.abs(onward - steps) - 5 * noise * spread) > _ABRUPT * height
    # A drift that lasts to the end has no jump back to show for it.
    slope = steps * runs.spread(np.sign(runs.mean(steps)))
    least = np.minimum(runs.first(np.maximum(slope, following(slope))), runs.last(slope))
    is_drift = at_end & (least > _STEADY * runs.largest(slope))
    return has_edges | has_corner | is_drift & (runs.largest(excess) > _CUTOFF)
