"""Plots of a set of curves."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._arguments import check_between
from .._curves.drawing import Lines, read_lines
from .._curves.sampling import observed_weights
from .._numerics.arrays import Array
from .._paper.density import score_density
from ._canvas import GREY, MAX_NAMED, VERMILION, legend, line_style, panels, write

# More dots would merge into a line.
MAX_DOTS = 60


def plot_outliers(curves: Any, outliers: Any, *, ax: Axes | None = None) -> Figure:
    """Draw curves in grey, and those that the mask ``outliers`` marks in colour.

    ``curves`` is the response or one predictor, and ``outliers`` is usually ``model.outliers_``.
    """
    lines, mask = read_lines(curves, "curves"), np.asarray(outliers)
    if mask.shape != lines.names.shape or mask.dtype != bool:
        raise ValueError(f"outliers must be a boolean mask with {len(lines.names)} entries.")
    figure, (ax,) = panels(ax, 1, "ax")
    draw_group(ax, lines, ~mask, "trusted", color=GREY, alpha=0.35, linewidth=0.7)
    _draw_outliers(ax, lines, mask)
    return figure


def plot_hdr_boxplot(curves: Any, *, outer: float = 0.99, ax: Axes | None = None) -> Figure:
    """Draw the functional highest density region boxplot of Hyndman and Shang.

    Curves are ranked by the density of their first two robust principal component scores. The
    dark region holds the densest half and the light one the densest ``outer`` share. The rest
    are drawn as outliers, so the plot shows that many whether or not any curve is wrong.
    """
    check_between("outer", outer, 0.5, 1)
    lines = read_lines(curves, "curves")
    points, values = lines.bridged()
    if len(values) < 5:
        raise ValueError(f"curves holds {len(values)} curves, and a boxplot needs at least 5.")
    density = score_density(values * np.sqrt(observed_weights(points, values[..., None]))[..., 0])
    rank = np.argsort(np.argsort(-density, kind="stable")) / len(density)
    figure, (ax,) = panels(ax, 1, "ax")
    for share, shade in ((outer, "#D9D9D9"), (0.5, "#8C8C8C")):
        inside = values[rank < share]
        label = f"{100 * share:g}% region"
        ax.fill_between(points, inside.min(axis=0), inside.max(axis=0), color=shade, label=label)
    draw_curve(ax, lines, int(density.argmax()), color="black", label="modal curve")
    _draw_outliers(ax, lines, rank >= outer)
    return figure


def draw_curve(ax: Axes, lines: Lines, row: int, **style: Any) -> Line2D:
    """Draw one curve. Sparse ones get a dot at each point, others where no line would show."""
    points, values = lines.line(row)
    seen = np.r_[False, ~np.isnan(values), False]
    alone = seen[1:-1] & ~seen[:-2] & ~seen[2:]
    if lines.is_sparse and len(points) <= MAX_DOTS:
        style = {"marker": "."} | style
    elif alone.any():
        style = {"marker": ".", "markevery": None if "marker" in style else alone} | style
    return ax.plot(points, values, **style)[0]


def draw_group(ax: Axes, lines: Lines, mask: Array, name: str, **style: Any) -> None:
    """Draw the marked curves alike, under one entry of the legend."""
    drawn = [draw_curve(ax, lines, int(row), markersize=3, **style) for row in np.flatnonzero(mask)]
    if drawn:
        drawn[0].set_label(f"{name} ({len(drawn)})")


def _draw_outliers(ax: Axes, lines: Lines, mask: Array) -> None:
    named = []
    if mask.sum() > MAX_NAMED:
        draw_group(ax, lines, mask, "outliers", color=VERMILION, linewidth=0.9)
    else:
        named = [
            (draw_curve(ax, lines, int(row), **line_style(position)), str(lines.names[row]))
            for position, row in enumerate(np.flatnonzero(mask))
        ]
    write(ax, xlabel=lines.argument_name, ylabel=lines.value_name)
    legend(ax, named, beside=True)
