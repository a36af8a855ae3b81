"""From a user's new data to a fitted model's coordinates, and back."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from .._curves.blocks import Block, CategoryBlock
from .._curves.codec import Codec, read_like
from .._curves.reading import read_response
from .._curves.variables import Table, Variable, check_predictors, check_values
from .._curves.writing import NO_LIMITS, write_response
from .._numerics.arrays import Array
from .._repair.repairs import NO_REPAIRS, Repaired, Repairs
from .._saving.plain import saved


class Predictors(NamedTuple):
    """Coordinates, a row per sample, and the good observations that they were made from."""

    X: Array
    table: Table
    given: Table  # with the faulty points


class Responses(NamedTuple):
    """Coordinates, the size of what they leave out, and the good observations behind them."""

    Y: Array
    remainder: Array
    table: Table


@saved("coding")
@dataclass(frozen=True)
class Coding:
    """All that a model does to data before and after its regression."""

    x: Codec
    y: Codec
    x_repairs: Repairs = NO_REPAIRS
    y_repairs: Repairs = NO_REPAIRS
    all_names: list[Hashable] | None = None  # of X's predictors, if the model ignores some
    y_limits: Array | None = None  # the floor and the cap that writing y must not cross

    def read_x(self, X: Any, rows: Array | None = None) -> Table:
        """Read and check new predictors, or some `rows` of them, faulty points and all."""
        names = self.all_names or self.x.names
        if isinstance(X, Table) and self.all_names and X.names == self.x.names:
            table = _some(X, rows)
        else:
            table = _some(read_like(X, names, self.x.form), rows)
            table = table.select(list(map(names.index, self.x.names))) if self.all_names else table
        check_predictors(table)
        return table.with_variables(list(map(_as_fitted, table.variables, self.x.blocks)))

    def read_y(self, y: Any, rows: Array | None = None) -> Table:
        """Read and check new responses, or some `rows` of them, faulty points and all."""
        table = _some(read_response(y), rows)
        check_values(table)
        return table

    def encode_x(self, X: Any, rows: Array | None = None) -> Predictors:
        """Encode new predictors, or some `rows` of them."""
        given = self.read_x(X, rows)
        table = self.x_repairs.apply(given)
        return Predictors(self.x.encode(table), table, given)

    def encode_y(self, y: Any, predictors: Predictors, rows: Array | None = None) -> Responses:
        """Encode the responses, or some `rows` of them, that go with encoded predictors."""
        table = self.read_y(y, rows)
        table = self.y_repairs.apply(table, Repaired(predictors.table, self.x_repairs))
        return Responses(*self.y.encode_with_remainder(table), table)

    def decode_y(self, Y: Array, names: pd.Index | None) -> Any:
        """Return responses in the form of the training response."""
        limits = NO_LIMITS if self.y_limits is None else self.y_limits
        return write_response(self.y, Y, names, limits)


def _as_fitted(variable: Variable, block: Block) -> Variable:
    """Labels that are numbers must be labels to the repair too."""
    return variable.as_labels() if isinstance(block, CategoryBlock) else variable


def _some(table: Table, rows: Array | None) -> Table:
    return table if rows is None else table.take(rows)
