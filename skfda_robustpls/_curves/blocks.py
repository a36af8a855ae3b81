"""The map from one variable to its block of coordinates; see `curve_block` for curves."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from .._numerics.arrays import Array
from .._saving.plain import saved
from .variables import Categories, Numbers, Variable


class UnseenCategoryError(ValueError):
    """A sample has a category that the training data lacked."""


@dataclass(eq=False)
class Block:
    """How one variable becomes `size` coordinates.

    Format 1 pickles name this class and fill it with their own fields, so it is not abstract.
    """

    holds: ClassVar[str]

    name: Hashable

    @property
    def size(self) -> int:
        raise NotImplementedError

    def encode(self, variable: Variable, out: Array, remainder: Array | None = None) -> None:
        """Write the coordinates to `out`, and the mean square left outside them to `remainder`."""
        raise NotImplementedError

    def penalties(self) -> tuple[Array, Array]:
        """Return the diagonal of a given penalty, and of one whose size is to be tuned."""
        return np.zeros(self.size), np.zeros(self.size)

    def add_gap_variance(self, variable: Variable, matrix: Array, out: Array) -> None:
        """Add to `out` the variance that gaps leave in the coordinates @ `matrix`."""

    def _wrong_kind(self, variable: Variable) -> ValueError:
        given = "curves" if variable.is_curve else variable.kind
        return ValueError(
            f"{variable.source} holds {given}, but the model was fitted on {self.holds} there."
        )


@saved("number block")
@dataclass(eq=False)
class NumberBlock(Block):
    """Numbers are their own coordinates."""

    holds = "numbers"

    n_columns: int

    @property
    def size(self) -> int:
        return self.n_columns

    def encode(self, variable: Variable, out: Array, remainder: Array | None = None) -> None:
        if not isinstance(variable, Numbers):
            raise self._wrong_kind(variable)
        check_width(variable, self.n_columns)
        out[:] = variable.values


@saved("category block")
@dataclass(eq=False)
class CategoryBlock(Block):
    """Categories get an indicator per level."""

    holds = "categories"

    levels: list[Hashable]
    is_open: bool = False  # whether a new level gets no indicator, and no error

    @property
    def size(self) -> int:
        return len(self.levels)

    def encode(self, variable: Variable, out: Array, remainder: Array | None = None) -> None:
        out[:] = self.codes(variable)[:, None] == np.arange(self.size)

    def decode(self, coordinates: Array) -> Array:
        """Return the number of the level that each row of coordinates stands for."""
        return coordinates.argmax(axis=1)

    def codes(self, variable: Variable) -> Array:
        """Return each sample's level by its number, or -1 for a new one."""
        if isinstance(variable, Categories):
            labels = variable.labels
        elif isinstance(variable, Numbers):
            # Integer categories lose their dtype easily, as on a trip through a CSV file.
            check_width(variable, 1)
            labels = variable.values[:, 0]
        else:
            raise self._wrong_kind(variable)
        levels = pd.Index(self.levels, dtype=object, tupleize_cols=False)
        codes = levels.get_indexer(pd.Index(labels, dtype=object, tupleize_cols=False))
        if (codes < 0).any() and not self.is_open:
            raise UnseenCategoryError(
                f"{variable.source} has categories that the model was not fitted on: "
                f"{pd.unique(labels[codes < 0]).tolist()}. It knows {self.levels}. "
                "Map them to one of those, or refit."
            )
        return np.asarray(codes)


def check_width(variable: Numbers, expected: int) -> None:
    """Refuse numbers with another count of columns than in training."""
    if variable.values.shape[1] != expected:
        raise ValueError(
            f"{variable.source} has {variable.values.shape[1]} features, but prediction is "
            f"expecting {expected} features as input."
        )
