"""What one variable's training curves show: their pattern, and the points that depart from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._curves.variables import SampledCurves, Variable
from .._numerics.arrays import Array, median, quantile, subsample
from .._numerics.scale import typical
from .codes import as_faults, codes_in, places_of
from .detection.pattern import Pattern
from .detection.rows import medians
from .detection.search import Faults
from .points import as_rows, faults_of, of_usual_length, pattern_of, with_custom_of
from .sketching import Sketch, sketch_curves

# Medians of this many curves are good to a few hundredths of a spread.
_SAMPLE = 1000
# Faults at this share of the points widen the scales enough to hide others.
_RELEARN_SHARE = 0.01
# Normal noise alone has no peak of this many times the lower quartile of its steps.
_NOISE_PEAK = 15.0
# The largest peak of normal noise is about this many times that of the median curve.
_NORMAL_TAIL = 2.0
_HEADROOM = 2.0, 10.0


class Peaks(NamedTuple):
    """How far a variable's real points stand out, in one direction."""

    usual: float = 0.0  # in the median curve
    largest: float = 0.0

    def including(self, size: float) -> Peaks:
        """Return them with one more real event."""
        return Peaks(self.usual, max(self.largest, size))

    @property
    def reach(self) -> float:
        """The size of the largest event to expect: the heavier the tail, the more headroom."""
        tail = self.largest / (_NORMAL_TAIL * self.usual) if self.usual else np.inf
        return self.largest * float(np.clip(tail**2, *_HEADROOM))


class Suspects(NamedTuple):
    """The points that look faulty. `bounds`, `height` and `peaks` describe the other points."""

    curves: SampledCurves
    pattern: Pattern
    codes: Array
    points: Faults
    bounds: tuple[float, float]
    height: float  # the most that one curve departs from the centre
    varying: float  # the share of the points that are not tied with the centre
    peaks: tuple[Peaks, Peaks]  # downward and upward

    def sketch(self, rows: Array, parts: int) -> Sketch:
        """Return the sketch of some of the curves."""
        points = self.points.take(np.isin(self.points.rows, rows))
        points = points._replace(rows=rows.searchsorted(points.rows))
        return sketch_curves(self.curves.take(rows), self.pattern, points, parts)


def suspects_of(curves: Variable) -> Suspects | None:
    """Return the suspects of sampled curves that have a pattern. Codes are always suspects."""
    if not isinstance(curves, SampledCurves):
        return None
    codes = codes_in(curves.observations)
    uncoded = curves.observations.without(*places_of(codes, curves.observations))
    present = np.flatnonzero(uncoded.counts)
    rows = present[subsample(len(present), _SAMPLE)]
    sample = uncoded if len(rows) == len(curves) else uncoded.take(rows)
    if (pattern := pattern_of(sample)) is None:
        return None
    found = faults_of(sample, pattern)
    if len(found.rows) > _RELEARN_SHARE * sample.counts.sum():
        pattern = pattern_of(sample.without(found.rows, found.columns)) or pattern
        found = faults_of(sample, pattern)
    pattern = with_custom_of(sample.without(found.rows, found.columns), pattern)
    found = found.beyond_custom(pattern)

    good = of_usual_length(sample.without(found.rows, found.columns))
    uncoded_share = uncoded.counts.sum() / curves.observations.counts.sum()
    share = 1 - uncoded_share * (1 - len(found.rows) / sample.counts.sum())
    values, points = as_rows(good)
    deviations = values - pattern.at(points).centre
    found = found if sample is uncoded else faults_of(uncoded, pattern)
    return Suspects(
        curves,
        pattern,
        codes,
        Faults.joined([found, as_faults(codes, curves.observations, pattern)]),
        bounds=(float(np.nanmin(values)), float(np.nanmax(values))),
        height=float(np.nanmax(np.abs(deviations - medians(deviations)[:, None]))),
        varying=1 - np.count_nonzero(deviations == 0) / np.count_nonzero(~np.isnan(values)),
        peaks=_peaks(deviations, found.sizes, share),
    )


def _peaks(deviations: Array, suspects: Array, share: float) -> tuple[Peaks, Peaks]:
    """How far points fall below, and rise above, those two steps away on both sides.

    Faults hide each other where they meet, which goes with the square of their `share` of the
    points. So many of the curves may owe their highest peak to a missed fault.
    """
    n_doubtful = int(share**2 * len(deviations))
    middle = deviations[:, 2:-2]
    before, after = middle - deviations[:, :-4], middle - deviations[:, 4:]
    steps = np.abs(before[:: 1 + len(middle) // 100])
    noise = _NOISE_PEAK * quantile(np.append(steps[~np.isnan(steps)], 0), 0.25)

    def in_direction(rises: Array, sizes: Array) -> Peaks:
        highest = np.fmax.reduce(rises, axis=1, initial=0)
        largest = float(np.sort(highest)[-1 - n_doubtful])
        peaks = Peaks(float(median(highest)), largest if largest > noise else 0.0)
        # Where most curves are flat, as with rain, every event is a suspect.
        return peaks if peaks.usual else peaks.including(float(typical(np.r_[0, sizes.clip(0)], 0)))

    falls, rises = -np.maximum(before, after), np.minimum(before, after)
    return in_direction(falls, -suspects), in_direction(rises, suspects)
