"""The corrections that a fitted model adds for each series, and when they apply."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..._curves.variables import Table
from ..._numerics.arrays import Array
from ..._saving.plain import saved
from ..._tables.calendar import Calendar, CalendarForm


@saved("series drift")
class SeriesDrift(NamedTuple):
    """At each of `times`, the residual that is expected is offset + gain * fitted.

    It halves over `fading` away from them.
    """

    times: Array
    offsets: Array
    gains: Array
    fading: float
    changes: Array  # the times from which a change has lasted

    def at(self, times: Array, fitted: Array) -> Array:
        """Return the corrections of fitted curves. A time of NaN follows the last."""
        times = np.where(np.isnan(times), self.times[-1], times)
        places = np.interp(times, self.times, np.arange(len(self.times)))
        before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
        first, second = (self.offsets[k] + self.gains[k, None] * fitted for k in (before, after))
        distances = np.minimum(abs(times - self.times[before]), abs(times - self.times[after]))
        between = first + (places - before)[:, None] * (second - first)
        return between * np.exp2(-distances / self.fading)[:, None]


@saved("drift")
class Drift(NamedTuple):
    """A correction per training series, or None for a steady one, in y's bases.

    The rows of `scatter` have the corrections' mean products, which stand for a new series.
    """

    form: CalendarForm
    keys: list[tuple[Hashable, ...]]
    series: list[SeriesDrift | None]
    scatter: Array

    def corrections(self, predictors: Table, fitted: Array) -> Array:
        """Return what is added to the fitted curves of these samples."""
        calendar, places = self._read(predictors)
        found = np.zeros(fitted.shape)
        for place, rows in zip(places, calendar.rows_by_series(), strict=True):
            if place >= 0 and (series := self.series[place]) is not None:
                found[rows] = series.at(calendar.times[rows], fitted[rows])
        return found

    def new_series(self, predictors: Table) -> Array:
        """Number the series that training did not have from 0, and give -1 for the others."""
        calendar, places = self._read(predictors)
        return np.where(places[calendar.series] < 0, calendar.series, -1)

    def cannot_place(self, predictors: Table) -> bool:
        """Tell whether samples come without the labels of their series."""
        return len(self.keys) > 1 and Calendar.like(self.form, predictors).keys == [()]

    def changes(self) -> list[str]:
        """Return a phrase for each lasting change, the latest first."""
        found = [
            (time, f" in {', '.join(map(str, key))}" * bool(key))
            for key, series in zip(self.keys, self.series, strict=True)
            for time in (() if series is None else series.changes)
        ]
        return [f"from {self.form.describe(time)}{where}" for time, where in sorted(found)[::-1]]

    def _read(self, predictors: Table) -> tuple[Calendar, Array]:
        """The samples' calendar, and the place in `keys` of each of its series, or -1."""
        calendar = Calendar.like(self.form, predictors)
        places = {key: place for place, key in enumerate(self.keys)}
        unnamed = 0 if len(self.keys) == 1 else -1
        return calendar, np.array([places.get(k, -1) if k else unnamed for k in calendar.keys])
