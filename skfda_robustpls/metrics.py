"""Errors of predicted curves, bands, quantiles and draws.

Every function takes responses in any form that the regressors take. ‖·‖ is the root mean square
over the domain, which is the L2 norm on [0, 1], so the unit of time changes nothing. Points
missing from ``y_true`` are left out, and sparse curves are measured at their own points.

For ``scoring=`` in scikit-learn there are ``trimmed_rmse_scorer``, ``tmape_scorer`` and
``mdape_scorer``. They resist outliers among the test curves, and are negated so that greater
is better.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.metrics import make_scorer

from ._arguments import check_between, read_levels
from ._curves.comparing import Compared, compare, curve_means
from ._curves.r2 import deviations_from_mean
from ._numerics.arrays import Array
from ._solvers.pls.criteria import trimmed_mean

__all__ = [
    "coverage",
    "coverage_probability_deviance",
    "crps",
    "inlier_mse",
    "interval_score",
    "mape",
    "mdape",
    "mdape_scorer",
    "pinball_loss",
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
    return _trimmed(np.sqrt(_squared_errors(compare(y_true, y_pred=y_pred))), trim)


def pooled_r2(y_true: Any, y_pred: Any) -> float:
    """Return the paper's R²: 1 − Σ‖y − ŷ‖² / Σ‖y − ȳ‖².

    The estimators' ``score`` instead averages the R² of each point.
    """
    outputs = compare(y_true, y_pred=y_pred)
    total = curve_means(outputs, lambda output: deviations_from_mean(output.truth) ** 2).sum()
    if total <= 1e-28 * curve_means(outputs, lambda output: output.observed**2).sum():
        raise ValueError("y_true is the same for every sample, so R² is undefined.")
    return float(1 - _squared_errors(outputs).sum() / total)


def inlier_mse(y_true: Any, y_pred: Any, outliers: Any) -> float:
    """Return the mean of ‖y − ŷ‖² over the curves that the mask ``outliers`` does not mark."""
    errors, mask = _squared_errors(compare(y_true, y_pred=y_pred)), np.asarray(outliers)
    if mask.shape != errors.shape or not np.isin(mask, (0, 1)).all():
        raise ValueError(f"outliers must be a boolean mask with {len(errors)} entries.")
    if mask.all():
        raise ValueError("outliers marks every curve, so there is nothing to average.")
    return float(errors[mask == 0].mean())


def coverage(y_true: Any, lower: Any, upper: Any, *, simultaneous: bool = False) -> float:
    """Return the share of the domain, over all curves, at which ``y_true`` is inside the band.

    With ``simultaneous``, return the share of curves that are inside it everywhere.
    """
    outputs = _compare_band(y_true, lower, upper)
    if simultaneous:
        return float(1 - np.mean(_anywhere(outputs, lambda output: _excess(output) > 0)))
    return float(1 - np.mean(curve_means(outputs, lambda output: _excess(output) > 0)))


def coverage_probability_deviance(
    y_true: Any, lower: Any, upper: Any, *, confidence_level: float = 0.95
) -> float:
    """Return the absolute difference between pointwise :func:`coverage` and its nominal level."""
    check_between("confidence_level", confidence_level, 0, 1)
    return abs(coverage(y_true, lower, upper) - confidence_level)


def interval_score(y_true: Any, lower: Any, upper: Any, *, confidence_level: float = 0.95) -> float:
    """Return the mean over curves of ‖width + (2 / α) · distance outside‖; lower is better."""
    check_between("confidence_level", confidence_level, 0, 1)

    def squared_score(output: Compared) -> Array:
        low, high = output.others
        return (high - low + 2 / (1 - confidence_level) * _excess(output)) ** 2

    return float(np.sqrt(curve_means(_compare_band(y_true, lower, upper), squared_score)).mean())


def pinball_loss(y_true: Any, quantiles: Mapping[float, Any]) -> float:
    """Return the mean of max(τ·e, (τ − 1)·e) over levels τ, points and curves; lower is better.

    ``quantiles`` maps each τ to its curves, as ``predict_quantiles`` does, and e is y minus those.

    Examples:
        >>> from skfda import FDataGrid
        >>> from skfda_robustpls.metrics import pinball_loss
        >>> y = FDataGrid([[1, 2, 4], [2, 2, 2]])
        >>> round(pinball_loss(y, {0.1: y - 1, 0.9: y + 3}), 6)
        0.2
    """
    if not isinstance(quantiles, Mapping):
        raise TypeError(
            "quantiles must be a dict from each level to its curves, as predict_quantiles gives, "
            f"not a {type(quantiles).__name__}."
        )
    levels = np.array(read_levels(quantiles))[:, None]

    def loss(output: Compared) -> Array:
        errors = output.observed - np.array(output.others)
        return np.maximum(levels * errors, (levels - 1) * errors).mean(axis=0)

    named = {f"quantiles[{level}]": curves for level, curves in quantiles.items()}
    return _point_mean(compare(y_true, **named), loss)


def crps(y_true: Any, draws: Sequence[Any]) -> float:
    """Return the continuous ranked probability score, over points and curves; lower is better.

    At a point it is E|Y − y| − E|Y − Y′| / 2 over the ``draws``, a list such as ``sample_y`` gives.
    With one draw it is the absolute error.
    """
    if not (isinstance(draws, list | tuple | np.ndarray) and len(draws)):
        raise ValueError("draws must be a list of one or more responses, as sample_y gives.")
    spread = (2 * np.arange(len(draws)) + 1 - len(draws)) / len(draws) ** 2

    def score(output: Compared) -> Array:
        errors = np.sort(output.others - output.observed, axis=0)
        return np.abs(errors).mean(axis=0) - spread @ errors

    named = {f"draws[{place}]": draw for place, draw in enumerate(draws)}
    return _point_mean(compare(y_true, **named), score)


trimmed_rmse_scorer = make_scorer(trimmed_rmse, greater_is_better=False)
tmape_scorer = make_scorer(tmape, greater_is_better=False)
mdape_scorer = make_scorer(mdape, greater_is_better=False)


def _point_mean(outputs: list[Compared], quantity: Callable[[Compared], Array]) -> float:
    return float(curve_means(outputs, quantity).mean())


def _squared_errors(outputs: list[Compared]) -> Array:
    return curve_means(outputs, lambda output: output.residuals**2)


def _percentage_errors(y_true: Any, y_pred: Any) -> Array:
    outputs = compare(y_true, y_pred=y_pred)
    n_zero = np.count_nonzero(_anywhere(outputs, Compared.is_zero))
    if n_zero:
        raise ValueError(
            f"y_true is zero somewhere on {n_zero} curve(s), where a percentage error is "
            "undefined. Use trimmed_rmse."
        )
    return np.sqrt(curve_means(outputs, lambda output: (output.residuals / output.observed) ** 2))


def _trimmed(errors: Array, trim: float) -> float:
    check_between("trim", trim, 0, 1, or_low=True)
    return float(trimmed_mean(errors, np.ones(len(errors)), trim))


def _anywhere(outputs: list[Compared], holds: Callable[[Compared], Array]) -> Array:
    """Mark the curves with a point at which something holds."""
    return np.any([output.truth.sums(holds(output)) for output in outputs], axis=0)


def _compare_band(y_true: Any, lower: Any, upper: Any) -> list[Compared]:
    outputs = compare(y_true, lower=lower, upper=upper)
    if sum(np.mean(output.others[1] - output.others[0]) for output in outputs) < 0:
        raise ValueError("lower lies above upper. Pass them in that order.")
    return outputs


def _excess(output: Compared) -> Array:
    """How far the truth lies outside the band."""
    low, high = output.others
    return np.maximum(low - output.observed, 0) + np.maximum(output.observed - high, 0)
