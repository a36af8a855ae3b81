"""Telling real events from faults among a variable's suspects, by held-out error.

Suspects are compared by kind: upward or downward, and lone points or stretches. The sizes that are
real are all that is remembered, since a new curve comes without its response.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, block_slices, median, row_norms
from .._numerics.comparison import ALWAYS_CLEAR, is_clearly_lower
from .._numerics.ridge import Ridge
from .._numerics.scale import block_scales, robust_radius, typical
from .._numerics.units import Units
from .._trust.rough import rough_weights
from .detection.rows import are_lone, stretch_starts
from .repairs import Tolerance
from .sketching import Sketch
from .suspects import Peaks

# So many curves with suspects are enough to show whether y follows them.
_ENOUGH_CURVES = 10
# Suspects on either side of a gap in size of this factor may be of two kinds.
_GAP = 3.0
# X must account for this share of y's suspects.
_LEAST_EXPLAINED = 0.03
# What this share of the responses have, over this share of their points in one piece, is no fault.
_MOST_CURVES, _LONG_STRETCH = 0.85, 0.08
# In radii. Larger values would leave no digits for the rest.
_FARTHEST = 1e4

# Takes a mask of suspects, and the variable's peaks if they are within reach of those.
_AreReal = Callable[[Array, Peaks | None], bool]


class Case(NamedTuple):
    """A variable's sketch, and what else bears on its suspects."""

    sketch: Sketch
    peaks: tuple[Peaks, Peaks] = (Peaks(), Peaks())
    is_code: Array = np.zeros(0, dtype=bool)
    n_points: float = 0.0  # in the mean curve


def tolerances(
    predictors: Sequence[Case], responses: Sequence[Case], units: Units
) -> tuple[list[Tolerance], list[Tolerance]]:
    """Return the sizes of the real events in each predictor and each response."""
    pilot = _Pilot(predictors, responses, units)
    in_x = [_tolerance(case, pilot.test_in_x(index, case)) for index, case in enumerate(predictors)]
    return in_x, [_tolerance(case, pilot.test_in_y(case)) for case in responses]


def _tolerance(case: Case, are_real: _AreReal) -> Tolerance:
    """Test each kind of suspect, the commonest first, from the small ones up."""
    lone, peaks = are_lone(case.sketch.rows, case.sketch.sizes), list(case.peaks)
    signs = (-1, 1, -1, 1)
    kinds = [sign * case.sketch.sizes * mask for mask, sign in product((~lone, lone), (-1, 1))]
    real = np.zeros(len(kinds))
    for kind in np.argsort([-np.sum(sizes > 0) for sizes in kinds], kind="stable"):
        sizes, way = kinds[kind], kind % 2
        for limit in _limits(sizes, peaks[way].reach):
            chosen = (sizes > real[kind]) & (sizes <= limit)
            if are_real(chosen, peaks[way] if limit <= peaks[way].reach else None):
                real[kind], peaks[way] = limit, peaks[way].including(limit)

    limits = []
    for kind, sizes in enumerate(kinds):
        reach, least_fault = peaks[kind % 2].reach, sizes[sizes > real[kind]].min(initial=np.inf)
        limit = reach if least_fault > reach else np.sqrt(real[kind] * least_fault)
        limits.append(float(signs[kind] * limit))
    return Tolerance((limits[0], limits[1]), (limits[2], limits[3]))


def _limits(sizes: Array, reach: float) -> list[float]:
    """The sizes up to which suspects are tested, rising: within reach, below a gap, and all."""
    ordered = np.unique(sizes[sizes > 0])
    if not len(ordered):
        return []
    steps = np.r_[ordered[1:] / ordered[:-1], 0]
    ends = {len(ordered) - 1, int(ordered.searchsorted(reach, "right")) - 1}
    ends.add(int(steps.argmax()) if steps.max() > _GAP else -1)
    return [float(ordered[end]) for end in sorted(ends - {-1})]


