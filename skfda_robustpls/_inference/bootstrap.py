"""Bootstrap prediction intervals and confidence bands."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from .._arguments import (
    check_between,
    check_choice,
    check_count,
    read_groups,
    read_sample_weight,
    seed_from,
)
from .._curves.coefficients import write_sampled_coefficients
from .._curves.reading import read_response, take_samples
from .._curves.writing import response_design, write_band
from .._models.general.model import GeneralModel
from .._models.general.points import Points
from .._models.interface import LinearModel
from .._models.prediction_warnings import warn_of_predictions
from .._numerics.arrays import Array, row_chunks
from .._numerics.copies import copy_labels
from .._numerics.units import Units, group_codes
from .bands.resamples import Resamples
from .coefficient_bands import N_POINTS, SurfaceBand, percentile_bounds, surface_band, untempered
from .gaps import gap_variance, slopes_of
from .novelty import has_random_curves, novelties, variance_of
from .parallel import check_workers, for_each_seed, progress_bar
from .refits import Resampling, predict_each
from .routing import fit_clone, weights_and_groups
from .term_bands import TermBands, term_bands
from .wrapping import IntervalRegressor, look_inside

# The error of estimation is the lesser part of a band, and these refits are large and slow.
_GENERAL_REFITS = 20


class BootstrapIntervals(IntervalRegressor):
    r"""Pointwise prediction intervals, and confidence bands for β, by resampling curves.

    Every resample keeps the bases and the tuning of the fit to all curves, and in a Pipeline
    its fitted transformers.

    Args:
        estimator: One of this package's regressors, alone or at the end of a Pipeline, a search
            or a ``TransformedTargetRegressor``.
        n_resamples: The number of resamples. The general regressor is refitted to 20 of them.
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
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, **metadata: Any
    ) -> BootstrapIntervals:
        """Fit the estimator and its resamples.

        ``sample_weight`` and ``groups`` go to the estimator. With ``groups``, whole groups are
        resampled. With metadata routing on, these and other ``metadata`` follow the estimator's
        requests.
        """
        check_count("n_resamples", self.n_resamples, least=2)
        check_choice("residuals", self.residuals, ("trusted", "all"))
        check_workers(self.n_jobs, self.progress)
        rng, as_paper = np.random.default_rng(seed_from(self.random_state)), self.residuals == "all"
        metadata = self._metadata("fit", sample_weight=sample_weight, groups=groups, **metadata)
        fitted = fit_clone(self.estimator, X, y, metadata)
        sample_weight, groups = weights_and_groups(self.estimator, metadata)
        inner = look_inside(fitted)
        if not inner.is_ours:
            raise TypeError(
                f"estimator must end in a regressor of this package, not {inner.regressor!r}. "
                "ConformalIntervals takes any regressor."
            )

        model, response = inner.model, read_response(inner.inner_y(y))
        given, groups = (
            read_sample_weight(sample_weight, len(response)),
            read_groups(groups, len(response)),
        )
        # The curves of a lasting change are trusted, but the regression itself has not used them.
        base = model.pls if isinstance(model, GeneralModel) else model
        rows = np.flatnonzero(given if as_paper else inner.not_rejected(given) & ~base.outliers)
        predictors = inner.encode_x(take_samples(X, rows))
        encoded = model.coding.encode_y(response.take(rows), predictors)
        # A curve is not out of the bag while its copy is in it, so copies are merged.
        copies = np.arange(len(rows)) if as_paper else copy_labels(predictors.X, encoded.Y)
        first, sets = np.unique(copies, return_inverse=True)
        x, Y, response = predictors.X[first], encoded.Y[first], encoded.table.take(first)
        given, rows = np.bincount(sets, given[rows]), rows[first]
        robust_weights = np.ones(len(rows)) if as_paper else base.weights[rows]

        seeds = rng.integers(2**31 - 1, size=self.n_resamples)
        resamples = Resamples(seeds, len(rows), _groups_to_resample(groups, rows))
        remainder = encoded.remainder if as_paper else None
        # A subject with a curve of its own must stay known, so there its visits are resampled.
        for_refits = resamples._replace(groups=None) if has_random_curves(model) else resamples
        shifts = np.zeros(Y.shape)
        if isinstance(model, GeneralModel) and model.corrects(predictors.table):
            fitted_values = model.predict(x)
            shifts = model.drift_forecasts(rows, Y - fitted_values, fitted_values)
        resampling = Resampling(model, x, Y, given * robust_weights, remainder, for_refits, shifts)
        refitted = seeds[:_GENERAL_REFITS] if isinstance(model, GeneralModel) else seeds
        with progress_bar("Bootstrap", len(refitted), self.progress) as bar:
            refits = for_each_seed(resampling.refit, refitted, self.n_jobs, bar)
        band: SurfaceBand | TermBands | None = None
        if isinstance(model, GeneralModel) and model.terms:
            seen = model.codecs[1].observe(response, model.pls.coding.y.encode(response))[1]
            weights = given * untempered(model.weights[rows])
            points = Points(x, Y, seen, weights, Units.of(np.arange(len(x))))
            band = term_bands(model, points, resamples)
        slopes = [] if as_paper else slopes_of(model, x)
        if as_paper:
            noise = resampling.in_sample_noise(response, rng)
        else:
            lone = variance_of(novelties(model, predictors, held_out=True), len(copies))[first]
            noise = resampling.out_of_bag_noise(
                response,
                refits,
                lambda pool: (
                    lone[pool] + gap_variance(model, slopes, predictors.table.take(first[pool]))
                ),
                rng,
            )
            if isinstance(model, LinearModel):
                band = surface_band(model, x, Y, given, robust_weights, resamples)
        self._replace_fit(
            {
                "estimator_": fitted,
                "_refits": refits,
                "_widens_for_new_subjects": True,
                "_noise": noise,
                "_surface_band": band,
                "_slopes": slopes,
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
        inner = look_inside(self.estimator_)
        coding = inner.model.coding
        predictors = inner.encode_x(X)
        warn_of_predictions(inner.model, predictors)
        x, to_values = predictors.X, response_design(coding.y)
        new = novelties(inner.model, predictors) if self._widens_for_new_subjects else []
        extra = variance_of(new, len(x)) + gap_variance(inner.model, self._slopes, predictors.table)
        shifts = np.zeros((len(x), len(to_values)))
        if isinstance(inner.model, GeneralModel) and inner.model.drift is not None:
            shifts = inner.model.correction(predictors.table, inner.model.fit.predict(x))
        normal = ndtri((np.arange(len(self._noise)) + 1) / (len(self._noise) + 1))
        bounds = []
        for rows in row_chunks(len(x), self._noise.size):
            draws = np.tensordot(
                predict_each(self._refits, x[rows]) + shifts[rows], to_values, axes=1
            )
            draws = draws[np.arange(len(normal)) % len(draws)]
            draws += np.multiply.outer(normal, np.sqrt(extra[rows]))
            draws = inner.outer_values((draws + self._noise[:, None]).clip(*inner.model.y_limits))
            bounds.append(np.quantile(draws, levels, axis=0, method=self._quantile_method))
        lower, upper = np.concatenate(bounds, axis=1)
        return write_band(
            coding.y.form, lower, upper, predictors.table.sample_names, inner.y_limits()
        )

    def coef_interval(self, confidence_level: float = 0.95) -> tuple[list[Any], list[Any]]:
        """Return pointwise confidence bands ``(lower, upper)`` for coefficients.

        Each is a list like ``coef_``, with functions as ``FDataGrid`` on 50 points per axis;
        for stated terms, it has an entry like each one's ``coef_``.
        The bands allow for sampling variation, for the bias of smoothing and for the choice of
        how much to smooth. With ``residuals="all"`` they are plain percentiles of the refits,
        which show the first alone.
        """
        levels = self._levels(confidence_level)
        inner = look_inside(self.estimator_)
        model = inner.model
        if isinstance(model, GeneralModel) and model.terms:
            return self._surface_band.bounds(model, levels[1])
        if not isinstance(model, LinearModel):
            raise TypeError(
                f"coef_interval needs a linear estimator, and {type(inner.regressor).__name__} "
                "has no coefficients here. Use RobustFPLSRegression, a list of terms, or "
                "permutation_test."
            )
        if self._surface_band is None:
            bounds = percentile_bounds(model, self._refits, levels)
        else:
            bounds = self._surface_band.bounds(model, levels[1])
        lower, upper = (
            write_sampled_coefficients(model.coding.x, model.coding.y, side, N_POINTS)
            for side in zip(*bounds, strict=True)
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


def _groups_to_resample(groups: Array | None, rows: Array) -> Array | None:
    if groups is None:
        return None
    codes = group_codes(groups[rows])
    if codes.any():
        return codes
    warnings.warn(
        "groups puts all trusted curves in one group, so they are resampled one by one.",
        UserWarning,
        stacklevel=3,
    )
    return None
