"""Columns of curves that pandas can reindex, shift and find missing, as scikit-fda's cannot be.

Pickled frames name these classes. Models and their predictions hold none.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take
from pandas.api.indexers import check_array_indexer
from pandas.api.types import is_integer
from skfda.representation import FData, FDataGrid, FDataIrregular
from skfda.representation.grid import FDataGridDType

from .._curves.reading.samples import as_series, irregular_like
from .._numerics.arrays import Array
from .lags import Lag


def as_column(curves: FData) -> Any:
    """Return the curves as the array of a column."""
    if isinstance(curves, FDataIrregular):
        return IrregularColumn(as_series(curves, None, None).to_numpy())
    return _recast(curves, GridColumn) if isinstance(curves, FDataGrid) else curves


class GridDtype(FDataGridDType):  # type: ignore[misc]
    """The type of a `GridColumn`, equal to scikit-fda's."""

    @classmethod
    def construct_array_type(cls) -> Any:
        return GridColumn


class GridColumn(FDataGrid):  # type: ignore[misc]
    """Curves on a grid, where a missing one is all NaN."""

    @classmethod
    def _from_sequence(cls, scalars: Any, dtype: Any = None, copy: bool = False) -> Any:
        if isinstance(scalars, FData):
            return as_column(scalars.copy())
        curves = [pd.NA if _curve_or_none(each) is None else each for each in scalars]
        return super()._from_sequence(curves, dtype, copy)

    @classmethod
    def _concat_same_type(cls, to_concat: Any) -> Any:
        joined = as_column(FDataGrid._concat_same_type(to_concat))
        # Missing curves have no labels, which say what the points mean.
        like = next((part for part in to_concat if any(part.argument_names)), joined)
        return joined.copy(
            argument_names=like.argument_names, coordinate_names=like.coordinate_names
        )

    @property
    def dtype(self) -> GridDtype:
        return GridDtype(self.grid_points, self.dim_codomain, self.domain_range)

    def copy(self, **changes: Any) -> Any:
        return _recast(super().copy(**changes), GridColumn)

    def take(
        self, indices: Any, allow_fill: bool = False, fill_value: Any = None, axis: int = 0
    ) -> Any:
        fill_value = _curve_or_none(fill_value)
        taken = super().take(indices, allow_fill, fill_value, axis)
        if allow_fill and fill_value is None:
            names = (None if row < 0 else self.sample_names[row] for row in np.ravel(indices))
            taken.sample_names = tuple(names)
        return taken

    def shift(self, *args: Any, **options: Any) -> Any:
        """Move rows if pandas asks, which names `periods`, and else points, as scikit-fda does."""
        if "periods" not in options:
            return super().shift(*args, **options)
        rows = np.arange(len(self)) - options["periods"]
        rows[(rows < 0) | (rows >= len(self))] = -1
        return self.take(rows, allow_fill=True, fill_value=options.get("fill_value"))

    def concatenate(self, *others: Any, as_coordinates: bool = False) -> Any:
        joined = super().concatenate(*others, as_coordinates=as_coordinates)
        return _as_late_as(joined, others) if as_coordinates else joined

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return _as_late_as(super().__array_ufunc__(ufunc, method, *inputs, **options), inputs)

    # scikit-fda compares only with instances of a curve's own class.
    def equals(self, other: object) -> Any:
        return _recast(self, FDataGrid).equals(other)

    def __eq__(self, other: object) -> Any:
        other = _recast(other, FDataGrid) if isinstance(other, GridColumn) else other
        return _recast(self, FDataGrid).__eq__(other)

    __hash__ = None  # type: ignore[assignment]


class IrregularDtype(ExtensionDtype):  # type: ignore[misc]
    """The type of an `IrregularColumn`."""

    name, type, na_value = "irregular curves", FDataIrregular, pd.NA

    @classmethod
    def construct_array_type(cls) -> Any:
        return IrregularColumn


