"""How far a response strays below and above its prediction, given that prediction.

The logarithm of the mean absolute residual is a ridge regression on the predicted level, at the
point and of the whole curve, and on traits of the predictors. Its coefficients vary slowly along t,
and with the residual's sign.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._numerics.arrays import Array, reciprocal, subsample
from ..._numerics.folds import N_FOLDS
from ..._saving.plain import saved

# Levels are normal scores among the observed responses. Among the predictions, those of a weak
# model would be blown up until they gave away which curves their fold had left out.
_NORMAL_SCORES = np.linspace(-2.5, 2.5, 11)
_N_COSINES = 4
# What each side has of the coefficients that are shared, and of those for their difference.
_SIDES = np.array([[1, -0.5], [1, 0.5]])
# In curves' worth of evidence that the spread is the same for all. The first makes it so.
_RIDGES = np.array([1e12, 100, 30, 10, 3, 1])
# A smaller ridge must win by this many standard errors.
_CLEAR_GAIN = 0.5
# Scoring has settled by then. A residual pulls no more than one of this many times its spread.
_N_STEPS, _MAX_PULL = 8, 6
# The few coefficients gain nothing from more curves, or from points closer together.
_MAX_CURVES, _MAX_POINTS = 1000, 24
# This share of the mean error is added to each. Where the fit is exact, as for solar power at
# night, the logarithm has no bottom, and the first real error there would be a vast multiple.
_FLOOR = 0.02


@saved("spread")
class Spread(NamedTuple):
    """The model of one output. It holds summaries of the curves, and none of them."""

    quantiles: Array  # (normal scores, points)
    coef: Array  # (sides, features, points)
    size: Array  # (points,)
    # The least and the largest error seen: effects that multiply could go far beyond either.
    limits: tuple[float, float] = (0.0, np.inf)
    past_only: bool = False  # whether the level at t is that of the curve up to t

    def around(self, predicted: Array, traits: Array) -> Array:
        """Return the usual distances below and above (curves, points) predictions, stacked."""
        factors = _factors(_features(predicted, traits, self.quantiles, self.past_only), self.coef)
        return (self.size * factors).clip(*self.limits)


def fit_spread(
    predicted: Array, traits: Array, residuals: Array, folds: Array, past_only: bool
) -> tuple[Spread, Array]:
    """Return the model, and the spread on each residual's side as estimated without its fold."""
    rows = subsample(len(residuals), _MAX_CURVES)
    quantiles = np.quantile(predicted[rows] + residuals[rows], ndtr(_NORMAL_SCORES), axis=0)
    errors, is_above = np.abs(residuals) + _FLOOR * np.abs(residuals).mean(), residuals > 0
    relative = errors[rows] * reciprocal(errors[rows].mean(axis=0))

    def features(some: Array) -> Array:
        return _features(predicted[some], traits[some], quantiles, past_only)

    *held_out, coef = _coefficients(features(rows), is_above[rows], relative, folds[rows])
    factors = np.empty_like(errors)
    for fold, fold_coef in enumerate(held_out):
        test = folds == fold
        below, above = _factors(features(test), fold_coef)
        factors[test] = np.where(is_above[test], above, below)
    sizes, limits = errors / factors, (float(errors.min()), float(errors.max()))
    without_each = (sizes.sum(axis=0) - sizes) / max(len(sizes) - 1, 1)
    spread = Spread(quantiles, coef, sizes.mean(axis=0), limits, past_only)
    return spread, (factors * without_each).clip(*limits)


def _features(predicted: Array, traits: Array, quantiles: Array, past_only: bool) -> Array:
    scores = np.empty_like(predicted)
    for point, known in enumerate(quantiles.T):
        # Tied quantiles share a score, or rounding would decide among theirs.
        values, ties = np.unique(known, return_inverse=True)
        shared = np.bincount(ties, _NORMAL_SCORES) / np.bincount(ties)
        scores[:, point] = np.interp(predicted[:, point], values, shared)
    level = scores.cumsum(axis=1) / np.arange(1, scores.shape[1] + 1)
    level = level if past_only else level[:, -1:]
    features = [np.ones(1), scores, scores**2 / 2, level, level**2 / 2, *traits.T[..., None]]
    return np.stack(np.broadcast_arrays(*features), axis=-1)


def _factors(features: Array, coef: Array) -> Array:
    return np.exp(np.einsum("ntf,sft->snt", features, coef))


def _coefficients(features: Array, is_above: Array, errors: Array, folds: Array) -> Array:
    """`Spread.coef` without each fold and then from all, under the ridge that the folds choose."""
    n_points = errors.shape[1]
    orders = np.arange(min(_N_COSINES, n_points))[:, None]
    cosines = np.cos(np.pi * orders * np.linspace(0, 1, n_points)) / np.sqrt(1 + orders)
    points = np.unique(np.linspace(0, n_points - 1, _MAX_POINTS).round().astype(int))
    sides, errors = _SIDES[is_above[:, points] * 1], errors[:, points]
    terms = np.einsum("ntf,ct,nts->ntfcs", features[:, points], cosines[:, points], sides)
    design = terms.reshape(*errors.shape, -1)

    fits = _fits(design, errors, folds)
    logs = fits[folds] @ design.swapaxes(1, 2)
    losses = np.mean(logs + errors[:, None] * np.exp(-logs), axis=-1).T
    excess = losses - losses[losses.mean(axis=1).argmin()]
    margin = _CLEAR_GAIN * excess.std(axis=1) / np.sqrt(len(errors))
    chosen = fits[:, np.argmax(excess.mean(axis=1) <= margin)].reshape(-1, *terms.shape[2:])
    return np.einsum("kfcs,ct,ds->kdft", chosen, cosines, _SIDES)


def _fits(design: Array, errors: Array, folds: Array) -> Array:
    """Coefficients without each fold and from all, for each ridge, by Fisher scoring.

    The likelihood is the exponential one, whose information does not depend on the coefficients.
    """
    n_points, in_folds = design.shape[1], np.repeat(folds, design.shape[1])
    design, errors = design.reshape(-1, design.shape[-1]), errors.ravel()
    is_used = np.arange(N_FOLDS + 1)[:, None] != in_folds
    left_out = np.array([(rows := design[~used]).T @ rows for used in is_used])
    values, axes = np.linalg.eigh((left_out.sum(axis=0) - left_out) / n_points)
    coef, ridges = np.zeros((len(axes), len(_RIDGES), design.shape[1])), _RIDGES[:, None]
    for _ in range(_N_STEPS):
        logs = coef.reshape(-1, design.shape[1]) @ design.T
        residuals = (errors * np.exp(-logs)).clip(max=_MAX_PULL) - 1
        residuals *= np.repeat(is_used, len(_RIDGES), axis=0)
        score = (residuals @ design).reshape(coef.shape) / n_points - ridges * coef
        coef += (score @ axes / (values.clip(0)[:, None] + ridges)) @ axes.swapaxes(1, 2)
    return coef
