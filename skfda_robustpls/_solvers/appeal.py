"""Judging the rows again under a model that can bend.

A linear fit rejects a heatwave that a curved one predicts, and misses outliers that hide in its
own misfit. But a flexible fit can pass through any tight cluster. So it starts from the rows that
both a linear and a quadratic screen keep, and learns from no other until those predict it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._numerics.arrays import Array, row_norms, subsample
from .._numerics.distances import NEGLIGIBLE, principal_axes
from .._numerics.scale import block_scales
from .._trust.misfit import gap_certainty, huber_weights, misfit, trust_at
from .._trust.sample import Rows, Sample, standardise
from .._trust.weighting import Weighting
from .spectrum import MAX_LANDMARKS, KernelFunction, Spectrum, choose_ridges

_POLISHING_STEPS, _GROWING_STEPS = 2, 4
# The linear verdicts stand unless the bend brings the squared error under this share.
_WORTH_AN_APPEAL = 0.95
# A rejected row comes back if the bend leaves at most this share of its linear residual. One
# that is far in X must also have an extreme response, of which it leaves at most the second.
_EXPLAINED, _FORESEEN = 0.7, 0.4
_EXTREME_RESPONSE = 2.0
_MAX_SQUARED = 8


def rejudge(
    rows: Rows,
    copies: Array,
    first: Weighting,
    coef: Array,
    linear_residuals: Array,
    kernel: KernelFunction,
    screen: Callable[[Rows], Weighting],
    insists: bool,
) -> Weighting:
    """Return new weights, given the `first` ones and the linear fit that was made under them.

    Unless the caller `insists` that there is a bend, they stand if none is seen.
    """
    distinct, originals = np.unique(copies, return_inverse=True)
    if len(distinct) < 8:
        return first
    searched = subsample(len(distinct), MAX_LANDMARKS)
    sample = standardise(rows, distinct, searched)
    if rows.gap_error is not None:
        sample = replace(sample, gap_error=rows.gap_error(coef)[distinct] * sample.y_scale**2)
    judge = _Judge(
        rows.X[distinct],
        sample,
        kernel,
        linear_residuals[distinct] * sample.y_scale,
        first.take(distinct),
        np.zeros(len(distinct), dtype=bool),
    )
    among = judge.take(searched)
    weights = among.first.weights * ~among.first.outliers
    straight = first.noise * sample.y_scale**2 * len(distinct) / len(copies)
    squares = row_norms(among.residuals(weights)).clip(NEGLIGIBLE) ** 2
    if not insists and np.average(squares, weights=weights) > _WORTH_AN_APPEAL * straight:
        return first

    judge.suspect = screen(_with_squares(rows, first)).outliers[distinct]
    among = judge.take(searched)
    eligible = ~among.first.outliers & ~among.suspect
    if eligible.mean() < 0.5:
        eligible = ~among.first.outliers
    weights = weights * eligible
    for _ in range(_POLISHING_STEPS):
        sizes = row_norms(among.residuals(weights)).clip(NEGLIGIBLE)
        weights = eligible * (np.median(sizes[weights > 0]) / sizes).clip(max=1) ** 4
    trusted = weights > 0.1
    for step in range(_GROWING_STEPS):
        # Foreseen rows get one chance to be learnt from, and must then fit like any other.
        found = among.weigh(weights, trusted, on_trial=step == 0)
        is_settled = step > 0 and np.array_equal(trusted, ~found.outliers)
        weights, trusted = found.weights * ~found.outliers, ~found.outliers
        if is_settled:
            break
    if len(searched) < len(distinct):
        spread = np.bincount(searched, weights, len(distinct))
        found = judge.weigh(spread, spread > 0)
    return found.take(originals)


def _with_squares(rows: Rows, first: Weighting) -> Rows:
    """The rows with one more predictor: the squares and products of X's main components."""
    kept = np.flatnonzero(~first.outliers)
    some = rows.X[kept[subsample(len(kept), 2000)]]
    mean = some.mean(axis=0)
    scale = block_scales(mean, some.var(axis=0), rows.sizes)
    count = min(_MAX_SQUARED, int(np.sqrt(len(some)) / 1.5))
    axes = principal_axes((some - mean) * scale)[1][:, -count:] * scale[:, None]
    scores = rows.X @ axes - mean @ axes
    left, right = np.triu_indices(scores.shape[1])
    X = np.hstack([rows.X, scores[:, left] * scores[:, right]])
    gap_error = rows.gap_error
    if gap_error is not None:
        rows = rows._replace(gap_error=lambda coef: gap_error(coef[: len(mean)]))
    return rows._replace(X=X, sizes=[*rows.sizes, len(left)]) if len(left) else rows


@dataclass
class _Judge:
    """Rows, their linear residuals and verdicts, and those that a quadratic fit rejects."""

    X: Array
    sample: Sample
    kernel: KernelFunction
    linear: Array
    first: Weighting
    suspect: Array

    def take(self, rows: Array) -> _Judge:
        linear, first, suspect = self.linear[rows], self.first.take(rows), self.suspect[rows]
        return _Judge(self.X[rows], self.sample.take(rows), self.kernel, linear, first, suspect)

    def residuals(self, weights: Array) -> Array:
        """Each row's residual under a fit that has not seen it."""
        Y, used = self.sample.Y, weights > 1e-3 * weights.max()
        spectrum = Spectrum(self.kernel, self.X[used], Y[used], weights[used])
        left_out = spectrum.left_out(np.arange(used.sum()))
        residuals = np.empty_like(Y)
        ridges, residuals[used] = choose_ridges(left_out, weights[used])
        residuals[~used] = Y[~used] - spectrum.expansion(ridges).at(
            self.kernel, self.X[~used], self.X[used]
        )
        return residuals

    def weigh(self, weights: Array, trusted: Array, on_trial: bool = False) -> Weighting:
        """The weights that a fit under these ones leads to."""
        first, residuals = self.first, self.residuals(weights)
        miss, linear_miss = row_norms(residuals), row_norms(self.linear)
        # A kernel knows little so far out, and a line that fits there is as good a witness.
        by_line = first.far & ~first.outliers & ~self.suspect & (linear_miss < miss)
        residuals[by_line] = self.linear[by_line]
        size, z = misfit(self.sample, residuals, 0.0, trusted, trusted)

        deviation = row_norms(self.sample.Y)
        is_extreme = deviation > _EXTREME_RESPONSE * np.median(deviation[trusted])
        foreseen = is_extreme & (miss < _FORESEEN * deviation)
        may_return = (miss < _EXPLAINED * linear_miss) & (foreseen | ~first.far)
        trust = np.maximum(trust_at(z), foreseen & may_return & ~trusted & on_trial)
        trust *= ~first.outliers | may_return
        if np.count_nonzero(trust >= 0.5) < len(trust) / 2:
            return first
        pull = np.where(foreseen, 1.0, first.pull)
        certainty = gap_certainty(size, self.sample.gap_error, trusted)
        weights = trust * pull * np.minimum(huber_weights(size, trusted), certainty)
        return first._replace(
            weights=weights, outliers=trust < 0.5, say=trust * certainty * pull, pull=pull
        )
