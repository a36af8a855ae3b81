"""Learning the repairs from training data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._curves.variables import Table
from .._numerics.arrays import Array, subsample
from .._numerics.copies import copy_labels
from .._numerics.units import Units
from .repairs import Repaired, Repairs, Rule, set_aside
from .sketching import PARTS, sketch_other
from .survey import Survey, survey_of
from .trial import Case, Tolerance, tolerances
from .witness import Witness

LEAST_CURVES = 5
# X and y are compared on this many samples, and on this many more of each variable's suspects.
_SAMPLE, _SUSPECT_CURVES = 250, 60
# The curves of X, and those of y, share about so many columns there.
_COLUMNS = 64


def repair_alone(table: Table) -> Repaired:
    """Set aside every point that looks faulty."""
    surveys = list(map(survey_of, table.variables))
    return _repaired(table, surveys, [Tolerance()] * len(surveys), [None] * len(surveys))


def repair_together(
    X: Table, y: Table, groups: Array | None = None, weights: Array | None = None
) -> tuple[Repaired, Repaired]:
    """Set aside the points that look faulty, except for the kinds that X and y bear out."""
    x_surveys, y_surveys = (list(map(survey_of, side.variables)) for side in (X, y))
    suspects = [np.unique(own.suspects.rows) for own in (*x_surveys, *y_surveys) if own]
    chosen = [rows[subsample(len(rows), _SUSPECT_CURVES)] for rows in suspects]
    rows = np.unique(np.concatenate([subsample(len(X), _SAMPLE), *chosen]))
    in_x, in_y = [Tolerance()] * len(x_surveys), [Tolerance()] * len(y_surveys)
    units = Units.of(np.arange(len(rows)))
    if suspects:
        xs, ys = _cases(X, x_surveys, rows), _cases(y, y_surveys, rows)
        sides = (np.hstack([case.sketch.values for case in side]) for side in (xs, ys))
        given = (None if own is None else own[rows] for own in (groups, weights))
        units = Units.of(copy_labels(*sides), *given)
        in_x, in_y = tolerances(xs, ys, units)
    predictors = _repaired(X, x_surveys, in_x, [None] * len(in_x))

    witnesses: list[Witness | None] = [None] * len(in_y)
    for index, survey in enumerate(y_surveys):
        if survey is not None:
            in_y[index] = survey.with_habits(in_y[index])
            faults = survey.suspects.take(~in_y[index].covers(survey.suspects))
            sketch = survey._replace(suspects=faults).sketch(rows)
            witnesses[index] = Witness.fit(predictors.outline(rows), sketch, units)
    return predictors, _repaired(y, y_surveys, in_y, witnesses, predictors)


def _cases(table: Table, surveys: Sequence[Survey | None], rows: Array) -> list[Case]:
    parts = int(np.clip(_COLUMNS // max(1, sum(map(bool, surveys))), PARTS, _COLUMNS // 2))
    return [
        Case(sketch_other(variable.take(rows)))
        if survey is None
        else Case(
            survey.sketch(rows, parts),
            survey.peaks,
            survey.codes()[np.isin(survey.suspects.rows, rows)],
        )
        for variable, survey in zip(table.variables, surveys, strict=True)
    ]


def _repaired(
    table: Table,
    surveys: Sequence[Survey | None],
    tolerated: Sequence[Tolerance],
    witnesses: Sequence[Witness | None],
    X: Repaired | None = None,
) -> Repaired:
    """With X, the table is the response."""
    rules: list[Rule | None] = [None] * len(surveys)
    variables, found = list(table.variables), {}
    for index, survey in enumerate(surveys):
        if survey is not None:
            rule = Rule(survey.pattern, tolerated[index], witnesses[index], dead=survey.dead)
            faults = rule.convict(survey.curves, survey.suspects, X)
            variables[index], found[index] = survey.curves, faults
            rules[index] = rule._replace(
                n_set_aside=len(faults.rows),
                n_points=round(survey.varying * survey.curves.observations.counts.sum()),
                bounds=survey.bounds,
                height=survey.height,
            )
    return Repaired(set_aside(table.with_variables(variables), found), Repairs(rules))
