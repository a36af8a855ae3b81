"""Stated terms as a user reads them: their coefficients, and their parts in a prediction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData, FDataGrid

from ..._curves.coefficients import output_names, response_argument
from ..._curves.reading.samples import as_series
from ..._curves.writing import write_response
from ..._numerics.arrays import Array
from ...terms._base import Picture, Term
from ..coding import Predictors
from .fits import StatedFit, TermsFit
from .model import GeneralModel


def fitted_terms(model: GeneralModel) -> list[Term]:
    """Return copies of the terms, with their coefficients."""
    assert isinstance(model.fit, StatedFit)
    terms = []
    for index, (term, share) in enumerate(zip(model.terms, model.fit.variance_shares, strict=True)):
        pictures = [picture_of(fit, index, fit.coef) for fit in model.fit.fits]
        terms.append(replace(term))
        vars(terms[-1])["coef_"] = write_coefficient(model, term, pictures)
        if share is not None:
            vars(terms[-1])["variance_share_"] = share
    return terms


def picture_of(fit: TermsFit, index: int, coef: Array) -> Picture:
    """Return a term's part of one output's coefficients."""
    effect, columns = fit.design.effects[1 + index], fit.design.columns[1 + index]
    return effect.picture(coef[columns].reshape(-1, effect.size), fit.design.t)


def write_coefficient(model: GeneralModel, term: Term, pictures: Sequence[Picture]) -> Any:
    """Return a coordinate per output, without the axis of t if y is numbers.

    What then lies over no axis is a table, with a row per column or level.
    """
    (_, axes, names, labels), argument = pictures[0], response_argument(model.coding.y)
    values = np.stack([_on_axes(picture, axes) for picture in pictures], axis=-1)
    if labels and all(isinstance(label, Real) for label in labels):
        # The coding sorts them as text, with 10 before 2.
        order = np.argsort(np.array(labels))
        values, labels = values[order], [labels[place] for place in order]
    if len(axes[-1]) == 1:
        values, axes, names = values[..., 0, :], axes[:-1], names[:-1]
    if not axes:
        rows = labels or ([term.name] if len(values) == 1 else range(len(values)))
        index = pd.Index(rows, tupleize_cols=False)
        return pd.DataFrame(values, index, output_names(model.coding.y))
    return FDataGrid(
        values,
        [axis.copy() for axis in axes],
        dataset_name=term.label,
        argument_names=[name or argument for name in names],
        sample_names=labels and [str(name) if isinstance(name, tuple) else name for name in labels],
    )


def terms_table(model: GeneralModel, predictors: Predictors, with_drift: bool) -> pd.DataFrame:
    """Return a column for each term, one for the intercept, and perhaps one for the drift."""
    assert isinstance(model.fit, StatedFit)
    parts = [model.fit.part(index, predictors.X) for index in range(len(model.terms))]
    fitted, labels = model.fit.predict(predictors.X), [*labels_of(model.terms), "intercept"]
    parts.append(fitted - sum(parts))
    if with_drift:
        parts.append(model.correction(predictors.table, fitted))
        labels.append("drift")
    columns = {}
    for label, part in zip(labels, parts, strict=True):
        written = write_response(model.coding.y, part, None)
        if isinstance(written, FData):
            written = as_series(written, None, label)
        is_table = isinstance(written, np.ndarray) and written.ndim == 2
        columns[label] = pd.Series(list(written) if is_table else written)
    return pd.concat(columns, axis=1).set_axis(predictors.table.index())


def labels_of(terms: Sequence[Term]) -> list[str]:
    """Return the terms' labels, with their arguments where that is needed to tell them apart."""
    labels = [term.label for term in terms]
    return [repr(term) if labels.count(term.label) > 1 else term.label for term in terms]


def _on_axes(picture: Picture, axes: list[Array]) -> Array:
    """Outputs that were observed at other points than the first are interpolated to those."""
    if np.array_equal(picture.axes[-1], axes[-1]):
        return picture.values
    return np.apply_along_axis(
        lambda curve: np.interp(axes[-1], picture.axes[-1], curve), -1, picture.values
    )
