"""A variable's observed points, handed to the array routines a few curves at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .._curves.observations import FlatPoints, GridPoints, Observations
from .._numerics.arrays import Array
from .detection.learning import learn_pattern, with_custom
from .detection.pattern import Pattern
from .detection.search import Faults, find_faults

# A pattern's medians are good enough from curves of up to this many times the usual length.
_LONGEST = 4


def pattern_of(observations: Observations) -> Pattern | None:
    """Learn the pattern of these curves, if they have one."""
    return learn_pattern(*as_rows(of_usual_length(observations)))


def with_custom_of(good: Observations, pattern: Pattern) -> Pattern:
    """Add to the pattern what minorities of these curves, which are free of faults, have."""
    return with_custom(pattern, *as_rows(of_usual_length(good)))


def faults_of(observations: Observations, pattern: Pattern) -> Faults:
    """Return the points that depart from the pattern."""
    parts = []
    for rows, values, points in in_batches(observations):
        faults = find_faults(pattern, values, points)
        parts.append(faults._replace(rows=rows[faults.rows]))
    return Faults.joined(parts)


def with_gaps_filled(
    observations: Observations, fill: Callable[[Array, Array], Array]
) -> Observations:
    """Return the curves with what `fill` makes of their values and points in each gap."""
    parts = []
    for rows, values, points in in_batches(observations):
        gaps = np.isnan(values)
        if isinstance(observations, FlatPoints):
            gaps &= np.arange(gaps.shape[1]) < np.diff(observations.starts)[rows, None]
        gappy = np.flatnonzero(gaps.any(axis=1))
        if len(gappy):
            within, columns = np.nonzero(gaps)
            filled = fill(values[gappy], points if points.ndim == 1 else points[gappy])
            parts.append((rows[within], columns, filled[gaps[gappy]]))
    if not parts:
        return observations
    return observations.with_values(*map(np.concatenate, zip(*parts, strict=True)))


def of_usual_length(observations: Observations) -> Observations:
    """One long curve among short ones must not set the width of every row."""
    if not isinstance(observations, FlatPoints):
        return observations
    lengths = np.diff(observations.starts)
    return observations.take(np.flatnonzero(lengths <= _LONGEST * lengths.mean()))


def in_batches(observations: Observations) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the numbers of some curves, their values and their points."""
    numbers = np.arange(len(observations))
    for chunk in observations.chunks():
        if isinstance(observations, FlatPoints):
            # Curves of like length go together, so that padding at most doubles them.
            classes = np.frexp(np.diff(observations.starts)[chunk])[1]
            for size in np.unique(classes[classes > 0]):
                rows = numbers[chunk][classes == size]
                yield rows, *as_rows(observations.take(rows))
        else:
            yield numbers[chunk], *as_rows(observations.take(chunk))


def as_rows(observations: Observations) -> tuple[Array, Array]:
    """Values with NaN where there are none, and a grid or a row of points for each curve."""
    if isinstance(observations, GridPoints):
        return observations.values(), observations.grid
    assert isinstance(observations, FlatPoints)
    starts, lengths = observations.starts[:-1, None], np.diff(observations.starts)[:, None]
    columns = np.arange(lengths.max())
    places = starts + np.minimum(columns, lengths - 1)
    values = np.where(columns < lengths, observations.stored[places], np.nan)
    return values, observations.points[places]
