"""Between the clock on the wall and instants, and clock changes in times that name no zone."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from .._numerics.arrays import Array

# Many zones keep the same clock; of those, a reader knows these best.
_FAMILIAR = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Australia/Sydney", "Pacific/Auckland"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
)


def on_the_clock(times: pd.Index) -> Array:
    """Return the times as the local clock shows them; periods as their starts."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    return (times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times).to_numpy()


def zone_name(zone: Any) -> str:
    """Return the standard name of a zone; dateutil's show the file that they came from."""
    return re.sub(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", r"\1", str(zone))


def first_instants(clock: Array, zone: Any) -> pd.Index:
    """Return the first instant at which the zone's clock shows each time or a later one."""
    if zone is None:
        return pd.Index(clock)
    earlier = np.ones(len(clock), dtype=bool)
    return pd.DatetimeIndex(clock).tz_localize(zone, earlier, nonexistent="shift_forward")


def all_instants(clock: Array, zone: Any) -> tuple[Array, pd.Index]:
    """Return positions in `clock` and their instants: none if skipped, and two if repeated."""
    summer, winter = (
        pd.DatetimeIndex(clock).tz_localize(zone, np.full(len(clock), side), nonexistent="NaT")
        for side in (True, False)
    )
    once = np.flatnonzero(summer.notna())
    twice = once[summer.asi8[once] != winter.asi8[once]]
    return np.r_[once, twice], summer[once].append(winter[twice])


def with_offsets(clock: pd.DatetimeIndex, offsets: pd.TimedeltaIndex, source: str) -> pd.Index:
    """Return the times in a zone that has exactly these offsets from UTC at them."""
    instants = (clock - offsets).tz_localize("UTC")
    if offsets.nunique() == 1:
        return instants.tz_convert(timezone(offsets[0].to_pytimedelta()))
    probes = np.flatnonzero(~offsets.duplicated())
    for zone in _zones():
        if all(
            instants[p].to_pydatetime(False).astimezone(zone).utcoffset() == offsets[p]
            for p in probes
        ):
            local = instants.tz_convert(zone.key)
            if (local.tz_localize(None) == clock).all():
                return local
    raise ValueError(
        f"{source} has offsets from UTC that fit no one time zone. Choose one with "
        "pandas.to_datetime(column, utc=True).dt.tz_convert(zone), or drop the offsets to keep "
        "each row's own clock."
    )


def repeated_somewhere(clock: Array) -> bool:
    """Tell whether there is one zone whose clock showed each of these times twice.

    Times that name the end of an interval repeat up to the end of the hour, and not from its start.
    """
    starts = pd.DatetimeIndex(np.unique(clock)).to_pydatetime()
    return any(
        all(zone.utcoffset(time) > zone.utcoffset(time.replace(fold=1)) for time in times)
        for zone in _zones()
        for times in (starts, (time - timedelta(microseconds=1) for time in starts))
    )


def _zones() -> Iterator[Any]:
    yield from map(ZoneInfo, _FAMILIAR)
    yield from map(ZoneInfo, sorted(available_timezones()))
