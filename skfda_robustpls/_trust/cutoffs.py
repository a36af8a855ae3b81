"""The cut-offs that a fitted model holds, and the distances of any rows beside them.

Score and orthogonal distances are those of the outlier map of Hubert and Vanden Branden (2003).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array, block_slices, row_chunks, row_norms
from .._numerics.distances import Ellipsoid
from .._saving.plain import saved
from .._solvers.pls.simpls import Components
from .allowance import Allowance


@saved("leverage yardstick")
@dataclass(frozen=True)
class LeverageCutoffs:
    """The components of the majority, and the distances from them that are unusual."""

    components: Components
    sizes: tuple[int, ...]
    x_scale: Array
    labels: Array  # the columns that count only beyond `x_range`: a rare level is no outlier
    x_range: tuple[Array, Array]
    score_cutoff: float = np.inf
    orthogonal_cutoff: float = np.inf
    block_cutoffs: Array | float = np.inf

    def measure(self, X: Array) -> tuple[Array, Array, Array]:
        """Return score distances, orthogonal distances, and each row's most unusual block."""
        fit, centred = self.components, self.centred(self.components, X)
        score, blocks = x_distances(fit, centred, self.x_scale, self.sizes)
        excess = (blocks / self.block_cutoffs).max(axis=1)
        # Where no block is unusual by itself, blame the one that adds most to the score distance.
        terms = centred * (centred @ fit.x_weights.T @ fit.x_weights)
        shares = np.add.reduceat(terms, np.cumsum([0, *self.sizes[:-1]]), axis=1)
        by_score = (excess.max(axis=1) <= 1) & (score > self.score_cutoff)
        culprit = np.where(by_score, shares.argmax(axis=1), excess.argmax(axis=1))
        return score, row_norms(blocks[:, 1]), culprit

    def centred(self, fit: Components, X: Array) -> Array:
        """Return the rows about a fit's mean, with labels in their range at it."""
        return np.where(self.labels, X - X.clip(*self.x_range), X - fit.x_mean)


@saved("reach")
@dataclass(frozen=True)
class ExtrapolationLimits:
    """The region of X in which a fit's predictions rest on training curves."""

    components: Components
    sizes: tuple[int, ...]
    x_scale: Array
    score_limit: float
    block_limits: Array

    def is_exceeded(self, X: Array) -> Array:
        """Mark the rows that lie beyond it."""
        fit, beyond = self.components, np.empty(len(X), dtype=bool)
        for rows in row_chunks(*X.shape):
            score, blocks = x_distances(fit, X[rows] - fit.x_mean, self.x_scale, self.sizes)
            in_a_block = (blocks > self.block_limits).any(axis=(1, 2))
            beyond[rows] = (score > self.score_limit) | in_a_block
        return beyond


@saved("residual yardstick")
@dataclass(frozen=True)
class ResidualCutoffs:
    """The size and the shape of regular residuals."""

    size_cutoff: float
    shape_cutoff: float
    ellipsoid: Ellipsoid
    y_centre: Array
    allowance: Allowance

    def measure(
        self, Y: Array, residuals: Array, remainder: Array, gap_error: Array
    ) -> tuple[Array, Array]:
        """Return each residual's size, and the size at which one like it is no longer regular."""
        miss = row_norms(residuals)
        size = np.hypot(miss, remainder)
        factor = self.allowance.factor(miss, row_norms(Y - self.y_centre), gap_error)
        oddness = self.ellipsoid.distances(residuals / factor[:, None]) / self.shape_cutoff
        cutoff = self.size_cutoff * factor
        for_its_shape = (oddness > 1) & (size > 0) & (size < cutoff)
        return size, np.where(for_its_shape, size / oddness.clip(1), cutoff)


def x_distances(
    fit: Components, centred: Array, x_scale: Array, sizes: Sequence[int]
) -> tuple[Array, Array]:
    """Return score distances, and (rows, 2, blocks) distances from the mean and the components."""
    scores = centred @ fit.x_weights.T
    views = np.stack([centred, centred - scores @ fit.x_loadings], axis=1) * x_scale
    blocks = [row_norms(views[:, :, block]) for block in block_slices(sizes)]
    return row_norms(scores), np.stack(blocks, axis=-1)
