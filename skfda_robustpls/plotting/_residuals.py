"""What a model's predictions miss."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._curves.comparing import Compared, compare
from .._curves.drawing import Lines, lines_of, output_labels
from .._curves.forms import NumberForm
from .._curves.r2 import r2_along
from .._curves.reading import read_response
from .._curves.variables import check_same_samples
from .._inference.recognition import rejected_among
from .._inference.wrapping import look_inside
from .._models.prediction_warnings import ExtrapolationWarning, RepairWarning
from .._numerics.arrays import Array
from ._canvas import BLUE, GREY, VERMILION, legend, panels, write
from ._curves import draw_group


def plot_residuals(model: Any, X: Any, y: Any, *, axes: Any = None) -> Figure:
    """Draw the residual curves, and R² along the response's domain: two panels per coordinate.

    A numeric response gets a panel per column, of residuals against predictions. On the training
    data of a robust model the rejected samples are set off, and R² is also given without them.
    It is then not cross-validated, so judge a model on held-out data.
    """
    with warnings.catch_warnings():
        # The residuals show what became of such predictions.
        warnings.simplefilter("ignore", ExtrapolationWarning)
        warnings.simplefilter("ignore", RepairWarning)
        observed, predicted = read_response(y), read_response(model.predict(X), "the prediction")
    check_same_samples(predicted, observed)
    outputs = compare(observed, y_pred=predicted)
    if len(observed) < 2:
        raise ValueError("y holds one sample, and R² needs at least two. Use plot_predictions.")
    inside = look_inside(model)
    rejected = rejected_among(inside, inside.encode_x(X), y) if inside.is_ours else None
    if rejected is None:
        rejected = np.zeros(len(observed), dtype=bool)
    scored = {"all": outputs}
    if rejected.any():
        kept = compare(observed.take(~rejected), y_pred=predicted.take(~rejected))
        scored = {"trusted": kept} | scored

    is_numeric = isinstance(observed.form, NumberForm)
    figure, axes = panels(axes, len(outputs) * (1 if is_numeric else 2), n_columns=2)
    for place, (output, name) in enumerate(zip(outputs, output_labels(observed), strict=True)):
        scores = {
            group: r2_along(compared[place], np.ones(len(compared[place].truth)))
            for group, compared in scored.items()
        }
        if is_numeric:
            _draw_numbers(axes[place], output, rejected, name, scores)
            continue
        residuals = replace(output.truth, stored=output.residuals).compacted()
        lines = lines_of(observed, place)._replace(observations=residuals, value_name=name)
        _draw_curves(axes[2 * place], lines, rejected)
        _draw_scores(axes[2 * place + 1], lines, scores)
    return figure


def _groups(rejected: Array) -> list[tuple[str, Array, str]]:
    if not rejected.any():
        return [("all", ~rejected, GREY)]
    return [("trusted", ~rejected, GREY), ("rejected", rejected, VERMILION)]


def _draw_curves(ax: Axes, lines: Lines, rejected: Array) -> None:
    for name, rows, colour in _groups(rejected):
        draw_group(
            ax, lines, rows, name, color=colour, alpha=0.35 if colour == GREY else 0.9, lw=0.7
        )
    ax.axhline(0, color="black", linewidth=0.8)
    write(ax, title=lines.value_name, xlabel=lines.argument_name, ylabel="observed − predicted")
    if rejected.any():
        legend(ax)


def _draw_scores(ax: Axes, lines: Lines, scores: dict[str, tuple[Array, Array]]) -> None:
    styles = ((BLUE, "-"), (VERMILION, "--"))
    for (name, (points, r2)), (colour, dashes) in zip(scores.items(), styles, strict=False):
        dots = "." if lines.is_sparse else ""
        ax.plot(points, r2, color=colour, linestyle=dashes, marker=dots, label=f"{name} curves")
    ax.axhline(0, color=GREY, linewidth=0.8)
    # Where y is nearly constant R² can be hugely negative, which would flatten all the rest.
    each = [r2 for _, r2 in scores.values()]
    lowest = min(0, np.median(each[0]), max(np.concatenate(each).min(), -1))
    ax.set_ylim(1.1 * lowest - 0.04, 1.04)
    write(ax, title=lines.value_name, xlabel=lines.argument_name, ylabel="R²")
    if len(scores) > 1:
        legend(ax)


def _draw_numbers(
    ax: Axes, output: Compared, rejected: Array, name: str, scores: dict[str, tuple[Array, Array]]
) -> None:
    for group, rows, colour in _groups(rejected):
        points = output.others[0][rows], output.residuals[rows]
        ax.scatter(*points, color=colour, marker=".", label=f"{group} ({rows.sum()})")
    ax.axhline(0, color="black", linewidth=0.8)
    title = ", ".join(f"{r2[0]:.2f} on {group}" for group, (_, r2) in scores.items())
    write(
        ax, title=f"R² {title} samples", xlabel=f"predicted {name}", ylabel="observed − predicted"
    )
    if rejected.any():
        legend(ax)
