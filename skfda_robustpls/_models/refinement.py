"""Larger bases for the variables whose present ones drop detail that predicts."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from .._curves.choosing import basis_per_variable
from .._curves.codec import Codec
from .._curves.ladders import ladder_of
from .._curves.limits import MAX_BASIS_FUNCTIONS, MAX_COORDINATES
from .._curves.variables import SampledCurves, Table
from .._numerics.arrays import Array
from .._trust.resolution import Ladder, choose_resolution
from .training import Training

# The comparison's cost is cubic in its rows. A large sample can afford more, and use finer detail.
_FEWEST_ROWS, _MOST_ROWS = 120, 400


def _can_refine(data: Training, bases: tuple[Any, Any]) -> bool:
    """Tell whether some basis was chosen automatically for sampled curves."""
    return any(
        isinstance(variable, SampledCurves) and request is None
        for side, table, given in zip("XY", (data.predictors, data.response), bases, strict=True)
        for variable, request in zip(
            table.variables,
            basis_per_variable(table.variables, given, f"weight_basis_{side}"),
            strict=True,
        )
    )


def finer_bases(data: Training, bases: tuple[Any, Any]) -> tuple[Any, Any] | None:
    """Return `weight_basis` arguments that keep what X explains, or None if the data's do already.

    `bases` are the user's, whose entries stay.
    """
    if not _can_refine(data, bases):
        return None
    rows = data.units.subsample(int(np.clip(len(data.X) // 10, _FEWEST_ROWS, _MOST_ROWS)))
    x = _Side("X", data.predictors.take(rows), data.x_codec, data.X[rows], bases[0])
    y = _Side("Y", data.response.take(rows), data.y_codec, data.Y[rows], bases[1])
    if len(rows) < 8 or not any(ladder.top for ladder in x.ladders + y.ladders):
        return None
    x_rungs, y_rungs, blurred = choose_resolution(x.ladders, y.ladders, data.units.take(rows))
    for variable, counts, is_blurred in zip(
        data.response.variables, y.counts, blurred, strict=True
    ):
        if is_blurred:
            warnings.warn(
                f"{variable.source} has detail that X explains and that {counts[-1]} basis "
                f"functions cannot hold, so predictions are blurred. The limit is "
                f"{MAX_COORDINATES['Y']} for all of y; fit parts of its domain apart.",
                UserWarning,
                stacklevel=4,
            )
    requests = x.requests(x_rungs, bases[0]), y.requests(y_rungs, bases[1])
    return requests if any(x_rungs + y_rungs) else None


class _Side:
    """The ladders of X's variables, or of y's."""

    def __init__(self, side: str, table: Table, codec: Codec, rows: Array, given: Any) -> None:
        self._variables = table.variables
        given = basis_per_variable(table.variables, given, f"weight_basis_{side}")
        free = [
            variable.is_curve and request is None
            for variable, request in zip(table.variables, given, strict=True)
        ]
        room = (MAX_COORDINATES[side] - sum(codec.sizes)) // max(1, sum(free))
        scale = np.broadcast_to(codec.scale, rows.shape[1])
        self.ladders: list[Ladder] = []
        self.counts: list[list[int]] = []
        for index, (block, columns) in enumerate(codec.with_columns()):
            most = free[index] * min(MAX_BASIS_FUNCTIONS, block.size + room)
            ladder, counts = ladder_of(
                table.variables[index], block, rows[:, columns], scale[columns], most
            )
            self.ladders.append(ladder)
            self.counts.append(counts)

    def requests(self, rungs: list[int], present: Any) -> list[Any]:
        """Return the argument that puts each variable on its rung."""
        present = basis_per_variable(self._variables, present, "weight_basis")
        return [
            counts[rung] if rung else request
            for rung, counts, request in zip(rungs, self.counts, present, strict=True)
        ]
