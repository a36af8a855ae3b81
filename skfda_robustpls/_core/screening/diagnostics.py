"""Score, orthogonal and residual distances of a PLS fit, and their cut-offs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array, block_slices, row_norms, subsample
from ..distances import NEGLIGIBLE, DistanceScale, Ellipsoid
from ..folds import shuffled_folds, training_weights
from ..location import block_scales, unit_of
from ..pls.moments import Moments
from ..pls.simpls import Components, simpls_fits
from ..pls.tuning import Setting
from .screen import RESIDUAL_SHRINKAGE, TAPER_START
from .ties import modes

# Arrays, numbers and plain tuples by name: a fitted model pickles it.
Yardstick = dict[str, Any]

_MAX_ROWS = 2000
# Being far in X is no fault in itself, so it is pointed out sooner than a large residual.
_LEVERAGE_Z = 2.5


def calibrate(
    X: Array,
    Y: Array,
    remainder: Array,
    weights: Array,
    labels: Array,
    sizes: Sequence[int],
    setting: Setting,
) -> Yardstick:
    """Find how far regular rows lie from a fit that has not seen them.

    Training rows lie closer to their own fit, so cut-offs from them would flag most new rows.
    """
    rows = np.flatnonzero(weights > 0)
    rows = rows[subsample(len(rows), _MAX_ROWS)]
    X, Y, remainder, weights = X[rows], Y[rows], remainder[rows], weights[rows]
    mean = np.average(X, axis=0, weights=weights)
    variance = np.average((X - mean) ** 2, axis=0, weights=weights)
    yardstick: Yardstick = {
        "sizes": tuple(sizes),
        "x_scale": block_scales(mean, variance, sizes),
        "tied": modes(X)[1],
        "x_range": (X.min(axis=0), X.max(axis=0)),
        "n_rows": len(rows),
    }

    folds = shuffled_folds(np.arange(len(rows)), labels[rows], seed=0)
    moments = Moments(X, Y, training_weights(weights, folds))
    fits = simpls_fits(moments, setting.x_scale, setting.n_components, setting.y_shrinkage)
    score, blocks, residuals = np.empty(len(X)), np.empty((len(X), 2, len(sizes))), Y.copy()
    for fit, (_, test) in zip(fits, folds, strict=True):
        score[test], blocks[test] = _x_distances(fit, yardstick, X[test])
        residuals[test] -= fit.predict(X[test])

    floor = NEGLIGIBLE * unit_of(Y)
    size = np.hypot(row_norms(residuals), remainder)
    size_cutoff = _cutoff(size, floor, TAPER_START)
    regular = size <= size_cutoff
    ellipsoid = Ellipsoid.around(residuals[regular], RESIDUAL_SHRINKAGE, floor)
    return yardstick | {
        "score_cutoff": _cutoff(score, 0.1, _LEVERAGE_Z),
        "orthogonal_cutoff": _cutoff(row_norms(blocks[:, 1]), NEGLIGIBLE, _LEVERAGE_Z),
        "block_cutoffs": np.apply_along_axis(_cutoff, 0, blocks, NEGLIGIBLE, _LEVERAGE_Z),
        "residual_cutoff": size_cutoff,
        "shape_cutoff": _cutoff(ellipsoid.distances(residuals, regular), 1.0, TAPER_START),
        "ellipsoid": tuple(ellipsoid),
    }


def predictor_distances(
    fit: Components, yardstick: Yardstick, X: Array
) -> tuple[Array, Array, Array]:
    """Return score distances, orthogonal distances, and each row's most unusual block."""
    score, blocks = _x_distances(fit, yardstick, X)
    excess = (blocks / yardstick["block_cutoffs"]).max(axis=1)
    # Where no block is unusual on its own, blame the one that adds most to the score distance.
    centred = _centred(fit, yardstick, X)
    terms = centred * (centred @ fit.x_weights.T @ fit.x_weights)
    shares = np.add.reduceat(terms, np.cumsum([0, *yardstick["sizes"][:-1]]), axis=1)
    by_score = (excess.max(axis=1) <= 1) & (score > yardstick["score_cutoff"])
    culprit = np.where(by_score, shares.argmax(axis=1), excess.argmax(axis=1))
    return score, row_norms(blocks[:, 1]), culprit


def residual_distances(
    fit: Components, yardstick: Yardstick, X: Array, Y: Array, remainder: Array
) -> Array:
    """Return the size of each residual, raised where its direction is the more unusual."""
    leverage = row_norms(fit.scores(X)) ** 2 / yardstick["n_rows"]
    residuals = (Y - fit.predict(X)) / np.sqrt(1 + leverage)[:, None]
    shape = Ellipsoid(*yardstick["ellipsoid"]).distances(residuals) / yardstick["shape_cutoff"]
    size = np.hypot(row_norms(residuals), remainder)
    return np.maximum(size, shape * yardstick["residual_cutoff"])


def _cutoff(distances: Array, floor: float, z_score: float) -> float:
    return DistanceScale.of(distances, floor).distance_at(z_score)


def _centred(fit: Components, yardstick: Yardstick, X: Array) -> Array:
    # A rare level is no outlier, so a tied column counts only beyond the range that was seen.
    return np.where(yardstick["tied"], X - X.clip(*yardstick["x_range"]), X - fit.x_mean)


def _x_distances(fit: Components, yardstick: Yardstick, X: Array) -> tuple[Array, Array]:
    """Score distances, and (rows, 2, blocks) distances from the mean and from the components."""
    centred, scale = _centred(fit, yardstick, X), yardstick["x_scale"]
    scores = centred @ fit.x_weights.T
    views = np.stack([centred, centred - scores @ fit.x_loadings], axis=1) * scale
    blocks = [row_norms(views[:, :, block]) for block in block_slices(yardstick["sizes"])]
    return row_norms(scores), np.stack(blocks, axis=-1)
