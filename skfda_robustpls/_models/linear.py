"""The robust function-on-function partial least squares regressor."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._arguments import check_between, check_choice, check_count, seed_from
from .._curves.coefficients import write_pointwise_norms, write_predictor_functions
from .._numerics.arrays import Array
from .._paper.likelihood import ADJUSTMENTS
from .._trust.weighting import Weighting
from .base import LinearRegressor
from .criterion import CRITERIA
from .recipe import Recipe
from .robust import REPAIR_CHOICES, RobustRegressor, warn_of_breakdown
from .weigher import Weigher

_METHODS = ("guarded", "irsimpls", "simpls")


class RobustFPLSRegression(
    ClassNamePrefixFeaturesOutMixin,  # type: ignore[misc]
    TransformerMixin,  # type: ignore[misc]
    RobustRegressor,
    LinearRegressor,
):
    r"""Partial least squares regression of a curve on curves that resists bad training curves.

    The model is y(t) = α(t) + Σₘ ∫ xₘ(s) βₘ(s, t) ds. By default the
    bases, penalties, component count and curve weights are all chosen from the data.

    Args:
        n_components: A count, ``"auto"`` to weigh cross-validated error against the roughness of β,
            or ``None`` for all that the
            data support.
        method: How curves are weighted: ``"guarded"``, ``"irsimpls"`` (Algorithm 1 of Beyaztas
            and Shang) or ``"simpls"`` (classical; equal weights).
        repair: Whether faulty points inside curves are treated as gaps, at ``fit`` and at
            ``predict``. ``"auto"`` does so for ``"guarded"`` only, and keeps the sharp features
            that y follows or X explains; ``True`` does so for any method, and keeps none.
        weight_basis_X: A ``Basis``, a number of B-splines, or a list with one per predictor.
            With ``None``, an ``FDataBasis`` keeps its basis and other curves get B-splines
            that keep what X explains, up to a function per point.
        weight_basis_Y: The same for the response.
        regularization_X: The roughness penalty in s: an ``L2Regularization``, ``None``, or
            ``"auto"``, which is cross-validated for ``"guarded"`` and none otherwise. It applies
            to curves only.
        regularization_Y: The same in t.
        criterion: What cross-validation minimises: ``"mse"`` (squared error of the trusted
            curves), ``"tmse"`` (trimmed squared error) or ``"tmape"`` (trimmed percentage
            error). ``"auto"`` is ``"mse"`` for ``"guarded"``, ``"tmape"`` for ``"irsimpls"``
            and ``"tmse"`` for ``"simpls"``.
        cv: A scikit-learn splitter or a number of folds. ``None`` is five shuffled folds, or
            one split into halves for ``"irsimpls"``.
        trim: The share of the largest errors that the trimmed criteria leave out.
        max_components: The most components to try. ``None`` goes on, up to 160, while the
            error still falls.
        raf: The residual adjustment function of ``"irsimpls"``: ``"hellinger"``,
            ``"negative_exponential"`` or ``"symmetric_chi_squared"``.
        bandwidth: The kernel variance of ``"irsimpls"``, relative to that of the residuals.
        n_starts: The number of random starts of ``"irsimpls"``.
        tol: Reweighting stops at this relative change in the coefficients (``"irsimpls"``) or
            in the set of trusted curves (``"guarded"``).
        max_iter: The most reweighting steps.
        random_state: The seed of folds, starts and subsamples.

    Attributes:
        weights\_: Each training curve's weight in [0, 1], before ``sample_weight``.
        outliers\_: The mask of the training curves that were rejected.
        n_components\_: The number of components used.
        feature_importances\_: Each predictor's share of the variation in the fitted values.
        n_iter\_: The number of reweighting steps.
        converged\_: Whether the reweighting converged.

    Examples:
        >>> from skfda_robustpls import RobustFPLSRegression
        >>> from skfda_robustpls.datasets import make_five_predictors
        >>> data = make_five_predictors(200, contamination=0.2, random_state=0)
        >>> model = RobustFPLSRegression().fit(data.X, data.y)
        >>> bool((model.outliers_ == data.outliers).all())
        True
        >>> model.predict(data.X[~data.outliers]).data_matrix.shape
        (160, 100, 1)
    """

    def __init__(
        self,
        n_components: int | str | None = "auto",
        *,
        method: str = "guarded",
        repair: bool | str = "auto",
        weight_basis_X: Any = None,
        weight_basis_Y: Any = None,
        regularization_X: Any = "auto",
        regularization_Y: Any = "auto",
        criterion: str = "auto",
        cv: Any = None,
        trim: float = 0.2,
        max_components: int | None = None,
        raf: str = "hellinger",
        bandwidth: float = 0.0031,
        n_starts: int = 5,
        tol: float = 1e-4,
        max_iter: int = 100,
        random_state: Any = 0,
    ) -> None:
        self.n_components = n_components
        self.method = method
        self.repair = repair
        self.weight_basis_X = weight_basis_X
        self.weight_basis_Y = weight_basis_Y
        self.regularization_X = regularization_X
        self.regularization_Y = regularization_Y
        self.criterion = criterion
        self.cv = cv
        self.trim = trim
        self.max_components = max_components
        self.raf = raf
        self.bandwidth = bandwidth
        self.n_starts = n_starts
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
    ) -> RobustFPLSRegression:
        """Fit the model.

        Args:
            X: Curves, a list or DataFrame of predictors, or a 2-D array.
            y: Curves, a Series of curves, or an array.
            sample_weight: Multiplies the curve weights; a zero drops the curve.
            groups: A label per curve; cross-validation keeps each group in one fold.
        """
        recipe = self._recipe()
        data = recipe.prepare(X, y, sample_weight, groups)
        model, weighting = recipe.fit(data)
        warn_of_breakdown(weighting, data.sample_weight, is_constant=model.n_components == 0)
        self._warn_of_unmet_arguments(weighting, model.n_components)
        self._take_on(
            model,
            weights_=model.weights,
            outliers_=model.outliers,
            n_components_=model.n_components,
            feature_importances_=model.importances,
            n_iter_=weighting.n_iter,
            converged_=weighting.converged,
        )
        return self

    def transform(self, X: Any) -> Array:
        """Return the scores, a column per component, of unit variance in training."""
        check_is_fitted(self)
        return self._model.components.scores(self._model.coding.encode_x(X).X)

    @property
    def selection_(self) -> pd.Series:
        """The criterion for each component count tried; empty if nothing was cross-validated.

        ``n_components_`` need not have the least, as a rougher fit must gain clearly.
        """
        check_is_fitted(self)
        counts = pd.Index(self._model.setting.counts, name="n_components")
        return pd.Series(self._model.setting.errors, counts, name="criterion", copy=True)

    @property
    def x_weights_(self) -> list[Any]:
        """Per predictor, a function per component; integrals against them add up to the scores."""
        check_is_fitted(self)
        return write_predictor_functions(
            self._model.coding.x, self._model.components.x_weights, integrands=True
        )

    @property
    def x_loadings_(self) -> list[Any]:
        """Per predictor, a function per component: its regression on that score."""
        check_is_fitted(self)
        return write_predictor_functions(
            self._model.coding.x, self._model.components.x_loadings, integrands=False
        )

    @property
    def vip_(self) -> list[Any]:
        """Per predictor, variable importance in projection along s. Its mean square is 1."""
        check_is_fitted(self)
        return write_pointwise_norms(self._model.coding.x, self._model.vip_rows)

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _recipe(self) -> Recipe:
        check_count("n_components", self.n_components, also=("auto", None))
        check_choice("method", self.method, _METHODS)
        check_choice("repair", self.repair, REPAIR_CHOICES)
        check_choice("criterion", self.criterion, CRITERIA)
        check_between("trim", self.trim, 0, 1, or_low=True)
        check_count("max_components", self.max_components, also=(None,))
        check_choice("raf", self.raf, ADJUSTMENTS)
        check_between("bandwidth", self.bandwidth, 1e-6, 100)
        check_count("n_starts", self.n_starts)
        check_between("tol", self.tol, 0, np.inf, or_low=True)
        check_count("max_iter", self.max_iter)
        return Recipe(
            seed=seed_from(self.random_state),
            cv=self.cv,
            n_components=self.n_components,
            max_components=self.max_components,
            bases=(self.weight_basis_X, self.weight_basis_Y),
            regularizations=(self.regularization_X, self.regularization_Y),
            criterion=self.criterion,
            trim=self.trim,
            weigher=Weigher(
                self.method, self.raf, self.bandwidth, self.n_starts, self.tol, self.max_iter
            ),
            repair=self.repair,
        )

    def _warn_of_unmet_arguments(self, weighting: Weighting, n_components: int) -> None:
        if not weighting.converged:
            warnings.warn(
                f"The curve weights did not converge in max_iter={self.max_iter} steps. "
                "Raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=3,
            )
        if not isinstance(self.n_components, str) and n_components < (self.n_components or 0):
            warnings.warn(
                f"n_components={self.n_components} is more than the data support; "
                f"using {n_components}.",
                UserWarning,
                stacklevel=3,
            )
