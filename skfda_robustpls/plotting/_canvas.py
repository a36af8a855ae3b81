"""Axes, colours and text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter
from matplotlib.transforms import Bbox

from .._numerics.arrays import Array

# The palette of Okabe and Ito.
BLUE, VERMILION, ORANGE = "#0072B2", "#D55E00", "#E69F00"
PALETTE = (BLUE, VERMILION, "#009E73", ORANGE, "#CC79A7", "#56B4E9")
GREY = "#999999"
# A longer legend would not fit beside the axes.
MAX_NAMED = 12
# About this many characters fit side by side under a panel, and this many ticks along it.
_TICK_CHARACTERS, _MAX_TICKS = 30, 7
# Where a point's name may stand, by preference: its offset in points, and its alignment.
_NAME_PLACES = [
    ((7 * side, up), "left" if side > 0 else "right") for up in (0, 10, -10) for side in (1, -1)
]


def panels(
    axes: Any, count: int, argument: str = "axes", *, n_columns: int | None = None
) -> tuple[Figure, list[Axes]]:
    """Return a figure and `count` axes: the given ones, or new ones."""
    if axes is None:
        n_columns = min(count, n_columns or (2 if count == 4 else 3))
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


def draw_bars(ax: Axes, labels: Sequence[str], values: Array) -> None:
    """Draw a bar per label."""
    ax.bar(range(len(labels)), values, color=BLUE)
    label_places(ax, labels)
    ax.set_xlim(-1, len(labels))


def label_places(ax: Axes, labels: Sequence[str]) -> None:
    """Write users' labels under 0, 1, 2, ..., or as many as fit."""
    shown = slice(None, None, -(-len(labels) // (2 * MAX_NAMED)))
    crowded = sum(map(len, labels[shown])) > _TICK_CHARACTERS
    places = np.arange(len(labels))[shown]
    ax.set_xticks(places, labels[shown], parse_math=False, rotation=90 * crowded)


def share_y(axes: Sequence[Axes], including: float | None = None) -> None:
    """Give panels one vertical range, so that they can be compared."""
    ends = [end for ax in axes for end in (*ax.get_ylim(), including) if end is not None]
    for ax in axes:
        ax.set_ylim(min(ends), max(ends))


def plain_log_ticks(axis: Axis) -> None:
    """Put a few plain numbers along a logarithmic axis, or one that is linear from 0 to 1."""
    low, high = axis.get_view_interval()
    start = low or 1
    powers = np.arange(np.floor(np.log10(start)), np.log10(high) + 1)
    for multiples in ((1, 2, 5), (1, 3), (1,)):
        ticks = np.outer(10**powers, multiples).ravel()
        ticks = ticks[(ticks >= start) & (ticks <= high)]
        if len(ticks) <= _MAX_TICKS:
            break
    ticks = ticks[:: -(-len(ticks) // _MAX_TICKS)]
    axis.set_major_locator(FixedLocator([0] * (not low) + ticks.tolist()))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())


def name_points(ax: Axes, points: Sequence[tuple[str, float, float]], marks: Array) -> None:
    """Write each name beside its point, clear of the others and of the `marks`, or not at all."""
    if not points:
        return
    figure = ax.figure.figure
    # The room for names is known only once the layout is.
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    ax.get_xlim()  # this applies any pending autoscaling
    centres, radius = ax.transData.transform(marks), 3 * figure.dpi / 72
    taken = [Bbox([centre - radius, centre + radius]) for centre in centres]
    for name, x, y in points:
        for offset, side in _NAME_PLACES:
            text = ax.annotate(
                name, (x, y), offset, textcoords="offset points", ha=side, va="center", size="small"
            )
            text.set(parse_math=False, in_layout=False)
            text.set_bbox({"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0})
            box = text.get_window_extent()
            if ax.bbox.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()
