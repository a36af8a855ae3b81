"""Reading new predictors so that nothing later than t touches y(t)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from skfda.representation import FDataBasis

from ..._curves.point_codec import PointBlock, PointCodec
from ..._curves.stand_in import StandIn
from ..._curves.variables import Curves, SampledCurves, Variable
from ..._repair.largest_step import largest_step
from ..._repair.repairs import Repairs
from ..._tables.lags import Lag
from ..._trust.weighting import Weighting
from ..coding import Coding
from ..training import Training
from .points import outputs_of


def from_the_past(coding: Coding, data: Training, weighting: Weighting) -> Coding:
    """Return the coding with each gap filled, and each fault found, from earlier points alone.

    A predictor that ends before y begins, or is of an earlier period, is read as usual.
    """
    x, y = coding.x, coding.y
    assert isinstance(x, PointCodec)
    assert isinstance(y, PointCodec)
    start, trusted = (
        min(output.t[0] for output in outputs_of(y)),
        np.flatnonzero(~weighting.outliers),
    )
    blocks, rules = list(x.blocks), list(coding.x_repairs.rules)
    is_past = np.ones(len(blocks), dtype=bool)
    for index, (_, columns) in enumerate(x.smooth.with_columns()):
        block, variable = blocks[index], data.predictors.variables[index]
        if not isinstance(block, PointBlock):
            continue
        if (ahead := _ahead(variable) - _ahead(data.response.variables[0])) > 0:
            raise ValueError(
                f"{variable.source} is {ahead} period(s) later than y, by tables.previous, which "
                "past_only=True forbids. Drop it, or turn past_only off."
            )
        if ahead < 0:
            blocks[index] = replace(block, is_earlier=True)
        elif block.points[-1] > start:
            usual = block.smooth_values @ data.X[trusted, columns].mean(axis=0)
            departures = block.smooth_values @ block.prior.root
            blocks[index], is_past[index] = (
                replace(block, usual=usual, departures=departures),
                False,
            )
            if rules and (rule := rules[index]) and isinstance(variable, SampledCurves):
                step = largest_step(variable.observations.take(trusted), rule.pattern)
                rules[index] = replace(rule, largest_step=step)
    # Even a lone predictor can be absent, if all its points so far are faulty.
    stand_in = x.stand_in or StandIn.of(data.X, x.smooth.sizes)
    # Only what is all past may speak for another predictor that is absent.
    widths = [axes.shape[1] for axes in stand_in.directions]
    groups = np.repeat(np.where(is_past, -1, np.arange(len(blocks))), widths)
    stand_in = stand_in._replace(covariance=stand_in.covariance * (groups[:, None] == groups))
    smooth = replace(x.smooth, stand_in=stand_in)
    return replace(
        coding,
        x=replace(x, blocks=blocks, smooth=smooth, stand_in=stand_in),
        y=y if is_past.all() else _written_from_the_past(y),
        x_repairs=Repairs(rules),
    )


def _ahead(variable: Variable) -> int:
    return Lag.of(variable.argument_name).ahead if isinstance(variable, Curves) else 0


def _written_from_the_past(y: PointCodec) -> PointCodec:
    """A long y is fitted at some of its points, and a line between two would read the later."""
    if isinstance(getattr(y.form, "template", None), FDataBasis):
        raise ValueError(
            "past_only=True needs y at points: in a basis, later predictions would move earlier "
            "ones. Fit to y.to_grid()."
        )
    blocks = [replace(b, is_stepped=True) if isinstance(b, PointBlock) else b for b in y.blocks]
    return replace(y, blocks=blocks)
