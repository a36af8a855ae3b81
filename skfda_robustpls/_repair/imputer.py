"""The repair of faulty points, as a transformer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._curves.codec import read_like
from .._curves.domains import lies_on
from .._curves.forms import PredictorForm
from .._curves.reading import read_predictors
from .._curves.reading.labels import read_response_or_labels
from .._curves.rewriting import write_predictors
from .._curves.variables import (
    Curves,
    Numbers,
    SampledCurves,
    Table,
    check_predictors,
    check_same_samples,
    check_values,
)
from .._numerics.arrays import Array
from .._saving.state import SavedAsPlainData
from .learning import LEAST_CURVES, repair_alone, repair_together
from .listing import listed, points_table
from .points import with_gaps_filled


class FaultyPointImputer(SavedAsPlainData, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Replace the faulty points of curves, and their gaps, with what the rest of each suggests.

    This is the repair that :class:`RobustFPLSRegression` makes by itself, for any other pipeline.
    It takes X in all the forms that the regressor does, and returns the same form. Good points
    keep their values; basis data, numbers and categories pass through. It reads whole curves, so
    under ``past_only`` leave the repair to the regressor.

    Examples:
        >>> from skfda_robustpls import FaultyPointImputer
        >>> from skfda_robustpls.datasets import load_airport_weather
        >>> wind = load_airport_weather(airport="EWR").data["wind"].array
        >>> repaired = FaultyPointImputer().fit_transform(wind)
        >>> bool(repaired.data_matrix.max() < 50)
        True
    """

    def fit(self, X: Any, y: Any = None) -> FaultyPointImputer:
        """Learn what each variable's curves are like. They may have faults of their own.

        Args:
            X: Curves, or a list or DataFrame of predictors.
            y: Curves, numbers or class labels. If given, sharp features that it follows are real.
        """
        table = read_predictors(X)
        check_predictors(table, at_fit=True)
        if len(table) < LEAST_CURVES:
            raise ValueError(
                f"Too few curves: X holds {len(table)} sample(s), and telling faulty points from "
                f"good ones needs at least {LEAST_CURVES}."
            )
        if y is None:
            repaired = repair_alone(table)
        else:
            target = read_response_or_labels(y)
            check_same_samples(table, target)
            check_values(target)
            repaired = repair_together(table, target)[0]
        first, columns = table.variables[0], table.form.columns
        count = len(columns or table.variables)
        if table.form.plain and isinstance(first, Numbers):
            count = first.values.shape[1]
        state = {
            "_repairs": repaired.repairs,
            "_centres": {
                index: _centre(variable)
                for index, variable in enumerate(table.variables)
                if isinstance(variable, SampledCurves) and repaired.repairs.rules[index] is None
            },
            "_form": table.form,
            "_names": [variable.name for variable in table.variables],
            "_domains": [v.domain if isinstance(v, Curves) else None for v in table.variables],
            "n_features_in_": count,
        }
        if (names := table.form.feature_names) is not None:
            state["feature_names_in_"] = names
        self._replace_fit(state)
        return self

    def transform(self, X: Any) -> Any:
        """Return a repaired copy of X. No curve's repair depends on the others."""
        table = self._read(X)
        table = self._repairs.apply(table)
        variables = [
            replace(variable, observations=with_gaps_filled(variable.observations, fill))
            if isinstance(variable, SampledCurves)
            else variable
            for fill, variable in zip(self._fillers(), table.variables, strict=True)
        ]
        return write_predictors(X, table.with_variables(variables), self._form)

    def set_output(self, *, transform: str | None = None) -> FaultyPointImputer:
        """Accept scikit-learn's request and ignore it: X always comes back in its variable form."""
        return self

    def faulty_points(self, X: Any) -> pd.DataFrame:
        """List the points that `transform` replaces, gaps aside, as the regressor's method does."""
        table = self._read(X)
        return points_table(listed(self._repairs.find(table), self._names), table.index())

    def _fillers(self) -> list[Callable[[Array, Array], Array]]:
        """Curves without a pattern are all equal, or too short, and take the training median."""

        def from_centre(index: int, values: Array, points: Array) -> Array:
            centre = self._centres.get(index)
            return values if centre is None else np.interp(points, *centre) + np.zeros_like(values)

        return [
            partial(from_centre, index) if rule is None else rule.filled
            for index, rule in enumerate(self._repairs.rules)
        ]

    def _read(self, X: Any) -> Table[PredictorForm]:
        check_is_fitted(self)
        table = read_like(X, self._names, self._form)
        check_predictors(table)
        for variable, domain in zip(table.variables, self._domains, strict=True):
            if variable.is_curve != (domain is not None):
                raise ValueError(
                    f"{variable.source} holds {'curves' if variable.is_curve else 'no curves'}, "
                    "unlike the data that the imputer was fitted on."
                )
            if isinstance(variable, Curves) and not lies_on(
                variable.domain, domain, variable.irregular
            ):
                raise ValueError(
                    f"{variable.source} is on the domain {variable.domain}, but the imputer was "
                    f"fitted on {domain}. Use the same units and domain_range."
                )
        return table


def _centre(curves: SampledCurves) -> tuple[Array, Array]:
    flat = curves.observations.flat()
    medians = pd.Series(flat.stored).groupby(flat.points).median()
    return medians.index.to_numpy(), medians.to_numpy()
