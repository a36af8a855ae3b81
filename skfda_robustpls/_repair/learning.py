"""Learning the repairs from training data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._curves.variables import Table
from .._numerics.arrays import Array, subsample
from .._numerics.copies import copy_labels
from .._numerics.units import Units
from .events import Case, tolerances
from .repairs import Repaired, Repairs, Rule, Tolerance, set_aside
from .sketching import PARTS, sketch_other
from .suspects import Suspects, suspects_of

LEAST_CURVES = 5
# X and y are compared on this many samples, and on this many more of each variable's suspects.
_SAMPLE, _SUSPECT_CURVES = 250, 60
# The curves of X, and those of y, share about so many columns there.
_COLUMNS = 64


def repair_alone(table: Table) -> Repaired:
    """Set aside every point that looks faulty."""
    suspects = list(map(suspects_of, table.variables))
    return _repaired(table, suspects, [Tolerance()] * len(suspects))


def repair_together(
    X: Table, y: Table, groups: Array | None = None, weights: Array | None = None
) -> tuple[Repaired, Repaired]:
    """Set aside the points that look faulty, except for the kinds that X and y show to be real."""
    in_x, in_y = (list(map(suspects_of, side.variables)) for side in (X, y))
    affected = [np.unique(found.points.rows) for found in (*in_x, *in_y) if found]
    chosen = [rows[subsample(len(rows), _SUSPECT_CURVES)] for rows in affected]
    rows = np.unique(np.concatenate([subsample(len(X), _SAMPLE), *chosen]))
    if not any(map(len, affected)):
        x_limits, y_limits = ([_within_reach(found) for found in side] for side in (in_x, in_y))
    else:
        xs, ys = _cases(X, in_x, rows), _cases(y, in_y, rows)
        sides = (np.hstack([case.sketch.values for case in side]) for side in (xs, ys))
        given = (None if values is None else values[rows] for values in (groups, weights))
        x_limits, y_limits = tolerances(xs, ys, Units.of(copy_labels(*sides), *given))
    return _repaired(X, in_x, x_limits), _repaired(y, in_y, y_limits)


def _within_reach(suspects: Suspects | None) -> Tolerance:
    down, up = (0.0, 0.0) if suspects is None else (peaks.reach for peaks in suspects.peaks)
    return Tolerance((-down, up), (-down, up))


def _cases(table: Table, suspects: Sequence[Suspects | None], rows: Array) -> list[Case]:
    parts = int(np.clip(_COLUMNS // max(1, sum(map(bool, suspects))), PARTS, _COLUMNS // 2))
    cases = []
    for variable, found in zip(table.variables, suspects, strict=True):
        if found is None:
            cases.append(Case(sketch_other(variable.take(rows))))
        else:
            is_code = np.isin(found.points.observed[np.isin(found.points.rows, rows)], found.codes)
            n_points = found.curves.observations.counts.mean()
            cases.append(Case(found.sketch(rows, parts), found.peaks, is_code, n_points))
    return cases


def _repaired(
    table: Table, suspects: Sequence[Suspects | None], limits: Sequence[Tolerance]
) -> Repaired:
    rules: list[Rule | None] = [None] * len(suspects)
    faults = {}
    for index, (found, tolerance) in enumerate(zip(suspects, limits, strict=True)):
        if found is not None:
            faults[index] = found.points.take(~tolerance.covers(found.points))
            rules[index] = Rule(
                found.pattern,
                tolerance,
                n_set_aside=len(faults[index].rows),
                n_points=round(found.varying * found.curves.observations.counts.sum()),
                bounds=found.bounds,
                height=found.height,
                codes=found.codes,
            )
    return Repaired(set_aside(table, faults), Repairs(rules))
