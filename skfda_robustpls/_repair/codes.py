"""The one test for missing-value codes, such as −999. It needs no model of the data."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._curves.observations import GridPoints, Observations
from .._curves.variables import Numbers, SampledCurves, Table
from .._numerics.arrays import Array, subsample
from .._numerics.scale import typical
from .detection.pattern import Pattern
from .detection.search import Faults
from .points import in_batches

# A code lies this many times as far from the median as the nearest real value. No tail has such a
# gap: it is about three times the range of the real values.
_GAP = 7.0
# Beside a value this many typical deviations away, real values lose half of their digits.
_SWAMPING = 1e8
# A code that so many values do not show is rare enough to be left to the detector.
_MAX_VALUES = 50_000


def missing_value_codes(values: Array, n_per_position: int) -> Array:
    """Return the values that repeat exactly, beyond a wide gap from the bulk.

    `values` are in the order of their positions along the curves, with about `n_per_position` at
    each. Where most curves share such a value it is their course, as zero is for a shop at night,
    unless it would swamp the others.
    """
    ordered = np.sort(values)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return repeated
    centre = ordered[len(ordered) // 2]
    # The typical distance is at least that of the nearer quartile, which settles most cases.
    inner = np.abs(ordered[[len(ordered) // 4 + 1, 3 * len(ordered) // 4 - 1]] - centre).min()
    if np.abs(repeated[[0, -1]] - centre).max() < _GAP * inner:
        return repeated[:0]
    distances = np.sort(np.abs(ordered - centre))
    unit = float(typical(distances, centre))
    distances = distances[distances >= (unit or np.inf)]
    edge = distances[1:][distances[1:] > _GAP * distances[:-1]].min(initial=np.inf)
    codes = np.unique(repeated[np.abs(repeated - centre) >= edge])
    if not len(codes):
        return codes
    is_code = np.isin(values, codes)
    is_shared = uniform_filter1d(1.0 * is_code, n_per_position)[is_code] > 0.5
    which = codes.searchsorted(values[is_code])
    is_course = np.bincount(which, is_shared) > np.bincount(which) / 2
    return codes[~is_course | (np.abs(codes - centre) > _SWAMPING * unit)]


def codes_in(observations: Observations) -> Array:
    """Return the codes among the values of curves."""
    count = max(int(_MAX_VALUES / max(observations.counts.mean(), 1)), 20)
    some = observations.take(subsample(len(observations), count))
    if isinstance(some, GridPoints):
        values = some.values().T.ravel()
    else:
        values = some.flat().stored[np.argsort(some.flat().points, kind="stable")]
    return missing_value_codes(values[~np.isnan(values)], len(some))


def places_of(codes: Array, observations: Observations) -> tuple[Array, Array]:
    """Return the rows and columns of codes. A curve that is half codes is left whole."""
    rows, columns = [np.arange(0)], [np.arange(0)]
    for batch, values, _ in in_batches(observations) if len(codes) else ():
        within, places = np.nonzero(_coded(values, codes))
        rows.append(batch[within])
        columns.append(places)
    return np.concatenate(rows), np.concatenate(columns)


def as_faults(codes: Array, observations: Observations, pattern: Pattern) -> Faults:
    """Return the same points, with the values that the rest of each curve suggests."""
    parts = []
    for batch, values, points in in_batches(observations) if len(codes) else ():
        coded = _coded(values, codes)
        expected = pattern.at(points).filled(np.where(coded, np.nan, values))[coded]
        (within, columns), observed = np.nonzero(coded), values[coded]
        sizes, at = observed - np.median(pattern.centre), np.broadcast_to(points, coded.shape)
        parts.append(Faults(batch[within], columns, at[coded], observed, expected, sizes))
    return Faults.joined(parts)


def rows_with_codes(table: Table) -> Array:
    """Mark the samples that hold a code, in a number or in a curve."""
    found = np.zeros(len(table), dtype=bool)
    for variable in table.variables:
        if isinstance(variable, Numbers):
            for column in variable.values.T:
                values = column[~np.isnan(column)]
                found |= np.isin(column, missing_value_codes(values, len(values)))
        elif isinstance(variable, SampledCurves) and len(codes := codes_in(variable.observations)):
            for batch, values, _ in in_batches(variable.observations):
                found[batch] |= np.isin(values, codes).any(axis=1)
    return found


def _coded(values: Array, codes: Array) -> Array:
    coded = np.isin(values, codes)
    return coded & (2 * coded.sum(axis=1) < (~np.isnan(values)).sum(axis=1))[:, None]
