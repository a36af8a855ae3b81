"""Distances in X: from the majority of the training rows, and from all that a fit learnt from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._numerics.arrays import Array, block_slices, row_chunks, row_norms, smallest
from .._numerics.distances import NEGLIGIBLE, DistanceScale, Ellipsoid, majority, z_scores
from .._numerics.folds import Fold
from .._numerics.scale import two_valued
from .._saving.plain import saved
from .._solvers.pls.simpls import Components
from .core import FAR_IN_X, X_SHRINKAGE

# Being far in X is no fault in itself, so it is pointed out sooner than a large residual.
_LEVERAGE_Z = 2.5
# A prediction extrapolates beyond these multiples of the farthest training curve's distance from
# the centre, and from or along the components. The latter two have longer tails.
_CENTRE_REACH, _COMPONENT_REACH = 2.0, 3.0
# Whatever training showed, this share of a predictor's spread is not far.
_LEAST_REACH = 0.15


@saved("leverage yardstick")
@dataclass(frozen=True)
class LeverageYardstick:
    """The components of the majority, and the distances from them that are unusual."""

    components: Components
    sizes: tuple[int, ...]
    x_scale: Array
    labels: Array  # the columns that count only beyond `x_range`: a rare level is no outlier
    x_range: tuple[Array, Array]
    score_cutoff: float = np.inf
    orthogonal_cutoff: float = np.inf
    block_cutoffs: Array | float = np.inf

    @classmethod
    def calibrated(
        cls,
        X: Array,
        trusted: Array,
        components: Components,
        held_out: Sequence[tuple[Fold, Components]],
        sizes: Sequence[int],
        x_scale: Array,
    ) -> LeverageYardstick:
        """Take the cut-offs from held-out rows, as training rows lie closer to their own fit."""
        seen = X[trusted]
        blank = cls(components, tuple(sizes), x_scale, two_valued(seen), (seen.min(0), seen.max(0)))
        found = [
            _distances(fit, blank._centred(fit, X[test]), x_scale, sizes)
            for (_, test), fit in held_out
        ]
        score, blocks = (np.concatenate(part) for part in zip(*found, strict=True))
        return replace(
            blank,
            score_cutoff=_cutoff(score, 0.1),
            orthogonal_cutoff=_cutoff(row_norms(blocks[:, 1]), NEGLIGIBLE),
            block_cutoffs=np.apply_along_axis(_cutoff, 0, blocks, NEGLIGIBLE),
        )

    def measure(self, X: Array) -> tuple[Array, Array, Array]:
        """Return score distances, orthogonal distances, and each row's most unusual block."""
        fit, centred = self.components, self._centred(self.components, X)
        score, blocks = _distances(fit, centred, self.x_scale, self.sizes)
        excess = (blocks / self.block_cutoffs).max(axis=1)
        # Where no block is unusual on its own, blame the one that adds most to the score distance.
        terms = centred * (centred @ fit.x_weights.T @ fit.x_weights)
        shares = np.add.reduceat(terms, np.cumsum([0, *self.sizes[:-1]]), axis=1)
        by_score = (excess.max(axis=1) <= 1) & (score > self.score_cutoff)
        culprit = np.where(by_score, shares.argmax(axis=1), excess.argmax(axis=1))
        return score, row_norms(blocks[:, 1]), culprit

    def _centred(self, fit: Components, X: Array) -> Array:
        return np.where(self.labels, X - X.clip(*self.x_range), X - fit.x_mean)


@saved("reach")
@dataclass(frozen=True)
class Reach:
    """The region of X in which a fit's predictions rest on training curves."""

    components: Components
    sizes: tuple[int, ...]
    x_scale: Array
    score_limit: float
    block_limits: Array

    @classmethod
    def around(
        cls, X: Array, components: Components, sizes: Sequence[int], x_scale: Array
    ) -> Reach:
        """Return the reach of a fit that learnt from these rows."""
        score, blocks = _distances(components, X - components.x_mean, x_scale, sizes)
        limits = blocks.max(axis=0) * [[_CENTRE_REACH], [_COMPONENT_REACH]]
        # Components that use up the training rows leave none of them out, unlike new rows.
        spare = 1 - len(components.x_weights) / len(X)
        limits[1] = limits[1] / spare if spare > 0.5 else np.inf
        score_limit = _COMPONENT_REACH * float(score.max())
        return cls(components, tuple(sizes), x_scale, score_limit, limits.clip(_LEAST_REACH))

    def is_exceeded(self, X: Array) -> Array:
        """Mark the rows that lie beyond it."""
        fit, beyond = self.components, np.empty(len(X), dtype=bool)
        for rows in row_chunks(*X.shape):
            score, blocks = _distances(fit, X[rows] - fit.x_mean, self.x_scale, self.sizes)
            beyond[rows] = (score > self.score_limit) | (blocks > self.block_limits).any(
                axis=(1, 2)
            )
        return beyond


def apart_from_majority(X: Array) -> Array:
    """Mark the rows that lie far from the most central half, whether or not they fit a model."""
    X, central = X[:, ~two_valued(X)], np.ones(len(X), dtype=bool)
    for _ in range(3):
        central = smallest(row_norms(X - X[central].mean(axis=0)), majority(len(X)))
    distances = Ellipsoid.around(X[central], X_SHRINKAGE, NEGLIGIBLE).distances(X, central)
    return z_scores(distances, NEGLIGIBLE) > FAR_IN_X


def _cutoff(distances: Array, floor: float) -> float:
    return DistanceScale.of(distances, floor).distance_at(_LEVERAGE_Z)


def _distances(
    fit: Components, centred: Array, x_scale: Array, sizes: Sequence[int]
) -> tuple[Array, Array]:
    """Score distances, and (rows, 2, blocks) distances from the mean and from the components."""
    scores = centred @ fit.x_weights.T
    views = np.stack([centred, centred - scores @ fit.x_loadings], axis=1) * x_scale
    blocks = [row_norms(views[:, :, block]) for block in block_slices(sizes)]
    return row_norms(scores), np.stack(blocks, axis=-1)
