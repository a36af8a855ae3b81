"""What a fit remembers in order to repair X, or y."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._curves.variables import SampledCurves, Table
from .._numerics.arrays import Array
from .._saving.plain import saved
from .detection.pattern import Pattern
from .detection.search import Faults
from .points import faults_of, without_positions
from .sequential import sequential_faults
from .sketching import outline, sketch_curves
from .trial import Tolerance
from .witness import Witness

# Curves with under this share of the training points may have features this many times higher.
_COARSE, _HIGHER = 0.6, 2.0


@saved("repair rule")
class Rule(NamedTuple):
    """How one variable's faults are told, and what that came to in training."""

    pattern: Pattern
    tolerance: Tolerance
    witness: Witness | None  # for a response
    n_set_aside: int = 0
    n_points: int = 0  # that vary
    bounds: tuple[float, float] = (-np.inf, np.inf)  # of the good training values
    height: float = 0.0  # of the highest good feature, however smooth
    dead: Array = np.zeros(0)  # the positions of channels that held a fill value
    largest_step: Array | None = None  # if new points are judged by earlier ones alone

    def find(self, curves: SampledCurves, X: Repaired | None) -> Faults:
        """Return the faulty points of new curves."""
        if self.largest_step is not None:
            limits = self.largest_step, self.height, self.tolerance
            return sequential_faults(curves.observations, self.pattern, *limits)
        suspects = faults_of(curves.observations, self.pattern)
        if len(suspects.rows) and self.height:
            # With fewer points than in training, a smooth peak can look like a spike.
            is_coarse = curves.observations.counts[suspects.rows] < _COARSE * len(
                self.pattern.points
            )
            suspects = suspects.take(~is_coarse | (np.abs(suspects.sizes) > _HIGHER * self.height))
        faults = self.convict(curves, suspects, X)
        return faults._replace(expected=faults.expected.clip(*self.bounds))

    def filled(self, values: Array, points: Array) -> Array:
        """Return rows with the expected values, within those of training, in place of NaN."""
        return self.pattern.at(points).filled(values).clip(*self.bounds)

    def convict(self, curves: SampledCurves, suspects: Faults, X: Repaired | None) -> Faults:
        """Return the suspects that are not real features."""
        faults = suspects.take(~self.tolerance.covers(suspects))
        if self.witness is None or X is None or not len(faults.rows):
            return faults
        rows, places = np.unique(faults.rows, return_inverse=True)
        sketch = sketch_curves(curves.take(rows), self.pattern, faults._replace(rows=places))
        return faults.take(~self.witness.clears(X.outline(rows), sketch))


@saved("repairs")
@dataclass(frozen=True)
class Repairs:
    """A rule for each variable, or None where nothing is repaired. It is empty if repair is off."""

    rules: Sequence[Rule | None] = ()

    def find(self, table: Table, X: Repaired | None = None) -> dict[int, Faults]:
        """Return the faulty points by the position of their variable. A response needs its X."""
        table, found = self.without_dead_channels(table), {}
        # A table that does not match the fit is refused when it is encoded.
        for index, (rule, variable) in enumerate(zip(self.rules, table.variables, strict=False)):
            if rule is not None and isinstance(variable, SampledCurves):
                found[index] = rule.find(variable, X)
        return found

    def apply(self, table: Table, X: Repaired | None = None) -> Table:
        """Return the table with gaps in place of its faulty points."""
        return set_aside(self.without_dead_channels(table), self.find(table, X))

    def without_dead_channels(self, table: Table) -> Table:
        """Return the table without the points at which training had nothing but a fill value."""
        variables = list(table.variables)
        for index, (rule, own) in enumerate(zip(self.rules, variables, strict=False)):
            if rule is not None and len(rule.dead) and isinstance(own, SampledCurves):
                variables[index] = without_positions(own, rule.dead)
        return table.with_variables(variables)


NO_REPAIRS = Repairs()


class Repaired(NamedTuple):
    """Data without their faulty points, and the repairs that were made to them."""

    table: Table
    repairs: Repairs

    def outline(self, rows: Array) -> Array:
        """Return some samples as a response's witness sees them."""
        patterns = [rule and rule.pattern for rule in self.repairs.rules]
        return outline(self.table.take(rows).variables, patterns)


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
