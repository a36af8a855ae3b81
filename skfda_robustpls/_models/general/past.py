"""Reading new predictors so that nothing later than t touches y(t)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from skfda.representation import FDataBasis

from ..._curves.point_codec import PointBlock, PointCodec
from ..._curves.variables import SampledCurves
from ..._numerics.arrays import block_slices
from ..._repair.largest_step import largest_step
from ..._repair.repairs import Repairs
from ..._trust.weighting import Weighting
from ..coding import Coding
from ..training import Training
from .points import outputs_of


def from_the_past(coding: Coding, data: Training, weighting: Weighting) -> Coding:
    """Return the coding with each gap filled, and each fault found, from earlier points alone.

    A predictor that ends before y begins is all past, and is read as usual.
    """
    x, y = coding.x, coding.y
    assert isinstance(x, PointCodec)
    assert isinstance(y, PointCodec)
    start, trusted = (
        min(output.t[0] for output in outputs_of(y)),
        np.flatnonzero(~weighting.outliers),
    )
    blocks, rules = list(x.blocks), list(coding.x_repairs.rules)
    for index, (_, columns) in enumerate(x.smooth.with_columns()):
        block, variable = blocks[index], data.predictors.variables[index]
        if isinstance(block, PointBlock) and block.points[-1] > start:
            usual = block.smooth_values @ data.X[trusted, columns].mean(axis=0)
            blocks[index] = replace(block, usual=usual)
            if rules and (rule := rules[index]) and isinstance(variable, SampledCurves):
                step = largest_step(variable.observations.take(trusted), rule.pattern)
                rules[index] = replace(rule, largest_step=step)
    stand_in = x.stand_in
    if stand_in is not None:
        # The other predictors' futures must not speak for an absent one.
        parts = block_slices([axes.shape[1] for axes in stand_in.directions])
        apart = block_diag(*(stand_in.covariance[part, part] for part in parts))
        stand_in = stand_in._replace(covariance=apart)
    smooth = replace(x.smooth, stand_in=stand_in)
    return replace(
        coding,
        x=replace(x, blocks=blocks, smooth=smooth, stand_in=stand_in),
        y=y if blocks == x.blocks else _written_from_the_past(y),
        x_repairs=Repairs(rules),
    )


def _written_from_the_past(y: PointCodec) -> PointCodec:
    """A long y is fitted at some of its points, and a line between two would read the later."""
    if isinstance(getattr(y.form, "template", None), FDataBasis):
        raise ValueError(
            "past_only=True needs y at points: in a basis, later predictions would move earlier "
            "ones. Fit to y.to_grid()."
        )
    blocks = [replace(b, is_stepped=True) if isinstance(b, PointBlock) else b for b in y.blocks]
    return replace(y, blocks=blocks)
