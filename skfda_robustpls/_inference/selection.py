"""Component selection on its own."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd
from sklearn.base import clone

from .._models.linear import RobustFPLSRegression


class ComponentSelection(NamedTuple):
    """The chosen number of components, and the criterion for each number tried."""

    n_components: int
    selection: pd.Series


def select_n_components(
    estimator: RobustFPLSRegression,
    X: Any,
    y: Any,
    *,
    criterion: str | None = None,
    cv: Any = None,
    trim: float | None = None,
    max_components: int | None = None,
    sample_weight: Any = None,
    groups: Any = None,
) -> ComponentSelection:
    """Choose the number of components as ``n_components="auto"`` does.

    ``estimator`` is left as it is. ``criterion``, ``cv``, ``trim`` and ``max_components``
    replace its own where given; the other arguments are those of its ``fit``.

    Returns:
        The named tuple ``(n_components, selection)``: the chosen count, and a Series with the
        criterion for each count tried.

    Examples:
        >>> from skfda_robustpls import RobustFPLSRegression, select_n_components
        >>> from skfda_robustpls.datasets import make_single_predictor
        >>> data = make_single_predictor(random_state=0)
        >>> best, errors = select_n_components(
        ...     RobustFPLSRegression(), data.X, data.y, criterion="tmse", max_components=3
        ... )
        >>> best, errors.index.tolist()
        (3, [1, 2, 3])
    """
    if not isinstance(estimator, RobustFPLSRegression):
        raise TypeError(f"estimator must be a RobustFPLSRegression, not {estimator!r}.")
    given = {"criterion": criterion, "cv": cv, "trim": trim, "max_components": max_components}
    settings = {name: value for name, value in given.items() if value is not None}
    model = clone(estimator).set_params(n_components="auto", **settings)
    model.fit(X, y, sample_weight, groups)
    return ComponentSelection(model.n_components_, model.selection_)