class _Pilot:
    """A ridge regression of y on X, into which X's suspects are put back as they prove real."""

    def __init__(self, predictors: Sequence[Case], responses: Sequence[Case], units: Units) -> None:
        self._xs, self._units = [_standardised(case.sketch) for case in predictors], units
        ys = [_standardised(case.sketch) for case in responses]
        self._X, self._Y = (np.hstack([part.values for part in side]) for side in (self._xs, ys))
        self._sizes = [sketch.values.shape[1] for sketch in self._xs]
        # An outage writes its code into X and y alike, which is no sign that either is real.
        uncoded = (~case.is_code for case in responses)
        self._y_excess = np.hstack(list(map(Sketch.excess_of, ys, uncoded)))
        self._coded_rows = np.concatenate([case.sketch.rows[case.is_code] for case in predictors])
        self._weights = rough_weights(self._X, self._Y, units)
        self._ridge, self._errors = self._fit(self._X)

    def test_in_x(self, index: int, case: Case) -> _AreReal:
        """Suspects within reach of the variable's other peaks are real if they help the fit.

        Rare ones need only do no clear harm. Larger ones must clearly help.
        """
        sketch, columns = self._xs[index], block_slices(self._sizes)[index]

        def are_real(chosen: Array, peaks: Peaks | None) -> bool:
            X, rows = self._X.copy(), np.unique(sketch.rows[chosen])
            X[:, columns] += sketch.excess_of(chosen)
            ridge, errors = self._fit(X)
            if peaks is None:
                # A huge fault mutes its predictor, which alone is a gain if that one is idle.
                real = self._beats(errors, self._errors, rows) and self._beats(
                    errors, self._fit(self._X, scaled_as=X)[1], rows
                )
                # Outages are seldom at random, so a slight gain does not make a code real.
                gain = 1 - errors[rows].sum() / (self._errors[rows].sum() or 1.0)
                real &= gain > ALWAYS_CLEAR or not case.is_code[chosen].any()
            elif not peaks.usual:
                # Where most curves are flat, the events are all that the variable has.
                real = True
            elif len(rows) < _ENOUGH_CURVES:
                real = not self._beats(self._errors, errors, rows)
            else:
                real = bool(errors.sum() < self._errors.sum())
            if real:
                self._X, self._ridge, self._errors = X, ridge, errors
            return real

        return are_real

    def test_in_y(self, case: Case) -> _AreReal:
        """Suspects are real if nearly all curves have them, or X clearly foretells them."""
        sketch = _standardised(case.sketch)
        is_outage = case.is_code & np.isin(sketch.rows, self._coded_rows)

        @cache
        def as_observed() -> Array:
            return self._ridge.best(sketch.values + sketch.excess_of(~is_outage)).residuals

        def are_real(chosen: Array, _: Peaks | None) -> bool:
            if _are_everyday(case, chosen & ~case.is_code):
                return True
            excess = sketch.excess_of(chosen & ~is_outage)
            residuals = as_observed() * (excess != 0)
            # Frequent faults raise the fitted mean, which must not count as foretelling them.
            without = residuals - (excess - excess.mean(axis=0)) * (excess != 0)
            observed, mended = (self._units.weights * row_norms(r) for r in (residuals, without))
            if is_clearly_lower(observed, mended, self._units):
                return True
            # X may foretell where they occur, if not their size. The last ridge is the mean alone.
            errors = self._weights * row_norms(self._ridge.held_out(1.0 * (excess != 0))) ** 2
            least, margin = errors[errors.sum(axis=1).argmin()], _LEAST_EXPLAINED * errors[-1].sum()
            return is_clearly_lower(least, errors[-1], self._units, margin)

        return are_real

    def _fit(self, X: Array, scaled_as: Array | None = None) -> tuple[Ridge, Array]:
        # Events may dwarf what is left without them, and must not take the others' ridge along.
        squares = self._weights @ (X if scaled_as is None else scaled_as) ** 2
        scale = block_scales(0 * X[0], squares, self._sizes)
        ridge = Ridge(X * scale, self._weights, self._units.labels)
        # y may answer with suspects too, so the error is on y as it was observed.
        fits = [ridge.best(self._Y).residuals + self._y_excess]
        if self._y_excess.any():
            fits.append(ridge.best(self._Y + self._y_excess).residuals)
        return ridge, min((row_norms(fit) * self._units.weights for fit in fits), key=np.sum)

    def _beats(self, errors: Array, others: Array, rows: Array) -> bool:
        """Whether they are clearly lower, on all rows or on those that have the suspects."""
        return is_clearly_lower(errors, others, self._units) or is_clearly_lower(
            errors[rows], others[rows], self._units.take(rows)
        )


def _are_everyday(case: Case, chosen: Array) -> bool:
    """Held-out error cannot tell a daily shift at a random hour from a fault, but its share can."""
    rows = case.sketch.rows[chosen]
    length = len(rows) / len(stretch_starts(rows, case.sketch.sizes[chosen]))
    is_common = len(np.unique(rows)) > _MOST_CURVES * len(case.sketch.values)
    return is_common and length > max(1, _LONG_STRETCH * case.n_points)


def _standardised(sketch: Sketch) -> Sketch:
    centre = median(sketch.values)
    unit = robust_radius(sketch.values, centre) or float(typical(np.r_[0, sketch.excess], 0)) or 1
    parts = sketch.values - centre, sketch.excess
    values, excess = ((part / unit).clip(-_FARTHEST, _FARTHEST) for part in parts)
    return sketch._replace(values=values, excess=excess)
