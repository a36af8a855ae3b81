"""The diagnosis as a map."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._arguments import check_choice, check_count
from .._inference.recognition import rejected_among
from .._inference.wrapping import Unwrapped
from .._numerics.arrays import Array
from ._canvas import BLUE, GREY, ORANGE, VERMILION, legend, name_points, panels, plain_log_ticks
from ._fits import fit_with

# Up to this many cut-offs, a linear axis leaves the regular curves enough room.
_LINEAR_RANGE = 5
_KIND_STYLES = {
    "regular": (GREY, "."),
    "leverage": (BLUE, "s"),
    "good leverage": (BLUE, "s"),
    "vertical outlier": (ORANGE, "^"),
    "bad leverage": (VERMILION, "X"),
}


def plot_outlier_map(
    model: Any,
    X: Any,
    y: Any = None,
    *,
    n_labels: int = 5,
    training: bool | str = "auto",
    ax: Axes | None = None,
) -> Figure:
    """Draw the distances of ``diagnose`` as multiples of their cut-offs.

    With ``y``, the residual distance stands against the larger of the two distances in X.
    Without, the orthogonal distance stands against the score distance. The ``n_labels``
    farthest irregular curves are named, as far as there is room.

    The curves that the fit rejected are ringed if these are the ``training`` data, in their
    order. ``"auto"`` recognises them, unless the fit had uneven sample weights.
    """
    check_count("n_labels", n_labels, least=0)
    check_choice("training", training, ("auto", True, False))
    inside = fit_with(model, "diagnose")
    table = inside.regressor.diagnose(inside.inner_x(X), None if y is None else inside.inner_y(y))
    rejected = _rejected(inside, X, y, training, len(table))

    def relative(name: str) -> Any:
        return (table[f"{name}_distance"] / table[f"{name}_cutoff"]).to_numpy()

    across, up, names = relative("score"), relative("orthogonal"), ("score", "orthogonal")
    if y is not None:
        across, up, names = np.maximum(across, up), relative("residual"), ("predictor", "residual")
    figure, (ax,) = panels(ax, 1, "ax")
    for kind, (colour, marker) in _KIND_STYLES.items():
        if (rows := (table["kind"] == kind).to_numpy()).any():
            label = f"{kind} ({rows.sum()})"
            ax.scatter(across[rows], up[rows], 22, color=colour, marker=marker, label=label)
    if rejected is not None and rejected.any():
        label = f"rejected by the fit ({rejected.sum()})"
        ax.scatter(across[rejected], up[rejected], 90, fc="none", ec="k", lw=0.7, label=label)
    for draw, set_scale, set_limits, axis, values in (
        (ax.axvline, ax.set_xscale, ax.set_xlim, ax.xaxis, across),
        (ax.axhline, ax.set_yscale, ax.set_ylim, ax.yaxis, up),
    ):
        draw(1, color="black", linestyle="--", linewidth=0.8)
        farthest = max(values.max(), 1)
        if farthest > _LINEAR_RANGE:
            # The regular curves keep about a quarter of the axis, however far the others are.
            set_scale("symlog", linthresh=1, linscale=np.log10(farthest) / 3)
            set_limits(0, farthest**1.2)
            plain_log_ticks(axis)
        else:
            set_limits(0, 1.2 * farthest)
    ax.set(xlabel=f"{names[0]} distance / cut-off", ylabel=f"{names[1]} distance / cut-off")
    legend(ax, beside=True)
    extent = np.maximum(across, up)
    named = [row for row in np.argsort(-extent)[:n_labels] if extent[row] > 1]
    name_points(
        ax,
        [(str(table.index[row]), across[row], up[row]) for row in named],
        np.c_[across, up][extent > 1],
    )
    return figure


def _rejected(inside: Unwrapped, X: Any, y: Any, training: bool | str, count: int) -> Array | None:
    if training == "auto":
        return rejected_among(inside, inside.encode_x(X), y)
    outliers = inside.model.outliers
    if training and len(outliers) != count:
        raise ValueError(
            f"training is True, but X has {count} samples and the fit had {len(outliers)}."
        )
    return outliers if training else None
