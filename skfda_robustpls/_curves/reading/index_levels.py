"""The named levels of X's index, as predictors."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import pandas as pd
from pandas.api.types import is_numeric_dtype

from ..variables import Table, Variable
from .predictors import read_predictors


def level_names(table: Table) -> list[Hashable]:
    """Return the names that pick out one level of the index, and no predictor."""
    names = [] if table.sample_names is None else list(table.sample_names.names)
    return [n for n in names if n is not None and names.count(n) == 1 and n not in table.names]


def read_level(table: Table, name: Hashable) -> Variable:
    """Return a level as numbers, or else as categories, which dates are too."""
    level = table.index().get_level_values(name)
    column = pd.Series(level if is_numeric_dtype(level) else pd.Categorical(level))
    return replace(read_predictors(column).variables[0], name=name, source=f"X.index[{name!r}]")
