"""Columns that are blank except where they mark something, such as a holiday."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype

from ..._saving.plain import saved
from ..forms import PredictorForm
from .containers import holds_curves

_BLANK = "(blank)"


@saved("marked form")
@dataclass(frozen=True)
class MarkedForm(PredictorForm):
    """A frame with columns in which a blank is a value, and not a missing one."""

    blanks: dict[Hashable, Any] = field(default_factory=dict)


def blank_of(column: pd.Series) -> float | str | None:
    """Return what the column's blanks stand for, or None if they are missing values.

    Read as missing, the blanks beside a lone value would be filled with that very value.
    """
    if holds_curves(column) or not column.hasnans:
        return None
    marks = column.dropna()
    contents = infer_dtype(marks)
    if contents in {"string", "categorical"} and len(marks):
        return _BLANK if marks.nunique() == 1 or 2 * len(marks) < len(column) else None
    if contents in {"floating", "integer", "boolean"} and marks.nunique() == 1:
        return 0.0 if marks.iloc[0] == 1 or (len(marks) > 1 and marks.iloc[0] != 0) else None
    return None


def with_blanks(X: pd.DataFrame, blanks: dict[Hashable, Any]) -> pd.DataFrame:
    """Return the frame with these values for its columns' blanks."""
    X = X.copy(deep=False)
    for name, blank in blanks.items():
        if name in X.columns and not holds_curves(X[name]):
            filled = X[name].astype(object).where(X[name].notna(), blank)
            X[name] = filled.astype("category") if blank == _BLANK else _as_numbers(filled)
    return X


def _as_numbers(column: pd.Series) -> pd.Series:
    # Text is left to be refused by name.
    return column if any(isinstance(value, str) for value in column) else column.astype(float)
