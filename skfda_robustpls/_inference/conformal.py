"""Cross-validated prediction bands."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._arguments import (
    check_between,
    check_choice,
    read_groups,
    read_sample_weight,
    seed_from,
)
from .._curves.reading import read_response, take_samples
from .._curves.sampling import residuals_at, values_at
from .._curves.variables import Table
from .._curves.writing import output_points, write_band
from .._models.prediction_warnings import warn_of_predictions
from .._numerics.arrays import Array, places_of
from .._numerics.copies import copy_labels
from .._numerics.folds import Splitter
from .._numerics.units import Units, group_codes
from .bands.calibration import AdaptiveBand, Curves, FixedBand, adaptive_band, fixed_band
from .bands.traits import Traits, fit_traits
from .gaps import outer_gap_variance, slopes_of
from .held_out import hold_out, predict_quietly
from .routing import fit_clone, weights_and_groups
from .wrapping import IntervalRegressor, look_inside


class ConformalIntervals(IntervalRegressor):
    r"""Prediction bands from the cross-validated residuals of the trusted curves.

    The estimator is fitted once to all curves and once per fold. The band follows the spread of
    the residuals along t. Coverage is approximate; the manual's page on intervals says why.

    Args:
        estimator: A regressor, or a Pipeline that ends in one.
        simultaneous: Cover whole curves, and not each point on its own.
        adaptive: Give each curve its own widths below and above, from its predicted level and
            its predictors. With ``False`` the band is symmetric and the same for all.
        cv: A scikit-learn splitter or a number of folds. ``None`` is five shuffled folds, or
            five stretches of rows if their residuals show them to be in time order.
        random_state: The seed of the shuffle.

    Attributes:
        estimator\_: The estimator, fitted to all the curves.

    Examples:
        >>> from skfda_robustpls import ConformalIntervals, RobustFPLSRegression
        >>> from skfda_robustpls.datasets import make_single_predictor
        >>> data = make_single_predictor(random_state=0)
        >>> model = ConformalIntervals(RobustFPLSRegression(), simultaneous=True)
        >>> lower, upper = model.fit(data.X, data.y).predict_interval(data.X[:3])
        >>> upper.data_matrix.shape
        (3, 200, 1)
    """

    _traits: Traits | None = None

    def __init__(
        self,
        estimator: Any,
        *,
        simultaneous: bool = False,
        adaptive: bool = True,
        cv: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.estimator = estimator
        self.simultaneous = simultaneous
        self.adaptive = adaptive
        self.cv = cv
        self.random_state = random_state

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, **metadata: Any
    ) -> ConformalIntervals:
        """Fit the estimator and calibrate the bands.

        ``sample_weight`` goes to the estimator; in the calibration all positive weights count
        alike. ``groups`` keeps each group in one fold. With metadata routing on, these and other
        ``metadata`` follow the estimator's requests.
        """
        check_choice("simultaneous", self.simultaneous, (False, True))
        check_choice("adaptive", self.adaptive, (False, True))
        seed = seed_from(self.random_state)
        metadata = self._metadata("fit", sample_weight=sample_weight, groups=groups, **metadata)
        fitted = fit_clone(self.estimator, X, y, metadata)
        sample_weight, groups = weights_and_groups(self.estimator, metadata)
        response = read_response(y)
        points, groups = output_points(response.form), read_groups(groups, len(response))
        weights = read_sample_weight(sample_weight, len(response))
        used = np.flatnonzero(weights)
        seen = _as_seen(fitted, take_samples(X, used), response.take(used), points, self.adaptive)

        places = np.full(len(response), -1)
        firsts = np.unique(seen.copies)
        places[used[firsts]] = firsts
        inner, traits = look_inside(fitted), None
        trusted = inner.not_rejected(weights)
        labels = seen.copies if groups is None else group_codes(groups[used])[seen.copies]
        units = Units(np.unique(labels, return_inverse=True)[1], seen.copies, weights[used])
        kept = np.flatnonzero(trusted[used])
        in_order = any(
            units.take(kept).follow_each_other(values[kept]) for values in (seen.residuals, seen.Y)
        )
        shuffled = Splitter.of(self.cv, units, places_of(used, len(weights)), groups, seed, False)
        splitter = replace(shuffled, in_order=in_order)
        # The shuffled folds remain for the rows of a category that lies within one stretch.
        folds = [
            (used[train], used[test])
            for each in (splitter, shuffled)
            for train, test in each.folds(np.arange(len(used)))
        ]
        arguments = (X, y, metadata | ({"groups": groups} if "groups" in metadata else {}))
        rows, predicted, residuals = hold_out(
            self.estimator, arguments, folds, seen.response, places, trusted, points
        )

        band: AdaptiveBand | FixedBand
        if self.adaptive:
            trusted, at, values = trusted[rows], places[rows], np.zeros((len(rows), 0))
            if inner.is_ours:
                x, sizes = inner.model.in_bases(seen.X[at]), inner.model.sizes_in_bases
                traits, values = fit_traits(x, sizes, predicted, trusted)
            observed = values_at(seen.response.take(at[trusted]), points)
            band = adaptive_band(
                Curves(predicted, values, seen.gap_variance[at]),
                residuals,
                splitter.fold_numbers(np.arange(len(used)), np.random.default_rng(seed))[at],
                trusted,
                np.sum(observed < 0, axis=(0, 1)) == 0,
                self.simultaneous,
            )
        else:
            band = fixed_band(residuals[trusted[rows]], self.simultaneous)
        state = {"_form": response.form, "_band": band, "_slopes": seen.slopes, "_traits": traits}
        self._replace_fit({"estimator_": fitted} | state)
        return self

    def predict_interval(self, X: Any, confidence_level: float = 0.95) -> tuple[Any, Any]:
        """Return ``(lower, upper)`` for observed responses, in the training response's form."""
        row, inner, from_gaps = self._row_for(confidence_level), look_inside(self), np.zeros(1)
        if inner.is_ours:
            predictors = inner.encode_x(X)
            warn_of_predictions(inner.model, predictors)
            predicted = inner.predict(predictors)
            if self._slopes:
                from_gaps = outer_gap_variance(inner, self._slopes, predictors)
        else:
            predicted = read_response(self.predict(X))
        centre = values_at(predicted, output_points(self._form))
        traits = np.zeros((1, 0))
        if self._traits:
            traits = self._traits.of(inner.model.in_bases(predictors.X), centre)
        lower, upper = self._band.bounds(Curves(centre, traits, from_gaps), row)
        return write_band(self._form, lower, upper, predicted.sample_names, inner.y_limits())

    def _row_for(self, confidence_level: float) -> int:
        check_is_fitted(self)
        check_between("confidence_level", confidence_level, 0, 1)
        n_curves = len(self._band.widths)
        rank = int(np.ceil((n_curves + 1) * confidence_level - 1e-9))
        if rank > n_curves:
            needed = int(np.ceil(confidence_level / (1 - confidence_level) - 1e-9))
            raise ValueError(
                f"Too few curves for confidence_level={confidence_level}: it needs {needed} "
                f"trusted training curves, and there are {n_curves}. Add curves, or ask for a "
                f"level of at most {np.floor(1000 * n_curves / (n_curves + 1)) / 1000}."
            )
        return max(rank, 1) - 1


