"""The part of a residual that missing points alone cause."""

from __future__ import annotations

import numpy as np

from .._curves.codec import Codec
from .._curves.curve_block import CurveBlock
from .._curves.variables import SampledCurves, Table
from .._numerics.arrays import Array, narrowed
from .coding import Coding

# Gaps in under this share of a curve's points add little error, and are not worth the work.
_NOTABLE_SHARE = 0.15


def has_gaps(table: Table) -> bool:
    """Tell whether any curve lacks points that others have."""
    return bool(table.absent().any()) or any(
        variable.observations.counts.min() < len(variable.observations.distinct_points)
        for variable in table.variables
        if isinstance(variable, SampledCurves)
    )


def gap_error(coding: Coding, predictors: Table, response: Table, coef: Array) -> Array:
    """Return each sample's expected squared residual from the gaps in X and in y."""
    return _total(coding.x, predictors, narrowed(coef)) + _total(coding.y, response, None)


def _total(codec: Codec, table: Table, matrix: Array | None) -> Array:
    gappy, total = table.absent().any(axis=1), np.zeros(len(table))
    for variable, block in zip(table.variables, codec.blocks, strict=True):
        if isinstance(variable, SampledCurves) and isinstance(block, CurveBlock):
            full = len(block.grid) or np.inf
            gappy |= variable.observations.counts < (1 - _NOTABLE_SHARE) * full
    if gappy.any():
        matrix = np.eye(sum(codec.sizes)) if matrix is None else matrix
        total[gappy] = codec.gap_variance(table.take(np.flatnonzero(gappy)), matrix).sum(axis=1)
    return total
