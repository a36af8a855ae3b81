"""The weights of the guarded method.

Least trimmed squares finds a majority that one regression fits. That set grows by the rows that it
predicts, as in a forward search (Atkinson and Riani, 2000), and good leverage points then join it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, median, row_chunks, smallest, subsample
from .._numerics.distances import NEGLIGIBLE, Ellipsoid, majority, z_scores
from .good_leverage import good_leverage_weights
from .residual_distances import ResidualDistances, residual_distances
from .sample import Rows, Sample, standardise
from .trimming import FAR_IN_X, X_SHRINKAGE, least_trimmed_squares
from .weighting import Weighting

# The pilot learns only from curves well inside the rejection zone; otherwise a few borderline
# outliers would let the rest in, one after another.
_LEARN_RESIDUAL = 3.0
# A far curve has the influence of one at this many times the usual distance of its kind.
_MAX_INFLUENCE = 2.0
# A left-out curve with this many times the usual leverage may be good leverage, though not far.
_UNUSUAL_LEVERAGE = 3.0
# After the first step, a change in this share of the rows is heavy tails creeping in, and no more.
_CREEP = 0.01
_MAX_SUBSAMPLE, _MAX_FAR_OTHERS = 1500, 300


class _Distances(NamedTuple):
    """Each row's distances from a pilot regression, and from the rows that it has learnt from."""

    residuals: Array
    leverage: Array
    in_y: ResidualDistances
    in_x: Array
    far: Array


def screen(rows: Rows, *, tol: float, max_iter: int, seed: int) -> Weighting:
    """Weigh the rows by their held-out residuals under a pilot ridge regression."""
    drawn, copies = rows.units.subsample(_MAX_SUBSAMPLE, seed), rows.units.copies
    drawn = drawn if len(drawn) > 3 else np.arange(len(rows.X))
    everyone = standardise(rows, drawn)
    subset, relevance, coef = least_trimmed_squares(everyone.take(drawn))
    everyone = replace(everyone, relevance=relevance)
    if rows.gap_error is not None:
        squares = rows.gap_error(coef * everyone.x_scale[:, None] / everyone.y.scale)
        everyone = replace(everyone, y=everyone.y.with_gap_error(squares))

    # A subsample has too few members of a rare group for them to predict each other.
    others = np.setdiff1d(copies[everyone.block_z > FAR_IN_X], drawn)
    others = others[rows.units.weights[others] >= rows.units.weights[drawn].min()]
    fitted = np.union1d(drawn, others[subsample(len(others), _MAX_FAR_OTHERS)])
    sample, start = everyone.take(fitted), np.isin(fitted, drawn[subset])
    trusted, distances, n_iter, converged = _forward_search(sample, start, tol, max_iter)

    coded = np.broadcast_to(rows.coded, len(rows.X))
    learnt, far = np.zeros(len(rows.X)), np.zeros(len(rows.X), dtype=bool)
    learnt[fitted] = trusted + _good_leverage(sample, trusted, distances, coded[fitted])
    far[fitted], trusted = distances.far, np.isin(np.arange(len(learnt)), fitted[trusted])
    if len(fitted) < len(learnt) or learnt[~trusted].any():
        distances = _distances(everyone, fitted, learnt, trusted)

    found = _weigh(everyone, distances, trusted, learnt, coded).take(copies)
    return found._replace(n_iter=n_iter, converged=converged, far=found.far | far[copies])


def _forward_search(
    sample: Sample, trusted: Array, tol: float, max_iter: int
) -> tuple[Array, _Distances, int, bool]:
    """Refit to the regular rows until that set stops changing, or comes round again."""
    seen: list[Array] = []
    while True:
        seen.append(trusted)
        distances = _distances(sample, np.arange(len(trusted)), trusted * 1.0, trusted)
        ranking = distances.in_y.z + 1e6 * distances.far
        grown = (ranking < _LEARN_RESIDUAL) | smallest(ranking, majority(sample.drawn.sum()))
        slack = max(tol, _CREEP * (len(seen) > 1))
        converged = any(np.mean(grown != earlier) <= slack for earlier in seen)
        if converged or len(seen) == max_iter:
            return trusted, distances, len(seen), converged
        trusted = grown


def _distances(sample: Sample, fitted: Array, learnt: Array, trusted: Array) -> _Distances:
    """Measure all rows by a pilot fitted to some, which hold all that it has `learnt` from."""
    is_whole = len(fitted) == len(learnt)
    some = sample if is_whole else sample.take(fitted)
    pilot = some.pilot(learnt[fitted])
    fit, known = pilot.best(some.y.Y), learnt > 0
    around = Ellipsoid.around(sample.X[known] * sample.measured, X_SHRINKAGE, NEGLIGIBLE)
    residuals, (leverage, in_x) = np.empty_like(sample.y.Y), np.zeros((2, len(learnt)))
    line = None if is_whole else pilot.coefficients(some.y.Y, fit.choice)
    for rows in row_chunks(*sample.X.shape):
        in_x[rows] = around.distances(sample.X[rows] * sample.measured, known[rows])
        if line is not None:
            intercept, coef = line
            residuals[rows] = (
                sample.y.Y[rows] - intercept - sample.X[rows] * sample.relevance @ coef
            )
    residuals[fitted], leverage[fitted] = fit.residuals, pilot.leverage(fit.choice)
    far = np.maximum(z_scores(in_x, NEGLIGIBLE, sample.drawn), sample.block_z) > FAR_IN_X
    in_y = residual_distances(sample.y, residuals, trusted, known & ~trusted, leverage)
    return _Distances(residuals, leverage, in_y, in_x, far)


def _good_leverage(sample: Sample, trusted: Array, distances: _Distances, coded: Array) -> Array:
    """Try the rows that may be left out only because the trusted ones are not like them."""
    has_leverage = distances.leverage > _UNUSUAL_LEVERAGE * median(distances.leverage[trusted])
    tried = ~trusted & (distances.far | has_leverage)
    if not tried.any():
        return np.zeros(len(trusted))
    return good_leverage_weights(sample, trusted, tried, coded, distances.residuals)


def _weigh(
    sample: Sample, distances: _Distances, trusted: Array, learnt: Array, coded: Array
) -> Weighting:
    admitted, (residuals, _, in_y, in_x, far) = (learnt > 0) & ~trusted, distances
    # A group of good leverage points makes distances like theirs usual.
    usual = max(median(in_x[rows]) for rows in (trusted, admitted) if rows.sum() > 1)
    beyond = in_x / (_MAX_INFLUENCE * max(usual, NEGLIGIBLE))
    leverage_weight = np.where(far, 1 / beyond.clip(1) ** 2, 1.0) * ((learnt > 0) | ~coded)
    trust = np.where(far & ~admitted, in_y.z < _LEARN_RESIDUAL, in_y.trust) * (leverage_weight > 0)
    # The majority is kept whatever the cut-offs say, or nothing might be left to fit.
    if np.mean(trust[sample.drawn] >= 0.5) < 0.5:
        trust = np.maximum(trust, trusted)
    huber, gap_weight = in_y.huber_and_gap_weights(sample.y, trusted | admitted)
    found = Weighting.of(trust, leverage_weight, huber, gap_weight)
    return found._replace(
        # A group has passed the comparison only at the weights that it had there.
        weights=np.where(admitted, np.minimum(found.weights, learnt), found.weights),
        far=far,
        residuals=residuals / sample.y.scale,
    )
