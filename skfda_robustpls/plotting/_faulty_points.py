"""The points that a model treats as gaps, in the curves that they were found in."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._arguments import check_count
from .._curves.drawing import Lines, lines_of
from .._numerics.arrays import subsample
from .._repair.listing import response_names
from ._canvas import BLUE, GREY, VERMILION, legend, name_points, panels, write
from ._curves import draw_curve
from ._fits import fit_with

# This many other curves show what is usual without hiding the one in question.
_N_OTHERS = 30
# A point farther off than this many times the usual range would flatten its curve.
_MAX_OVERSHOOT = 2


def plot_faulty_points(
    model: Any, X: Any, y: Any = None, *, max_curves: int = 6, axes: Any = None
) -> Figure:
    """Draw the ``max_curves`` curves with the grossest ``faulty_points``, a panel each.

    A panel has the curve as given among some others, its faulty points, and the values that the
    model expected there. A point far off the scale is drawn at the edge, with its value. With
    ``y``, the responses are searched too.
    """
    check_count("max_curves", max_curves)
    inside = fit_with(model, "faulty_points")
    coding = inside.model.coding
    tables, names = [coding.read_x(inside.inner_x(X))], coding.x.names
    if y is not None:
        tables.append(coding.read_y(inside.inner_y(y)))
        names = names + response_names(coding.y.names, names)
    # Without their names, which may repeat, samples are listed by position.
    found = inside.regressor.faulty_points(*(replace(t, sample_names=None) for t in tables))
    if found.empty:
        figure, (ax,) = panels(axes, 1)
        ax.text(0.5, 0.5, "The model sets no point aside.", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return figure

    samples = next((t for t in tables if t.sample_names is not None), tables[0]).index()
    places = [(table, place) for table in tables for place in range(len(table.variables))]
    found["variable"] = [names.index(name) for name in found["variable"]]
    lines = {number: lines_of(*places[number]) for number in found["variable"].unique()}
    spreads = {number: _spread(curves) for number, curves in lines.items()}
    sizes = (found["observed"] - found["expected"]).abs() / found["variable"].map(spreads)
    ranked = sizes.groupby([found["sample"], found["variable"]]).max()
    most = max_curves if axes is None else min(max_curves, np.size(axes))
    figure, axes = panels(axes, min(most, len(ranked)))
    for ax, (row, number) in zip(axes, ranked.nlargest(most).index, strict=False):
        write(ax, title=str(samples[row]), xlabel=lines[number].argument_name)
        write(ax, ylabel=str(names[number]))
        of_sample, of_variable = found["sample"] == row, found["variable"] == number
        _draw_others(ax, lines[number], found.loc[of_variable, "sample"])
        _draw_faults(ax, lines[number], row, found[of_sample & of_variable])
    legend(axes[-1], beside=True)
    return figure


def _spread(lines: Lines) -> float:
    values = lines.observations.take(subsample(len(lines.names), 200)).flat().stored
    return float(np.ptp(np.quantile(values, [0.1, 0.9]))) or 1.0


def _draw_others(ax: Axes, lines: Lines, faulty_rows: pd.Series) -> None:
    sound = np.setdiff1d(np.arange(len(lines.names)), faulty_rows)
    for row in sound[subsample(len(sound), _N_OTHERS)]:
        ax.plot(*lines.line(row), color=GREY, alpha=0.25, linewidth=0.6)


def _draw_faults(ax: Axes, lines: Lines, row: int, faults: pd.DataFrame) -> None:
    positions, observed, expected = faults[["position", "observed", "expected"]].to_numpy().T
    points, values = lines.line(row)
    usual = np.r_[values[~np.isin(points, positions)], expected]
    low, high = np.nanmin(usual), np.nanmax(usual)
    room = _MAX_OVERSHOOT * max(high - low, _spread(lines))
    is_off = (observed < low - room) | (observed > high + room)
    low, high = np.r_[low, observed[~is_off]].min(), np.r_[high, observed[~is_off]].max()
    margin = 0.2 * max(high - low, room / _MAX_OVERSHOOT)
    shown = observed.clip(low - 2 * margin, high + 2 * margin)

    draw_curve(ax, lines, row, color="black", linewidth=1, label="as given")
    ax.scatter(positions, shown, color=VERMILION, marker="x", zorder=3, label="set aside")
    ax.scatter(positions, expected, fc="white", ec=BLUE, zorder=3, label="expected")
    ax.set_ylim(min(low, shown.min()) - margin / 2, max(high, shown.max()) + margin / 2)
    off_scale = zip(observed[is_off], positions[is_off], shown[is_off], strict=True)
    name_points(
        ax,
        [(f"{value:.4g} (off the scale)", x, y) for value, x, y in off_scale],
        np.c_[positions, shown],
    )
