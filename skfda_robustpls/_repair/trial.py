"""Whether a variable's suspect points are faults or real events: held-out error decides.

Suspects are tried by kind: upward or downward, and lone points or stretches. The sizes that pass
are all that is remembered, since a new curve comes without its response.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, block_slices, median, row_norms
from .._numerics.ridge import Ridge
from .._numerics.scale import MANY_TIES, block_scales, typical
from .._numerics.units import Units
from .._saving.plain import saved
from .._trust.judge import is_clearly_lower, rough_weights
from .detection.rows import are_lone
from .detection.search import Faults
from .sketching import Sketch

_SIDES = (-1, 1)
# The largest peak of normal noise is about this many times that of the median curve.
_NORMAL_TAIL, _MOST_HEADROOM = 2.0, 10.0
# So many curves with suspects are enough to show whether y follows them.
_ENOUGH_CURVES = 10
# Suspects on either side of a gap in size of this factor may be of two kinds.
_GAP = 3.0
# X must account for this share of y's suspects.
_LEAST_EXPLAINED = 0.03
# In radii. Larger values would leave no digits for the rest.
_FARTHEST = 1e4


@saved("tolerance")
class Tolerance(NamedTuple):
    """The lowest and highest size of a real feature, as a stretch and as a point."""

    stretches: tuple[float, float] = (0.0, 0.0)
    points: tuple[float, float] = (0.0, 0.0)

    def covers(self, suspects: Faults) -> Array:
        """Mark the suspects that are real features."""
        low, high = np.where(
            are_lone(suspects.rows, suspects.sizes)[:, None], self.points, self.stretches
        ).T
        return (suspects.sizes > low) & (suspects.sizes < high)


class Peaks(NamedTuple):
    """How far a variable's points that are no suspects stand out, in one direction."""

    usual: float  # in the median curve
    largest: float
    cleared: float = 0.0  # the largest suspect of another kind that proved real

    def reach(self, cleared: float = 0.0) -> float:
        """Return the size of the largest real event, given the largest suspect that was cleared.

        The heavier the tail of the known ones, beside that of normal noise, the more room it has.
        """
        largest = max(self.largest, cleared)
        tail = largest / (_NORMAL_TAIL * self.usual) if self.usual else np.inf
        return largest * float(np.clip(tail**2, 1, _MOST_HEADROOM))


class Case(NamedTuple):
    """A variable on trial, with its peaks downward and upward."""

    sketch: Sketch
    peaks: tuple[Peaks, ...] = (Peaks(0, 0), Peaks(0, 0))
    codes: Array = np.zeros(0, dtype=bool)  # which suspects are missing-value codes


def tolerances(
    predictors: Sequence[Case], responses: Sequence[Case], units: Units
) -> tuple[list[Tolerance], list[Tolerance]]:
    """Return the sizes of the real features in each predictor and each response."""
    trial = _Trial(predictors, responses, units)
    in_x = [trial.of_predictor(index, case) for index, case in enumerate(predictors)]
    return in_x, [trial.of_response(index, case) for index, case in enumerate(responses)]


