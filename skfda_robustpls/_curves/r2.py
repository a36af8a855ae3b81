"""The R² that the estimators' `score` returns."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.integrate import simpson, trapezoid

from .._core.arguments import read_sample_weight
from .._core.arrays import reciprocal
from .reading import read_response
from .sampling import sample_together
from .variables import check_same_samples


def pointwise_r2(y_true: Any, y_pred: Any, sample_weight: Any = None) -> float:
    """Return the mean over the domain, and over the outputs, of R² at each point."""
    y_true, y_pred = read_response(y_true), read_response(y_pred, "the prediction")
    check_same_samples(y_pred, y_true)
    weights = read_sample_weight(sample_weight, len(y_true))
    sampled = sample_together(y_true.take(weights > 0), y_pred=y_pred.take(weights > 0))
    if len(sampled.truth) < 2:
        raise ValueError("y holds one sample, and R² needs at least two. Use another scorer.")
    seen = ~np.isnan(sampled.truth)
    weights = weights[weights > 0, None, None] * seen
    weights *= reciprocal(weights.sum(axis=0))
    truth, predicted = np.where(seen, sampled.truth, 0), np.where(seen, sampled.others[0], 0)
    mean = np.sum(weights * truth, axis=0)
    variance = np.sum(weights * (truth - mean) ** 2, axis=0)
    error = np.sum(weights * (truth - predicted) ** 2, axis=0)

    rounding = 1e-28 * mean**2 + 1e-24 * variance.max(axis=0)
    scores = np.where(variance > rounding, 1 - error * reciprocal(variance), error <= rounding)
    if sampled.domain is None:
        return float(scores.mean())
    # A point that no curve has is scored like its neighbours.
    points, covered = sampled.points, weights.sum(axis=0) > 0
    curves = [np.interp(points, points[c], s[c]) for s, c in zip(scores.T, covered.T, strict=True)]
    integral = np.mean(simpson(curves, x=points))
    # On a very uneven grid Simpson's weights turn negative, and its mean can leave the range.
    if not np.min(curves) <= integral / (points[-1] - points[0]) <= np.max(curves):
        integral = np.mean(trapezoid(curves, x=points))
    return float(integral / (sampled.domain[1] - sampled.domain[0]))