class _Seen(NamedTuple):
    """Training samples as the fitted estimator sees them."""

    X: Array
    Y: Array
    response: Table  # without its faulty points
    residuals: Array  # a row per sample
    copies: Array
    slopes: list[Array]
    gap_variance: Array


def _as_seen(fitted: Any, X: Any, response: Table, points: Array, with_gaps: bool) -> _Seen:
    def as_rows(values: Array) -> Array:
        return np.nan_to_num(values).reshape(len(values), -1)

    inner, Y = look_inside(fitted), as_rows(values_at(response, points))
    slopes, variance = [], np.zeros((len(response), 1, 1))
    if inner.is_ours:
        predictors = inner.encode_x(X)
        X, predicted = predictors.X, inner.predict(predictors)
        if not inner.y_transformers:
            encoded = inner.model.coding.encode_y(response, predictors)
            Y, response = encoded.Y, encoded.table
        slopes = slopes_of(inner.model, X) if with_gaps else []
        variance = outer_gap_variance(inner, slopes, predictors) if slopes else variance
    else:
        # Equal predictions stand for equal X.
        predicted = predict_quietly(fitted, X)
        X = as_rows(values_at(predicted, points))
    residuals = as_rows(residuals_at(response, predicted, points))
    return _Seen(X, Y, response, residuals, copy_labels(X, Y), slopes, variance)
