"""Predictions beside what was observed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._arguments import check_count, read_levels
from .._curves.comparing import Compared, compare
from .._curves.drawing import output_labels, read_lines
from .._curves.forms import NumberForm
from .._curves.reading import read_response
from ._canvas import BLUE, GREY, legend, panels, write
from ._curves import MAX_DOTS, draw_curve


class _Fan(NamedTuple):
    """Rising bounds. The first and the last make a band, and so on inwards, each with a label."""

    bounds: list[Any]
    labels: list[str]


def plot_predictions(
    model: Any,
    X: Any,
    y: Any = None,
    *,
    confidence_level: float = 0.95,
    quantiles: Any = None,
    max_curves: int = 6,
    axes: Any = None,
) -> Figure:
    """Draw the first ``max_curves`` predicted curves, a panel each, beside ``y`` if given.

    A numeric response is drawn as observed against predicted, with a panel for each of its first
    ``max_curves`` columns. A model with ``predict_interval`` gets its bands drawn too.
    With ``quantiles``, which are levels or the result of ``predict_quantiles``, a fan between them
    takes the band's place.
    """
    check_count("max_curves", max_curves)
    predicted = read_response(model.predict(X), "the prediction")
    is_numeric = isinstance(predicted.form, NumberForm)
    if len(predicted.variables) > 1:
        raise ValueError("model must predict curves with one coordinate to be drawn this way.")
    if is_numeric and y is None:
        raise ValueError("y is needed: numbers are drawn as observed against predicted.")
    fan = _fan(model, X, confidence_level, quantiles)
    most = max_curves if axes is None else min(max_curves, np.size(axes))
    # This also refuses a y that does not go with the predictions.
    bounds = {f"bound {k}": each for k, each in enumerate(fan.bounds * is_numeric)}
    outputs = [] if y is None else compare(y, y_pred=predicted, **bounds)
    figure, axes = panels(axes, min(len(outputs) if is_numeric else len(predicted), most))
    if is_numeric:
        for ax, output, name in zip(axes, outputs, output_labels(read_response(y)), strict=False):
            _draw_numbers(ax, output, name, fan)
    else:
        _draw_curves(axes, predicted, y, fan)
    legend(axes[0])
    return figure


def _fan(model: Any, X: Any, confidence_level: float, quantiles: Any) -> _Fan:
    if quantiles is None:
        if not hasattr(model, "predict_interval"):
            return _Fan([], [])
        bounds = list(model.predict_interval(X, confidence_level))
        kind = "interval" if isinstance(bounds[0], np.ndarray) else "band"
        return _Fan(bounds, [f"{100 * confidence_level:g}% {kind}"])
    if not isinstance(quantiles, Mapping):
        if not hasattr(model, "predict_quantiles"):
            raise TypeError("quantiles needs a model that has them. Wrap it in ConformalIntervals.")
        quantiles = model.predict_quantiles(X, quantiles)
    levels = sorted(read_levels(quantiles))
    ends = list(zip(levels, levels[::-1], strict=True))[: (len(levels) + 1) // 2]
    labels = [f"{100 * a:g}% " + (f"to {100 * b:g}%" if a < b else "quantile") for a, b in ends]
    return _Fan([quantiles[level] for level in levels], labels)


def _draw_numbers(ax: Axes, output: Compared, name: str, fan: _Fan) -> None:
    predicted, *bounds = output.others
    for low, high, label in zip(bounds, bounds[::-1], fan.labels, strict=False):
        if low is high:
            ax.scatter(predicted, low, color=BLUE, marker="_", label=label)
        else:
            ax.vlines(predicted, low, high, color=BLUE, alpha=0.2, label=label)
    ax.scatter(predicted, output.observed, color="black", marker=".", label="observed")
    ends = [predicted.min(), predicted.max()]
    ax.plot(ends, ends, color=GREY, linestyle="--", label="exact prediction")
    write(ax, xlabel=f"predicted {name}", ylabel=f"observed {name}")


def _draw_curves(axes: list[Axes], predicted: Any, y: Any, fan: _Fan) -> None:
    fitted, bounds = read_lines(predicted, "model"), [read_lines(b, "model") for b in fan.bounds]
    observed = None if y is None else read_lines(y, "y")
    names = (
        fitted.names if observed is None or predicted.sample_names is not None else observed.names
    )
    for row, ax in enumerate(axes):
        for depth, label in enumerate(fan.labels):
            low, high = bounds[depth], bounds[-1 - depth]
            if low is high:
                ax.plot(*low.line(row), color=BLUE, lw=1, ls=":", label=label)
            else:
                # Each band is darker, so that the legend tells them apart too.
                alpha = 0.2 + 0.3 * depth / len(fan.labels)
                ax.fill_between(
                    *low.line(row), high.line(row)[1], color=BLUE, alpha=alpha, lw=0, label=label
                )
        draw_curve(ax, fitted, row, color=BLUE, label="predicted")
        if observed is not None:
            dots = {"marker": "."} if len(observed.line(row)[0]) <= MAX_DOTS else {}
            # A line through a few points would suggest values between them.
            joined = "none" if observed.is_sparse and dots else "-"
            draw_curve(ax, observed, row, color="k", lw=0.8, ls=joined, label="observed", **dots)
        write(
            ax,
            title=str(names[row]).replace(" 00:00:00", ""),
            xlabel=fitted.argument_name,
            ylabel=fitted.value_name,
        )
