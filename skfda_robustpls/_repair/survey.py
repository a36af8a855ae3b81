"""One variable's training curves: their pattern, their suspect points, and what the rest show."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._curves.observations import GridPoints, Observations
from .._curves.variables import SampledCurves, Variable
from .._numerics.arrays import Array, median, subsample
from .._numerics.scale import MANY_TIES, ROUNDING
from .detection.pattern import Pattern
from .detection.rows import are_lone, medians, stretch_starts
from .detection.search import Faults
from .points import as_rows, faults_of, pattern_of, with_custom_of, without_positions
from .sketching import PARTS, Sketch, sketch_curves
from .trial import Peaks, Tolerance

# Medians of this many curves are good to a few hundredths of a spread.
_SAMPLE = 1000
# Faults at this share of the points widen the scales enough to hide others.
_RELEARN_SHARE = 0.01
# A code repeats exactly, and lies apart from all nearer values by this many times their range.
_CODE_GAP = 3.0
# Stretches over this share of a curve, in this share of the curves, are too usual to be faults.
_HABIT_SHARE, _HABIT_CURVES = 0.08, 0.85
# Normal noise alone has no peak of this many times its median step.
_NOISE_PEAK = 7.0
# A channel is dead if it reads one value that is this many times the usual one.
_DEAD = 1e8


class Survey(NamedTuple):
    """`bounds`, `height` and `peaks` describe the points that are no suspects."""

    curves: SampledCurves
    pattern: Pattern
    suspects: Faults
    dead: Array  # the positions of channels that hold a fill value, which `curves` lack
    bounds: tuple[float, float]
    height: float  # the most that one curve departs from the centre
    varying: float  # the share of the points that are not tied with the centre
    peaks: tuple[Peaks, ...]

    def sketch(self, rows: Array, parts: int = PARTS) -> Sketch:
        """Return the sketch of some of the curves."""
        suspects = self.suspects.take(np.isin(self.suspects.rows, rows))
        suspects = suspects._replace(rows=rows.searchsorted(suspects.rows))
        return sketch_curves(self.curves.take(rows), self.pattern, suspects, parts)

    def codes(self) -> Array:
        """Mark the suspects in the stretches of missing-value codes.

        An outage writes its code into X and y alike, which is no sign that either is real.
        """
        (low, high), observed = self.bounds, self.suspects.observed
        values, counts = np.unique(np.r_[low, high, observed], return_counts=True)
        inner = np.where(values < low, np.roll(values, -1), np.roll(values, 1))
        is_apart = (np.abs(values - inner) > _CODE_GAP * (high - low)) & (counts > 1)
        is_code = np.isin(observed, values[is_apart])
        return np.isin(self.suspects.sizes, self.suspects.sizes[is_code])

    def with_habits(self, tolerance: Tolerance) -> Tolerance:
        """Widen a response's tolerance to the stretches that are part of nearly all its curves."""
        suspects, limits = self.suspects.take(~self.codes()), list(tolerance.stretches)
        counts = self.curves.observations.counts
        in_stretch = ~are_lone(suspects.rows, suspects.sizes)
        for index, side in enumerate((-1, 1)):
            own = (side * suspects.sizes > 0) & in_stretch
            in_curves = len(np.unique(suspects.rows[own])) / np.count_nonzero(counts)
            length = own.sum() / max(
                len(stretch_starts(suspects.rows[own], suspects.sizes[own])), 1
            )
            if length > _HABIT_SHARE * counts.mean() and in_curves > _HABIT_CURVES:
                reach = 2 * float(np.median(side * suspects.sizes[own]))
                limits[index] = side * max(side * limits[index], reach)
        return tolerance._replace(stretches=(limits[0], limits[1]))


def survey_of(curves: Variable) -> Survey | None:
    """Return the survey of sampled curves that have a pattern."""
    if not isinstance(curves, SampledCurves):
        return None
    present = np.flatnonzero(curves.observations.counts)
    rows = present[subsample(len(present), _SAMPLE)]
    is_whole = len(rows) == len(curves)
    sample = curves.observations if is_whole else curves.observations.take(rows)
    if len(dead := _dead_channels(sample)):
        curves = without_positions(curves, dead)
        sample = curves.observations.take(rows)
    if (pattern := pattern_of(sample)) is None:
        return None
    suspects = faults_of(sample, pattern)
    if len(suspects.rows) > _RELEARN_SHARE * sample.counts.sum():
        pattern = pattern_of(sample.without(suspects.rows, suspects.columns)) or pattern
        suspects = faults_of(sample, pattern)
    pattern = with_custom_of(sample.without(suspects.rows, suspects.columns), pattern)
    suspects = suspects.beyond_custom(pattern)
    values, points = as_rows(sample.without(suspects.rows, suspects.columns))
    deviations = values - pattern.at(points).centre
    if not is_whole:
        suspects = faults_of(curves.observations, pattern)
    bounds = float(np.nanmin(values)), float(np.nanmax(values))
    height = float(np.nanmax(np.abs(deviations - medians(deviations)[:, None])))
    varying = 1 - np.count_nonzero(deviations == 0) / sample.counts.sum()
    survey = Survey(curves, pattern, suspects, dead, bounds, height, varying, ())
    sizes = suspects.sizes[~survey.codes()]
    is_counted = np.mean(np.abs(np.diff(values)) <= ROUNDING * np.ptp(bounds)) > MANY_TIES
    peaks = (_peaks(side * deviations, side * sizes, bool(is_counted)) for side in (-1, 1))
    return survey._replace(peaks=tuple(peaks))


def _peaks(deviations: Array, suspects: Array, is_counted: bool) -> Peaks:
    """How far points rise above those two steps away on both sides."""
    middle = deviations[:, 2:-2]
    rises = np.minimum(middle - deviations[:, :-4], middle - deviations[:, 4:])
    highest = np.fmax.reduce(rises, axis=1, initial=0)
    usual, largest = float(median(highest)), float(highest.max())
    steps = np.abs(middle - deviations[:, :-4])[:: 1 + len(middle) // 100]
    if is_counted:
        # Counts come in whole steps and have a long tail, so the next record may be twice the last.
        usual = min(usual, largest / 3)
    elif largest < _NOISE_PEAK * median(np.r_[0, steps[~np.isnan(steps)]]):
        largest = 0.0
    if not usual and (suspects > 0).any():
        # Where most curves are flat, as with rain, every event is a suspect.
        largest = max(largest, float(median(suspects[suspects > 0])))
    return Peaks(usual, largest)


def _dead_channels(sample: Observations) -> Array:
    """The points at which most curves hold one value, so large that it swamps the others."""
    if not isinstance(sample, GridPoints):
        return np.zeros(0)
    values = sample.values()[:: 1 + len(sample) // 100]
    centre = medians(values.T)
    sizes = np.abs(centre[centre != 0])
    sizes = sizes[~np.isnan(sizes)]
    if not len(sizes) or sizes.max() < _DEAD * median(sizes):
        return np.zeros(0)
    is_stuck = medians(np.abs(values - centre).T) == 0
    return sample.grid[is_stuck & (np.abs(centre) > _DEAD * median(sizes))]
