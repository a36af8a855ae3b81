"""Bootstrap prediction intervals and confidence bands."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn.utils.validation import check_is_fitted
from tqdm.auto import tqdm

from .._core.arguments import (
    check_between,
    check_choice,
    check_count,
    read_sample_weight,
    seed_from,
)
from .._core.arrays import Array, duplicate_labels, reciprocal, row_chunks, subsample
from .._curves.coefficients import write_coefficient_quantiles
from .._curves.reading import read_response
from .._curves.sampling import residuals_at
from .._curves.variables import Table
from .._curves.writing import output_points, response_design, write_band, write_response
from .._models.base import CoordinateRegressor, model_of
from .._models.interface import LinearMap, Model
from .wrapping import IntervalRegressor, fit_clone, not_rejected, unwrap

_RESAMPLES_PER_TASK = 10
_SECONDS_BEFORE_PROGRESS = 2


class BootstrapIntervals(IntervalRegressor):
    r"""Pointwise prediction intervals, and confidence bands for β, by resampling curves.

    Every resample keeps the bases, penalties and component count of the fit to all curves, and
    in a Pipeline its fitted transformers.

    Args:
        estimator: One of this package's regressors, or a Pipeline that ends in one.
        n_resamples: The number of refits.
        residuals: ``"trusted"`` resamples only the curves that the fit kept, under their
            weights, and adds their out-of-bag residuals. ``"all"`` is the paper's procedure:
            it resamples all curves, weighs them anew, and adds any in-sample residual.
        n_jobs: The number of joblib workers. It does not change the result.
        progress: Show a progress bar once the refits have run for two seconds.
        random_state: The seed of the resamples.

    Attributes:
        estimator\_: The estimator, fitted to all the curves.

    Examples:
        >>> from skfda_robustpls import BootstrapIntervals, RobustFPLSRegression
        >>> from skfda_robustpls.datasets import make_single_predictor
        >>> data = make_single_predictor(random_state=0)
        >>> model = BootstrapIntervals(RobustFPLSRegression()).fit(data.X, data.y)
        >>> lower, upper = model.predict_interval(data.X[:3], confidence_level=0.9)
        >>> bool((lower.data_matrix < upper.data_matrix).all())
        True
    """

    def __init__(
        self,
        estimator: Any,
        *,
        n_resamples: int = 200,
        residuals: str = "trusted",
        n_jobs: int | None = None,
        progress: bool = True,
        random_state: Any = 0,
    ) -> None:
        self.estimator = estimator
        self.n_resamples = n_resamples
        self.residuals = residuals
        self.n_jobs = n_jobs
        self.progress = progress
        self.random_state = random_state

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
    ) -> BootstrapIntervals:
        """Fit the estimator and its resamples.

        ``sample_weight`` and ``groups`` go to the estimator. Curves are resampled one by one.
        """
        check_count("n_resamples", self.n_resamples, least=2)
        check_choice("residuals", self.residuals, ("trusted", "all"))
        check_choice("progress", self.progress, (False, True))
        if self.n_jobs is not None and not (
            isinstance(self.n_jobs, int | np.integer) and self.n_jobs
        ):
            raise ValueError(f"n_jobs must be a non-zero integer or None, not {self.n_jobs!r}.")
        rng, as_paper = np.random.default_rng(seed_from(self.random_state)), self.residuals == "all"
        fitted = fit_clone(self.estimator, X, y, sample_weight, groups)
        model, X = unwrap(fitted, X)
        if not isinstance(model, CoordinateRegressor):
            raise TypeError(
                f"estimator must end in a regressor of this package, not {model!r}. "
                "ConformalIntervals takes any regressor."
            )

        model, response = model_of(model), read_response(y)
        weights = read_sample_weight(sample_weight, len(response))
        rows = weights > 0 if as_paper else not_rejected(fitted, weights)
        if not as_paper:
            weights = weights * model.weights
        predictors, weights = model.coding.encode_x(X, rows), weights[rows]
        x, (Y, remainder, response) = (
            predictors.X,
            model.coding.encode_y(response, predictors, rows),
        )
        if not as_paper:
            # A curve is not out of the bag while its copy is in it, so copies are merged.
            first, labels = np.unique(duplicate_labels(x, Y), return_inverse=True)
            x, Y, remainder = x[first], Y[first], remainder[first]
            response, weights = response.take(first), np.bincount(labels, weights)

        seeds = rng.integers(2**31 - 1, size=self.n_resamples)
        refits = self._refit_all(model, (x, Y, remainder, weights), seeds)
        if as_paper:
            drawn = rng.integers(len(x), size=self.n_resamples)
            noise = _residuals(model, response.take(drawn), model.predict(x[drawn]))
        else:
            noise = _out_of_bag_noise(model, x, response, refits, seeds, rng)
        self._replace_fit(
            {
                "estimator_": fitted,
                "_refits": tuple(refits),
                "_noise": noise,
                "_n_curves": len(x),
                "_quantile_method": "linear" if as_paper else "weibull",
            }
        )
        return self

    def predict_interval(self, X: Any, confidence_level: float = 0.95) -> tuple[Any, Any]:
        """Return ``(lower, upper)`` for observed responses, in the training response's form."""
        levels = self._levels(confidence_level)
        if (self._n_curves + 1) * (1 - confidence_level) < 1 - 1e-9:
            warnings.warn(
                f"Too few curves for confidence_level={confidence_level}: the residuals of "
                f"{self._n_curves} give intervals that cover less.",
                UserWarning,
                stacklevel=2,
            )
        model, X = unwrap(self.estimator_, X)
        model = model_of(model)
        x, table = model.coding.encode_x(X)
        refits, to_values = LinearMap(*self._refits), response_design(model.coding.y)
        bounds = np.empty((2, len(x), *self._noise.shape[1:]))
        for rows in row_chunks(len(x), max(self._noise.size, refits.x_mean.size)):
            draws = np.tensordot(refits.predict(x[rows]), to_values, axes=1) + self._noise[:, None]
            bounds[:, rows] = np.quantile(draws, levels, axis=0, method=self._quantile_method)
        return write_band(model.coding.y.form, bounds[0], bounds[1], table.sample_names)

    def coef_interval(self, confidence_level: float = 0.95) -> tuple[list[Any], list[Any]]:
        """Return pointwise confidence bands ``(lower, upper)`` for the coefficients.

        Each is a list like ``coef_``, with functions as ``FDataGrid`` on 50 points per
        axis. The bands show sampling variation, not the bias from shrinkage.
        """
        levels = self._levels(confidence_level)
        model = model_of(unwrap(self.estimator_)[0])
        coefs = LinearMap(*self._refits).coef
        lower, upper = write_coefficient_quantiles(
            model.coding.x, model.coding.y, coefs, levels, 50
        )
        return lower, upper

    def _levels(self, confidence_level: float) -> tuple[float, float]:
        check_is_fitted(self)
        check_between("confidence_level", confidence_level, 0, 1)
        tail = (1 - confidence_level) / 2
        if (len(self._noise) + 1) * tail < 1 - 1e-9:
            warnings.warn(
                f"n_resamples={len(self._noise)} is too few for confidence_level="
                f"{confidence_level}, so the intervals cover less. Use at least "
                f"{int(np.ceil(1 / tail - 1e-6)) - 1}.",
                UserWarning,
                stacklevel=3,
            )
        return tail, 1 - tail

    def _refit_all(self, model: Model, sample: tuple[Array, ...], seeds: Array) -> LinearMap:
        """The refits, stacked so that `predict` gives (resamples, rows, coordinates)."""
        tasks = (
            delayed(_refit_some)(model, *sample, some, self.residuals == "all")
            for some in np.split(seeds, range(_RESAMPLES_PER_TASK, len(seeds), _RESAMPLES_PER_TASK))
        )
        refits: list[LinearMap] = []
        with tqdm(
            total=len(seeds),
            desc="Bootstrap",
            delay=_SECONDS_BEFORE_PROGRESS,
            disable=not self.progress,
        ) as bar:
            for done in Parallel(self.n_jobs, return_as="generator")(tasks):
                refits += done
                bar.update(len(done))
        x_means, y_means, coefs = (np.stack(parts) for parts in zip(*refits, strict=True))
        return LinearMap(x_means[:, None], y_means[:, None], coefs)


