"""Axes and colours."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# The palette of Okabe and Ito.
BLUE, VERMILION, ORANGE = "#0072B2", "#D55E00", "#E69F00"
PALETTE = (BLUE, VERMILION, "#009E73", ORANGE, "#CC79A7", "#56B4E9")
GREY = "#999999"


def panels(axes: Any, count: int, argument: str = "axes") -> tuple[Figure, list[Axes]]:
    """Return a figure and `count` axes: the given ones, or new ones."""
    if axes is None:
        n_columns = 2 if count == 4 else min(count, 3)
        n_rows = -(-count // n_columns)
        size = (7.2, 4.2) if count == 1 else (4.0 * n_columns, 3.2 * n_rows)
        figure = plt.figure(figsize=size, layout="constrained")
        return figure, [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(count)]
    given = list(np.ravel(axes))
    if len(given) < count or not all(isinstance(ax, Axes) for ax in given):
        raise ValueError(f"{argument} must hold {count} matplotlib Axes, not {axes!r}.")
    return given[0].figure.figure, given[:count]


def legend_beside(ax: Axes) -> None:
    """Put the legend where it hides no curve."""
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def line_style(position: int) -> dict[str, Any]:
    """Return a colour and, once the colours run out, a dash pattern."""
    cycle, colour = divmod(position, len(PALETTE))
    return {"color": PALETTE[colour], "linestyle": ("-", "--", ":")[cycle % 3]}
