"""Errors of predicted curves and of prediction bands.

Every function takes responses in any form that the regressors take. ‖·‖ is the root mean square
over the domain, which is the L2 norm on [0, 1], so the unit of time changes nothing. Points
missing from ``y_true`` are left out.

For ``scoring=`` in scikit-learn there are ``trimmed_rmse_scorer``, ``tmape_scorer`` and
``mdape_scorer``. They resist outliers among the test curves, and are negated so that greater
is better.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.metrics import make_scorer

from ._core.arguments import check_between
from ._core.arrays import Array
from ._core.pls.criteria import trimmed_mean
from ._curves.sampling import Sampled, sample_together, touches_zero

__all__ = [
    "coverage",
    "coverage_probability_deviance",
    "inlier_mse",
    "interval_score",
    "mape",
    "mdape",
    "mdape_scorer",
    "pooled_r2",
    "tmape",
    "tmape_scorer",
    "trimmed_rmse",
    "trimmed_rmse_scorer",
]


def mape(y_true: Any, y_pred: Any) -> float:
    """Return the mean over curves of the absolute percentage error ‖(y − ŷ) / y‖, as a share.

    Raises:
        ValueError: If ``y_true`` is zero anywhere.

    Examples:
        >>> from skfda import FDataGrid
        >>> from skfda_robustpls.metrics import mape
        >>> y = FDataGrid([[1, 2, 4], [2, 2, 2]])
        >>> round(mape(y, 1.1 * y), 6)
        0.1
    """
    return float(_percentage_errors(y_true, y_pred).mean())


def mdape(y_true: Any, y_pred: Any) -> float:
    """Return the median over curves of the absolute percentage error; see :func:`mape`."""
    return float(np.median(_percentage_errors(y_true, y_pred)))


def tmape(y_true: Any, y_pred: Any, *, trim: float = 0.2) -> float:
    """Return :func:`mape` without the ``trim`` share of curves with the largest errors."""
    return _trimmed(_percentage_errors(y_true, y_pred), trim)


def trimmed_rmse(y_true: Any, y_pred: Any, *, trim: float = 0.2) -> float:
    """Return the mean over curves of ‖y − ŷ‖, without the largest ``trim`` share."""
    return _trimmed(np.sqrt(_squared_errors(sample_together(y_true, y_pred=y_pred))), trim)


def pooled_r2(y_true: Any, y_pred: Any) -> float:
    """Return the paper's R²: 1 − Σ‖y − ŷ‖² / Σ‖y − ȳ‖².

    The estimators' ``score`` instead averages the R² of each point.
    """
    sampled = sample_together(y_true, y_pred=y_pred)
    truth = sampled.truth
    mean = np.nansum(truth, axis=0) / (~np.isnan(truth)).sum(axis=0).clip(1)
    total = sampled.curve_means((truth - mean) ** 2).sum()
    if total <= 1e-28 * sampled.curve_means(truth**2).sum():
        raise ValueError("y_true is the same for every sample, so R² is undefined.")
    return float(1 - _squared_errors(sampled).sum() / total)


def inlier_mse(y_true: Any, y_pred: Any, outliers: Any) -> float:
    """Return the mean of ‖y − ŷ‖² over the curves that the mask ``outliers`` does not mark."""
    errors, mask = _squared_errors(sample_together(y_true, y_pred=y_pred)), np.asarray(outliers)
    if mask.shape != errors.shape or not np.isin(mask, (0, 1)).all():
        raise ValueError(f"outliers must be a boolean mask with {len(errors)} entries.")
    if mask.all():
        raise ValueError("outliers marks every curve, so there is nothing to average.")
    return float(errors[mask == 0].mean())


def coverage(y_true: Any, lower: Any, upper: Any, *, simultaneous: bool = False) -> float:
    """Return the share of the domain, over all curves, at which ``y_true`` is inside the band.

    With ``simultaneous``, return the share of curves that are inside it everywhere.
    """
    sampled = sample_together(y_true, lower=lower, upper=upper)
    missed = _excess(sampled) > 0
    return float(
        1 - np.mean(missed.any(axis=(1, 2)) if simultaneous else sampled.curve_means(missed))
    )


def coverage_probability_deviance(
    y_true: Any, lower: Any, upper: Any, *, confidence_level: float = 0.95
) -> float:
    """Return the absolute difference between pointwise :func:`coverage` and its nominal level."""
    check_between("confidence_level", confidence_level, 0, 1)
    return abs(coverage(y_true, lower, upper) - confidence_level)


def interval_score(y_true: Any, lower: Any, upper: Any, *, confidence_level: float = 0.95) -> float:
    """Return the mean over curves of ‖width + (2 / α) · distance outside‖; lower is better."""
    check_between("confidence_level", confidence_level, 0, 1)
    sampled = sample_together(y_true, lower=lower, upper=upper)
    low, high = sampled.others
    scores = high - low + 2 / (1 - confidence_level) * _excess(sampled)
    return float(np.sqrt(sampled.curve_means(scores**2)).mean())


trimmed_rmse_scorer = make_scorer(trimmed_rmse, greater_is_better=False)
tmape_scorer = make_scorer(tmape, greater_is_better=False)
mdape_scorer = make_scorer(mdape, greater_is_better=False)


def _squared_errors(sampled: Sampled) -> Array:
    return sampled.curve_means((sampled.truth - sampled.others[0]) ** 2)


def _percentage_errors(y_true: Any, y_pred: Any) -> Array:
    sampled = sample_together(y_true, y_pred=y_pred)
    n_zero = np.count_nonzero(touches_zero(sampled.truth))
    if n_zero:
        raise ValueError(
            f"y_true is zero somewhere on {n_zero} curve(s), where a percentage error is "
            "undefined. Use trimmed_rmse."
        )
    return np.sqrt(sampled.curve_means((sampled.others[0] / sampled.truth - 1) ** 2))


def _trimmed(errors: Array, trim: float) -> float:
    check_between("trim", trim, 0, 1, or_low=True)
    return float(trimmed_mean(errors, np.ones(len(errors)), trim))


def _excess(sampled: Sampled) -> Array:
    """How far the truth lies outside the band."""
    low, high = sampled.others
    if np.nanmean(high - low) < 0:
        raise ValueError("lower lies above upper. Pass them in that order.")
    return np.maximum(low - sampled.truth, 0) + np.maximum(sampled.truth - high, 0)
