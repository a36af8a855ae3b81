"""Cross-validated prediction bands, quantiles and draws."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._arguments import (
    check_between,
    check_choice,
    check_count,
    read_levels,
    seed_from,
)
from .._curves.forms import Draws
from .._curves.reading import read_response
from .._curves.sampling import values_at
from .._curves.writing import output_points, write_band, write_rising, write_values
from .._models.prediction_warnings import warn_of_predictions
from .._numerics.arrays import reciprocal
from .bands.calibration import Curves, adaptive_band, fixed_band
from .bands.copula import Copula
from .bands.distribution import ResidualLaw
from .bands.traits import Traits, fit_traits
from .cross_fitting import cross_fit
from .forecast import Forecast
from .gaps import gap_variance, outer_variance
from .novelty import novelties, variance_of
from .past import held_back
from .routing import fit_clone
from .seen import unread, with_index_of
from .wrapping import IntervalRegressor, look_inside

_FIT_AGAIN = "This model was saved by a release that kept too little for {}. Fit it again."


class ConformalIntervals(IntervalRegressor):
    r"""Prediction bands, quantiles and draws, from the held-out residuals of trusted curves.

    The estimator is fitted once to all curves and once per fold, where a bare general model keeps
    the first fit's settings. The band follows the spread of the residuals along t. Coverage is
    approximate; the manual's page on intervals says why.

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
    _law: ResidualLaw | None = None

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
        seen, (rows, predicted, residuals), trusted, folds, calendar = cross_fit(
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
        if self.adaptive:
            observed = values_at(seen.response.take(rows[trusted]), output_points(form))
            never_negative = np.sum(observed < 0, axis=(0, 1)) == 0
            found = adaptive_band(
                curves, residuals, folds, trusted, never_negative, self.simultaneous, past_only
            )
        else:
            found = fixed_band(curves, residuals, trusted, self.simultaneous)
        copula = Copula.of(found.standardised, calendar and calendar.take(found.counted))
        widening = copula.widening()
        state = {
            "_form": form,
            "_band": found.band._replace(widths=found.band.widths.scaled(widening)),
            "_law": ResidualLaw.of(widening * found.standardised, copula, self.adaptive),
            "_slopes": seen.slopes,
            "_traits": traits,
        }
        self._replace_fit({"estimator_": fitted, "_widens_for_new_subjects": True} | state)
        return self

    def predict_interval(self, X: Any, confidence_level: float = 0.95) -> tuple[Any, Any]:
        """Return ``(lower, upper)`` for observed responses, in the training response's form."""
        rank = self._rank_for(confidence_level)
        forecast, width = self._forecast(X), self._band.widths.at(rank)
        lower, upper = forecast.values(-width), forecast.values(width)
        return write_band(self._form, lower, upper, forecast.names, look_inside(self).y_limits())

    def predict_quantiles(
        self, X: Any, quantiles: Any = (0.05, 0.25, 0.5, 0.75, 0.95)
    ) -> dict[float, Any]:
        """Return pointwise quantiles of observed responses. They never cross.

        Args:
            X: New predictors.
            quantiles: The levels. With n trusted curves, they can be as low as 1 / (n + 1).

        Returns:
            A dict from each level to curves, in the form that ``predict`` gives. The median may
            differ from the prediction, if the residuals are skewed.
        """
        check_is_fitted(self)
        levels = read_levels(quantiles)
        if self._law is None and self.simultaneous:
            raise ValueError(_FIT_AGAIN.format("quantiles"))
        law = self._law or ResidualLaw.of_widths(self._band.widths)
        law.check(levels)
        forecast, rising = self._forecast(X), sorted(levels)
        values = forecast.values(law.at(np.reshape(rising, (-1, 1, 1, 1))))
        written = write_rising(self._form, values, forecast.names, look_inside(self).y_limits())
        return {level: written[rising.index(level)] for level in levels}

    def sample_y(self, X: Any, n_samples: int = 100, random_state: Any = 0) -> list[Any]:
        """Draw whole responses, which can be added up or searched for their peak.

        At each point the draws follow :meth:`predict_quantiles`. Within a draw, points, dates and
        series depend on each other as the held-out residuals do, so pass all the rows of a total
        in one call. Rows without dates are taken to follow each other.

        Args:
            X: New predictors.
            n_samples: The number of draws.
            random_state: Their seed.

        Returns:
            A list of draws, each for all of X and in the form that ``predict`` gives.
        """
        check_is_fitted(self)
        check_count("n_samples", n_samples)
        rng = np.random.default_rng(seed_from(random_state))
        if self._law is None:
            raise ValueError(_FIT_AGAIN.format("draws"))
        forecast, limits = self._forecast(X), look_inside(self).y_limits()
        draws = forecast.draws(self._law, n_samples, rng)
        return Draws(write_values(self._form, draw, forecast.names, limits) for draw in draws)

    def _forecast(self, X: Any) -> Forecast:
        inner, new, traits = look_inside(self), [], np.zeros((1, 0))
        from_gaps = extra = np.zeros(1)
        if inner.is_ours:
            predictors = inner.encode_x(X)
            warn_of_predictions(inner.model, predictors, depth=1)
            predicted, table = inner.predict(predictors), predictors.table
            new = novelties(inner.model, predictors) if self._widens_for_new_subjects else []
            variance = gap_variance(inner.model, self._slopes, table)
            from_gaps = outer_variance(inner, variance, predictors)
            extra = outer_variance(inner, variance + variance_of(new, len(table)), predictors)
        else:
            predicted = read_response(self.predict(X))
            table = unread(len(predicted))
        centre = values_at(predicted, output_points(self._form))
        if self._traits:
            traits = self._traits.of(inner.model.in_bases(predictors.X), centre)
        scales, known = self._band.scales(Curves(centre, traits, extra)), np.ones(1)
        if new:
            without = self._band.scales(Curves(centre, traits, from_gaps))
            known = without.sum(axis=0) * reciprocal(scales.sum(axis=0))
        floor, cap = inner.y_limits()
        limits = np.array(
            np.broadcast_arrays(np.minimum(np.maximum(floor, self._band.least), cap), cap)
        )
        table = with_index_of(X, table)
        return Forecast(centre, scales, limits, predicted.sample_names, table, new, known)

    def _rank_for(self, confidence_level: float) -> int:
        check_is_fitted(self)
        check_between("confidence_level", confidence_level, 0, 1)
        n_curves = self._band.widths.n_curves
        rank = int(np.ceil((n_curves + 1) * confidence_level - 1e-9))
        if rank > n_curves:
            needed = int(np.ceil(confidence_level / (1 - confidence_level) - 1e-9))
            raise ValueError(
                f"Too few curves for confidence_level={confidence_level}: it needs {needed} "
                f"trusted training curves, and there are {n_curves}. Add curves, or ask for a "
                f"level of at most {np.floor(1000 * n_curves / (n_curves + 1)) / 1000}."
            )
        return max(rank, 1)
