"""Cross-validated prediction bands."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.arguments import (
    check_between,
    check_choice,
    read_groups,
    read_sample_weight,
    seed_from,
)
from .._core.arrays import Array, duplicate_labels, reciprocal
from .._core.folds import shuffled_folds
from .._curves.blocks import UnseenCategoryError
from .._curves.reading import read_response, take_samples
from .._curves.sampling import residuals_at, values_at
from .._curves.writing import output_points, write_band
from .._models.validation_plan import group_codes, split_with
from .wrapping import IntervalRegressor, fit_clone, not_rejected


class ConformalIntervals(IntervalRegressor):
    r"""Prediction bands from the cross-validated residuals of the trusted curves.

    The estimator is fitted once to all curves and once per fold. The band is the prediction
    plus and minus a width that follows the spread of the residuals along t. Coverage is
    approximate; the manual's page on intervals says why.

    Args:
        estimator: A regressor, or a Pipeline that ends in one.
        simultaneous: Cover whole curves, and not each point on its own.
        cv: A scikit-learn splitter or a number of folds. ``None`` is five shuffled folds.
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

    def __init__(
        self, estimator: Any, *, simultaneous: bool = False, cv: Any = None, random_state: Any = 0
    ) -> None:
        self.estimator = estimator
        self.simultaneous = simultaneous
        self.cv = cv
        self.random_state = random_state

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
    ) -> ConformalIntervals:
        """Fit the estimator and calibrate the bands.

        ``sample_weight`` goes to the estimator; in the calibration all positive weights count
        alike. ``groups`` keeps each group in one fold.
        """
        check_choice("simultaneous", self.simultaneous, (False, True))
        fitted = fit_clone(self.estimator, X, y, sample_weight, groups)
        response = read_response(y)
        rows, points = np.arange(len(response)), output_points(response.form)
        weights, groups = (
            read_sample_weight(sample_weight, len(rows)),
            read_groups(groups, len(rows)),
        )
        trusted = not_rejected(fitted, weights)
        copies = _copy_labels(fitted, X, y, rows[weights > 0], len(rows), points)
        if self.cv is None:
            labels = copies if groups is None else group_codes(groups)
            folds = shuffled_folds(rows[weights > 0], labels, seed_from(self.random_state))
        else:
            folds = split_with(self.cv, len(rows), groups)

        residuals, unscored = [], trusted & (copies == rows)
        for train, test in folds:
            parts = [
                None if a is None else take_samples(a, train) for a in (X, y, sample_weight, groups)
            ]
            try:
                model = fit_clone(self.estimator, *parts)
            except ValueError as error:
                raise ValueError(f"cv: the estimator fails on a fold. {error}") from error
            # A curve counts once, however often it is copied or held out.
            residuals += _held_out_residuals(model, X, y, test[unscored[test]], points)
            unscored[test] = False
        if not residuals:
            raise ValueError(
                "cv holds out no curve that can calibrate the bands: each is an outlier, or has "
                "a category that its training fold lacks. Use other folds or groups."
            )
        errors = np.abs(np.concatenate(residuals))
        widths = _whole_curve_widths(errors) if self.simultaneous else np.sort(errors, axis=0)
        self._replace_fit({"estimator_": fitted, "_form": response.form, "_half_widths": widths})
        return self

    def predict_interval(self, X: Any, confidence_level: float = 0.95) -> tuple[Any, Any]:
        """Return ``(lower, upper)`` for observed responses, in the training response's form."""
        check_between("confidence_level", confidence_level, 0, 1)
        predicted = read_response(self.predict(X))
        n_curves = len(self._half_widths)
        rank = int(np.ceil((n_curves + 1) * confidence_level - 1e-9))
        if rank > n_curves:
            needed = int(np.ceil(confidence_level / (1 - confidence_level) - 1e-9))
            raise ValueError(
                f"Too few curves for confidence_level={confidence_level}: it needs {needed} "
                f"trusted training curves, and there are {n_curves}. Add curves, or ask for a "
                f"level of at most {np.floor(1000 * n_curves / (n_curves + 1)) / 1000}."
            )
        centre = values_at(predicted, output_points(self._form))
        width = self._half_widths[max(rank, 1) - 1]
        return write_band(self._form, centre - width, centre + width, predicted.sample_names)


def _copy_labels(model: Any, X: Any, y: Any, used: Array, n_rows: int, points: Array) -> Array:
    """Each row's first copy. Equal predictions stand for equal X, whatever form that has."""
    pair = take_samples(y, used), model.predict(take_samples(X, used))
    values = [np.nan_to_num(values_at(read_response(curves), points)) for curves in pair]
    labels = np.arange(n_rows)
    labels[used] = used[duplicate_labels(*(v.reshape(len(used), -1) for v in values))]
    return labels


def _held_out_residuals(model: Any, X: Any, y: Any, rows: Array, points: Array) -> list[Array]:
    """Residuals in parts, without the rows whose category the model's fold happened to lack."""
    if not len(rows):
        return []
    try:
        return [residuals_at(take_samples(y, rows), model.predict(take_samples(X, rows)), points)]
    except UnseenCategoryError:
        halves = np.array_split(rows, 2) if len(rows) > 1 else []
        return [part for half in halves for part in _held_out_residuals(model, X, y, half, points)]


def _whole_curve_widths(errors: Array) -> Array:
    """Multiples of the spread along t, in order; each just covers one calibration curve."""
    squares = errors**2
    # A new curve has no part in the spread it is measured against, so neither has each of these.
    others = (squares.sum(axis=0) - squares).clip(0) / max(len(errors) - 1, 1)
    # Where the curves hardly vary, one small deviation must not set the width everywhere.
    floor = 0.01 * squares.mean(axis=(0, 1))
    multiples = (errors * reciprocal(np.sqrt(others + floor))).max(axis=(1, 2))
    return np.sort(multiples)[:, None, None] * np.sqrt(squares.mean(axis=0) + floor)
