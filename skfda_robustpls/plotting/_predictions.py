"""Predictions beside what was observed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._arguments import check_count
from .._curves.comparing import Compared, compare
from .._curves.drawing import output_labels, read_lines
from .._curves.forms import NumberForm
from .._curves.reading import read_response
from ._canvas import BLUE, GREY, legend, panels, write
from ._curves import MAX_DOTS, draw_curve


def plot_predictions(
    model: Any,
    X: Any,
    y: Any = None,
    *,
    confidence_level: float = 0.95,
    max_curves: int = 6,
    axes: Any = None,
) -> Figure:
    """Draw the first ``max_curves`` predicted curves, a panel each, beside ``y`` if given.

    A numeric response is drawn as observed against predicted, with a panel for each of its first
    ``max_curves`` columns. A model with ``predict_interval`` gets its bands drawn too.
    """
    check_count("max_curves", max_curves)
    predicted = read_response(model.predict(X), "the prediction")
    is_numeric = isinstance(predicted.form, NumberForm)
    if len(predicted.variables) > 1:
        raise ValueError("model must predict curves with one coordinate to be drawn this way.")
    if is_numeric and y is None:
        raise ValueError("y is needed: numbers are drawn as observed against predicted.")
    bounds = (
        model.predict_interval(X, confidence_level) if hasattr(model, "predict_interval") else ()
    )
    level = f"{100 * confidence_level:g}%"
    most = max_curves if axes is None else min(max_curves, np.size(axes))
    # This also refuses a y that does not go with the predictions.
    band = dict(zip(("lower", "upper"), bounds, strict=False)) if is_numeric else {}
    outputs = [] if y is None else compare(y, y_pred=predicted, **band)
    figure, axes = panels(axes, min(len(outputs) if is_numeric else len(predicted), most))
    if is_numeric:
        for ax, output, name in zip(axes, outputs, output_labels(read_response(y)), strict=False):
            _draw_numbers(ax, output, name, level)
    else:
        _draw_curves(axes, predicted, y, bounds, level)
    legend(axes[0])
    return figure


def _draw_numbers(ax: Axes, output: Compared, name: str, level: str) -> None:
    predicted, *band = output.others
    if band:
        ax.vlines(predicted, band[0], band[1], color=BLUE, alpha=0.2, label=f"{level} interval")
    ax.scatter(predicted, output.observed, color="black", marker=".", label="observed")
    ends = [predicted.min(), predicted.max()]
    ax.plot(ends, ends, color=GREY, linestyle="--", label="exact prediction")
    write(ax, xlabel=f"predicted {name}", ylabel=f"observed {name}")


def _draw_curves(
    axes: list[Axes], predicted: Any, y: Any, bounds: Sequence[Any], level: str
) -> None:
    fitted, band = read_lines(predicted, "model"), [read_lines(b, "model") for b in bounds]
    observed = None if y is None else read_lines(y, "y")
    names = (
        fitted.names if observed is None or predicted.sample_names is not None else observed.names
    )
    for row, ax in enumerate(axes):
        if band:
            (points, lower), (_, upper) = (bound.line(row) for bound in band)
            ax.fill_between(
                points, lower, upper, color=BLUE, alpha=0.2, lw=0, label=f"{level} band"
            )
        draw_curve(ax, fitted, row, color=BLUE, label="predicted")
        if observed is not None:
            dots = {"marker": "."} if len(observed.line(row)[0]) <= MAX_DOTS else {}
            # A line through a few points would suggest values between them.
            joined = "none" if observed.is_sparse and dots else "-"
            draw_curve(ax, observed, row, color="k", lw=0.8, ls=joined, label="observed", **dots)
        write(ax, title=str(names[row]), xlabel=fitted.argument_name, ylabel=fitted.value_name)