def _resample(n_rows: int, seed: int) -> Array:
    return np.random.default_rng(seed).integers(n_rows, size=n_rows)


def _refit_some(
    model: Model,
    X: Array,
    Y: Array,
    remainder: Array,
    weights: Array,
    seeds: Array,
    reweigh: bool,
) -> list[LinearMap]:
    refits = []
    for seed in seeds:
        rows = _resample(len(X), seed)
        x, y, given = X[rows], Y[rows], weights[rows]
        own = model.reweigh(x, y, remainder[rows], given, int(seed)) if reweigh else 1.0
        fit: Any = model.refit(x, y, given * own)
        refits.append(LinearMap(fit.x_mean, fit.y_mean, fit.coef))
    return refits


def _residuals(model: Model, response: Table, fitted: Array) -> Array:
    codec = model.coding.y
    return residuals_at(response, write_response(codec, fitted, None), output_points(codec.form))


def _out_of_bag_noise(
    model: Model,
    x: Array,
    response: Table,
    refits: LinearMap,
    seeds: Array,
    rng: np.random.Generator,
) -> Array:
    """One residual curve per resample, from the mean of the refits that left its curve out."""
    pool = subsample(len(x), len(seeds), int(seeds[0]))
    left_out = np.array([~np.isin(pool, _resample(len(x), seed)) for seed in seeds])
    pool, left_out = pool[left_out.any(axis=0)], left_out[:, left_out.any(axis=0)]
    if not len(pool):
        raise ValueError("n_resamples is so small that no curve was left out. Use more.")
    shares, to_values = left_out / left_out.sum(axis=0), response_design(model.coding.y)
    fitted = np.empty((len(pool), len(to_values)))
    scatter = np.zeros((len(to_values), len(to_values)))
    for rows in row_chunks(len(pool), refits.x_mean.size + refits.y_mean.size):
        predictions = refits.predict(x[pool[rows]])
        fitted[rows] = np.einsum("bn,bnq->nq", shares[:, rows], predictions)
        deviations = (predictions - fitted[rows]) * np.sqrt(shares[:, rows, None])
        scatter += np.tensordot(deviations, deviations, axes=([0, 1], [0, 1]))
    residuals = _residuals(model, response.take(pool), fitted)
    # They include the error of estimation, which the refits will add once more.
    estimation = np.sum(np.tensordot(scatter, to_values, axes=1) * to_values, axis=0)
    residuals *= np.sqrt((1 - estimation * reciprocal(np.sum(residuals**2, axis=0))).clip(0.25))
    # Using each residual equally often keeps the tails, which a random draw may miss.
    return residuals[np.resize(rng.permutation(len(pool)), len(seeds))]
