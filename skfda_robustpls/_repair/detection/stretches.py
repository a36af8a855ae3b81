"""Which of the stretches that a curve's path skipped are faults."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array
from .cutoffs import CUTOFF, NEARBY_CUTOFF, least_fault
from .rows import Runs, following, previous, steps_into

# The steps into and out of an abrupt stretch add up to this share of its height, or it has a
# corner of half that. A bell five points wide at half its height stays below both.
_ABRUPT = 0.9
# A drift keeps up this share of its steepest slope at both its ends; a bell's flank builds up.
_STEADY = 0.7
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
# Rounding alone seldom repeats a value this many times.
_STUCK_POINTS = 5


class Course(NamedTuple):
    """Curves as scores about their own level, and the variance of the noise in those."""

    scores: Array
    level: Array
    spread: Array
    noise: Array
    seen: Array
    repeats: Array  # whether a value equals the one before


def without_margins(skipped: Array, scores: Array, seen: Array, noise: Array) -> Array:
    """Where a smooth curve jumps away and back, give back what was skipped before and after.

    Once off the path, it costs little to skip a steep or unusual part of the curve as well.
    """
    runs, steps = Runs.of(skipped), np.abs(steps_into(scores)) * seen
    if runs.lengths.max() <= _LEAST_MARGIN:
        return skipped
    large = np.minimum(runs.spread(runs.largest(steps)) / _MINOR_STEP, least_fault(noise))
    significant = CUTOFF * np.sqrt(2 * noise)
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


def faulty_stretches(skipped: Array, course: Course, expected: Array, variance: Array) -> Array:
    """Mark the points of the stretches that are abrupt, and far from the `expected` scores."""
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
    is_far &= (would_be < NEARBY_CUTOFF) | (2 * np.abs(scores + level) > would_be)
    is_fault = runs.largest(is_far) & _are_abrupt(runs, steps, excess, course)
    # A sensor that sticks at one value needs less proof, if it jumped there.
    is_stuck = runs.mean(repeats) >= np.maximum(_STUCK_POINTS / runs.lengths, _MOSTLY)
    is_stuck &= runs.largest(np.abs(steps) / spread > NEARBY_CUTOFF * np.sqrt(2 * noise))
    stretches = runs.spread(is_fault | is_stuck & (runs.mean(excess) > NEARBY_CUTOFF))
    return stretches & (excess > NEARBY_CUTOFF * np.sqrt(np.minimum(noise, variance)))


def closed(faulty: Array) -> Array:
    """Add the odd points amid static, which fit only by chance."""
    before, after = previous(faulty), following(faulty)
    runs = Runs.of(faulty | before & (after | following(after)) | after & previous(before))
    return faulty | runs.spread(runs.mean(faulty) > _MOSTLY)


def _are_abrupt(runs: Runs, steps: Array, excess: Array, course: Course) -> Array:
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
    return has_edges | has_corner | is_drift & (runs.largest(excess) > CUTOFF)
