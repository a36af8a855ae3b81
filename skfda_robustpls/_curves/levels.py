"""The labels of a random curve, in coordinates whose number does not grow with the levels.

Among the coordinates in bases they are a constant, so no linear fit or gap filling reads them. At
points, the level's number follows that.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._numerics.arrays import Array
from .._saving.plain import saved
from .blocks import CategoryBlock
from .codec import Codec
from .point_codec import PointCodec
from .variables import Categories, Table, Variable


class Labels(Categories):
    """Categories that random curves alone read."""


@saved("label block")
@dataclass(eq=False)
class LabelBlock(CategoryBlock):
    """A zero, and then if it `is_numbered` the level's number from 1; a new level has 0."""

    is_open: bool = True
    is_numbered: bool = False

    @property
    def size(self) -> int:
        return 1 + self.is_numbered

    def encode(self, variable: Variable, out: Array, remainder: Array | None = None) -> None:
        out[:] = np.outer(1 + self.codes(variable), np.arange(self.size))

    def decode(self, coordinates: Array) -> Array:
        return coordinates[:, -1].round().astype(int) - 1


@saved("level codec")
@dataclass(eq=False, kw_only=True)
class LevelCodec(PointCodec):
    """Predictors at points, with the numbers of their labels."""

    @classmethod
    def of(cls, smooth: Codec) -> PointCodec:
        """Return the codec at points for these predictors."""
        plain = PointCodec.over(smooth, False)
        if not (ends := _ends_of_labels(plain)):
            return plain
        blocks = [
            LabelBlock(each.name, each.levels, is_numbered=True)
            if isinstance(each, LabelBlock)
            else each
            for each in plain.blocks
        ]
        scale = np.insert(plain.scale, ends, 1.0)
        return cls(blocks, plain.form, scale, plain.stand_in, smooth=smooth)

    @cached_property
    def from_smooth(self) -> Array:
        plain = PointCodec.over(self.smooth, False)
        return np.insert(plain.from_smooth, _ends_of_labels(plain), 0.0, axis=1)

    def observe(self, table: Table, smooth: Array) -> tuple[Array, Any]:
        coordinates, seen = super().observe(table, smooth)
        for variable, (block, columns) in zip(table.variables, self.with_columns(), strict=True):
            if isinstance(block, LabelBlock):
                block.encode(variable, coordinates[:, columns])
        return coordinates, seen


def level_codes(codec: Codec, table: Table) -> list[Array]:
    """Return, for each random curve's predictor, the samples' levels by number, or -1."""
    pairs = zip(codec.blocks, table.variables, strict=True)
    return [b.codes(labels) for b, labels in pairs if isinstance(b, CategoryBlock) and b.is_open]


def _ends_of_labels(codec: Codec) -> list[int]:
    return [span.stop for block, span in codec.with_columns() if isinstance(block, LabelBlock)]