class IrregularColumn(ExtensionArray):  # type: ignore[misc]
    """Single curves on their own points. A missing one keeps its points, to be predicted at."""

    dtype = IrregularDtype()

    def __init__(self, curves: Array) -> None:
        self._curves = curves

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> Any:
        # NumPy would look inside each curve.
        curves = np.fromiter(map(_curve_or_none, scalars), dtype=object)
        is_missing = np.array([curve is None for curve in curves], dtype=bool)
        if is_missing.any() and not is_missing.all():
            like = curves[is_missing.argmin()]
            nothing = np.full((1, like.dim_codomain), np.nan)
            blank = irregular_like(like, [0], np.array(like.domain_range)[:, 0], nothing, None)
            for row in np.flatnonzero(is_missing):
                curves[row] = blank
        return cls(curves)

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[IrregularColumn]) -> Any:
        return cls._from_sequence(np.concatenate([part._curves for part in to_concat]))

    def __len__(self) -> int:
        return len(self._curves)

    def __getitem__(self, key: Any) -> Any:
        found = self._curves[check_array_indexer(self, key)]
        return found if is_integer(key) else IrregularColumn(found)

    def __setitem__(self, key: Any, value: Any) -> None:
        curves = self._curves.copy()
        curves[check_array_indexer(self, key)] = value if is_integer(key) else _boxed(value)
        self._curves[:] = self._from_sequence(curves)._curves

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self._curves.astype(dtype or object)

    def __eq__(self, other: object) -> Any:
        pairs = zip(self, np.broadcast_to(_boxed(other), len(self)), strict=True)
        return np.array([a is not None and a.equals(b) for a, b in pairs], dtype=bool)

    __hash__ = None  # type: ignore[assignment]

    @property
    def nbytes(self) -> int:
        return self._curves.nbytes

    def isna(self) -> Array:
        return np.array([c is None or np.isnan(c.values).all() for c in self._curves], dtype=bool)

    def take(self, indices: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Any:
        rows = take(np.arange(len(self)), indices, allow_fill=allow_fill, fill_value=-1)
        # The first curve lends its domain to the missing ones, even if all are missing.
        pool = self._from_sequence([*self._curves, fill_value]) if allow_fill else self
        return pool[rows]

    def copy(self) -> Any:
        return IrregularColumn(self._curves.copy())


def _recast(curves: Any, kind: Any) -> Any:
    recast = object.__new__(kind)
    vars(recast).update(vars(curves))
    return recast


def _curve_or_none(value: Any) -> Any:
    if isinstance(value, FData):
        return value
    if pd.isna(value) is not True:
        raise TypeError(f"A column of curves takes a curve or a missing value, not {value!r}.")
    return None


def _boxed(value: Any) -> Array:
    """An entry per row, or one for all."""
    return np.fromiter(value if hasattr(value, "__len__") else [value], dtype=object)


def _as_late_as(result: Any, operands: Sequence[Any]) -> Any:
    """Yesterday's curve less today's is not known until today."""
    if isinstance(result, FData):
        lags = [Lag.of(c.argument_names[0]) for c in (result, *operands) if isinstance(c, FData)]
        latest = max(lags, key=lambda lag: lag.ahead)
        if latest.ahead != lags[0].ahead:
            result.argument_names = (latest._replace(axis=lags[0].axis).label,)
    return result


def _on_grid(name: str) -> Callable[[Any, Any], Any]:
    return lambda self, other: _as_late_as(getattr(FDataGrid, name)(self, other), [other])


def _one_by_one(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(self: IrregularColumn, other: Any) -> Any:
        if isinstance(other, pd.Series | pd.DataFrame):
            return NotImplemented
        pairs = zip(self, np.broadcast_to(_boxed(other), len(self)), strict=True)
        return self._from_sequence(_as_late_as(operation(a, b), [b]) for a, b in pairs)

    return method


for _name in ("add", "sub", "mul", "truediv"):
    _operation = getattr(operator, _name)
    for _method in (f"__{_name}__", f"__r{_name}__"):
        setattr(GridColumn, _method, _on_grid(_method))
    setattr(IrregularColumn, f"__{_name}__", _one_by_one(_operation))
    setattr(IrregularColumn, f"__r{_name}__", _one_by_one(lambda a, b, f=_operation: f(b, a)))  # type: ignore[misc]
IrregularColumn.__neg__ = lambda self: self * -1
