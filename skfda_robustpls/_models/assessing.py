"""What a robust fit measures about itself on held-out rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, median, narrowed, row_norms, subsample
from .._numerics.folds import Fold, Splitter
from .._numerics.scale import block_scales, drawing_in
from .._solvers.pls.setting import Setting
from .._solvers.pls.simpls import Components
from .._trust.calibration import apart_from_majority, leverage_cutoffs, reach_of, residual_cutoffs
from .._trust.cutoffs import ResidualCutoffs
from .._trust.weighting import Weighting
from .assessment import Assessment, HeldOutR2
from .training import Training

_MAX_ROWS = 2000
# Remote rows this many are a group, which would hide itself by stretching the components.
_GROUP_SHARE = 0.01


class HeldOut(NamedTuple):
    """Trusted rows, their residuals under fits that have not seen them, and those of the mean."""

    rows: Array
    residuals: Array
    deviations: Array
    remainder: Array  # the size of each residual outside y's bases

    def skill(self, data: Training, optimism: float, n_tuned: int) -> HeldOutR2:
        """Return the skill, allowing for what was chosen with the help of these rows.

        `optimism` is that of choosing a setting. `n_tuned` counts other numbers that were fitted
        to all rows, each of which lowers the error by chance, as in an adjusted R².
        """
        weights = data.sample_weight[self.rows]
        # Copies, and the rows of a group, are one observation.
        units = np.unique(data.units.labels[self.rows], return_inverse=True)[1]
        errors, totals = (
            np.bincount(units, weights * (factor * row_norms(part) ** 2 + rest**2))
            for factor, part, rest in (
                (optimism, self.residuals, self.remainder),
                (1, self.deviations, data.remainder[self.rows]),
            )
        )
        if totals.sum() <= 1e-24 * np.sum(data.Y[self.rows] ** 2):
            return HeldOutR2(0.0, 0.0)
        adjustment = 1 + n_tuned / (len(errors) * _effective_columns(self.residuals))
        share = float(errors.sum() / totals.sum())
        spread = float(row_norms(errors - share * totals) / totals.sum())
        return HeldOutR2(1 - adjustment * share, adjustment * spread)

    def cutoffs(self, data: Training, coef: Array) -> ResidualCutoffs:
        """Return the residuals' cut-offs; `coef` carries the variance of gaps in X over to y."""
        rows, gap_error = self.rows, data.gap_error(coef, self.rows)
        return residual_cutoffs(data.Y[rows], self.residuals, self.remainder, gap_error)


def trusted_weights(data: Training, weighting: Weighting) -> Array:
    """Return the weights of the fit, with zero for the rejected rows."""
    weights = weighting.weights * data.sample_weight
    return weights * ~weighting.outliers if (~weighting.outliers).sum() > 3 else weights


def assess(
    data: Training,
    weighting: Weighting,
    setting: Setting,
    fit: Components,
    folds: list[Fold] | None,
) -> Assessment:
    """Assess a PLS fit. The skill is measured on `folds`, if the user has given some."""
    weights, sizes = trusted_weights(data, weighting), data.x_codec.sizes
    trusted, splitter = np.flatnonzero(weights), Splitter(data.units)
    rows = trusted[subsample(len(trusted), _MAX_ROWS)]
    variance = np.average((data.X[rows] - fit.x_mean) ** 2, axis=0, weights=weights[rows])
    x_scale = block_scales(fit.x_mean, variance, sizes)
    remote = weighting.far & (weights > 0)
    if weighting.scoring is not None:
        remote[rows] |= apart_from_majority(data.X[rows] * x_scale)
    core, random_folds = rows[~remote[rows]], splitter.folds(rows)
    has_group = 3 < len(core) < (1 - _GROUP_SHARE) * len(rows)
    # One batch of fits costs hardly more than one fit.
    core_folds = [*splitter.folds(core), (core, core)] if has_group else []
    fits = _fold_fits(data, weights, setting, random_folds + core_folds)
    scored = held_out = _held_out(data, fits[: len(random_folds)])
    if folds is not None:
        scored = _held_out(data, _fold_fits(data, weights, setting, folds))
    fits, of_core = (fits[len(random_folds) : -1], fits[-1][1]) if has_group else (fits, fit)
    learnt = np.union1d(rows, np.flatnonzero(remote)[:_MAX_ROWS])
    return Assessment(
        leverage_cutoffs(data.X, rows, of_core, fits, sizes, x_scale),
        reach_of(data.X[learnt], fit, sizes, x_scale),
        held_out.cutoffs(data, fit.coef),
        scored.skill(data, setting.optimism, n_tuned=len(sizes) - 1),
        rejected_shares(data, weighting.outliers),
    )


def rejected_shares(data: Training, outliers: Array) -> tuple[float, ...]:
    """Return the rejected rows' share of each variable's variation, in which no row dominates."""
    rows, shares = subsample(len(outliers), _MAX_ROWS), []
    for codec, matrix in ((data.x_codec, data.X), (data.y_codec, data.Y)):
        for _, columns in codec.with_columns() if outliers[rows].any() else ():
            part = matrix[rows, columns]
            squares = (row_norms(part - median(part)) * drawing_in(part)) ** 2
            shares.append(float(squares[outliers[rows]].sum() / (squares.sum() or 1)))
    return tuple(shares)


def _effective_columns(residuals: Array) -> float:
    rows = narrowed(residuals) / (np.abs(residuals).max() or 1.0)
    scatter = rows.T @ rows
    return float(np.trace(scatter) ** 2 / np.sum(scatter**2)) if scatter.any() else 1.0


def _fold_fits(
    data: Training, weights: Array, setting: Setting, folds: list[Fold]
) -> list[tuple[Fold, Components]]:
    return list(zip(folds, setting.fold_fits(data.X, data.Y, weights, folds), strict=True))


def _held_out(data: Training, fits: list[tuple[Fold, Components]]) -> HeldOut:
    rows = np.concatenate([test for (_, test), _ in fits])
    residuals, by_plain_mean, by_robust_mean = [], [], []
    for (train, test), fit in fits:
        Y = data.Y[test]
        residuals.append(Y - fit.predict(data.X[test]))
        by_plain_mean.append(
            Y - np.average(data.Y[train], axis=0, weights=data.sample_weight[train])
        )
        by_robust_mean.append(Y - fit.y_mean)
    # The better mean is the rival, or a robust constant alone could seem to have skill.
    deviations = min(
        map(np.concatenate, (by_plain_mean, by_robust_mean)), key=lambda d: np.sum(d**2)
    )
    return HeldOut(rows, np.concatenate(residuals), deviations, data.remainder[rows])
