"""The effects of stated terms."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from skfda.representation import FDataGrid

from .._arguments import check_between
from .._curves.coefficients import Band, CoefficientView, output_names
from .._models.general.reporting import labels_of
from ..terms import Concurrent, Historical, Offset, RandomCurve
from ..terms._base import Term
from ._canvas import BLUE, PALETTE, panels
from ._coefficients import bootstrap_in, draw_view
from ._fits import fit_with

# About this many characters of a title fit over a panel.
_TITLE_WIDTH = 34


def plot_terms(model: Any, *, confidence_level: float = 0.95, axes: Any = None) -> Figure:
    """Draw each stated term's effect: over time, over the lag, over X's values, or as a surface.

    There is a panel per term, and per coordinate of a vector-valued response; an ``Offset`` has
    nothing to show. A ``BootstrapIntervals`` adds its pointwise band to lines and bars, and fades a
    surface wherever the band includes zero. What a ``Historical`` term does not read is grey.
    """
    check_between("confidence_level", confidence_level, 0, 1)
    inside = fit_with(model, "terms_", "Fit with a list of terms, or use plot_effects.")
    terms, outputs = inside.regressor.terms_, output_names(inside.model.coding.y)
    bootstrap = bootstrap_in(model)
    bounds = None if bootstrap is None else bootstrap.coef_interval(confidence_level)
    shown = [index for index, term in enumerate(terms) if not isinstance(term, Offset)]
    places = [
        (index, output) for index in shown or range(len(terms)) for output in range(len(outputs))
    ]
    figure, axes = panels(axes, len(places))
    titles = labels_of(terms)
    for ax, (index, output) in zip(axes, places, strict=True):
        term = terms[index]
        title = titles[index] + (f" → {outputs[output]}" if len(outputs) > 1 else "")
        title = textwrap.fill(title, _TITLE_WIDTH) if len(places) > 1 else title
        view = _view(title, term.coef_, bounds and [side[index] for side in bounds], output)
        if isinstance(term, RandomCurve):
            _draw_subjects(ax, view, confidence_level, _share(inside.model, index, output))
        else:
            draw_view(ax, view, confidence_level, _quantity(term, view))
        if isinstance(term, Historical):
            _shade_unread(ax, term.window or np.inf)
    return figure


def _view(title: str, coef: Any, bounds: Any, output: int) -> CoefficientView:
    is_curves = isinstance(coef, FDataGrid)

    def values(data: Any) -> Any:
        found = (data.data_matrix if is_curves else data.to_numpy())[..., output]
        return found[0] if is_curves and coef.dim_domain == 2 else found

    axes = list(coef.grid_points) if is_curves else []
    names = list(coef.argument_names) if is_curves else [""]
    names[1:] = [f"{name} of the response" for name in names[1:]]
    given = coef.sample_names if is_curves else coef.index
    labels = [str(place if name is None else name) for place, name in enumerate(given)]
    band = bounds and Band(axes, *map(values, bounds))
    return CoefficientView(title, axes, names, labels, values(coef), band)


def _quantity(term: Term, view: CoefficientView) -> str:
    if isinstance(term, Concurrent) and term.nonlinear:
        return "effect"
    return "effect" if len(view.labels) > 1 else "effect per unit"


def _share(model: Any, index: int, output: int) -> str:
    """A saved model may have only the mean share of its outputs, which is no one panel's."""
    shares, fit = model.fit.output_shares, model.fit
    if not shares and len(fit.fits) > 1:
        return ""
    share = shares[index][output] if shares else fit.variance_shares[index]
    return f"\n{share:.0%} of the remaining variation"


def _draw_subjects(ax: Axes, view: CoefficientView, confidence_level: float, share: str) -> None:
    """The bands of curves would hide each other, and many names would hide the curves."""
    if view.axes:
        view = view._replace(band=None)
        if len(view.labels) > len(PALETTE):
            ax.plot(view.axes[0], view.values.T, color=BLUE, alpha=0.4, linewidth=0.8)
            view = view._replace(values=view.values[:0], labels=[])
    draw_view(ax, view._replace(title=view.title + share), confidence_level, "effect")


def _shade_unread(ax: Axes, window: float) -> None:
    """Outside its window a surface is zero by definition, which must not look like a finding."""
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    s, reach = np.array(limits["xlim"]), np.ptp([*limits.values()])
    for first, last in ((-reach, 0), (min(window, reach), reach)):
        ax.fill_between(s, s + first, s + last, color="0.85", linewidth=0, zorder=2.1)
    ax.set(**limits)
