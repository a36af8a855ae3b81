"""The map from all of X, or all of y, to one matrix of coordinates."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.arrays import Array, block_slices
from .._saving.plain import saved
from .blocks import Block
from .reading import read_predictors
from .variables import Table, check_values


@saved("codec")
@dataclass(eq=False)
class Codec:
    """The blocks of X or y, side by side. Fitted models pickle this class.

    `form` describes the training data's container, and `scale` multiplies the coordinates.
    """

    blocks: list[Block]
    form: dict[str, Any]
    scale: Array | float = 1.0

    @property
    def sizes(self) -> list[int]:
        return [block.size for block in self.blocks]

    @property
    def names(self) -> list[Hashable]:
        return [block.name for block in self.blocks]

    @property
    def columns(self) -> list[Hashable] | None:
        """The column names of X, if it was a frame."""
        return self.form["columns"]

    @property
    def is_plain(self) -> bool:
        """Whether X was one table of numbers."""
        return self.form["plain"]

    def with_columns(self) -> list[tuple[Block, slice]]:
        """Pair each block with its columns."""
        return list(zip(self.blocks, block_slices(self.sizes), strict=True))

    def penalties(self) -> tuple[Array, Array]:
        """Return the diagonal of the given penalties, and of those whose size is to be tuned."""
        penalty = np.concatenate([block.penalty for block in self.blocks])
        tuned = np.repeat([block.penalty_is_tuned for block in self.blocks], self.sizes)
        return penalty * ~tuned, penalty * tuned

    def encode(self, table: Table) -> Array:
        """Return the coordinates, a row per sample."""
        return self._encode(table, None)

    def encode_with_remainder(self, table: Table) -> tuple[Array, Array]:
        """Return the coordinates, and the size of what they leave out of each sample."""
        if len(table.variables) != len(self.blocks):
            raise ValueError(
                f"y has {len(table.variables)} coordinates, but the model was fitted on "
                f"{len(self.blocks)}."
            )
        squares = np.zeros((len(self.blocks), len(table)))
        coordinates = self._encode(table, squares)
        scales = np.broadcast_to(self.scale, coordinates.shape[1])[np.cumsum(self.sizes) - 1]
        return coordinates, np.sqrt(scales**2 @ squares)

    def _encode(self, table: Table, squares: Array | None) -> Array:
        coordinates = np.empty((len(table), sum(self.sizes)))
        for index, (block, columns) in enumerate(self.with_columns()):
            remainder = None if squares is None else squares[index]
            block.encode(table.variables[index], coordinates[:, columns], remainder)
        coordinates *= self.scale
        return coordinates


def read_like(X: Any, names: Sequence[Hashable], form: dict[str, Any]) -> Table:
    """Read new predictors and put them in the order of the training ones."""
    fitted_columns = form["columns"]
    table = read_predictors(X, like=form)
    columns, variables = table.form["columns"], table.variables
    if columns is not None and fitted_columns is not None:
        _check_names(columns, fitted_columns)
        if form["plain"] and table.form["plain"]:
            position = {name: index for index, name in enumerate(columns)}
            order = [position[name] for name in fitted_columns]
            variables = [replace(variables[0], values=variables[0].values[:, order])]
    if len(variables) != len(names):
        raise ValueError(
            f"X has {len(variables)} predictors, but the model was fitted on {len(names)}: "
            f"{list(names)}. Pass the same predictors as to fit."
        )
    by_name = {variable.name: variable for variable in variables}
    if set(by_name) == set(names):
        variables = [by_name[name] for name in names]
    return Table(variables, table.sample_names, table.form | {"columns": fitted_columns})


def encode_new(codec: Codec, X: Any, rows: Array | None = None) -> tuple[Array, Table]:
    """Return the coordinates of new predictors, or of some `rows`, and their table."""
    table = read_like(X, codec.names, codec.form)
    table = table if rows is None else table.take(rows)
    check_values(table)
    return codec.encode(table), table


def keep_predictors(table: Table, support: Array) -> Table:
    """Return the marked predictors; those of a plain table are its columns."""
    if not table.form["plain"]:
        variables = [v for v, kept in zip(table.variables, support, strict=True) if kept]
        names = [variable.name for variable in variables]
        columns = table.form["columns"]
        whole_columns = columns is not None and set(names) <= set(columns)
        return Table(
            variables,
            table.sample_names,
            table.form | {"columns": names if whole_columns else None},
        )
    (variable,), columns = table.variables, table.form["columns"]
    if variable.values.shape[1] != len(support):
        raise ValueError(
            f"X has {variable.values.shape[1]} features, but prediction is expecting "
            f"{len(support)} features as input."
        )
    if columns is not None:
        columns = [name for name, kept in zip(columns, support, strict=True) if kept]
    variable = replace(variable, values=variable.values[:, support])
    return Table([variable], table.sample_names, table.form | {"columns": columns})


def _check_names(given: Sequence[Hashable], fitted: Sequence[Hashable]) -> None:
    given_set, fitted_set = set(given), set(fitted)
    missing = [name for name in fitted if name not in given_set]
    extra = [name for name in given if name not in fitted_set]
    faults = [f"lacks the columns {missing}"] * bool(missing)
    faults += [f"has the extra columns {extra}"] * bool(extra)
    if faults:
        raise ValueError(f"X {' and '.join(faults)}. Pass the columns the model was fitted on.")
