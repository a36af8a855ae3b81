"""Axes, colours and text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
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


def write(ax: Axes, **texts: str) -> None:
    """Set the `title`, `xlabel` or `ylabel` to a user's text, in which "$" starts no formula."""
    for place, text in texts.items():
        getattr(ax, f"set_{place}")(text, parse_math=False)


def legend(ax: Axes, named: Sequence[tuple[Artist, str]] = (), *, beside: bool = False) -> None:
    """List the labelled artists, and then those `named` by a user's text, exactly as written."""
    entries = [*zip(*ax.get_legend_handles_labels(), strict=True), *named]
    where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    # matplotlib drops an entry whose label starts with "_", so the texts go in afterwards.
    handles = [handle for handle, _ in entries]
    box = ax.legend(handles, ["?"] * len(entries), fontsize="small", **(where if beside else {}))
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, parse_math=False)


def line_style(position: int) -> dict[str, Any]:
    """Return a colour and, once the colours run out, a dash pattern."""
    cycle, colour = divmod(position, len(PALETTE))
    return {"color": PALETTE[colour], "linestyle": ("-", "--", ":")[cycle % 3]}
