"""A meta-estimator that chooses predictors."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._arguments import check_count
from .._curves.choosing import basis_per_variable
from .._curves.codec import keep_predictors, read_like
from .._curves.reading import read_predictors
from .._curves.variables import Table
from .._models.base import model_of
from .._models.general.estimators import RobustFunctionalRegression
from .._models.general.model import GeneralModel
from .._models.general.naming import checked_terms, read_named
from .._models.linear import RobustFPLSRegression
from .._models.robust import recipe_of
from .._numerics.arrays import Array
from .._solvers.pls.criteria import CrossValidation
from .candidates import candidates_of
from .forward import RowErrors, kernel_errors, pls_errors, select_forward
from .past import PastErrors, held_back
from .routing import Wrapper, received


class ForwardSelection(Wrapper):
    r"""Choose predictors one at a time by their outlier-resistant cross-validated error.

    Curves are weighted once, by the guarded method on all predictors, so that every subset is
    scored on the same curves. The estimator is then fitted to the chosen predictors.
    ``predict`` takes all the predictors, as ``fit`` did.

    Args:
        estimator: A :class:`RobustFPLSRegression`. Its bases, penalties and ``cv`` apply. Or a
            :class:`RobustFunctionalRegression`, for which one kernel ridge regression stands in
            while subsets are compared, or under ``past_only`` the models with a row per point. Of
            stated terms, those of the chosen predictors are kept.
        n_predictors: How many to choose. ``"auto"`` takes at least one, and stops when the best
            remaining one gains less than two standard errors.

    Attributes:
        support\_: The mask of the chosen predictors. A table of plain numbers has an entry per
            column, and vector-valued curves one per coordinate.
        selection\_: The chosen predictors in order, each with the error after adding it.
        estimator\_: The estimator, fitted to the chosen predictors.

    Examples:
        >>> from skfda_robustpls import ForwardSelection, RobustFPLSRegression
        >>> from skfda_robustpls.datasets import load_bike_sharing
        >>> X, y = load_bike_sharing(return_X_y=True)
        >>> model = ForwardSelection(RobustFPLSRegression(), n_predictors=2).fit(X, y)
        >>> X.columns[model.support_].tolist()
        ['temperature', 'working_day']
    """

    def __init__(
        self,
        estimator: RobustFPLSRegression | RobustFunctionalRegression,
        *,
        n_predictors: int | str = "auto",
    ) -> None:
        self.estimator = estimator
        self.n_predictors = n_predictors

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, **metadata: Any
    ) -> ForwardSelection:
        """Choose predictors and fit the estimator to them; the arguments are the estimator's."""
        if not isinstance(self.estimator, RobustFPLSRegression | RobustFunctionalRegression):
            raise TypeError(
                "estimator must be a RobustFPLSRegression or a RobustFunctionalRegression, not "
                f"{self.estimator!r}. In a Pipeline, make ForwardSelection the last step."
            )
        check_count("n_predictors", self.n_predictors, also=("auto",))
        count = None if isinstance(self.n_predictors, str) else self.n_predictors
        given = self._metadata("fit", sample_weight=sample_weight, groups=groups, **metadata)
        given = received(self.estimator, given)
        sample_weight, groups = given.get("sample_weight"), given.get("groups")
        model = clone(self.estimator)
        terms = checked_terms(getattr(model, "terms", "auto"))
        table, used, places = (
            (read_predictors(X), [], []) if isinstance(terms, str) else read_named(X, terms)
        )
        recipe = recipe_of(model)
        data = recipe.prepare(table, y, sample_weight, groups)
        codec = data.x_codec
        names, candidates = candidates_of(codec)
        used = used or list(range(len(candidates)))
        if (count or 0) > len(used):
            raise ValueError(f"n_predictors is {count}, but X has only {len(used)}.")

        is_linear = isinstance(model, RobustFPLSRegression)
        if is_linear:
            robust_weights = recipe.screen(data).weights
        else:
            robust_weights = model.fit(table, y, sample_weight, groups).weights_[data.positions]
        weights, columns = robust_weights * data.sample_weight, [candidates[k] for k in used]
        cv = CrossValidation(data.X, data.Y, weights, recipe.folds(data, weights), units=data.units)
        row_errors: RowErrors
        if is_linear:
            row_errors = partial(pls_errors, cv, recipe.search(data))
        elif isinstance(fitted := model_of(model), GeneralModel) and held_back(fitted.coding).any():
            splitter = data.splitter(recipe.cv, recipe.seed)
            past = PastErrors.of(fitted, (table, y), data, weights, splitter, terms == "quadratic")
            cv, row_errors, columns = past.cv, past, list(np.arange(len(used))[:, None])
        else:
            row_errors = partial(kernel_errors, cv, terms == "quadratic")
        chosen, errors = select_forward(cv, row_errors, columns, count)
        chosen = [used[k] for k in chosen]

        support = np.isin(np.arange(len(candidates)), chosen)
        kept = keep_predictors(table, support)
        if is_linear:
            model.set_params(weight_basis_X=_kept_bases(model.weight_basis_X, table, kept, chosen))
        elif not isinstance(terms, str):
            pairs = zip(terms, (used[place] for place in places), strict=True)
            model.set_params(
                terms=[replace(term, name=names[k]) for term, k in pairs if k in chosen]
            )
        self._replace_fit(
            {
                "estimator_": model.fit(kept, y, sample_weight, groups),
                "support_": support,
                "_order": ([names[index] for index in chosen], np.array(errors)),
                "_layout": (codec.names, codec.form),
            }
        )
        return self

    def predict(self, X: Any) -> Any:
        """Predict from the chosen predictors."""
        chosen = chosen_predictors(self, X)
        return self.estimator_.predict(chosen)

    def diagnose(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Diagnose curves by the chosen predictors; see :meth:`RobustFPLSRegression.diagnose`."""
        chosen = chosen_predictors(self, X)
        return self.estimator_.diagnose(chosen, y)

    @property
    def selection_(self) -> pd.Series:
        check_is_fitted(self)
        names, errors = self._order
        return pd.Series(errors, pd.Index(names, name="predictor"), name="criterion", copy=True)

    @property
    def n_features_in_(self) -> int:
        """The number of columns or predictors given to ``fit``."""
        check_is_fitted(self)
        return len(self._layout[1].columns or self.support_)

    @property
    def feature_names_in_(self) -> Array:
        """The column names given to ``fit``, if they were all strings."""
        check_is_fitted(self)
        if (names := self._layout[1].feature_names) is None:
            raise AttributeError("X had no feature names.")
        return names


def _kept_bases(bases: Any, table: Table, kept: Table, chosen: list[int]) -> Any:
    if not any(variable.is_curve for variable in kept.variables):
        return None
    if not isinstance(bases, list | tuple):
        return bases
    per_variable = basis_per_variable(table.variables, bases, "weight_basis_X")
    return [per_variable[index] for index in sorted(chosen)]


def chosen_predictors(selection: ForwardSelection, X: Any) -> Table:
    """Return the part of X that a fitted selection hands to its estimator."""
    check_is_fitted(selection)
    return keep_predictors(read_like(X, *selection._layout), selection.support_)
