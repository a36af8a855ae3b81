"""The repairs that formats 2 and 3 hold. They are applied as they were, and never fitted."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._curves.bases import design
from .._curves.observations import FlatPoints, GridPoints, Observations
from .._curves.variables import BasisCurves, Numbers, SampledCurves, Table
from .._numerics.arrays import Array, reciprocal, row_norms
from .._repair.detection.rows import medians, stretch_starts
from .._repair.detection.search import Faults
from .._repair.points import faults_of
from .._repair.repairs import Repaired, Repairs, Rule
from .._repair.sketching import PARTS, Sketch, part_means, sketch_curves
from .plain import saved

# A stretch of y is real if X foretells this share of it, and this many standard deviations.
_FORETOLD, _CONVINCING = 0.4, 3.5
# The regression read no table of more numbers than this.
_WIDEST = 50


@saved("witness")
class _Witness(NamedTuple):
    """A rough linear regression from an outline of X to a sketch of one response."""

    intercept: Array
    coef: Array
    error: Array  # the standard deviation of each column's residuals

    def clears(self, X: Array, response: Sketch) -> Array:
        """Mark the suspects whose stretch X foretells."""
        residuals = response.values - self.intercept - X @ self.coef
        residuals -= medians(residuals)[:, None]
        starts = stretch_starts(response.rows, response.sizes)
        stretches = starts.searchsorted(np.arange(len(response.rows)), "right") - 1
        excess = np.zeros((len(starts), len(self.error)))
        np.add.at(excess, (stretches, response.columns), response.excess)
        weights = reciprocal(self.error)
        size = row_norms(excess * weights)
        foretold = -(residuals[response.rows[starts]] * excess) @ weights**2 * reciprocal(size)
        return (foretold > np.maximum(_FORETOLD * size, _CONVINCING))[stretches]


@saved("repair rule")
@dataclass(frozen=True)
class _Rule(Rule):
    witness: _Witness | None = None  # for a response
    dead: Array = field(default_factory=lambda: np.zeros(0))  # the positions of fill values

    def _suspects(self, curves: SampledCurves) -> Faults:
        return faults_of(curves.observations, self.pattern)


@saved("repairs")
@dataclass(frozen=True)
class _Repairs(Repairs):
    def find(self, table: Table, X: Repaired | None = None) -> dict[int, Faults]:
        found, variables = super().find(table), self.readable(table).variables
        for index, faults in found.items():
            rule, curves = self.rules[index], variables[index]
            assert isinstance(rule, _Rule)
            assert isinstance(curves, SampledCurves)
            if rule.witness is not None and X is not None and len(faults.rows):
                rows, places = np.unique(faults.rows, return_inverse=True)
                part = curves.take(rows), rule.pattern, faults._replace(rows=places)
                faults = faults.take(~rule.witness.clears(_outline(X, rows), sketch_curves(*part)))
            if rule.largest_step is None:
                found[index] = faults._replace(expected=faults.expected.clip(*rule.bounds))
        return found

    def readable(self, table: Table) -> Table:
        variables = list(table.variables)
        for index, (rule, curves) in enumerate(zip(self.rules, variables, strict=False)):
            if isinstance(rule, _Rule) and len(rule.dead) and isinstance(curves, SampledCurves):
                variables[index] = _without_positions(curves, rule.dead)
        return table.with_variables(variables)


def _outline(X: Repaired, rows: Array) -> Array:
    """The curves that have patterns, and the numbers, in a few columns."""
    blocks = [np.zeros((len(rows), 1))]
    for variable, rule in zip(X.table.take(rows).variables, X.repairs.rules, strict=True):
        if rule is not None:
            observations: Observations
            if isinstance(variable, BasisCurves):
                values = variable.coefficients @ design(variable.basis, rule.pattern.points).T
                observations = GridPoints(rule.pattern.points, values)
            else:
                assert isinstance(variable, SampledCurves)
                observations = variable.observations
            blocks.append(part_means(observations, rule.pattern, PARTS)[0])
        elif isinstance(variable, Numbers) and variable.values.shape[1] <= _WIDEST:
            blocks.append(variable.values)
    return np.hstack(blocks)


def _without_positions(curves: SampledCurves, positions: Array) -> SampledCurves:
    observations = curves.observations
    if isinstance(observations, GridPoints):
        columns = np.flatnonzero(np.isin(observations.grid, positions))
        rows = np.arange(len(curves))
        return curves.without(np.repeat(rows, len(columns)), np.tile(columns, len(rows)))
    assert isinstance(observations, FlatPoints)
    entries = np.flatnonzero(np.isin(observations.points, positions))
    rows = observations.rows[entries]
    return curves.without(rows, entries - observations.starts[rows])
