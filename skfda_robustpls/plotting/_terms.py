"""The effects of stated terms."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from skfda.representation import FDataGrid

from .._arguments import check_between
from .._curves.coefficients import Band, CoefficientView, output_names
from ..terms import Concurrent, Lagged, Offset, RandomCurve
from ..terms._base import Term
from ._canvas import BLUE, MAX_NAMED, panels, write
from ._coefficients import bootstrap_in, draw_view
from ._fits import fit_with


def plot_terms(model: Any, *, confidence_level: float = 0.95, axes: Any = None) -> Figure:
    """Draw each stated term's effect: over time, over the lag, over X's values, or as a surface.

    There is a panel per term, and per coordinate of a vector-valued response; an ``Offset`` has
    nothing to show. A ``BootstrapIntervals`` adds its pointwise band to lines and bars, and fades a
    surface wherever the band includes zero.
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
    for ax, (index, output) in zip(axes, places, strict=True):
        term = terms[index]
        title = term.label + (f" → {outputs[output]}" if len(outputs) > 1 else "")
        view = _view(title, term.coef_, bounds and [side[index] for side in bounds], output)
        if isinstance(term, RandomCurve) and view.axes:
            _draw_subjects(ax, view, term)
        else:
            draw_view(ax, view, confidence_level, _quantity(term))
    return figure


def _view(title: str, coef: Any, bounds: Any, output: int) -> CoefficientView:
    is_curves = isinstance(coef, FDataGrid)

    def values(data: Any) -> Any:
        found = (data.data_matrix if is_curves else data)[..., output]
        return found[0] if is_curves and coef.dim_domain == 2 else found

    axes = list(coef.grid_points) if is_curves else []
    names = list(coef.argument_names) if is_curves else [""]
    given = coef.sample_names if is_curves else [None] * len(coef)
    labels = [str(place if name is None else name) for place, name in enumerate(given)]
    band = bounds and Band(axes, *map(values, bounds))
    return CoefficientView(title, axes, names, labels, values(coef), band)


def _quantity(term: Term) -> str:
    if isinstance(term, Concurrent) and term.nonlinear:
        return "f"
    return "h" if isinstance(term, Lagged) else "β"


def _draw_subjects(ax: Axes, view: CoefficientView, term: Any) -> None:
    """Their bands would hide each other, so only the curves are drawn."""
    if len(view.labels) > MAX_NAMED:
        ax.plot(view.axes[0], view.values.T, color=BLUE, alpha=0.4, linewidth=0.8)
        view = view._replace(values=view.values[:0], labels=[])
    draw_view(ax, view._replace(band=None), 0.0, "departure")
    write(ax, title=f"{view.title}: {term.variance_share_:.0%} of the rest")
