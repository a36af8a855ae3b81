"""The held-out residuals from which conformal bands are calibrated."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import read_groups, read_sample_weight
from .._curves.reading import read_predictors, read_response, take_samples
from .._curves.variables import Categories, Table
from .._curves.writing import output_points
from .._models.general.model import GeneralModel
from .._models.training import in_date_order
from .._numerics.arrays import Array, places_of
from .._numerics.folds import Splitter
from .._numerics.units import Units, group_codes
from .._tables.calendar import Calendar
from .held_out import (
    NOTHING_HELD_OUT,
    HeldOut,
    hold_out,
    last_step_refits,
    whole_refits,
    with_drift,
)
from .novelty import has_random_curves
from .routing import Metadata, weights_and_groups
from .seen import Seen, as_seen, unread, with_index_of
from .wrapping import look_inside


class CrossFit(NamedTuple):
    """Rows are the samples that have weight, by date if they have dates."""

    seen: Seen
    held_out: HeldOut
    trusted: Array  # of the held-out rows, as are the next two
    folds: Array
    calendar: Calendar | None  # if the rows are in time order


def cross_fit(
    estimator: Any,
    fitted: Any,
    arguments: tuple[Any, Any, Metadata],
    cv: Any,
    seed: int,
    with_gaps: bool,
) -> CrossFit:
    """Predict each training sample without it. `fitted` is the estimator fitted to all."""
    (X, y, metadata), inner = arguments, look_inside(fitted)
    response, (weights, groups) = read_response(y), weights_and_groups(estimator, metadata)
    count, points = len(response), output_points(response.form)
    weights, groups = read_sample_weight(weights, count), read_groups(groups, count)
    table = read_predictors(inner.inner_x(X)) if inner.is_ours else unread(count)
    used, calendar = in_date_order(with_index_of(X, table), response, np.flatnonzero(weights))
    seen = as_seen(fitted, take_samples(X, used), response.take(used), points, with_gaps)
    trusted = inner.not_rejected(weights)[used]

    labels = seen.copies if groups is None else group_codes(groups[used])[seen.copies]
    units = Units(np.unique(labels, return_inverse=True)[1], seen.copies, weights[used])
    in_order = calendar is not None or units.are_in_order(trusted, seen.residuals, seen.Y)
    shuffled = Splitter.of(cv, units, places_of(used, count), groups, seed, calendar is not None)
    # Later folds are for the rows whose category, or subject, lies within one of the earlier.
    splitters = [replace(shuffled, in_order=in_order), shuffled]
    if inner.is_ours and has_random_curves(inner.model):
        splitters += [Splitter(Units.of(seen.copies), seed + turn) for turn in range(2)]
    rows = np.arange(len(used))
    folds = [fold for splitter in splitters for fold in splitter.folds(rows)]

    model = inner.model if inner.is_ours and not inner.y_transformers else None
    # Steps before the regressor may have learnt from y, so they are fitted again.
    if isinstance(model, GeneralModel) and inner.regressor is fitted and seen.predictors:
        refit_weights = (model.pls.weights * weights)[used]
        fit = last_step_refits(model, seen.predictors.X, seen.Y, refit_weights)
    else:
        given = metadata | ({"groups": groups} if "groups" in metadata else {})
        fit = whole_refits(estimator, (X, y, given), used, count, drift=model is None)
    codes = _label_codes(seen.predictors.table if seen.predictors else unread(len(used)))
    codes[seen.is_lone] = -1
    found = hold_out(fit, folds, seen.response, seen.copies == rows, codes, points)
    if not trusted[found.rows].any():
        raise ValueError(NOTHING_HELD_OUT)
    if (
        isinstance(model, GeneralModel)
        and seen.predictors
        and model.corrects(seen.predictors.table)
    ):
        found = with_drift(model, found, used[found.rows])

    numbers = splitters[0].fold_numbers(rows, np.random.default_rng(seed))[found.rows]
    calendar = (calendar or Calendar.by_position(used)).take(found.rows) if in_order else None
    return CrossFit(seen, found, trusted[found.rows], numbers, calendar)


def _label_codes(table: Table) -> Array:
    codes = [pd.factorize(v.labels)[0] for v in table.variables if isinstance(v, Categories)]
    return np.reshape(codes, (len(codes), len(table))).T
