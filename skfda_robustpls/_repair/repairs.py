"""What a fitted model holds in order to repair X, or y."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._curves.variables import SampledCurves, Table
from .._numerics.arrays import Array
from .._saving.plain import saved
from .codes import as_faults, places_of
from .detection.pattern import Pattern
from .detection.rows import are_lone
from .detection.search import Faults
from .points import faults_of
from .sequential import sequential_faults

# Curves with under this share of the training points may have features this many times higher.
_COARSE, _HIGHER = 0.6, 2.0


@saved("tolerance")
class Tolerance(NamedTuple):
    """The lowest and highest size of a real event, as a stretch and as a point."""

    stretches: tuple[float, float] = (0.0, 0.0)
    points: tuple[float, float] = (0.0, 0.0)

    def covers(self, suspects: Faults) -> Array:
        """Mark the suspects that are real events."""
        is_lone = are_lone(suspects.rows, suspects.sizes)[:, None]
        low, high = np.where(is_lone, self.points, self.stretches).T
        return (suspects.sizes > low) & (suspects.sizes < high)


@saved("rule")
@dataclass(frozen=True)
class Rule:
    """How one variable's faults are told, and what that came to in training."""

    pattern: Pattern
    tolerance: Tolerance
    n_set_aside: int = 0
    n_points: int = 0  # that vary
    bounds: tuple[float, float] = (-np.inf, np.inf)  # of the good training values
    height: float = 0.0  # of the highest good feature, however smooth
    codes: Array = field(default_factory=lambda: np.zeros(0))
    largest_step: Array | None = None  # if new points are compared with earlier ones alone

    def find(self, curves: SampledCurves) -> Faults:
        """Return the faulty points of new curves."""
        if self.largest_step is not None:
            limits = self.largest_step, self.height, np.array(self.tolerance)
            return sequential_faults(curves.observations, self.pattern, *limits)
        suspects = self._suspects(curves)
        if len(suspects.rows) and self.height:
            # With fewer points than in training, a smooth peak can look like a spike.
            is_fine = curves.observations.counts >= _COARSE * len(self.pattern.points)
            is_high = np.abs(suspects.sizes) > _HIGHER * self.height
            suspects = suspects.take(is_fine[suspects.rows] | is_high)
        return suspects.take(~self.tolerance.covers(suspects))

    def filled(self, values: Array, points: Array) -> Array:
        """Return rows with the expected values, within those of training, in place of NaN."""
        return self.pattern.at(points).filled(values).clip(*self.bounds)

    def _suspects(self, curves: SampledCurves) -> Faults:
        given = curves.observations
        found = faults_of(given.without(*places_of(self.codes, given)), self.pattern)
        found = Faults.joined([found, as_faults(self.codes, given, self.pattern)])
        return found._replace(expected=found.expected.clip(*self.bounds))


@saved("rules")
@dataclass(frozen=True)
class Repairs:
    """A rule for each variable, or None where nothing is repaired. It is empty if repair is off."""

    rules: Sequence[Rule | None] = ()

    def find(self, table: Table, X: Repaired | None = None) -> dict[int, Faults]:
        """Return the faulty points by the position of their variable.

        The repaired X is for the responses of models in formats 2 and 3.
        """
        # A table that does not match the fit is refused when it is encoded.
        pairs = enumerate(zip(self.rules, self.readable(table).variables, strict=False))
        return {
            index: rule.find(variable)
            for index, (rule, variable) in pairs
            if rule is not None and isinstance(variable, SampledCurves)
        }

    def apply(self, table: Table, X: Repaired | None = None) -> Table:
        """Return the table with gaps in place of its faulty points."""
        return set_aside(self.readable(table), self.find(table, X))

    def readable(self, table: Table) -> Table:
        """Return the part of the table that the model reads at all."""
        return table


NO_REPAIRS = Repairs()


class Repaired(NamedTuple):
    """Data without their faulty points, and the repairs that were made to them."""

    table: Table
    repairs: Repairs


def set_aside(table: Table, found: dict[int, Faults]) -> Table:
    """Return the table with gaps in place of these points."""
    variables = list(table.variables)
    for index, faults in found.items():
        variable = variables[index]
        if len(faults.rows) and isinstance(variable, SampledCurves):
            variables[index] = variable.without(faults.rows, faults.columns)
    return table.with_variables(variables)


def count_set_aside(given: Table, repaired: Table) -> Array:
    """Return how many points of each sample became gaps."""
    counts = np.zeros(len(given), dtype=int)
    for before, after in zip(given.variables, repaired.variables, strict=True):
        if isinstance(before, SampledCurves) and isinstance(after, SampledCurves):
            counts += before.observations.counts - after.observations.counts
    return counts
