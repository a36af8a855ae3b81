"""Taking out of any columns what the predictors that are not under test explain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, row_norms
from .features import directions

_RIDGES = np.logspace(-12, 2, 57)
# What a ridge leaves of the others' effect would pass for an effect of a correlated predictor,
# so the one used is this much smaller than the one that predicts best.
_UNDERSMOOTHING = 0.1
# With more columns than rows, this share of the degrees of freedom is kept to test with.
_LEAST_FREE = 0.2
_ROUNDING = 1e-12
_HUBER_STEPS, _GROUP_STEPS = 3, 4
# A group that the regression fits by a level of its own has no residual to restore.
_MAX_GROUP_GAIN = 20


class Adjustment(NamedTuple):
    """A ridge regression on the principal scores of some predictors.

    Its methods take and return rows that are multiplied by `roots`, those of the rows' weights.
    """

    scores: Array
    variances: Array
    ridge: float
    roots: Array = np.ones((1, 1))

    @property
    def shares(self) -> Array:
        """How much of each score's effect it fits."""
        return self.variances / (self.variances + self.ridge)

    @property
    def constant(self) -> Array:
        """The intercept's column, of length 1."""
        column = np.broadcast_to(self.roots, (len(self.scores), 1))
        return column / np.linalg.norm(column)

    @classmethod
    def of(cls, others: Array, Y: Array) -> Adjustment:
        """Weigh the rows after Huber, so that the larger half of the residuals pull alike."""
        plain = cls(*directions(others - others.mean(axis=0)), ridge=1.0).tuned_to(Y)
        pulled = Y
        for _ in range(_HUBER_STEPS):
            residuals = Y - pulled + plain.residuals(pulled)
            sizes = row_norms(plain.restored(residuals, None))[:, None]
            # Where most rows fit exactly, the others are all that there is to test.
            usual = np.median(sizes[sizes >= _ROUNDING * sizes.max()])
            weights = np.divide(usual, sizes, out=np.ones_like(sizes), where=sizes > usual)
            pulled = Y - residuals * (1 - weights)
        roots = np.sqrt(weights)
        scores, variances = directions(roots * (others - weights.T @ others / weights.sum()))
        return cls(scores, variances, 1.0, roots).tuned_to(roots * pulled)

    def tuned_to(self, Y: Array) -> Adjustment:
        """Return the regression on the same predictors, with the ridge that GCV picks for Y."""
        scores, variances = self.scores, self.variances
        shares = variances / (variances + _RIDGES[:, None])
        free = len(Y) - 1 - shares.sum(axis=1)
        allowed = (free >= _LEAST_FREE * (len(Y) - 1)) | (_RIDGES[-1] == _RIDGES)
        centred = Y - self.constant @ (self.constant.T @ Y)
        along = scores.T @ centred
        errors = np.sum((centred - scores @ along) ** 2) + (1 - shares) ** 2 @ row_norms(along) ** 2
        ridges = _RIDGES[allowed]
        best = ridges[np.argmin(errors[allowed] / free[allowed] ** 2)]
        return self._replace(ridge=max(_UNDERSMOOTHING * best, ridges[0]))

    def residuals(self, rows: Array) -> Array:
        """Return what the regression leaves of each column."""
        centred = rows - self.constant @ (self.constant.T @ rows)
        return centred - self.scores @ (self.shares[:, None] * (self.scores.T @ centred))

    def restored(self, residuals: Array, groups: Array | None) -> Array:
        """Return residuals as large as the noise was before the regression took its share.

        A group's are as if it had been left out, which holds up however its noise is correlated.
        """
        taken = self.taken()
        if groups is None:
            return residuals / np.sqrt((1 - row_norms(taken) ** 2).clip(_ROUNDING))[:, None]
        restored = residuals.copy()
        for rows in np.split(np.argsort(groups), np.cumsum(np.bincount(groups))[:-1]):
            axes, lengths, _ = np.linalg.svd(taken[rows], full_matrices=False)
            gains = 1 / (1 - lengths**2).clip(1 / _MAX_GROUP_GAIN) - 1
            restored[rows] += axes @ (gains[:, None] * (axes.T @ residuals[rows]))
        return restored

    def taken(self) -> Array:
        """Return L such that the residuals of unit noise have the covariance I − L Lᵀ."""
        return np.c_[self.constant, self.scores * np.sqrt(self.shares * (2 - self.shares))]


class GroupEffect(NamedTuple):
    """Noise that a group shares; `variance` is relative to that of each row's own noise."""

    groups: Array
    variance: float

    @classmethod
    def of(cls, others: Array, Y: Array, groups: Array) -> GroupEffect:
        """Find the variance at which residuals vary as much between groups as within them."""
        effect, sizes = cls(groups, 0.0), np.bincount(groups)
        for _ in range(_GROUP_STEPS if sizes.max() > 1 else 0):
            response = effect.removed(Y)
            adjustment = Adjustment.of(effect.removed(others), response)
            between, within = effect._squares(
                adjustment.residuals(adjustment.roots * response) / adjustment.roots
            )
            taken_between, taken_within = effect._squares(adjustment.taken())
            between *= len(Y) - len(sizes) - taken_within
            within *= len(sizes) - taken_between
            ratio = between / max(within, _ROUNDING * between) if between > 0 else 1.0
            inflation = min((1 + sizes.mean() * effect.variance) * ratio, 1 / _ROUNDING)
            effect = cls(groups, max(inflation - 1, 0) / sizes.mean())
        return effect

    def removed(self, rows: Array) -> Array:
        """Take as much of each group's mean out as leaves its rows' noise uncorrelated."""
        shares = 1 - 1 / np.sqrt(1 + np.bincount(self.groups) * self.variance)
        centred = rows - rows.mean(axis=0)
        return centred - shares[self.groups, None] * self._means(centred)

    def _means(self, rows: Array) -> Array:
        sums = np.zeros((self.groups.max() + 1, rows.shape[1]))
        np.add.at(sums, self.groups, rows)
        return (sums / np.bincount(self.groups)[:, None])[self.groups]

    def _squares(self, rows: Array) -> tuple[float, float]:
        means = self._means(rows)
        return float(np.sum(means**2)), float(np.sum((rows - means) ** 2))
