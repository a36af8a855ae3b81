"""From a user's new data to a fitted model's coordinates, and back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from .._core.arrays import Array
from .._curves.codec import Codec, encode_new
from .._curves.reading import read_response
from .._curves.variables import Table, check_values
from .._curves.writing import write_response
from .._saving.plain import saved


class Predictors(NamedTuple):
    """Coordinates, a row per sample, and the observations that they were made from."""

    X: Array
    table: Table


class Responses(NamedTuple):
    """Coordinates, the size of what they leave out, and the observations behind them."""

    Y: Array
    remainder: Array
    table: Table


@saved("coding")
@dataclass(frozen=True)
class Coding:
    """All that a model does to data before and after its regression."""

    x: Codec
    y: Codec

    def encode_x(self, X: Any, rows: Array | None = None) -> Predictors:
        """Encode new predictors, or some `rows` of them."""
        return Predictors(*encode_new(self.x, X, rows))

    def encode_y(self, y: Any, predictors: Predictors, rows: Array | None = None) -> Responses:
        """Encode the responses, or some `rows` of them, that go with encoded predictors."""
        table = read_response(y)
        table = table if rows is None else table.take(rows)
        check_values(table)
        return Responses(*self.y.encode_with_remainder(table), table)

    def decode_y(self, Y: Array, names: pd.Index | None) -> Any:
        """Return responses in the form of the training response."""
        return write_response(self.y, Y, names)
