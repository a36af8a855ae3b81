"""Cross-validated prediction bands."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._arguments import (
    check_between,
    check_choice,
    seed_from,
)
from .._curves.reading import read_response
from .._curves.sampling import values_at
from .._curves.writing import output_points, write_band
from .._models.prediction_warnings import warn_of_predictions
from .bands.calibration import AdaptiveBand, Curves, FixedBand, adaptive_band, fixed_band
from .bands.traits import Traits, fit_traits
from .cross_fitting import cross_fit
from .gaps import gap_variance, outer_variance
from .novelty import novelties, variance_of
from .past import held_back
from .routing import fit_clone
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
            five stretches of time if the rows have dates or follow each other as in time.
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
        arguments = X, y, metadata
        seen, (rows, predicted, residuals), trusted, folds, _ = cross_fit(
            self.estimator, fitted, arguments, self.cv, seed, with_gaps=self.adaptive
        )
        traits, values, form = None, np.zeros((len(rows), 0)), read_response(y).form
        inner = look_inside(fitted)
        # Traits describe whole curves.
        past_only = inner.is_ours and bool(held_back(inner.model.coding).any())
        if self.adaptive and seen.predictors and not past_only:
            model = inner.model
            x, sizes = model.in_bases(seen.predictors.X[rows]), model.sizes_in_bases
            traits, values = fit_traits(x, sizes, predicted, trusted)
        curves = Curves(predicted, values, seen.extra_variance[rows])
        band: AdaptiveBand | FixedBand
        if self.adaptive:
            observed = values_at(seen.response.take(rows[trusted]), output_points(form))
            never_negative = np.sum(observed < 0, axis=(0, 1)) == 0
            band = adaptive_band(
                curves, residuals, folds, trusted, never_negative, self.simultaneous, past_only
            )
        else:
            band = fixed_band(curves.take(trusted), residuals[trusted], self.simultaneous)
        state = {"_form": form, "_band": band, "_slopes": seen.slopes, "_traits": traits}
        self._replace_fit({"estimator_": fitted, "_widens_for_new_subjects": True} | state)
        return self

    def predict_interval(self, X: Any, confidence_level: float = 0.95) -> tuple[Any, Any]:
        """Return ``(lower, upper)`` for observed responses, in the training response's form."""
        row, inner, extra = self._row_for(confidence_level), look_inside(self), np.zeros(1)
        if inner.is_ours:
            predictors = inner.encode_x(X)
            warn_of_predictions(inner.model, predictors)
            predicted = inner.predict(predictors)
            new = novelties(inner.model, predictors) if self._widens_for_new_subjects else []
            extra = variance_of(new, len(predictors.X))
            extra = extra + gap_variance(inner.model, self._slopes, predictors.table)
            extra = outer_variance(inner, extra, predictors)
        else:
            predicted = read_response(self.predict(X))
        centre = values_at(predicted, output_points(self._form))
        traits = np.zeros((1, 0))
        if self._traits:
            traits = self._traits.of(inner.model.in_bases(predictors.X), centre)
        lower, upper = self._band.bounds(Curves(centre, traits, extra), row)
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
