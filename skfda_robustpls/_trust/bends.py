"""Weighing the rows for a model that can bend.

A line rejects a heatwave that a curve predicts, and misses outliers that hide in its own misfit.
But a flexible fit can pass through any tight cluster. So the model starts from the rows that both
a linear and a quadratic pilot keep, and another returns only if a fit without it predicts it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._numerics.arrays import Array, row_chunks, row_norms
from .._numerics.distances import principal_axes
from .._numerics.ridge import Ridge
from .._numerics.scale import block_scales, two_valued
from .misfit import foreseen, misfit
from .sample import Responses, Rows
from .weighting import Weighting

_MAX_SQUARED, _MAX_VOTERS = 8, 1000


def with_a_bend(
    rows: Rows, first: Weighting, screen: Callable[[Rows], Weighting]
) -> tuple[Weighting, Array]:
    """Return the weights to start from, and each row's held-out residual under the better pilot."""
    voters = rows.units.voters(_MAX_VOTERS)
    units, kept = rows.units.take(voters), ~first.outliers
    known = rows.X[voters[kept[voters]]]
    mean = known.mean(axis=0)
    scale = block_scales(mean, known.var(axis=0), rows.sizes, rows.spreads)
    count = min(_MAX_SQUARED, int(np.sqrt(len(known)) / 1.5))
    axes = principal_axes((known - mean) * scale)[1][:, -count:] * scale[:, None]
    scores = rows.X @ axes - mean @ axes
    left, right = np.triu_indices(scores.shape[1])
    squares = scores[:, left] * scores[:, right]

    def pilot(bent: bool, weights: Array) -> Array:
        def design(own: Array | slice) -> Array:
            return np.c_[(rows.X[own] - mean) * scale, squares[own, : bent * len(left)]]

        fit = Ridge(design(voters), weights[voters], units.labels).best(rows.Y[voters])
        parts = [design(own) @ fit.coef for own in row_chunks(*rows.X.shape)]
        residuals = rows.Y - fit.intercept - np.concatenate(parts)
        residuals[voters] = fit.residuals
        return residuals[rows.units.copies]

    weights = first.weights * kept
    straight, bent = (pilot(flag, weights) for flag in (False, True))
    errors = [weights[voters] @ row_norms(own[voters]) ** 2 for own in (bent, straight)]
    # A cluster can hide most of a bend, so any sign of one is followed up.
    if errors[0] >= errors[1]:
        return first, straight
    from_gaps = rows.gap_error
    second = screen(
        rows._replace(
            X=np.c_[rows.X, squares],
            sizes=[*rows.sizes, len(left)],
            spreads=np.r_[rows.spreads, 0],
            gap_error=from_gaps and (lambda coef: from_gaps(coef[: len(mean)])),
        )
    )
    both = kept & ~second.outliers
    if both[voters].mean() < 0.5 or np.array_equal(both, kept):
        return first, bent
    start = first._replace(weights=weights * both, outliers=~both, scoring=first.scoring * both)
    return start, pilot(True, start.weights)


def reweighed(
    rows: Rows,
    first: Weighting,
    residuals: Array,
    remainder: Array,
    by_pilot: Array,
    gap_error: Array,
) -> Weighting:
    """Return the weights that a model's held-out `residuals`, and their `remainder`, lead to."""
    # A kernel knows little far out, where a pilot that fits is as good a witness.
    is_better = row_norms(by_pilot) < row_norms(residuals)
    residuals = np.where((is_better & (first.far | first.outliers))[:, None], by_pilot, residuals)
    voters, trusted = rows.units.voters(len(rows.Y)), ~first.outliers
    y = Responses.of(rows.Y, remainder, rows.X[:, two_valued(rows.X)], voters)
    y, residuals = y.with_gap_error(gap_error), residuals * y.scale
    far = first.far & trusted & (first.influence == 1)
    found = misfit(y, residuals, trusted & ~far, far)
    is_foreseen = foreseen(y, by_pilot * y.scale, trusted) & first.far & (first.influence > 0)
    # A model that levels off far out has not predicted a row there by ignoring it.
    trust = np.maximum(found.trust * (trusted | ~first.far), is_foreseen)
    if np.mean(trust[voters] >= 0.5) < 0.5:
        return first
    huber, certainty = found.efficiency(y, trusted)
    influence = np.where(is_foreseen, 1.0, first.influence)
    return first._replace(
        weights=trust * influence * np.minimum(huber, certainty),
        outliers=trust < 0.5,
        scoring=trust * influence * certainty,
        influence=influence,
    )
