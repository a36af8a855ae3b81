"""The weights of the guarded method: find a clean core of curves, grow it, and try the rest."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, median, row_chunks, row_norms, smallest, subsample
from .._numerics.distances import NEGLIGIBLE, Ellipsoid, majority, z_scores
from .core import FAR_IN_X, X_SHRINKAGE, find_core
from .dust import EXCESS, beyond_a_jump
from .groups import admit
from .misfit import Misfit, misfit
from .sample import Rows, Sample, standardise
from .weighting import Weighting

# The pilot learns only from curves well inside the rejection zone; otherwise a few borderline
# outliers would let the rest in, one after another.
_LEARN_RESIDUAL = 3.0
# A far curve has the influence of one at this many times the usual distance of its kind.
_MAX_INFLUENCE = 2.0
# A left-out curve with this many times the usual leverage gets a trial even if it is not far.
_UNUSUAL_LEVERAGE = 3.0
# After a few steps, a change in this share of the rows is heavy tails creeping in, and no more.
_CREEP = 0.01
_MAX_VOTERS, _MAX_OTHERS_ON_TRIAL = 1500, 300


class _Verdict(NamedTuple):
    residuals: Array
    leverage: Array
    misfit: Misfit
    distance: Array  # in X
    far: Array


def screen(rows: Rows, *, tol: float, max_iter: int, seed: int) -> Weighting:
    """Weigh the rows by their held-out residuals under a pilot ridge regression."""
    voters = rows.units.voters(_MAX_VOTERS, seed)
    voters = voters if len(voters) > 3 else np.arange(len(rows.X))
    everyone = standardise(rows, voters)
    core, relevance, coef = find_core(everyone.take(voters))
    everyone = replace(everyone, relevance=relevance)
    if rows.gap_error is not None:
        squares = rows.gap_error(coef * everyone.x_scale[:, None] / everyone.y.scale)
        everyone = replace(everyone, y=everyone.y.with_gap_error(squares))

    # In a large sample, a rare group has too few voters to be confirmed by those alone.
    others = np.setdiff1d(rows.units.copies[everyone.block_z > FAR_IN_X], voters)
    others = others[rows.units.weights[others] >= rows.units.weights[voters].min()]
    tried = np.union1d(voters, others[subsample(len(others), _MAX_OTHERS_ON_TRIAL)])
    sample = everyone.take(tried)
    trusted, verdict, n_iter, converged = _grow(sample, np.isin(tried, voters[core]), tol, max_iter)
    learnt, far = np.zeros(len(rows.X)), np.zeros(len(rows.X), dtype=bool)
    learnt[tried], far[tried] = trusted + _admitted(sample, trusted, verdict), verdict.far
    trusted = np.isin(np.arange(len(learnt)), tried[trusted])
    if len(tried) < len(learnt) or learnt[~trusted].any():
        verdict = _verdict(everyone, tried, learnt, trusted)

    found = _weigh(everyone, verdict, trusted, learnt).take(rows.units.copies)
    weights = found.weights * rows.units.weights
    squares = row_norms(verdict.residuals)[rows.units.copies] ** 2 / everyone.y.scale**2
    # A copy adds a row and no evidence.
    noise = np.average(squares, weights=weights) * len(weights) / len(np.unique(rows.units.copies))
    far = found.far | far[rows.units.copies]
    return found._replace(n_iter=n_iter, converged=converged, far=far, noise=float(noise))


def _grow(
    sample: Sample, core: Array, tol: float, max_iter: int
) -> tuple[Array, _Verdict, int, bool]:
    """Refit to the regular rows until that set stops changing, or comes round again."""
    seen: list[Array] = []
    while True:
        seen.append(core)
        verdict = _verdict(sample, np.arange(len(core)), core * 1.0, core)
        ranking = verdict.misfit.z + 1e6 * verdict.far
        grown = (ranking < _LEARN_RESIDUAL) | smallest(ranking, majority(sample.y.votes.sum()))
        slack = max(tol, _CREEP * (len(seen) > 1))
        converged = any(np.mean(grown != earlier) <= slack for earlier in seen)
        if converged or len(seen) == max_iter:
            return core, verdict, len(seen), converged
        core = grown


def _verdict(sample: Sample, fitted: Array, learnt: Array, trusted: Array) -> _Verdict:
    """Judge all rows by a pilot fitted to some, which hold all that it has `learnt` from."""
    is_whole = len(fitted) == len(learnt)
    some = sample if is_whole else sample.take(fitted)
    pilot = some.pilot(learnt[fitted])
    fit, known = pilot.best(some.y.Y), learnt > 0
    around = Ellipsoid.around(sample.X[known] * sample.measured, X_SHRINKAGE, NEGLIGIBLE)
    residuals, (leverage, distance) = np.empty_like(sample.y.Y), np.zeros((2, len(learnt)))
    for rows in row_chunks(*sample.X.shape):
        distance[rows] = around.distances(sample.X[rows] * sample.measured, known[rows])
        if not is_whole:
            predicted = fit.intercept + sample.X[rows] * sample.relevance @ fit.coef
            residuals[rows] = sample.y.Y[rows] - predicted
    residuals[fitted], leverage[fitted] = fit.residuals, pilot.leverage(fit.choice)
    far = np.maximum(z_scores(distance, NEGLIGIBLE, sample.y.votes), sample.block_z) > FAR_IN_X
    found = misfit(sample.y, residuals, trusted, known & ~trusted, leverage)
    return _Verdict(residuals, leverage, found, distance, far)


def _admitted(sample: Sample, trusted: Array, verdict: _Verdict) -> Array:
    """Try the rows that may be left out only because the trusted ones are not like them."""
    unforeseeable = verdict.leverage > _UNUSUAL_LEVERAGE * median(verdict.leverage[trusted])
    unusual = ~trusted & (verdict.far | unforeseeable) & ~_coded(sample, trusted)
    return admit(sample, trusted, unusual, verdict.residuals) if unusual.any() else 0.0 * trusted


def _coded(sample: Sample, trusted: Array) -> Array:
    """Mark the rows beyond a wide gap in X, which neither their responses nor a label share."""
    distances, levels = row_norms(sample.X * sample.measured), sample.y.x_levels
    is_labelled = levels[:, ~levels[trusted].any(axis=0)].any(axis=1)
    is_excessive = distances > EXCESS * row_norms(sample.y.Y).clip(1)
    return beyond_a_jump(distances) & is_excessive & ~is_labelled


def _weigh(sample: Sample, verdict: _Verdict, trusted: Array, learnt: Array) -> Weighting:
    admitted = (learnt > 0) & ~trusted
    # An admitted group makes distances like its own usual.
    usual = max(median(verdict.distance[own]) for own in (trusted, admitted) if own.any())
    beyond = verdict.distance / (_MAX_INFLUENCE * max(usual, NEGLIGIBLE))
    influence = np.where(verdict.far, 1 / beyond.clip(1) ** 2, 1.0)
    influence *= ~_coded(sample, trusted) | trusted
    trust = verdict.misfit.trust
    trust = np.where(verdict.far & ~admitted, verdict.misfit.z < _LEARN_RESIDUAL, trust)
    # The core is kept whatever the cut-offs say, or nothing might be left to fit.
    if np.mean(trust[sample.y.votes] >= 0.5) < 0.5:
        trust = np.maximum(trust, trusted)
    huber, certainty = verdict.misfit.efficiency(sample.y, trusted | admitted)
    weights = trust * influence * np.minimum(huber, certainty)
    # A group has passed its trial only at the weights that it had there.
    weights = np.where(admitted, np.minimum(weights, learnt), weights)
    scoring = trust * influence * certainty
    return Weighting(weights, trust < 0.5, 1, True, scoring, influence, verdict.far)
