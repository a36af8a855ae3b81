"""Choosing, by forward validation, how closely each series' residuals are followed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, median, narrowed, reciprocal, row_norms, subsample
from ..._numerics.comparison import is_clearly_lower
from ..._numerics.scale import drawing_in
from ..._numerics.units import Units
from ..._tables.calendar import Calendar
from .changes import lasting_changes
from .smoothing import Record, local_fits
from .state import Drift, SeriesDrift

# In periods: the half-lives of the rows' weights, and of the correction beyond the last date.
_HALF_LIVES, _FADINGS = (4, 8, 16, 32, 64), (8, 32, np.inf)
_FACTORS = 0.5, 1.0
# Forecasts are made so many rows ahead, from each of the latest rows and from as many earlier ones.
_LEADS, _LATEST = np.array([1, 2, 4, 8, 16, 32]), 60
# Bands are calibrated on forecasts that are made every so many periods. Rows without dates may be
# any distance ahead, so there it is this share of a long record, within a limit.
_HORIZON, _UNDATED_SHARE, _MAX_HORIZON = 14, 0.05, 200
# A model keeps the corrections at so many dates of a series.
_MAX_DATES = 400
_MAX_AXES_ROWS = 2000


class _Setting(NamedTuple):
    half_life: float
    fading: float
    factor: float


@dataclass(frozen=True)
class Follower:
    """How each series of the training rows is followed. `axes` are those of the residuals."""

    calendar: Calendar
    weights: Array
    period: float
    axes: Array
    settings: list[_Setting | None]
    places: Array | None = None  # the row of each sample that `fit` was given

    @classmethod
    def chosen(
        cls, calendar: Calendar, residuals: Array, fitted: Array, weights: Array, trusted: Array
    ) -> Follower:
        """Return the settings that clearly predict the next residuals, where any does.

        A series that shows nothing by itself is pooled with the others that do not.
        """
        some = residuals[subsample(len(residuals), _MAX_AXES_ROWS)]
        some = some * drawing_in(some)[:, None]
        axes = np.linalg.eigh(some.T @ some)[1][:, ::-1]
        blank = cls(calendar, weights, _period(calendar), axes, [])
        # A shrunken fit has a gain on the rows that it has seen, and on no others.
        centred = fitted - np.average(fitted, 0, trusted)
        gain = trusted @ np.sum(centred * residuals, 1) / (trusted @ row_norms(centred) ** 2 or 1)
        records = blank._records(residuals - gain * centred, fitted)
        # Rows without dates get one correction, however far ahead they are.
        fadings = _FADINGS if calendar.form.kind else _FADINGS[-1:]
        tried = [_Setting(*each) for each in product(_HALF_LIVES, fadings, _FACTORS)]
        errors = [_forward_errors(record, fadings) for _, record in records]
        settings = [_clearly_best(each, tried) for each in errors]
        rest = [each for each, setting in zip(errors, settings, strict=True) if setting is None]
        pooled = _clearly_best(np.hstack(rest), tried) if len(rest) > 1 else None
        return replace(blank, settings=[setting or pooled for setting in settings])

    def slowly_where_dependent(self, held_out: Array) -> Follower:
        """Give the slowest setting to the other series whose held-out residuals are serial.

        The fit has seen the rows of the validation, which hides most of a slow drift from it.
        """
        slowest, settings = _Setting(_HALF_LIVES[-1], np.inf, 1.0), list(self.settings)
        for place, rows in enumerate(self.calendar.rows_by_series()):
            if settings[place] is None and Units.of(rows).follow_each_other(held_out[rows]):
                settings[place] = slowest
        return replace(self, settings=settings)

    def fit(self, residuals: Array, fitted: Array) -> tuple[Drift, Array]:
        """Return the corrections, and where each training row's series stood at its date."""
        found: list[SeriesDrift | None] = []
        stood = np.zeros(residuals.shape)
        for (rows, record), setting in zip(
            self._records(residuals, fitted), self.settings, strict=True
        ):
            if setting is None:
                found.append(None)
                continue
            fits, times = (
                local_fits(record, np.arange(len(rows)), [setting.half_life]),
                self.calendar.times[rows],
            )
            stood[rows] = fits.of(record.fitted)[0] @ self.axes.T
            kept = _kept_rows(times) if self.calendar.form.kind else np.array([-1])
            offsets, gains = (setting.factor * part[0, kept] for part in fits)
            changes = times[lasting_changes(record.residuals)]
            fading = setting.fading * self.period
            found.append(SeriesDrift(times[kept], offsets @ self.axes.T, gains, fading, changes))
        some = stood[subsample(len(stood), _MAX_AXES_ROWS)]
        scatter = narrowed(some.T).T / np.sqrt(len(some))
        return Drift(self.calendar.form, self.calendar.keys, found, scatter), stood

    def take(self, positions: Array) -> Follower:
        """Return it for some of the samples that `fit` was given."""
        rows = positions if self.places is None else self.places[positions]
        calendar, weights = self.calendar.take(rows), self.weights[rows]
        return replace(self, calendar=calendar, weights=weights, places=None)

    def held_out(self, residuals: Array, fitted: Array) -> Array:
        """Return each training row's correction as it would be forecast some periods before."""
        found = np.zeros(residuals.shape)
        for (rows, record), setting in zip(
            self._records(residuals, fitted), self.settings, strict=True
        ):
            if setting is not None:
                share = 0 if self.calendar.form.kind else _UNDATED_SHARE
                horizon = int(np.clip(share * len(rows), _HORIZON, _MAX_HORIZON))
                leads = 1 + np.arange(len(rows)) % horizon
                # Clock changes and months make periods a little uneven.
                fits = local_fits(record, np.arange(len(rows)), [setting.half_life], leads - 0.5)
                shares = setting.factor * np.exp2(-leads / setting.fading)
                found[rows] = shares[:, None] * fits.of(record.fitted)[0] @ self.axes.T
        return found

    def _records(self, residuals: Array, fitted: Array) -> list[tuple[Array, Record]]:
        parts = self.calendar.times / self.period, residuals @ self.axes, fitted @ self.axes
        return [
            (rows, Record(*(part[rows] for part in (*parts, self.weights))))
            for rows in self.calendar.rows_by_series()
        ]


