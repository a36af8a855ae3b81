"""Reading X."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_complex_dtype, is_numeric_dtype
from skfda.representation import FData

from ..forms import PredictorForm
from ..limits import check_coordinates
from ..variables import Categories, Numbers, Table, Variable
from .containers import (
    as_pandas,
    column_curves,
    holds_curves,
    holds_single_curves,
    index_or,
    read_numbers,
)
from .fdata import join_curves, read_curves, sample_names, unmasked
from .marks import MarkedForm, blank_of, with_blanks

_NUMERIC_OBJECTS = {"floating", "integer", "mixed-integer-float", "boolean", "decimal", "empty"}


class _Entry(NamedTuple):
    """What one column or list entry holds."""

    variables: Sequence[Variable]
    sample_names: pd.Index | None = None


def read_predictors(X: Any, like: PredictorForm | None = None) -> Table[PredictorForm]:
    """Return X's predictors.

    A table of nothing but numbers is one multivariate predictor, and a list of single curves
    holds the samples of one predictor, unless the training data's form, `like`, says otherwise.
    """
    if isinstance(X, Table):
        return X
    X = as_pandas(X)
    if isinstance(X, pd.DataFrame):
        return _read_marked_frame(X, like)
    if isinstance(X, pd.Series):
        return _table([_read_column(X, "X", X.name)], PredictorForm(), X.index)
    if isinstance(X, FData):
        return _table([_Entry(read_curves(X, "X"), sample_names(X))], PredictorForm())
    if holds_curves(X):
        if isinstance(X, np.ndarray) and X.ndim == 2:
            return _read_list(list(X.T))
        by_predictor = like is not None and like.is_by_predictor
        if not by_predictor and holds_single_curves(X):
            return read_predictors(join_curves(list(X), "X"))
        return _read_list(list(X))
    if type(X) is dict:
        raise TypeError("X is a dict. Pass pandas.DataFrame(X), or a list of its values.")
    numbers = Numbers("X", "X", read_numbers(X, "X", ensure_2d=True))
    return Table([numbers], None, PredictorForm(plain=True))


def _table(
    entries: list[_Entry], form: PredictorForm, index: pd.Index | None = None
) -> Table[PredictorForm]:
    variables = [variable for entry in entries for variable in entry.variables]
    if len({len(variable) for variable in variables}) > 1:
        counts = ", ".join(f"{len(v)} in {v.source}" for v in variables)
        raise ValueError(f"X's predictors must have the same number of samples, not {counts}.")
    given = Counter(variable.name for variable in variables)
    for position, variable in enumerate(variables):
        if variable.name is None or given[variable.name] > 1:
            name = f"x{position}"
            while name in given:
                name += "_"
            variables[position] = replace(variable, name=name)
    names = next((entry.sample_names for entry in entries if entry.sample_names is not None), None)
    return Table(variables, names if index is None else index_or(index, names), form)


def _read_marked_frame(X: pd.DataFrame, like: PredictorForm | None) -> Table[PredictorForm]:
    if X.columns.has_duplicates:
        repeated = X.columns[X.columns.duplicated()].unique().tolist()
        raise ValueError(f"X has several columns named {repeated}. Rename them.")
    blanks = like.blanks if isinstance(like, MarkedForm) else {}
    # Training data come with no form, or with a bare one that asks for them by column.
    if like in (None, PredictorForm()):
        blanks = {name: b for name, column in X.items() if (b := blank_of(column)) is not None}
    table = _read_frame(with_blanks(X, blanks), by_column=like is not None and not like.plain)
    return replace(table, form=MarkedForm(**vars(table.form), blanks=blanks)) if blanks else table


def _read_frame(X: pd.DataFrame, by_column: bool) -> Table[PredictorForm]:
    if X.empty:
        raise ValueError(f"X is empty: it has {X.shape[0]} rows and {X.shape[1]} columns.")
    columns = X.columns.tolist()
    if not by_column and all(is_numeric_dtype(dtype) for dtype in X.dtypes):
        numbers = Numbers("X", "X", read_numbers(X, "X", ensure_2d=True))
        return Table([numbers], index_or(X.index, None), PredictorForm(plain=True, columns=columns))
    entries = _read_columns(X, "X")
    widths = [len(entry.variables) for entry in entries]
    return _table(entries, PredictorForm(columns=columns, widths=widths), X.index)


def _read_list(items: list[Any]) -> Table[PredictorForm]:
    check_coordinates(len(items), "X", "X", at_least=True)
    entries = []
    for position, item in enumerate(map(as_pandas, items)):
        source = f"X[{position}]"
        if isinstance(item, FData):
            entries.append(_Entry(read_curves(item, source), sample_names(item)))
        elif isinstance(item, pd.DataFrame):
            entries += _read_columns(item, source)
        elif not holds_curves(item) and np.ndim(item) != 1:
            values = read_numbers(item, source, ensure_2d=True)
            entries.append(_Entry([Numbers(None, source, values)]))
        else:
            column = item if isinstance(item, pd.Series) else pd.Series(unmasked(item))
            entries.append(_read_column(column, source, column.name))
    return _table(entries, PredictorForm(listed=len(items) > 1))


def _read_columns(frame: pd.DataFrame, source: str) -> list[_Entry]:
    check_coordinates(frame.shape[1], "X", source, at_least=True)
    return [_read_column(column, f"{source}[{name!r}]", name) for name, column in frame.items()]


def _read_column(column: pd.Series, source: str, name: Hashable) -> _Entry:
    if holds_curves(column):
        curves = column_curves(column, source)
        return _Entry(read_curves(curves, source, name), sample_names(curves))
    contents = infer_dtype(column)
    if contents in {"categorical", "string"}:
        return _Entry([Categories(name, source, column.to_numpy(dtype=object))])
    if is_complex_dtype(column) or not (is_numeric_dtype(column) or contents in _NUMERIC_OBJECTS):
        raise ValueError(
            f"{source} holds {contents} values. A predictor must be curves, real numbers, "
            "booleans or categories; convert it or drop it."
        )
    return _Entry([Numbers(name, source, column.to_numpy(dtype=float, na_value=np.nan)[:, None])])
