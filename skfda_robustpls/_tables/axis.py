"""What the points of a curve mean as times.

The meaning is spelt out in the curves' argument name, such as "time (hours into the day)". That
labels plots, and predictions, slices and pickles all keep it.
"""

from __future__ import annotations

import re
from ast import literal_eval
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._numerics.arrays import Array
from .lags import Lag
from .periods import DAY, SPANS, Period, period_named
from .zones import all_instants, on_the_clock, zone_name

_LABEL = re.compile(
    r"(?P<name>.*?) ?\((?P<unit>seconds|minutes|hours|days|months|month ends|units)"
    r"(?: into the (?P<period>[^,()]+)| elapsed"
    r"| since (?P<origin>\d{4}-\d\d-\d\d[-+T:.\d]*)(?: in (?P<zone>[^,]+))?)"
    r"(?:, as periods (?P<freq>\S+))?\)",
    re.DOTALL,
)
_IN_MONTHS = ("months", "month ends")


@dataclass(frozen=True)
class Axis:
    """Points count `unit`s from the start of each period, or from an origin, or from zero."""

    name: Hashable
    unit: str = "units"  # those of times that are numbers
    period: Period | None = None
    origin: pd.Timestamp | None = None
    freq: str | None = None  # of times that were pandas' periods

    @property
    def label(self) -> str | None:
        """The argument name of curves on this axis."""
        name = _spelt(self.name)
        if self.period is not None:
            start = f"into the {self.period.name}"
        elif self.origin is not None:
            start = f"since {self.origin.isoformat().removesuffix('T00:00:00')}"
            start += "" if self.origin.tz is None else f" in {zone_name(self.origin.tz)}"
        elif self.unit == "units":
            return name
        else:
            start = "elapsed"
        periods = f", as periods {self.freq}" if self.freq else ""
        return f"{name or ''} ({self.unit} {start}{periods})".lstrip()

    @classmethod
    def from_label(cls, label: str | None) -> Axis:
        """Return the axis with this label. Any other label names plain numbers."""
        parts = _LABEL.fullmatch(str(label))
        if not parts or (parts["period"] and not period_named(parts["period"])):
            return cls(_name(label))
        origin = pd.Timestamp(parts["origin"]) if parts["origin"] else None
        if origin is not None and parts["zone"]:
            # A zone without a standard name leaves the right instants, at the origin's offset.
            with suppress(KeyError, ValueError):
                origin = origin.tz_convert(parts["zone"])
        period = period_named(parts["period"])
        return cls(_name(parts["name"] or None), parts["unit"], period, origin, parts["freq"])

    @property
    def period_length(self) -> float:
        """The length in units of the longest period."""
        assert self.period is not None
        length = self.period.length
        if self.period.in_months and self.unit == "days":
            return float(366 * (length // 12) + 31 * (length % 12))
        return float(length / self._span if isinstance(length, pd.Timedelta) else length)

    def points(self, clock: Array, starts: Array) -> Array:
        """Return how many units after its start each time is."""
        if self.unit in _IN_MONTHS:
            return (clock.astype("M8[M]") - starts.astype("M8[M]")).astype(float)
        if self.unit == "units":
            return (clock - starts).astype(float)
        return (clock - starts) / self._span.to_timedelta64().astype("m8[s]")

    def times(self, points: Array, rows: Array, starts: pd.Index | None) -> tuple[Array, pd.Index]:
        """Return positions in `points` and their times, given each point's row in `starts`.

        A point that its period lacks, such as 31 April, is left out. One that a clock change
        repeats comes twice.
        """
        kept = np.arange(len(points))
        if starts is not None:
            first, ends = self._bounds(on_the_clock(starts))
            if getattr(starts, "tz", None) and (on_the_clock(starts) - first > SPANS["hour"]).any():
                raise ValueError(
                    f"index has periods that do not start on its clock, that of {starts.tz}, as "
                    "when frames of different zones are joined. Join the tables before to_curves, "
                    "or tz_convert the index to their zone."
                )
            clock = self._after(first[rows], points)
            # The points of irregular predictions include the end, which is the next one's start.
            kept = kept[points < self.period_length if ends is None else clock < ends[rows]]
            clock, zone = clock[kept], getattr(starts, "tz", None)
        elif self.origin is None:
            return kept, pd.Index(self._after(None, points))
        elif self.origin.tz is not None and self.unit in ("seconds", "hours"):
            return kept, self.origin + pd.Index(self._after(None, points))
        else:
            clock = self._after(self.origin.tz_localize(None).to_datetime64(), points)
            zone = self.origin.tz
        if zone is None:
            return kept, pd.Index(clock).to_period(self.freq) if self.freq else pd.Index(clock)
        places, instants = all_instants(clock, zone)
        order = np.lexsort((instants.asi8, rows[kept[places]]))
        return kept[places[order]], instants[order]

    @property
    def _span(self) -> pd.Timedelta:
        return SPANS[self.unit.removesuffix("s")]

    def _bounds(self, starts: Array) -> tuple[Array, Array | None]:
        """The periods' starts on the clock, and their ends if their lengths differ."""
        period = self.period
        assert period is not None
        if period.in_months:
            return starts, starts.astype("M8[M]") + np.timedelta64(period.length, "M")
        if starts.dtype.kind == "M":
            # Where the clock skipped a start, the index holds the first instant after it.
            whole = period if period.length % DAY else Period(DAY)
            starts = whole.start(whole.count(starts), starts)
        return starts, None

    def _after(self, starts: Array | None, points: Array) -> Array:
        if self.unit in _IN_MONTHS:
            assert starts is not None
            if (points % 1).any():
                raise ValueError("curves has points between months, which have no date.")
            is_end = int(self.unit == "month ends")
            months = starts.astype("M8[M]") + (points + is_end).astype(int).astype("m8[M]")
            return (months - np.timedelta64(is_end, "D")).astype(starts.dtype)
        if self.unit == "units":
            is_whole = not (points % 1).any() and np.abs(points).max(initial=0) < 2**53
            steps = points.astype(np.int64) if is_whole else points
        else:
            # Floats hold nanoseconds for some weeks, and microseconds for a lifetime.
            micro = points * (self._span / SPANS["microsecond"])
            is_fine = (
                np.abs(micro).max(initial=0) < 1e12 and (abs(micro - micro.round()) > 5e-4).any()
            )
            steps = (1000 * micro if is_fine else micro).round().astype(np.int64)
            steps = steps.astype("m8[ns]" if is_fine else "m8[us]")
        return steps if starts is None else starts + steps


def _spelt(name: Hashable) -> str | None:
    """The name, in backticks as Python writes it if it would not be read back as it is."""
    name = name.item() if isinstance(name, np.generic) else name
    is_plain = isinstance(name, str) and name and name == name.strip() == _name(name)
    if is_plain and not _LABEL.fullmatch(str(name)) and not Lag.of(str(name)).ahead:
        return str(name)
    return None if name is None else f"`{name!r}`"


def _name(text: str | None) -> Hashable:
    if isinstance(text, str) and re.fullmatch("`.+`", text):
        with suppress(ValueError, SyntaxError):
            return literal_eval(text[1:-1])
    return text


def unit_for(clock: Array, period: Period | None) -> str:
    """Return the unit in which to count these times; with a fixed period, that alone decides."""
    if clock.dtype.kind not in "mM":
        return "units"
    if period is not None and not period.in_months:
        if period.length <= SPANS["hour"]:
            return "seconds" if period.length <= SPANS["minute"] else "minutes"
        return "hours" if period.length < SPANS["week"] else "days"
    days = clock.astype(f"{clock.dtype.kind}8[D]")
    if (days != clock).any():
        if period is not None:
            return "days"
        longest = np.ptp(clock) if clock.dtype.kind == "M" else np.abs(clock).max()
        return "seconds" if longest < np.timedelta64(1, "h") else "hours"
    if clock.dtype.kind == "M":
        for unit, firsts in zip(_IN_MONTHS, (days, days + np.timedelta64(1, "D")), strict=True):
            if (firsts.astype("M8[M]") == firsts).all():
                return unit
    return "days"
