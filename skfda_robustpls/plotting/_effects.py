"""What a predictor does to the predictions."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from .._curves.coefficients import output_names, response_argument
from .._curves.writing import output_points
from .._inference.effects import Effects, Sweep, effects_of
from .._numerics.arrays import Array, trapezoid_weights
from ._canvas import MAX_NAMED, label_places, legend, line_style, panels, share_y, write
from ._fits import fit_with

# The last tenth of the scale is too pale for a line on white.
_LOW_TO_HIGH = ListedColormap(colormaps["plasma"](np.linspace(0, 0.88, 256)))
# The means get at least this share of the curves' range, so that a tiny change looks tiny.
_LEAST_RANGE = 0.25


def plot_effects(
    model: Any, X: Any, predictor: Hashable, *, by: Hashable | None = None, axes: Any = None
) -> Figure:
    """Draw how the prediction changes as one predictor moves from low to high.

    At each step, the samples of X take that value of the predictor and keep their others, and
    their predictions are averaged. The steps are values from X: for a curve, the real curves
    whose means are near each height, shifted to it. Faulty points are repaired first, and samples
    that the fit rejected, or that lie far outside what it learnt from, are left out. This
    describes the model, not a cause, and says little of a predictor that the others determine.

    Args:
        model: A fitted regressor of this package, linear or not.
        X: Predictors, usually the training ones.
        predictor: The name or position of a curve, a number or a category, among the predictors
            that reach the regressor.
        by: Those of a category, or of a number with few values. Each of its levels is drawn
            from its own samples.
        axes: Per coordinate of the response, a panel of predicted curves for each level of
            ``by``, then one of their means against the predictor. Numbers need only the last.
    """
    inside = fit_with(model, "predict")
    effects, codec = effects_of(inside, X, predictor, by), inside.model.coding.y
    points, names = output_points(codec.form), output_names(codec)
    n_sweeps = len(effects.sweeps) * (len(points) > 1)
    n_columns = n_sweeps + 1 if len(names) > 1 and n_sweeps else None
    figure, axes = panels(axes, len(names) * (n_sweeps + 1), n_columns=n_columns)
    for output, name in enumerate(names):
        *of_curves, of_means = axes[output * (n_sweeps + 1) : (output + 1) * (n_sweeps + 1)]
        for ax, sweep in zip(of_curves, effects.sweeps, strict=False):
            _draw_curves(ax, effects, sweep, points, output, has_key=ax is of_curves[-1])
            write(ax, title=sweep.group, xlabel=response_argument(codec))
            write(ax, ylabel=f"predicted {name}")
        share_y(of_curves)
        _draw_means(of_means, effects, points, output)
        prefix = "mean of predicted" if n_sweeps else "predicted"
        write(of_means, xlabel=effects.quantity, ylabel=f"{prefix} {name}")
    return figure


def _draw_curves(
    ax: Axes, effects: Effects, sweep: Sweep, points: Array, output: int, has_key: bool
) -> None:
    lines = ax.plot(points, sweep.predictions[..., output].T)
    if effects.levels is None:
        steps = np.concatenate([each.steps for each in effects.sweeps])
        colours = ScalarMappable(Normalize(steps.min(), steps.max()), _LOW_TO_HIGH)
        for line, colour in zip(lines, colours.to_rgba(sweep.steps), strict=True):
            line.set_color(tuple(colour))
        if has_key:
            ax.figure.colorbar(colours, ax=ax).set_label(effects.quantity, parse_math=False)
        return
    named = []
    for line, step in zip(lines, sweep.steps, strict=True):
        line.set(**line_style(step))
        named.append((line, f"{effects.quantity} = {effects.levels[step]}"))
    if len(named) <= MAX_NAMED:
        legend(ax, named)


def _draw_means(ax: Axes, effects: Effects, points: Array, output: int) -> None:
    weights = trapezoid_weights(points) if len(points) > 1 else None
    # Nothing lies between the levels of a category.
    marks: dict[str, Any] = {"marker": "o", "markersize": 4} | (
        {"linestyle": "none"} if effects.levels else {}
    )
    named = []
    for position, sweep in enumerate(effects.sweeps):
        means = np.average(sweep.predictions[..., output], axis=1, weights=weights)
        named.append(
            (ax.plot(sweep.steps, means, **(line_style(position) | marks))[0], sweep.group)
        )
    values = np.concatenate([sweep.predictions[..., output] for sweep in effects.sweeps])
    low, high = ax.get_ylim()
    if (lacking := _LEAST_RANGE * np.ptp(values) - (high - low)) > 0:
        ax.set_ylim(low - lacking / 2, high + lacking / 2)
    if effects.levels:
        label_places(ax, effects.levels)
        ax.set_xlim(-0.5, len(effects.levels) - 0.5)
    if named[0][1]:
        legend(ax, named)
