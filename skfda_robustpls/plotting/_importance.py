"""Which predictors matter, and where."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .._curves.blocks import Block
from .._curves.coefficients import column_labels
from .._curves.drawing import read_lines
from .._numerics.arrays import Array
from ._canvas import BLUE, GREY, draw_bars, panels, share_y, write
from ._fits import fit_with


def plot_importance(model: Any, *, axes: Any = None) -> Figure:
    """Draw each predictor's share of the variation in the fitted values, and where it matters.

    The first panel has ``feature_importances_``. A linear model adds ``vip_``, in a panel for each
    curve and each table of numbers: parts above the line at 1 count for more than the average.
    If that is the only predictor, its share is left out.
    """
    inside = fit_with(model, "feature_importances_")
    fit: Any = inside.model
    regressor, codec = inside.regressor, fit.coding.x
    detailed = [
        (block, labels, vip)
        for block, labels, vip in zip(
            codec.blocks, column_labels(codec), getattr(regressor, "vip_", ()), strict=False
        )
        if block.holds == "curves" or (block.holds == "numbers" and block.size > 1)
    ]
    has_shares = len(codec.blocks) > 1 or not detailed
    figure, axes = panels(axes, has_shares + len(detailed))
    if has_shares:
        _draw_shares(axes[0], list(map(str, codec.names)), fit.importances)
    for ax, parts in zip(axes[has_shares:], detailed, strict=True):
        _draw_vip(ax, *parts)
    share_y(axes[has_shares:], including=0)
    return figure


def _draw_shares(ax: Axes, names: list[str], shares: Array) -> None:
    order = np.argsort(-shares, kind="stable")
    bars = ax.barh(range(len(order)), shares[order], color=BLUE)
    ax.bar_label(bars, fmt="{:.0%}", padding=3, fontsize="small")
    ax.set_yticks(range(len(order)), [names[place] for place in order], parse_math=False)
    ax.invert_yaxis()
    ax.set(xlabel="share of the variation in the fit", xlim=(0, 1.2 * shares.max() or 1))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _draw_vip(ax: Axes, block: Block, labels: list[str], vip: Any) -> None:
    if block.holds == "curves":
        lines = read_lines(vip, "vip_")
        ax.plot(*lines.line(0), color=BLUE)
        write(ax, xlabel=vip.argument_names[0] or "s")
    else:
        draw_bars(ax, labels, vip)
    ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
    write(ax, title=str(block.name), ylabel="importance in projection (VIP)")
