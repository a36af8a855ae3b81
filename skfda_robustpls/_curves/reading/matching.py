"""Matching new predictors to the training ones, by name wherever they have names."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

from ..._numerics.arrays import block_slices
from ..forms import PredictorForm
from ..variables import Numbers, Table, Variable


def in_training_order(
    table: Table[PredictorForm], names: Sequence[Hashable], fitted: PredictorForm
) -> Table[PredictorForm]:
    """Return the predictors in the order of those with these names, which came in this form."""
    form, variables = table.form, table.variables
    groups = [variables]
    if form.columns is not None and fitted.columns is not None:
        _check_columns(form.columns, fitted.columns)
        position = {name: index for index, name in enumerate(form.columns)}
        order = [position[name] for name in fitted.columns]
        if form.plain and isinstance(variables[0], Numbers):
            groups = [[replace(variables[0], values=variables[0].values[:, order])]]
        elif form.widths is not None:
            columns = block_slices(form.widths)
            groups = [variables[columns[index]] for index in order]
    if len(variables) != len(names):
        raise ValueError(
            f"X has {len(variables)} predictors, but the model was fitted on {len(names)}: "
            f"{list(names)}. Pass the same predictors as to fit."
        )
    widths = [len(group) for group in groups]
    if len(groups) > 1 and fitted.widths not in (None, widths):
        raise ValueError(
            f"X's columns {fitted.columns} hold {widths} coordinates, but the model was fitted "
            f"on {fitted.widths}. Pass the same predictors as to fit."
        )
    ordered = [
        variable
        for group, span in zip(groups, block_slices(widths), strict=True)
        for variable in _by_name(group, names[span])
    ]
    form = replace(form, columns=fitted.columns, widths=fitted.widths)
    return Table(ordered, table.sample_names, form)


def _by_name(variables: Sequence[Variable], names: Sequence[Hashable]) -> Sequence[Variable]:
    by_name = {variable.name: variable for variable in variables}
    return [by_name[name] for name in names] if set(by_name) == set(names) else variables


def _check_columns(given: Sequence[Hashable], fitted: Sequence[Hashable]) -> None:
    given_set, fitted_set = set(given), set(fitted)
    missing = [name for name in fitted if name not in given_set]
    extra = [name for name in given if name not in fitted_set]
    faults = [f"lacks the columns {missing}"] * bool(missing)
    faults += [f"has the extra columns {extra}"] * bool(extra)
    if faults:
        raise ValueError(f"X {' and '.join(faults)}. Pass the columns the model was fitted on.")