class _Trial:
    """A ridge regression of y on X, into which X's suspects are put back as they are cleared."""

    def __init__(self, predictors: Sequence[Case], responses: Sequence[Case], units: Units) -> None:
        self._xs, self._ys = (
            [_standardised(case.sketch) for case in side] for side in (predictors, responses)
        )
        self._X, Y = (np.hstack([own.values for own in side]) for side in (self._xs, self._ys))
        self._columns = block_slices([own.values.shape[1] for own in self._xs])
        uncoded = (~case.codes for case in responses)
        peaks = np.hstack(list(map(Sketch.excess_of, self._ys, uncoded)))
        self._coded_rows = np.concatenate([case.sketch.rows[case.codes] for case in predictors])
        self._Y, self._peaks, self._units = Y, peaks, units
        if any(len(own.rows) for own in (*self._xs, *self._ys)):
            self._weights = np.sqrt(rough_weights(self._X, Y, units) * units.weights)
            self._ridge, self._errors = self._fit(self._X)

    def of_predictor(self, index: int, case: Case) -> Tolerance:
        """Suspects within reach of the variable's other peaks stay if they help the fit.

        Rare ones need only do no clear harm. Larger ones must clearly help.
        """
        sketch = self._xs[index]

        def stay(chosen: Array, peaks: Peaks, is_within_reach: bool) -> bool:
            X, rows = self._X.copy(), sketch.rows[chosen]
            X[:, self._columns[index]] += sketch.excess_of(chosen)
            ridge, errors = self._fit(X)
            if not is_within_reach:
                # A huge fault mutes its predictor, which alone is a gain if that one is idle.
                stays = self._beats(errors, self._errors, rows) and self._beats(
                    errors, self._fit(self._X, scaled_as=X)[1], rows
                )
            elif not peaks.usual:
                # Where most curves are flat, the events are all that the variable has.
                stays = True
            elif len(np.unique(rows)) < _ENOUGH_CURVES:
                stays = not self._beats(self._errors, errors, rows)
            else:
                stays = bool(errors.sum() < self._errors.sum())
            if stays:
                self._X, self._ridge, self._errors = X, ridge, errors
            return stays

        return _tolerance(case, stay, presumes=True)

    def of_response(self, index: int, case: Case) -> Tolerance:
        """Suspects stay if X clearly foretells their values, or at least where they occur."""
        sketch = self._ys[index]
        # What is left of a code in X must not foretell one in y.
        is_outage = case.codes & np.isin(sketch.rows, self._coded_rows)

        @cache
        def as_observed() -> Array:
            return self._ridge.best(sketch.values + sketch.excess_of(~is_outage)).residuals

        def stay(chosen: Array, *_: object) -> bool:
            excess = sketch.excess_of(chosen & ~is_outage)
            residuals = as_observed() * (excess != 0)
            # Frequent faults raise the fitted mean, which must not count as foretelling them.
            without = residuals - (excess - excess.mean(axis=0)) * (excess != 0)
            observed, mended = (self._units.weights * row_norms(r) for r in (residuals, without))
            if is_clearly_lower(observed, mended, self._units):
                return True
            errors = self._weights * row_norms(self._ridge.held_out(1.0 * (excess != 0))) ** 2
            # The last ridge leaves the mean alone.
            least, margin = errors[errors.sum(axis=1).argmin()], _LEAST_EXPLAINED * errors[-1].sum()
            return is_clearly_lower(least, errors[-1], self._units, margin)

        return _tolerance(case, stay, presumes=False)

    def _fit(self, X: Array, scaled_as: Array | None = None) -> tuple[Ridge, Array]:
        # Events may dwarf what is left without them, and must not take the others' ridge along.
        squares = self._weights @ (X if scaled_as is None else scaled_as) ** 2
        scale = block_scales(0 * X[0], squares, [own.values.shape[1] for own in self._xs])
        ridge = Ridge(X * scale, self._weights, self._units.labels)
        # y may answer with suspects of its own, so the error is on y as it was observed.
        residuals = [ridge.best(self._Y).residuals + self._peaks]
        if self._peaks.any():
            residuals.append(ridge.best(self._Y + self._peaks).residuals)
        return ridge, min((row_norms(own) * self._units.weights for own in residuals), key=np.sum)

    def _beats(self, errors: Array, others: Array, rows: Array) -> bool:
        """Whether they are clearly lower, on all rows or on those that have the suspects."""
        rows = np.unique(rows)
        return is_clearly_lower(errors, others, self._units) or is_clearly_lower(
            errors[rows], others[rows], self._units.take(rows)
        )


def _tolerance(case: Case, stay: Callable[[Array, Peaks, bool], bool], presumes: bool) -> Tolerance:
    """Try each kind of suspect, the commonest first. One that `presumes` tolerates unseen kinds."""
    lone, known = (
        are_lone(case.sketch.rows, case.sketch.sizes),
        dict(zip(_SIDES, case.peaks, strict=True)),
    )
    kinds = [(side, side * case.sketch.sizes * own) for own, side in product((~lone, lone), _SIDES)]
    limits = [0.0] * len(kinds)
    for index in np.argsort([-np.sum(sizes > 0) for _, sizes in kinds], kind="stable"):
        (side, sizes), cleared = kinds[index], 0.0
        peaks = known[side]
        for limit in _limits(sizes, peaks.reach()):
            if stay((sizes > cleared) & (sizes <= limit), peaks, limit <= peaks.reach(cleared)):
                cleared = limit
        if cleared or presumes:
            limits[index] = side * _tolerated(sizes, cleared, peaks)
        known[side] = Peaks(peaks.usual, max(peaks.largest, cleared), cleared)
    return Tolerance((limits[0], limits[1]), (limits[2], limits[3]))


def _standardised(sketch: Sketch) -> Sketch:
    values = sketch.values - median(sketch.values)
    unit = float(typical(row_norms(values), float(np.abs(median(sketch.values)).max())))
    # What is left of a variable that is mostly events is dust beside them.
    unit = (
        max(unit, float(typical(np.r_[0, sketch.excess], 0.0)) * (np.mean(values == 0) > MANY_TIES))
        or 1.0
    )
    values, excess = ((own / unit).clip(-_FARTHEST, _FARTHEST) for own in (values, sketch.excess))
    return sketch._replace(values=values, excess=excess)


def _limits(sizes: Array, reach: float) -> Iterator[float]:
    """The sizes up to which suspects are tried, rising: within reach, below a gap, and all."""
    ordered = np.unique(sizes[sizes > 0])
    if len(ordered):
        steps = np.r_[ordered[1:] / ordered[:-1], 0]
        ends = {len(ordered) - 1, int(ordered.searchsorted(reach, "right")) - 1}
        ends.add(int(steps.argmax()) if steps.max() > _GAP else -1)
        yield from (float(ordered[end]) for end in sorted(ends - {-1}))


def _tolerated(sizes: Array, cleared: float, peaks: Peaks) -> float:
    """The reach of real events, but only half the way to the least suspect that failed."""
    failed = sizes[sizes > cleared].min(initial=np.inf)
    if failed <= peaks.reach() and not cleared:
        return 0.0
    halfway = np.sqrt((cleared or peaks.largest) * failed) if np.isfinite(failed) else np.inf
    return float(min(max(peaks.reach(cleared), 1.5 * max(cleared, peaks.cleared)), halfway))
