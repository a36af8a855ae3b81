"""Plots of a fitted model."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from sklearn.utils.validation import check_is_fitted

from .._core.arguments import check_count
from .._curves.coefficients import CoefficientView, view_coefficients
from .._meta.wrapping import look_inside
from .._models.base import model_of
from ._canvas import BLUE, GREY, ORANGE, VERMILION, legend, line_style, panels, write
from ._curves import MAX_NAMED

# About this many characters fit side by side under a panel.
_TICK_CHARACTERS = 30
_KIND_STYLES = {
    "regular": (GREY, "."),
    "leverage": (BLUE, "s"),
    "good leverage": (BLUE, "s"),
    "vertical outlier": (ORANGE, "^"),
    "bad leverage": (VERMILION, "X"),
}


def plot_coefficients(model: Any, *, axes: Any = None) -> Figure:
    """Draw each predictor's coefficient: a surface as a heat map, others as lines or bars.

    There is a panel per predictor, and per coordinate of a vector-valued response.
    """
    fit: Any = model_of(_regressor(model, "coef_"))
    views = view_coefficients(fit.coding.x, fit.coding.y, fit.linear.coef)
    figure, axes = panels(axes, len(views))
    for ax, view in zip(axes, views, strict=True):
        _draw_coefficient(ax, view)
    return figure


def plot_selection(model: Any, *, ax: Axes | None = None) -> Figure:
    """Draw the cross-validated criterion against the number of components."""
    regressor = _regressor(model, "selection_")
    selection = regressor.selection_
    if len(selection) < 2 and regressor.n_components != "auto":
        raise ValueError("model did not select its components. Fit it with n_components='auto'.")
    figure, (ax,) = panels(ax, 1, "ax")
    ax.plot(selection.index, selection.to_numpy(), color=BLUE, marker=".")
    chosen = regressor.n_components_
    ax.axvline(chosen, color=VERMILION, linestyle="--", label=f"chosen: {chosen}")
    ax.set(xlabel="number of components", ylabel="cross-validated error")
    if selection.max() > 20 * selection.min() > 0:
        ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return figure


def plot_outlier_map(
    model: Any, X: Any, y: Any = None, *, n_labels: int = 5, ax: Axes | None = None
) -> Figure:
    """Draw the distances of ``diagnose`` as multiples of their cut-offs.

    With ``y``, the residual distance stands against the larger of the two distances in X.
    Without, the orthogonal distance stands against the score distance. The ``n_labels``
    farthest irregular curves are named.
    """
    check_count("n_labels", n_labels, least=0)
    regressor, inside = _regressor(model, "diagnose"), look_inside(model)
    table = regressor.diagnose(inside.inner_x(X), None if y is None else inside.inner_y(y))

    def relative(name: str) -> Any:
        return (table[f"{name}_distance"] / table[f"{name}_cutoff"]).to_numpy()

    across, up, names = relative("score"), relative("orthogonal"), ("score", "orthogonal")
    if y is not None:
        across, up, names = np.maximum(across, up), relative("residual"), ("predictor", "residual")
    figure, (ax,) = panels(ax, 1, "ax")
    for kind, (colour, marker) in _KIND_STYLES.items():
        if (rows := (table["kind"] == kind).to_numpy()).any():
            label = f"{kind} ({rows.sum()})"
            ax.scatter(across[rows], up[rows], color=colour, marker=marker, label=label)
    for draw, set_scale, axis, values in (
        (ax.axvline, ax.set_xscale, ax.xaxis, across),
        (ax.axhline, ax.set_yscale, ax.yaxis, up),
    ):
        draw(1, color="black", linestyle="--", linewidth=0.8)
        if values.max() > 5:
            set_scale("symlog", linthresh=1)
            axis.set_major_formatter(ScalarFormatter())
    ax.autoscale_view()
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.set(xlabel=f"{names[0]} distance / cut-off", ylabel=f"{names[1]} distance / cut-off")
    extent = np.maximum(across, up)
    farthest = [row for row in np.argsort(-extent)[:n_labels] if extent[row] > 1]
    _name_points(ax, [(str(table.index[row]), across[row], up[row]) for row in farthest])
    legend(ax, beside=True)
    return figure


def _regressor(model: Any, needs: str) -> Any:
    regressor = look_inside(model).regressor
    if not hasattr(type(regressor), needs):
        raise TypeError(f"model must be a fitted regressor with {needs}, not {model!r}.")
    check_is_fitted(regressor)
    return regressor


def _draw_coefficient(ax: Axes, view: CoefficientView) -> None:
    write(ax, title=view.title, xlabel=view.axis_names[0], ylabel="β")
    if len(view.axes) == 2:
        limit = np.abs(view.values).max() or 1.0
        mesh = ax.pcolormesh(*view.axes, view.values.T, cmap="RdBu_r", vmin=-limit, vmax=limit)
        ax.figure.colorbar(mesh, ax=ax, label="β(s, t)")
        write(ax, ylabel=view.axis_names[1])
        return
    ax.axhline(0, color=GREY, linewidth=0.8)
    if not view.axes:
        places = np.arange(len(view.labels))
        ax.bar(places, view.values, color=BLUE)
        shown = slice(None, None, -(-len(places) // (2 * MAX_NAMED)))
        crowded = sum(map(len, view.labels[shown])) > _TICK_CHARACTERS
        ax.set_xticks(places[shown], view.labels[shown], parse_math=False, rotation=90 * crowded)
        return
    named = [
        (ax.plot(view.axes[0], values, **line_style(position))[0], label)
        for position, (label, values) in enumerate(zip(view.labels, view.values, strict=True))
    ]
    if 1 < len(named) <= MAX_NAMED:
        legend(ax, named)


def _name_points(ax: Axes, points: list[tuple[str, float, float]]) -> None:
    """Label points on the side with more room, skipping those that would overprint."""
    to_axes, placed = ax.transData + ax.transAxes.inverted(), np.zeros((0, 2))
    for name, x, y in points:
        position = to_axes.transform((x, y))
        if (np.abs(placed - position) < (0.5, 0.04)).all(axis=1).any():
            continue
        placed, left = np.vstack([placed, position]), position[0] > 0.7
        ax.annotate(
            name,
            (x, y),
            xytext=(-6 if left else 6, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            parse_math=False,
            fontsize="small",
        )
