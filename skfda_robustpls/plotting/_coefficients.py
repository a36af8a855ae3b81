"""A linear model's coefficients, and their bands."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.pipeline import Pipeline

from .._arguments import check_between
from .._curves.coefficients import Band, CoefficientView, view_coefficients
from .._inference.bootstrap import BootstrapIntervals
from ._canvas import GREY, MAX_NAMED, draw_bars, legend, line_style, panels, write
from ._fits import fit_with

# The corners of a surface can peak far above the rest, which would then have no colour left.
_MAX_PEAK = 1.5


def plot_coefficients(model: Any, *, confidence_level: float = 0.95, axes: Any = None) -> Figure:
    """Draw each predictor's coefficient: a surface as a heat map, others as lines or bars.

    There is a panel per predictor, and per coordinate of a vector-valued response. A
    ``BootstrapIntervals`` adds its pointwise band to lines and bars, and fades a surface wherever
    the band includes zero.
    """
    check_between("confidence_level", confidence_level, 0, 1)
    inside = fit_with(model, "coef_", "plot_effects shows any model, and plot_terms its terms.")
    fit: Any = inside.model
    bootstrap = bootstrap_in(model)
    bounds = None if bootstrap is None else bootstrap.coef_interval(confidence_level)
    views = view_coefficients(fit.coding.x, fit.coding.y, fit.linear.coef, bounds)
    figure, axes = panels(axes, len(views))
    for ax, view in zip(axes, views, strict=True):
        draw_view(ax, view, confidence_level)
    return figure


def draw_view(
    ax: Axes, view: CoefficientView, confidence_level: float, quantity: str = "β"
) -> None:
    """Draw one coefficient as a surface, lines or bars."""
    level = f"{100 * confidence_level:g}%"
    write(ax, title=view.title, xlabel=view.axis_names[0])
    if len(view.axes) == 2:
        _draw_surface(ax, view, level)
        return
    write(ax, ylabel=quantity if view.band is None else f"{quantity}, with its {level} band")
    ax.axhline(0, color=GREY, linewidth=0.8)
    (_draw_lines if view.axes else _draw_bars)(ax, view)


def bootstrap_in(model: Any) -> BootstrapIntervals | None:
    """Return the bootstrap among a model's wrappers, if there is one."""
    if model is None or isinstance(model, BootstrapIntervals):
        return model
    if isinstance(model, Pipeline):
        return bootstrap_in(model[-1])
    inner = (getattr(model, name, None) for name in ("best_estimator_", "regressor_", "estimator_"))
    return bootstrap_in(next((each for each in inner if each is not None), None))


def _draw_surface(ax: Axes, view: CoefficientView, level: str) -> None:
    size = np.abs(view.values)
    limit = min(size.max(), _MAX_PEAK * np.quantile(size, 0.99)) or size.max() or 1.0
    mesh = ax.pcolormesh(
        *view.axes, view.values.T, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True
    )
    note = "" if view.band is None else f"\nfaded where the {level} band includes 0"
    key = ax.figure.colorbar(mesh, ax=ax, extend="both" if limit < size.max() else "neither")
    key.set_label(f"β(s, t){note}", fontsize="small" if note else None)
    write(ax, ylabel=view.axis_names[1])
    if view.band is not None:
        _fade(ax, view.band)


def _fade(ax: Axes, band: Band) -> None:
    clearance = np.maximum(band.lower, -band.upper).T
    if clearance.min() < 0:
        ax.contourf(*band.axes, clearance, [clearance.min(), 0], colors="white", alpha=0.8)
        if clearance.max() > 0:
            ax.contour(*band.axes, clearance, [0], colors="black", linewidths=0.6)
    # The mesh reaches half a cell beyond the band, which would leave a rim unfaded.
    ax.set(xlim=band.axes[0][[0, -1]], ylim=band.axes[1][[0, -1]])


def _draw_lines(ax: Axes, view: CoefficientView) -> None:
    named = []
    for position, (label, values) in enumerate(zip(view.labels, view.values, strict=True)):
        (line,) = ax.plot(view.axes[0], values, **line_style(position))
        named.append((line, label))
        if (band := view.band) is not None:
            lower, upper = band.lower[position], band.upper[position]
            ax.fill_between(band.axes[0], lower, upper, color=line.get_color(), alpha=0.2, lw=0)
    if 1 < len(named) <= MAX_NAMED:
        legend(ax, named)


def _draw_bars(ax: Axes, view: CoefficientView) -> None:
    draw_bars(ax, view.labels, view.values)
    if view.band is not None:
        ax.vlines(range(len(view.labels)), view.band.lower, view.band.upper, color="black")