def _period(calendar: Calendar) -> float:
    """The usual step between the dates of a series."""
    steps = np.concatenate([np.diff(calendar.times[rows]) for rows in calendar.rows_by_series()])
    return float(median(steps[steps > 0])) if steps.any() else 1.0


def _forward_errors(record: Record, fadings: tuple[float, ...]) -> Array:
    """The mean size of the next residuals from each origin: uncorrected, and under each setting."""
    times, R, F, weights = record
    # An origin is the last row of its date.
    origins = np.flatnonzero(np.diff(times) > 0)
    earlier = np.linspace(0, len(origins) - 1, _LATEST * bool(len(origins))).astype(int)
    origins = np.union1d(origins[earlier], origins[-_LATEST:])
    if not len(origins):
        return np.zeros((1 + len(_HALF_LIVES) * len(fadings) * len(_FACTORS), 0))
    targets = origins + _LEADS[:, None]
    shares, targets = 1.0 * (targets < len(times)), targets.clip(max=len(times) - 1)
    shares *= weights[targets] / shares.sum(axis=0)
    offsets, gains = local_fits(record, origins, _HALF_LIVES, np.zeros(len(origins)))
    corrections = offsets[:, None] + gains[:, None, :, None] * F[targets]
    sizes, products = row_norms(R[targets]), np.sum(corrections * R[targets], axis=-1)
    squares, ahead = row_norms(corrections) ** 2, times[targets] - times[origins]
    factors = np.array([f * np.exp2(-ahead / fading) for fading in fadings for f in _FACTORS])
    left = sizes**2 - 2 * factors * products[:, None] + factors**2 * squares[:, None]
    errors = np.vstack([sizes[None], np.sqrt(left.clip(0)).reshape(-1, *sizes.shape)])
    # Series of different sizes count alike when they are pooled.
    return np.sum(errors * shares, axis=1) * reciprocal(np.asarray(np.median(sizes) or sizes.max()))


def _clearly_best(errors: Array, settings: list[_Setting]) -> _Setting | None:
    # Beside a huge fault, sums of the errors themselves would have no digits left.
    best = int((errors[1:] - errors[0]).sum(axis=1).argmin())
    units = Units.of(np.arange(errors.shape[1]))
    return settings[best] if is_clearly_lower(errors[1 + best], errors[0], units) else None


def _kept_rows(times: Array) -> Array:
    """The last row of each date; of many dates, some that are evenly spread."""
    rows = np.flatnonzero(np.diff(times, append=np.inf) > 0)
    return rows[np.unique(np.linspace(0, len(rows) - 1, _MAX_DATES).round().astype(int))]
