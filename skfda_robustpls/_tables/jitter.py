"""Readings that miss a logger's schedule: a little, or altogether."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._numerics.arrays import Array
from .reading import LongTable
from .zones import on_the_clock

_SECOND, _DAY = 10**9, 86_400 * 10**9
# The steps of schedules, in nanoseconds.
_STEPS = np.r_[
    10**6 * np.array([1, 2, 5, 10, 20, 50, 100, 200, 250, 500]),
    np.outer([_SECOND, 60 * _SECOND], [1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30]).ravel(),
    3600 * _SECOND * np.array([1, 2, 3, 4, 6, 8, 12, 24]),
]
# A reading is on time within this share of a step and this long, if nearly all of them are.
_LATE_SHARE, _LATEST, _NEARLY_ALL = 0.1, 300 * _SECOND, 0.9
# Fewer times than this may look scheduled by chance.
_LEAST_TIMES = 12
# A point is rare if at most this share of the samples has it; strays are as few of the readings.
_RARE, _LEAST_SAMPLES = 0.05, 5


def on_schedule(table: LongTable) -> pd.Index:
    """Return the times, with those a little late or early moved to when they were due."""
    times = table.times
    if times.dtype.kind not in "mM":
        return times
    gaps = np.diff(np.sort(times.unique().asi8))
    # Times that fill most of one even grid are punctual.
    if len(gaps) < _LEAST_TIMES or gaps.mean() < 2 * np.gcd.reduce(gaps):
        return times
    clock = on_the_clock(times)
    days = clock.astype(f"{clock.dtype.kind}8[D]")
    of_day = (clock - days).astype("m8[ns]").astype(np.int64)
    subjects = pd.MultiIndex.from_arrays([np.zeros(len(times)), *table.keys]).factorize()[0]
    order = np.lexsort((clock, subjects))
    gaps = np.diff(clock[order])[np.diff(subjects[order]) == 0] / np.timedelta64(1, "ns")
    # Columns or subjects may have different rates.
    for gap in np.quantile(gaps[gaps > 0], [0.25, 0.5, 0.75]) if gaps.any() else ():
        step = int(_STEPS[np.abs(_STEPS - gap).argmin()])
        if abs(gap - step) <= _LATE_SHARE * step and (late := _lateness(of_day, step)) is not None:
            late[_is_usual_delay(subjects, (of_day - late) % _DAY, late)] = 0
            delay = pd.to_timedelta(late).as_unit(times.unit)
            delay = delay.where(~_is_second(table, subjects, delay), pd.Timedelta(0))
            return (times - delay).rename(times.name)
    return times


def strays(points: Array, counts: Array, n_samples: int) -> Array:
    """Mark the points, held by so many samples each, that few have and that break the rhythm."""
    is_rare, common = counts <= max(1, _RARE * n_samples), points[2 * counts > n_samples]
    if n_samples < _LEAST_SAMPLES or len(common) < 2:
        return np.zeros(len(points), dtype=bool)
    # The 366th day of a year is rare, but in step.
    steps = (points - common[0]) / np.median(np.diff(common))
    found = is_rare & (counts > 0) & (np.abs(steps - steps.round()) > 1e-6)
    return found & (counts[found].sum() <= _RARE * counts.sum())


def _lateness(of_day: Array, step: int) -> Array | None:
    """How late each time is, or 0 if it is far off; None if there is no schedule of this step."""

    def after(phase: int) -> Array:
        return (of_day - phase + step // 2) % step - step // 2

    phase = int(np.angle(np.exp(2j * np.pi * (of_day % step) / step).sum()) / (2 * np.pi) * step)
    phase += int(np.quantile(after(phase), 0.5, method="lower"))
    spread, limit = np.quantile(np.abs(after(phase)), _NEARLY_ALL), min(_LATE_SHARE * step, _LATEST)
    if spread > limit:
        return None
    # Readings are mostly late, so they were due at the roundest time nearby.
    rounded = (phase + _STEPS // 2) // _STEPS * _STEPS
    near = rounded[np.abs(rounded - phase) <= min(max(2 * spread, step / 200), limit)]
    late = after(near[-1] if spread and len(near) else phase)
    return np.where(np.abs(after(phase)) <= 1.5 * limit, late, 0)


def _is_usual_delay(subjects: Array, slots: Array, late: Array) -> Array:
    """Mark times such as 09:05 that a punctual subject has every day."""
    groups = pd.Series(late).groupby([subjects, slots])
    repeats, is_steady = groups.transform("size") > 1, groups.transform("nunique") == 1
    return np.asarray(repeats & is_steady & (2 * (repeats & is_steady).sum() > repeats.sum()))


def _is_second(table: LongTable, subjects: Array, delay: pd.Index) -> Array:
    """Mark the readings of a column that would land on a more punctual one."""
    rows = pd.DataFrame({"subject": subjects, "due": table.times - delay, "off": abs(delay)})
    rows, found = rows[rows.duplicated(["subject", "due"], keep=False)], np.zeros(len(delay), bool)
    for has_value in table.readings.iloc[rows.index].notna().to_numpy().T:
        readings = rows[has_value].assign(time=table.times[rows.index[has_value]])
        best = readings.sort_values(["off", "time"]).groupby(["subject", "due"])["time"]
        found[readings.index[readings["time"] != best.transform("first").loc[readings.index]]] = (
            True
        )
    return found
