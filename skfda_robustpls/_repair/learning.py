"""Learning the repairs from training data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._curves.variables import SampledCurves, Table, Variable
from .._numerics.arrays import Array, subsample
from .detection.pattern import Pattern
from .detection.search import Faults
from .detection.signal import (
    NO_TOLERANCE,
    Sketch,
    Tolerance,
    could_be_cleared,
    is_within,
    tolerances,
)
from .detection.witness import Witness
from .points import faults_of, pattern_of, with_custom_of
from .repairs import Repaired, Repairs, Rule, set_aside
from .sketching import sketch_curves, sketch_other

LEAST_CURVES = 5
# Medians of this many curves are good to a few hundredths of a spread.
_SAMPLE = 1000
# Faults at this share of the points widen the scales enough to hide others.
_RELEARN_SHARE = 0.01
# This many of each variable's suspect curves join the sample in which X and y are compared.
_SUSPECT_CURVES = 200
# One exact value that makes up this share of the suspects, in this many curves, is a code.
_CODE_SHARE, _CODE_CURVES = 0.1, 2


class _Survey(NamedTuple):
    curves: SampledCurves
    pattern: Pattern
    suspects: Faults


def repair_alone(table: Table) -> Repaired:
    """Set aside every point that looks faulty."""
    return _repaired(table, _survey_all(table), [NO_TOLERANCE] * len(table.variables))


def repair_together(X: Table, y: Table) -> tuple[Repaired, Repaired]:
    """Set aside the points that look faulty, except for the kinds that X and y bear out."""
    x_surveys, y_surveys = _survey_all(X), _survey_all(y)
    # An outage writes its code into X and y alike, which is no sign that either is real.
    uncoded = [survey and _without_codes(survey) for survey in y_surveys]
    suspect_rows = [np.unique(s.suspects.rows) for s in (*x_surveys, *uncoded) if s is not None]
    x_tolerances, y_tolerances = ([NO_TOLERANCE] * len(side.variables) for side in (X, y))
    if any(map(could_be_cleared, suspect_rows)):
        chosen = [rows[subsample(len(rows), _SUSPECT_CURVES)] for rows in suspect_rows]
        rows = np.unique(np.concatenate([subsample(len(X), _SAMPLE), *chosen]))
        x_tolerances, y_tolerances = tolerances(
            _sketches(X, x_surveys, rows), _sketches(y, uncoded, rows)
        )
    predictors = _repaired(X, x_surveys, x_tolerances)
    return predictors, _repaired(y, y_surveys, y_tolerances, predictors)


def _survey_all(table: Table) -> list[_Survey | None]:
    return [_survey(variable) for variable in table.variables]


def _survey(curves: Variable) -> _Survey | None:
    if not isinstance(curves, SampledCurves):
        return None
    everything = sample = curves.observations
    if len(everything) > _SAMPLE:
        sample = everything.take(subsample(len(everything), _SAMPLE))
    if (pattern := pattern_of(sample)) is None:
        return None
    suspects = faults_of(sample, pattern)
    if len(suspects.rows) > _RELEARN_SHARE * sample.counts.sum():
        pattern = pattern_of(sample.without(suspects.rows, suspects.columns)) or pattern
        suspects = faults_of(sample, pattern)
    pattern = with_custom_of(sample.without(suspects.rows, suspects.columns), pattern)
    if sample is everything:
        return _Survey(curves, pattern, suspects.beyond_custom(pattern))
    return _Survey(curves, pattern, faults_of(everything, pattern))


def _without_codes(survey: _Survey) -> _Survey:
    suspects = survey.suspects
    values, counts = np.unique(suspects.observed, return_counts=True)
    is_code = np.zeros(len(suspects.rows), dtype=bool)
    # Zero is also what a closed shop or an idle machine truly reads, so it gets a trial.
    for value in values[(counts >= _CODE_SHARE * len(is_code)) & (values != 0)]:
        same = suspects.observed == value
        if len(np.unique(suspects.rows[same])) >= _CODE_CURVES:
            # The rest of a code's stretch goes with it, and has its size.
            is_code |= np.isin(suspects.sizes, suspects.sizes[same])
    if not is_code.any():
        return survey
    curves = survey.curves.without(suspects.rows[is_code], suspects.columns[is_code])
    return _Survey(curves, survey.pattern, suspects.take(~is_code))


def _sketches(table: Table, surveys: Sequence[_Survey | None], rows: Array) -> list[Sketch]:
    return [
        sketch_other(variable.take(rows)) if survey is None else _sketch(survey, rows)
        for variable, survey in zip(table.variables, surveys, strict=True)
    ]


def _sketch(survey: _Survey, rows: Array) -> Sketch:
    suspects = survey.suspects.take(np.isin(survey.suspects.rows, rows))
    suspects = suspects._replace(rows=rows.searchsorted(suspects.rows))
    return sketch_curves(survey.curves.take(rows), survey.pattern, suspects)


def _repaired(
    table: Table,
    surveys: Sequence[_Survey | None],
    tolerated: Sequence[Tolerance],
    X: Repaired | None = None,
) -> Repaired:
    """With X, the table is the response, and each of its variables gets a witness."""
    rules: list[Rule | None] = [None] * len(surveys)
    found = {}
    for index, (survey, tolerance) in enumerate(zip(surveys, tolerated, strict=True)):
        if survey is not None:
            rule = Rule(survey.pattern, tolerance, X and _witness(X, survey, tolerance))
            found[index] = faults = rule.convict(survey.curves, survey.suspects, X)
            n_points = int(survey.curves.observations.counts.sum())
            rules[index] = rule._replace(n_set_aside=len(faults.rows), n_points=n_points)
    return Repaired(set_aside(table, found), Repairs(rules))


def _witness(X: Repaired, survey: _Survey, tolerance: Tolerance) -> Witness:
    rows = subsample(len(survey.curves), _SAMPLE)
    faults = survey.suspects.take(~is_within(survey.suspects.sizes, tolerance))
    return Witness.fit(X.outline(rows), _sketch(survey._replace(suspects=faults), rows))
