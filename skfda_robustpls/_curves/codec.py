"""The map from all of X, or all of y, to one matrix of coordinates."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Generic

import numpy as np

from .._numerics.arrays import Array, block_slices
from .._saving.plain import saved
from .blocks import Block, CategoryBlock, check_width
from .forms import Form, PredictorForm
from .reading import read_predictors
from .reading.index_levels import level_names, read_level
from .reading.matching import in_training_order
from .stand_in import StandIn
from .variables import Numbers, Table, Variable


@saved("codec")
@dataclass(eq=False)
class Codec(Generic[Form]):
    """The blocks of X or y, side by side.

    `form` describes the training data's container, and `scale` multiplies the coordinates.
    Format 1 pickles name this class, and fill it with their own fields.
    """

    blocks: list[Block]
    form: Form
    scale: Array | float = 1.0
    stand_in: StandIn | None = None  # for predictors that a sample lacks

    @property
    def sizes(self) -> list[int]:
        return [block.size for block in self.blocks]

    @property
    def names(self) -> list[Hashable]:
        return [block.name for block in self.blocks]

    @property
    def columns(self) -> list[Hashable] | None:
        """The column names of X, if it was a frame."""
        return self.form.columns if isinstance(self.form, PredictorForm) else None

    @property
    def is_plain(self) -> bool:
        """Whether X was one table of numbers."""
        return isinstance(self.form, PredictorForm) and self.form.plain

    @property
    def has_curves(self) -> bool:
        return any(block.holds == "curves" for block in self.blocks)

    @property
    def labels(self) -> list[list[Hashable] | None]:
        """Per block: its levels, or the column names of a plain table; None if it has neither."""
        if self.is_plain:
            return [self.columns and list(self.columns)]
        return [list(b.levels) if isinstance(b, CategoryBlock) else None for b in self.blocks]

    def with_columns(self) -> list[tuple[Block, slice]]:
        """Pair each block with its columns."""
        return list(zip(self.blocks, block_slices(self.sizes), strict=True))

    def penalties(self) -> tuple[Array, Array]:
        """Return the diagonal of the given penalties, and of those whose size is to be tuned."""
        given, tuned = np.hstack([block.penalties() for block in self.blocks])
        return given, tuned

    def encode(self, table: Table) -> Array:
        """Return the coordinates, a row per sample."""
        return self._completed(self._encode(table, None), table)

    def learn_and_encode(self, table: Table) -> Array:
        """Return the training predictors' coordinates, and learn what they say of each other."""
        coordinates = self._encode(table, None)
        if len(self.blocks) > 1:
            self.stand_in = StandIn.of(coordinates, self.sizes)
        return self._completed(coordinates, table)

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

    def gap_variance(self, table: Table, matrix: Array) -> Array:
        """Return the variance that gaps leave in `encode(table) @ matrix`: (samples, columns).

        It is zero for completely observed curves. Variables are taken to be independent.
        """
        matrix = np.reshape(self.scale, (-1, 1)) * matrix
        variance = np.zeros((len(table), matrix.shape[1]))
        absent = table.absent()
        for index, (block, columns) in enumerate(self.with_columns()):
            present = ~absent[:, index]
            if present.any():
                of_present = variance[present]
                block.add_gap_variance(
                    table.variables[index].present(), matrix[columns], of_present
                )
                variance[present] = of_present
        if self.stand_in is not None and absent.any():
            self.stand_in.add_variance(absent, matrix / np.reshape(self.scale, (-1, 1)), variance)
        return variance

    def _encode(self, table: Table, squares: Array | None) -> Array:
        """The coordinates, with NaN for a variable that a sample lacks."""
        coordinates = np.empty((len(table), sum(self.sizes)))
        for index, (block, columns) in enumerate(self.with_columns()):
            variable, absent = table.variables[index], table.variables[index].absent()
            if absent.any():
                encoded = np.empty((np.count_nonzero(~absent), block.size))
                if len(encoded):
                    block.encode(variable.take(~absent), encoded)
                coordinates[~absent, columns], coordinates[absent, columns] = encoded, np.nan
            else:
                remainder = None if squares is None else squares[index]
                block.encode(variable, coordinates[:, columns], remainder)
        coordinates *= self.scale
        return coordinates

    def _completed(self, coordinates: Array, table: Table) -> Array:
        absent = table.absent()
        if absent.any():
            if self.stand_in is None:
                first = int(absent.any(axis=0).argmax())
                raise ValueError(
                    f"{table.variables[first].source} is missing for some "
                    "samples, and this model was saved before that was possible. Fit it again."
                )
            self.stand_in.fill(coordinates, absent)
        return coordinates


def read_like(X: Any, names: Sequence[Hashable], form: PredictorForm) -> Table[PredictorForm]:
    """Read new predictors and put them in the order of the training ones.

    Names beyond those of X's own predictors are levels of its index.
    """
    table = read_predictors(X, like=form)
    count = sum(form.widths) if form.widths else len(table.variables)
    if count >= len(names):
        return in_training_order(table, names, form)
    if table.names == list(names) and isinstance(X, Table):
        return table
    if lacking := [name for name in names[count:] if name not in level_names(table)]:
        if not form.widths:
            return in_training_order(table, names, form)
        raise ValueError(f"X's index lacks the levels {lacking}. Keep them there, as at fit.")
    in_columns = in_training_order(table, names[:count], form)
    return in_columns.with_variables(
        [*in_columns.variables, *(read_level(table, n) for n in names[count:])]
    )


def keep_predictors(table: Table[PredictorForm], support: Array) -> Table[PredictorForm]:
    """Return the marked predictors; those of a plain table are its columns."""
    columns, first = table.form.columns, table.variables[0]
    if table.form.plain and isinstance(first, Numbers):
        check_width(first, len(support))
        columns = columns and list(compress(columns, support))
        variables: Sequence[Variable] = [replace(first, values=first.values[:, support])]
        widths = None
    else:
        variables = list(compress(table.variables, support))
        names = [variable.name for variable in variables]
        columns = names if columns is not None and set(names) <= set(columns) else None
        widths = None if columns is None else [1] * len(columns)
    return Table(variables, table.sample_names, replace(table.form, columns=columns, widths=widths))
