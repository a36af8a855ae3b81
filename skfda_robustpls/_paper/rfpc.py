"""Robust principal components and trimmed regression, for RFPC (Hullait et al., 2021)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from .._numerics.arrays import Array, row_norms, smallest, subsample
from .._numerics.scale import l1_median, robust_spread

_KEPT_SHARE = 0.8
_N_STARTS, _N_FINISHED = 30, 3
_MAX_DIRECTIONS = 500
_REWEIGHTING_LEVEL = 0.99


class ScoreRegression(NamedTuple):
    """A regression of scores on a leading column of ones and scores, and the rows it kept."""

    coef: Array
    kept: Array


def pursue_components(rows: Array, n_components: int) -> tuple[Array, Array]:
    """Return the L1 median, and as rows the orthonormal directions of greatest MAD.

    This is projection pursuit (Croux and Ruiz-Gazen, 2005): the candidates for each direction
    are the deflated rows themselves.
    """
    rows = rows[subsample(len(rows), 10 * _MAX_DIRECTIONS)]
    centre = l1_median(rows)
    rest = rows - centre
    negligible = 1e-9 * np.median(row_norms(rest))
    directions = np.zeros((0, rows.shape[1]))
    for _ in range(n_components):
        candidates = rest[row_norms(rest) > negligible]
        if not len(candidates):
            break
        candidates = candidates[subsample(len(candidates), _MAX_DIRECTIONS)]
        candidates /= row_norms(candidates)[:, None]
        best = candidates[robust_spread(rest @ candidates.T).argmax()]
        rest = rest - np.outer(rest @ best, best)
        directions = np.vstack([directions, best])
    return centre, directions


def with_ones(scores: Array) -> Array:
    """Prepend the intercept's column."""
    return np.column_stack([np.ones(len(scores)), scores])


def kept_count(n_rows: int) -> int:
    """Return h, the number of rows that the trimmed regression fits."""
    return int(np.ceil(_KEPT_SHARE * n_rows))


def trimmed_regression(x_scores: Array, y_scores: Array, seed: int) -> ScoreRegression:
    """Fit by multivariate least trimmed squares (Agulló, Croux and Van Aelst, 2008), reweighted.

    The trimmed fit has the h rows whose residual covariance has the least determinant. The
    final one has every row within the 99% ellipsoid of that covariance, made consistent.
    """
    design, (n_rows, n_outputs) = with_ones(x_scores), y_scores.shape
    size = kept_count(n_rows)
    # Keeps an exact fit's covariance invertible.
    jitter = np.diag((1e-7 * robust_spread(y_scores)) ** 2 + 1e-300)

    def measure(rows: Array) -> tuple[float, Array]:
        residuals = y_scores - design @ np.linalg.lstsq(design[rows], y_scores[rows])[0]
        covariance = residuals[rows].T @ residuals[rows] / np.count_nonzero(rows) + jitter
        squares = np.sum(residuals * np.linalg.solve(covariance, residuals.T).T, axis=1)
        return float(np.linalg.slogdet(covariance)[1]), squares

    def concentrate(rows: Array, n_steps: int) -> tuple[float, Array]:
        """C-steps (Rousseeuw and Van Driessen, 1999)."""
        for _ in range(n_steps):
            before, rows = rows, smallest(measure(rows)[1], size)
            if np.array_equal(before, rows):
                break
        return measure(rows)[0], rows

    rng = np.random.default_rng(seed)
    starts = [rng.permutation(n_rows) < design.shape[1] + n_outputs for _ in range(_N_STARTS)]
    promising = sorted((concentrate(rows, 2) for rows in starts), key=lambda result: result[0])
    finished = [concentrate(rows, 100) for _, rows in promising[:_N_FINISHED]]
    core = min(finished, key=lambda result: result[0])[1]

    share = size / n_rows
    consistency = share / chi2.cdf(chi2.ppf(share, n_outputs), n_outputs + 2)
    kept = measure(core)[1] <= consistency * chi2.ppf(_REWEIGHTING_LEVEL, n_outputs)
    return ScoreRegression(np.linalg.lstsq(design[kept], y_scores[kept])[0], kept)


def robust_bic(squared_errors: Array, n_x: int, n_y: int) -> float:
    """Return h log(mean of the h smallest curve errors) + (ML + 1) log h."""
    size = kept_count(len(squared_errors))
    trimmed = np.sort(squared_errors)[:size].mean()
    return float(size * np.log(trimmed) + (n_x * n_y + 1) * np.log(size))
