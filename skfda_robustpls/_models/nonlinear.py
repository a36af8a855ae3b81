"""The robust nonlinear function-on-function regressor."""

from __future__ import annotations

from typing import Any

from .._arguments import check_choice, seed_from
from .kernel_model import fit_kernel_model
from .recipe import Recipe
from .robust import REPAIR_CHOICES, RobustRegressor, warn_of_breakdown


class RobustNonlinearRegression(RobustRegressor):
    r"""Nonlinear regression of a curve on curves that resists bad curves and faulty points.

    It averages the linear :class:`RobustFPLSRegression` with kernel ridge regressions, in the
    shares that predict held-out curves best, and takes the same forms of X and y. A fitted model
    holds the coordinates of up to 600 training samples.

    Args:
        terms: ``"auto"`` for whatever predicts best, or ``"quadratic"`` for the predictors with
            all their squares and interactions.
        repair: As in :class:`RobustFPLSRegression`.
        cv: A scikit-learn splitter or a number of folds. With ``None`` the kernels leave out one
            curve at a time, or use five folds if ``fit`` gets ``groups``.
        random_state: The seed of folds and subsamples.

    Attributes:
        weights\_: Each training curve's weight in [0, 1], before ``sample_weight``.
        outliers\_: The mask of the training curves that were rejected.
        feature_importances\_: How far the predictions move with each predictor, as shares.

    Examples:
        >>> from skfda_robustpls import RobustNonlinearRegression
        >>> from skfda_robustpls.datasets import load_bike_sharing
        >>> X, y = load_bike_sharing(return_X_y=True)
        >>> model = RobustNonlinearRegression().fit(X, y)
        >>> X.columns[model.feature_importances_.argsort()[-2:]].sort_values().tolist()
        ['temperature', 'working_day']
    """

    def __init__(
        self,
        terms: str = "auto",
        *,
        repair: bool | str = "auto",
        cv: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.terms = terms
        self.repair = repair
        self.cv = cv
        self.random_state = random_state

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
    ) -> RobustNonlinearRegression:
        """Fit the model; the arguments are those of :meth:`RobustFPLSRegression.fit`."""
        recipe = self._recipe()
        data = recipe.prepare(X, y, sample_weight, groups)
        model, weighting = fit_kernel_model(recipe, data, quadratic=self.terms == "quadratic")
        warn_of_breakdown(weighting, is_constant=model.pls.n_components == 0)
        self._take_on(
            model,
            weights_=model.weights,
            outliers_=model.outliers,
            feature_importances_=model.importances,
        )
        return self

    def _recipe(self) -> Recipe:
        check_choice("terms", self.terms, ("auto", "quadratic"))
        check_choice("repair", self.repair, REPAIR_CHOICES)
        return Recipe(seed=seed_from(self.random_state), cv=self.cv, repair=self.repair)
