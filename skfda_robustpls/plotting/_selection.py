"""The evidence for the number of components."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ._canvas import BLUE, GREY, VERMILION, legend, panels, plain_log_ticks
from ._fits import fit_with

# Over a wider range than this factor, a linear axis would flatten the least errors.
_LINEAR_RANGE = 5


def plot_selection(model: Any, *, ax: Axes | None = None) -> Figure:
    """Draw the cross-validated criterion against the number of components.

    The band is one standard error of each count's difference from the least error: a count whose
    band reaches down to that error is about as good. The default method averages such counts, so
    the number that it uses need not have the least error. A model that stays near the error of
    always predicting the mean has found nothing.
    """
    inside = fit_with(model, "selection_")
    regressor, fit = inside.regressor, inside.model
    setting = fit.setting  # type: ignore[attr-defined]
    counts, errors = setting.counts, setting.errors
    if not len(counts) or (len(counts) < 2 and regressor.n_components != "auto"):
        raise ValueError("model did not select its components. Fit it with n_components='auto'.")
    figure, (ax,) = panels(ax, 1, "ax")
    ax.plot(counts, errors, color=BLUE, marker=".", label="error")
    if len(spread := setting.standard_errors):
        label = "± standard error of its\ndifference from the least"
        ax.fill_between(
            counts, errors - spread, errors + spread, color=BLUE, alpha=0.2, lw=0, label=label
        )
    ax.axhline(errors.min(), color=GREY, linewidth=0.8, label="least error")
    if np.isfinite(of_the_mean := setting.error_of_the_mean):
        ax.axhline(of_the_mean, color="black", linestyle=":", label="predicting the mean")
    used, shrunk = regressor.n_components_, ",\nlater ones shrunk" * (setting.y_shrinkage.ndim > 1)
    ax.axvline(used, color=VERMILION, linestyle="--", label=f"components used: {used}{shrunk}")
    if np.fmax(errors.max(), of_the_mean) > _LINEAR_RANGE * errors.min() > 0:
        ax.set_yscale("log")
        plain_log_ticks(ax.yaxis)
    ax.set(xlabel="number of components", ylabel="cross-validated error")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend(ax, beside=True)
    return figure
