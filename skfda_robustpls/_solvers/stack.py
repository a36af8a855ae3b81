"""A weighted average of a linear fit and kernel ridge regressions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from .._numerics.arrays import Array, block_slices, reciprocal, subsample
from .._numerics.folds import Fold
from .._saving.plain import saved
from .kernels import Kernel
from .pls.simpls import Components
from .spectrum import MAX_ROWS, Expansion, Spectrum, choose_ridges, landmarks_among

# Noisy errors would give all to the luckiest member, so shares are drawn towards being equal, by
# this multiple of the squared relative standard error.
_EQUALISING = 25.0
# Unless they gain more than this share of the error, the kernels give way to the linear fit.
_HANDICAP = 0.01
# The bends have this further handicap, which goes as their lead in error rises to this share.
_BEND_HANDICAP, _CLEAR_LEAD = 0.05, 0.05
# A member that gets less is not worth its cost.
_LEAST_SHARE = 0.02
_IMPORTANCE_ROWS = 300


@saved("stack member")
class Member(NamedTuple):
    """A kernel, the shares of its ridges for each axis of Y, and its fit to those axes."""

    kernel: Kernel
    ridges: Array
    expansion: Expansion


@saved("stack")
@dataclass(frozen=True)
class Stack:
    """`shares` sum to 1; the first is that of `linear`. `landmarks` are training rows of X."""

    linear: Components
    members: list[Member]
    shares: Array
    landmarks: Array
    y_mean: Array
    y_axes: Array
    smoothing: Array  # a factor on each column of Y, before the kernels are fitted to it

    def predict(self, X: Array) -> Array:
        """Return the fitted Y for the rows of X."""
        bent = np.zeros((len(X), self.y_axes.shape[1]))
        for share, (kernel, _, expansion) in zip(self.shares[1:], self.members, strict=True):
            bent += share * expansion.at(kernel, X, self.landmarks)
        straight = self.linear.predict(X) - self.y_mean
        return self.y_mean + self.shares[0] * straight + bent @ self.y_axes.T

    def refitted(self, X: Array, Y: Array, weights: Array, linear: Components) -> Stack:
        """Return the fit to other rows with the same kernels, ridges and shares."""
        rows = fitted_rows(weights)
        x, y = X[rows], (Y[rows] - self.y_mean) * self.smoothing @ self.y_axes
        members = [
            Member(kernel, ridges, Spectrum(kernel, x, y, weights[rows]).expansion(ridges))
            for kernel, ridges, _ in self.members
        ]
        return replace(self, linear=linear, members=members, landmarks=landmarks_among(x))


def fitted_rows(weights: Array) -> Array:
    """Return the rows that kernels are fitted to."""
    rows = np.flatnonzero(weights)
    return rows[subsample(len(rows), MAX_ROWS)]


class Stacking:
    """Gathers members, and averages them by their held-out residuals on the `scored` rows.

    All rows have positive weights, and `say` is their weight in the scoring. Each scored row is
    held out in the first of `folds` that tests it, or else on its own.
    """

    def __init__(
        self,
        X: Array,
        Y: Array,
        weights: Array,
        smoothing: Array,
        say: Array,
        scored: Array,
        folds: list[Fold] | None,
    ) -> None:
        self._X, self._weights, self._scored, self._folds = X, weights, scored, folds
        self._say, self._y_mean = say[scored], np.average(Y, axis=0, weights=weights)
        centred = Y - self._y_mean
        smooth = centred * smoothing
        self._y_axes = np.linalg.svd(smooth[subsample(len(Y), 2000)], full_matrices=False)[2].T
        self._Y, self._smoothing = smooth @ self._y_axes, smoothing
        self._outside = centred[scored] - self._Y[scored] @ self._y_axes.T
        self._members: list[Member] = []
        self._residuals: list[Array] = []

    def add(self, kernels: Sequence[Kernel]) -> None:
        """Fit a member for each kernel."""
        for kernel in kernels:
            spectrum = Spectrum(kernel, self._X, self._Y, self._weights)
            residuals = (
                spectrum.left_out(self._scored) if self._folds is None else self._by_folds(kernel)
            )
            ridges, averaged = choose_ridges(residuals, self._say)
            self._members.append(Member(kernel, ridges, spectrum.expansion(ridges)))
            self._residuals.append(averaged @ self._y_axes.T + self._outside)

    def stack(self, linear: Components, linear_residuals: Array) -> tuple[Stack, Array]:
        """Return the stack, and residuals under shares that have not seen their rows either."""
        residuals = np.array([linear_residuals, *self._residuals])
        products = np.einsum("anq,bnq,n->nab", residuals, residuals, self._say, optimize=True)
        bends = np.array([False, *(member.kernel.shape != "linear" for member in self._members)])
        shares, held_out = _shares(products, bends), np.empty_like(linear_residuals)
        fifths = np.arange(len(products)) % 5
        for fifth in np.unique(fifths):
            own = fifths == fifth
            held_out[own] = np.tensordot(_shares(products[~own], bends), residuals[:, own], axes=1)
        members = [member for member, share in zip(self._members, shares[1:], strict=True) if share]
        kept = np.r_[shares[0], shares[1:][shares[1:] > 0]]
        landmarks = landmarks_among(self._X)
        return Stack(
            linear, members, kept, landmarks, self._y_mean, self._y_axes, self._smoothing
        ), held_out

    def _by_folds(self, kernel: Kernel) -> Array:
        parts, order, waiting = [], [], np.isin(np.arange(len(self._X)), self._scored)
        for train, test in self._folds or ():
            test = test[waiting[test]]
            if len(test):
                spectrum = Spectrum(kernel, self._X[train], self._Y[train], self._weights[train])
                parts.append(spectrum.residuals(self._X[test], self._Y[test]))
                order.append(test)
                waiting[test] = False
        return np.concatenate(parts, axis=1)[:, np.argsort(np.concatenate(order))]


def _shares(products: Array, bends: Array) -> Array:
    """The shares with the least error, from (rows, members, members) products of residuals."""
    total, identity = products.sum(axis=0), np.eye(products.shape[1])
    best = total.diagonal().argmin()
    least = total[best, best]
    if least <= 0:
        return identity[best]
    doubt = len(products) * np.var(products[:, best, best] / least)
    # Where every bend is clearly behind a line, luck must not hand them a share.
    errors = total.diagonal() / least
    lead = errors[~bends].min() / errors[bends].min(initial=np.inf) - 1
    evidence = np.clip(1 + (lead - _CLEAR_LEAD) / (2 * np.sqrt(doubt) + 1e-9), 0, 1)
    total = total / least + identity * (
        _EQUALISING * doubt * evidence + 1e-12 * total.max() / least
    )
    total[1:, 1:] += _HANDICAP
    total += np.outer(bends, bends) * (1 - evidence) * _BEND_HANDICAP
    # The least of s'Gs over shares s is, up to a factor, the least of |L's - L⁻¹1| over s >= 0.
    root = np.linalg.cholesky(total)
    # SciPy 1.13's `nnls` gives up on some of these problems.
    target = np.linalg.solve(root, np.ones(len(total)))
    shares = lsq_linear(root.T, target, (0, np.inf), method="bvls").x
    shares *= shares >= _LEAST_SHARE * shares.sum()
    return shares / shares.sum()


def importances(predict: Callable[[Array], Array], X: Array, sizes: Sequence[int]) -> Array:
    """Return how far predictions move when each block is another row's, over the sum for all.

    For a linear fit this is the spread of the block's part of the fitted values.
    """
    X = X[subsample(len(X), _IMPORTANCE_ROWS)]
    # Partners from a shuffled cycle, repeated for a small sample so that chance evens out.
    rng, repeats = np.random.default_rng(0), min(4, _IMPORTANCE_ROWS // len(X))
    rows = np.concatenate([rng.permutation(len(X)) for _ in range(repeats)])
    fitted, moves = predict(X)[rows], []
    for block in block_slices(sizes):
        swapped = X[rows]
        swapped[:, block] = np.roll(swapped[:, block], 1, axis=0)
        moves.append(np.linalg.norm(predict(swapped) - fitted))
    found = np.array(moves) * (np.array(moves) > 1e-10 * np.linalg.norm(fitted))
    return found * reciprocal(found.sum())
