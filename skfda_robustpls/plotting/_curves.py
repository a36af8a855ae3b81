"""Plots of a set of curves."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.arguments import check_between
from .._core.arrays import Array
from .._core.paper.density import score_density
from .._curves.sampling import fill_nearest, observed_weights, sample_alone
from .._curves.variables import Table
from ._canvas import GREY, VERMILION, legend_beside, line_style, panels

_MAX_NAMED = 12


def plot_outliers(curves: Any, outliers: Any, *, ax: Axes | None = None) -> Figure:
    """Draw curves in grey, and those that the mask ``outliers`` marks in colour.

    ``curves`` is the response or one predictor, and ``outliers`` is usually ``model.outliers_``.
    """
    table, points, values = sample_alone(curves, "curves")
    mask = np.asarray(outliers)
    if mask.shape != (len(values),) or mask.dtype != bool:
        raise ValueError(f"outliers must be a boolean mask with {len(values)} entries.")
    figure, (ax,) = panels(ax, 1, "ax")
    _draw_group(ax, points, values[~mask], "trusted", color=GREY, alpha=0.35, linewidth=0.7)
    _draw_outliers(ax, table, points, values, mask)
    return figure


def plot_hdr_boxplot(curves: Any, *, outer: float = 0.99, ax: Axes | None = None) -> Figure:
    """Draw the functional highest density region boxplot of Hyndman and Shang.

    Curves are ranked by the density of their first two robust principal component scores. The
    dark region holds the densest half and the light one the densest ``outer`` share. The rest
    are drawn as outliers, so the plot shows that many whether or not any curve is wrong.
    """
    check_between("outer", outer, 0.5, 1)
    table, points, values = sample_alone(curves, "curves")
    if len(values) < 5:
        raise ValueError(f"curves holds {len(values)} curves, and a boxplot needs at least 5.")
    filled = fill_nearest(values[..., None], points, points)
    density = score_density((filled * np.sqrt(observed_weights(points, filled)))[..., 0])
    rank = np.argsort(np.argsort(-density, kind="stable")) / len(density)
    figure, (ax,) = panels(ax, 1, "ax")
    for share, shade in ((outer, "#D9D9D9"), (0.5, "#8C8C8C")):
        inside = filled[rank < share, :, 0]
        label = f"{100 * share:g}% region"
        ax.fill_between(points, inside.min(axis=0), inside.max(axis=0), color=shade, label=label)
    ax.plot(points, filled[density.argmax(), :, 0], color="black", label="modal curve")
    _draw_outliers(ax, table, points, values, rank >= outer)
    return figure


def label_axes(ax: Axes, table: Table) -> None:
    """Name the axes after the curves' argument and coordinate."""
    variable = table.variables[0]
    ax.set(xlabel=variable.argument_name or "t", ylabel=str(variable.name or ""))


def _draw_group(ax: Axes, points: Array, values: Array, name: str, **style: Any) -> None:
    if len(values):
        ax.plot(points, values.T, **style)[0].set_label(f"{name} ({len(values)})")


def _draw_outliers(ax: Axes, table: Table, points: Array, values: Array, mask: Array) -> None:
    if mask.sum() > _MAX_NAMED:
        _draw_group(ax, points, values[mask], "outliers", color=VERMILION, linewidth=0.9)
    else:
        for position, (name, curve) in enumerate(
            zip(table.index()[mask], values[mask], strict=True)
        ):
            ax.plot(points, curve, label=str(name), **line_style(position))
    label_axes(ax, table)
    legend_beside(ax)
