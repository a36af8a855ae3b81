"""The weights of the guarded method: find a clean core of curves, grow it, and admit groups."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, median, row_norms, smallest, subsample
from .._numerics.distances import NEGLIGIBLE, majority, z_scores
from .conflict import Alone
from .core import find_core
from .groups import admit
from .misfit import (
    FAR_IN_X,
    distances_in_x,
    gap_certainty,
    huber_weights,
    imbalances,
    misfit,
    trust_at,
)
from .pilot import Pilot
from .sample import Rows, Sample, standardise
from .weighting import Weighting

# The pilot learns only from curves well inside the rejection zone; otherwise a few borderline
# outliers would let the rest in, one after another.
_LEARN_RESIDUAL = 3.0
# A far curve that was not admitted is kept if it fits this well without having been learnt
# from. It then has the pull of one at `_MAX_PULL` times the usual distance.
_FAR_RESIDUAL, _MAX_PULL, _BEYOND_CHECKING = 2.5, 2.0, 10.0
# A group that lies far out in X with ordinary responses teaches only what to ignore. It counts
# as if it were at most the first multiple as far out in X as in y; beyond the second it is a code.
_MAX_IMBALANCE, _ABSURD_IMBALANCE = 2.0, 40.0
# A basis that drops detail may cause a residual of up to a thousand times the usual one.
_LEAST_WITNESS = 1e-3
# A left-out curve with this many times the usual leverage gets a trial even if it is not far.
_UNUSUAL_LEVERAGE = 3.0
# After a few steps, a change in this share of the rows is heavy tails creeping in, and no more.
_CREEP = 0.01
_ADMISSION_ROUNDS = 3
_MAX_SEARCH_ROWS, _MAX_CANDIDATES = 1500, 500


class _Verdict(NamedTuple):
    residuals: Array
    leverage: Array
    size: Array
    z: Array
    x_ratio: Array  # the distance in X, over the usual one
    far: Array
    imbalance: Array


def screen(rows: Rows, copies: Array, *, tol: float, max_iter: int, seed: int) -> Weighting:
    """Weigh the rows by their held-out residuals under a pilot fit.

    Rows with the same label in `copies` are judged as one, as a copy would vouch for its twin.
    """
    distinct, originals = np.unique(copies, return_inverse=True)
    if len(distinct) < 4:
        distinct = originals = np.arange(len(rows.X))
    searched = subsample(len(distinct), _MAX_SEARCH_ROWS, seed)
    everyone = standardise(rows, distinct, searched)
    core, relevance, coef = find_core(everyone.take(searched))
    everyone = replace(everyone, relevance=relevance)
    if rows.gap_error is not None:
        gap_error = rows.gap_error(coef * everyone.x_scale[:, None] / everyone.y_scale)
        everyone = replace(everyone, gap_error=gap_error[distinct] * everyone.y_scale**2)
    core, verdict, n_iter, converged = _grow(everyone.take(searched), core, tol, max_iter)

    trusted, is_sampled = (
        np.isin(np.arange(len(distinct)), searched[core]),
        len(searched) < len(distinct),
    )
    if is_sampled:
        verdict = _judge(everyone, trusted * 1.0, np.zeros_like(trusted))
    far_from_core = verdict.far
    verdict, admitted = _admit_groups(everyone, verdict, trusted, is_large=is_sampled)
    trusted |= admitted

    trust, pull, huber = _weigh(verdict, trusted, admitted)
    certainty = gap_certainty(verdict.size, everyone.gap_error, trusted)
    weights = trust * pull * np.minimum(huber, certainty)
    balance = _MAX_IMBALANCE / verdict.imbalance.clip(_MAX_IMBALANCE)
    noise = np.average(row_norms(verdict.residuals) ** 2, weights=weights)
    return Weighting(
        weights=weights,
        outliers=trust < 0.5,
        n_iter=n_iter,
        converged=converged,
        say=trust * certainty * pull,
        pull=pull,
        far=verdict.far | far_from_core,
        witness=np.maximum(weights, (huber * (huber > _LEAST_WITNESS) * balance) ** 2),
        # A copy adds a row and no evidence.
        noise=float(noise * weights[originals].sum() / weights.sum()) / everyone.y_scale**2,
    ).take(originals)


def _grow(
    sample: Sample, core: Array, tol: float, max_iter: int
) -> tuple[Array, _Verdict, int, bool]:
    """Refit to the regular rows until that set stops changing, or comes round again."""
    seen: list[Array] = []
    while True:
        seen.append(core)
        verdict = _judge(sample, core, np.zeros_like(core))
        ranking = verdict.z + 1e6 * verdict.far
        grown = (ranking < _LEARN_RESIDUAL) | smallest(ranking, majority(len(core)))
        slack = max(tol, _CREEP * (len(seen) > 3))
        converged = any(np.mean(grown != earlier) <= slack for earlier in seen)
        if converged or len(seen) == max_iter:
            return core, verdict, len(seen), converged
        core = grown


def _judge(sample: Sample, learnt: Array, admitted: Array) -> _Verdict:
    trusted = learnt > 0
    distances = distances_in_x(sample, trusted)
    far = np.maximum(z_scores(distances, NEGLIGIBLE), sample.block_z) > FAR_IN_X
    residuals, leverage = Pilot(sample, learnt).held_out()
    size, z = misfit(sample, residuals, leverage * admitted, trusted, trusted, admitted)
    imbalance = imbalances(sample, trusted, trusted & ~admitted)
    # An admitted group makes distances like its own usual.
    usual = max(median(distances[own]) for own in (trusted, admitted) if own.any())
    return _Verdict(
        residuals, leverage, size, z, distances / max(usual, NEGLIGIBLE), far, imbalance
    )


def _admit_groups(
    sample: Sample, verdict: _Verdict, core: Array, is_large: bool
) -> tuple[_Verdict, Array]:
    """Return the verdict once the groups that fit have been learnt from, and their rows."""
    # What the pilot learns from: the core in full, and admitted rows by their weights.
    learnt, admitted = core * 1.0, np.zeros_like(core)
    for _ in range(_ADMISSION_ROUNDS):
        found = _admit_unusual(sample, verdict, learnt)
        is_news = (verdict.z[found > 0] > _FAR_RESIDUAL).any()
        is_news |= found.sum() > _CREEP * learnt.sum()
        learnt, admitted = learnt + found, admitted | (found > 0)
        # Judging a large sample again is dear, and a few rows that fitted anyway change little.
        if not found.any() or (is_large and not is_news):
            break
        verdict = _judge(sample, learnt, admitted)
    return verdict, admitted


def _admit_unusual(sample: Sample, verdict: _Verdict, learnt: Array) -> Array:
    """Try the rows that may be left out only because the trusted ones are not like them."""
    trusted = learnt > 0
    unforeseeable = verdict.leverage > _UNUSUAL_LEVERAGE * median(verdict.leverage[trusted])
    unusual = verdict.far | (unforeseeable & (verdict.z >= _LEARN_RESIDUAL))
    unusual &= verdict.imbalance < _ABSURD_IMBALANCE
    candidates, found = np.flatnonzero(unusual & ~trusted), np.zeros(len(learnt))
    if len(candidates):
        candidates = candidates[subsample(len(candidates), _MAX_CANDIDATES)]
        rows = np.union1d(np.flatnonzero(trusted), candidates)
        own = learnt[rows]
        found[rows] = admit(
            sample.take(rows), own, own == 0, Alone(verdict.residuals[rows], verdict.leverage[rows])
        )
    return found


def _weigh(verdict: _Verdict, trusted: Array, admitted: Array) -> tuple[Array, Array, Array]:
    """Return the three factors of the weights: trust, bounded pull and efficiency."""
    unproven = verdict.far & ~admitted
    if admitted.sum() >= _MAX_CANDIDATES // 5:
        # Only a sample of a large group was tried, and it speaks for the rest.
        unproven &= verdict.x_ratio > _MAX_PULL
    confirmed = (verdict.z < _FAR_RESIDUAL) & (verdict.x_ratio < _BEYOND_CHECKING)
    trust = np.where(unproven, confirmed, trust_at(verdict.z))
    # The core is kept whatever the cut-offs say, or nothing might be left to fit.
    if np.count_nonzero(trust >= 0.5) < len(trust) / 2:
        trust = np.maximum(trust, trusted)
    beyond = np.maximum(verdict.x_ratio / _MAX_PULL, verdict.imbalance / _MAX_IMBALANCE)
    pull = np.where(verdict.far, 1 / beyond.clip(1) ** 2, 1.0)
    return trust, pull, huber_weights(verdict.size, trusted)
