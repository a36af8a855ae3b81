"""The robust function-on-function partial least squares regressor."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ._arguments import check_between, check_choice, check_count, seed_from
from ._arrays import Array, duplicate_labels
from ._base import CoordinateRegressor, LinearMap
from ._core.diagnostics import calibrate
from ._core.importance import contribution_shares, vip_rows
from ._core.irsimpls import Irsimpls, mad_scales
from ._core.likelihood import ADJUSTMENTS
from ._core.moments import Moments
from ._core.screening import screen
from ._core.simpls import Components, simpls, simpls_fits
from ._core.tuning import Roughness, Search, Setting
from ._core.weighting import Weighting, equal_weighting
from ._curves.codec import encode_new
from ._curves.coefficients import write_pointwise_norms, write_predictor_functions
from ._diagnosis import diagnosis_table
from ._training import Training, prepare
from ._validation_plan import CRITERIA, choose_folds, cross_validation

_METHODS = ("guarded", "irsimpls", "simpls")
_MAX_REJECTED_SHARE = 0.42


class RobustFPLSRegression(
    ClassNamePrefixFeaturesOutMixin,  # type: ignore[misc]
    TransformerMixin,  # type: ignore[misc]
    CoordinateRegressor,
):
    r"""Partial least squares regression of a curve on curves that resists bad training curves.

    The model is y(t) = α(t) + Σₘ ∫ xₘ(s) βₘ(s, t) ds. By default the
    bases, penalties, component count and curve weights are all chosen from the data.

    Args:
        n_components: A count, ``"auto"`` to cross-validate it, or ``None`` for all that the
            data support.
        method: How curves are weighted: ``"guarded"``, ``"irsimpls"`` (Algorithm 1 of Beyaztas
            and Shang) or ``"simpls"`` (classical; equal weights).
        weight_basis_X: A ``Basis``, a number of B-splines, or a list with one per predictor.
            With ``None``, an ``FDataBasis`` keeps its basis and other curves get B-splines
            counted by robust GCV.
        weight_basis_Y: The same for the response.
        regularization_X: The roughness penalty in s: an ``L2Regularization``, ``None``, or
            ``"auto"``, which is cross-validated for ``"guarded"`` and none otherwise. It applies
            to curves only.
        regularization_Y: The same in t.
        criterion: What cross-validation minimises: ``"mse"`` (squared error under the curve
            weights), ``"tmse"`` (trimmed squared error) or ``"tmape"`` (trimmed percentage
            error). ``"auto"`` is ``"mse"`` for ``"guarded"``, ``"tmape"`` for ``"irsimpls"``
            and ``"tmse"`` for ``"simpls"``.
        cv: A scikit-learn splitter or a number of folds. ``None`` is five shuffled folds, or
            one split into halves for ``"irsimpls"``.
        trim: The share of the largest errors that the trimmed criteria leave out.
        max_components: The most components to try. ``None`` is 20, and up to 160 while the
            error still falls; 15 for ``"irsimpls"``.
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
        >>> model.predict(data.X).data_matrix.shape
        (200, 100, 1)
    """

    def __init__(
        self,
        n_components: int | str | None = "auto",
        *,
        method: str = "guarded",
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
        data = self._prepare(X, y, sample_weight, groups)
        seed = seed_from(self.random_state)
        weigh_and_tune = self._by_irsimpls if self.method == "irsimpls" else self._by_fixed_weights
        weighting, setting = weigh_and_tune(data, seed)

        weights, sizes = weighting.weights * data.sample_weight, data.x_codec.sizes
        moments = Moments(data.X, data.Y, weights)
        (fit,) = simpls_fits(moments, setting.x_scale, setting.n_components, setting.y_shrinkage)
        trusted = weights * ~weighting.outliers if (~weighting.outliers).sum() > 3 else weights
        yardstick = calibrate(
            data.X, data.Y, data.remainder, trusted, data.duplicates, sizes, setting
        )
        self._warn_if_doubtful(weighting, len(fit.x_weights))
        self._replace_fit(
            self._fitted_state(data, LinearMap(fit.x_mean, fit.y_mean, fit.coef))
            | {
                "_components": fit._asdict(),
                "_setting": setting._asdict(),
                "_yardstick": yardstick,
                "_vip_rows": vip_rows(fit, moments, sizes),
                "weights_": data.for_all_samples(weighting.weights),
                "outliers_": data.for_all_samples(weighting.outliers),
                "n_components_": len(fit.x_weights),
                "feature_importances_": contribution_shares(moments, fit.coef, sizes),
                "n_iter_": weighting.n_iter,
                "converged_": weighting.converged,
            }
        )
        return self

    def transform(self, X: Any) -> Array:
        """Return the scores, a column per component, of unit variance in training."""
        check_is_fitted(self)
        return self._pls().scores(encode_new(self._x_codec, X)[0])

    def diagnose(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Tell how far each curve lies from the model, and in what way.

        Args:
            X: Training or new predictors.
            y: Their responses, if known.

        Returns:
            A row per curve, indexed by its name. ``score_distance``, ``orthogonal_distance``
            and, with ``y``, ``residual_distance`` each come with a ``*_cutoff``. ``kind`` is
            "regular", "vertical outlier", "good leverage" or "bad leverage"; without ``y``,
            "regular" or "leverage". ``predictor`` names the most unusual predictor of a
            leverage curve.
        """
        check_is_fitted(self)
        return diagnosis_table(self._pls(), self._yardstick, self._x_codec, self._y_codec, X, y)

    @property
    def selection_(self) -> pd.Series:
        """The criterion for each component count tried; empty if nothing was cross-validated."""
        check_is_fitted(self)
        counts = pd.Index(self._setting["counts"], name="n_components")
        return pd.Series(self._setting["errors"], counts, name="criterion", copy=True)

    @property
    def x_weights_(self) -> list[Any]:
        """Per predictor, a function per component; integrals against them add up to the scores."""
        check_is_fitted(self)
        return write_predictor_functions(self._x_codec, self._pls().x_weights, integrands=True)

    @property
    def x_loadings_(self) -> list[Any]:
        """Per predictor, a function per component: its regression on that score."""
        check_is_fitted(self)
        return write_predictor_functions(self._x_codec, self._pls().x_loadings, integrands=False)

    @property
    def vip_(self) -> list[Any]:
        """Per predictor, variable importance in projection along s. Its mean square is 1."""
        check_is_fitted(self)
        return write_pointwise_norms(self._x_codec, self._vip_rows)

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _pls(self) -> Components:
        return Components(**self._components)

    def _prepare(self, X: Any, y: Any, sample_weight: Any, groups: Any) -> Training:
        check_count("n_components", self.n_components, also=("auto", None))
        check_choice("method", self.method, _METHODS)
        check_choice("criterion", self.criterion, CRITERIA)
        check_between("trim", self.trim, 0, 1, or_low=True)
        check_count("max_components", self.max_components, also=(None,))
        check_choice("raf", self.raf, ADJUSTMENTS)
        check_between("bandwidth", self.bandwidth, 1e-6, 100)
        check_count("n_starts", self.n_starts)
        check_between("tol", self.tol, 0, np.inf, or_low=True)
        check_count("max_iter", self.max_iter)
        x_penalty, y_penalty = (
            None
            if isinstance(given, str) and given == "auto" and self.method != "guarded"
            else given
            for given in (self.regularization_X, self.regularization_Y)
        )
        bases = (self.weight_basis_X, self.weight_basis_Y)
        return prepare(
            X,
            y,
            sample_weight,
            groups,
            bases,
            (x_penalty, y_penalty),
            balance_columns=self.method != "simpls",
        )

    def _by_fixed_weights(self, data: Training, seed: int) -> tuple[Weighting, Setting]:
        guarded, sizes = self.method == "guarded", data.x_codec.sizes
        if guarded:
            weighting = self._screen(data.X, data.Y, data.remainder, sizes, data.duplicates, seed)
        else:
            weighting = equal_weighting(len(data.X))
        weights = weighting.weights * data.sample_weight
        folds = choose_folds(data, weights, self.cv, seed)
        cv = cross_validation(data, weights, folds, self.criterion, self.method, self.trim)
        return weighting, self._search(data).for_simpls(cv, rescale=guarded)

    def _by_irsimpls(self, data: Training, seed: int) -> tuple[Weighting, Setting]:
        algorithm, search, given = self._irsimpls(seed), self._search(data), data.sample_weight
        folds = choose_folds(data, given, self.cv, seed, halves=True)
        # With a fixed count no criterion is computed, so a zero in y must not be refused.
        criterion = self.criterion if search.fixed_count is None else "mse"
        cv = cross_validation(data, given, folds, criterion, self.method, self.trim)
        setting = search.for_irsimpls(cv, algorithm, mad_scales(data.X, data.x_codec.sizes))
        weighting = algorithm.weigh(data.X, data.Y, given, setting.x_scale, setting.n_components)
        return weighting, setting

    def _search(self, data: Training) -> Search:
        count = self.n_components or min(data.X.shape)
        return Search(
            data.x_codec.sizes,
            Roughness(*data.x_codec.penalties()),
            Roughness(*data.y_codec.penalties()),
            None if isinstance(count, str) else int(count),
            self.max_components,
        )

    def _screen(
        self, X: Array, Y: Array, remainder: Array, sizes: list[int], duplicates: Array, seed: int
    ) -> Weighting:
        return screen(
            X, Y, remainder, sizes, duplicates, tol=self.tol, max_iter=self.max_iter, seed=seed
        )

    def _irsimpls(self, seed: int) -> Irsimpls:
        return Irsimpls(self.raf, self.bandwidth, self.n_starts, self.tol, self.max_iter, seed)

    def _refit(self, X: Array, Y: Array, weights: Array) -> LinearMap:
        setting = Setting(**self._setting)
        fit = simpls(X, Y, weights, setting.x_scale, self.n_components_, setting.y_shrinkage)
        return LinearMap(fit.x_mean, fit.y_mean, fit.coef)

    def _reweigh(self, X: Array, Y: Array, remainder: Array, weights: Array, seed: int) -> Array:
        if self.method == "irsimpls":
            algorithm, scale = self._irsimpls(seed).rough(), self._setting["x_scale"]
            return algorithm.weigh(X, Y, weights, scale, self.n_components_).weights
        if self.method == "guarded":
            sizes = self._x_codec.sizes
            return self._screen(X, Y, remainder, sizes, duplicate_labels(X, Y), seed).weights
        return super()._reweigh(X, Y, remainder, weights, seed)

    def _warn_if_doubtful(self, weighting: Weighting, n_components: int) -> None:
        if not weighting.converged:
            warnings.warn(
                f"The curve weights did not converge in max_iter={self.max_iter} steps. "
                "Raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=3,
            )
        if weighting.outliers.mean() > _MAX_REJECTED_SHARE:
            warnings.warn(
                f"{weighting.outliers.sum()} of {len(weighting.outliers)} curves were rejected as "
                "outliers. That is close to breakdown, so the fit cannot be trusted. If the curves "
                "form two groups, fit each apart or add the group as a predictor.",
                UserWarning,
                stacklevel=3,
            )
        elif n_components == 0 and weighting.outliers.any():
            warnings.warn(
                "Most curves have the same response or the same predictors, so the model is a "
                "constant and rejects the others. If those are genuine, use method='simpls'.",
                UserWarning,
                stacklevel=3,
            )
        if not isinstance(self.n_components, str) and n_components < (self.n_components or 0):
            warnings.warn(
                f"n_components={self.n_components} is more than the data support; "
                f"using {n_components}.",
                UserWarning,
                stacklevel=3,
            )
