"""Learning the cut-offs from held-out rows, as training rows lie closer to their fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._numerics.arrays import Array, row_norms, smallest
from .._numerics.distances import NEGLIGIBLE, DistanceScale, Ellipsoid, majority, z_scores
from .._numerics.folds import Fold
from .._numerics.scale import trimmed_centre, two_valued, unit_of
from .._solvers.pls.simpls import Components
from .allowance import Allowance
from .cutoffs import ExtrapolationLimits, LeverageCutoffs, ResidualCutoffs, x_distances
from .residual_distances import RESIDUAL_SHRINKAGE, TAPER_START
from .trimming import FAR_IN_X, X_SHRINKAGE

# Being far in X is no fault in itself, so it is pointed out sooner than a large residual.
_LEVERAGE_Z = 2.5
# A prediction extrapolates beyond these multiples of the farthest training curve's distance from
# the centre, and from or along the components. The latter two have longer tails.
_CENTRE_REACH, _COMPONENT_REACH = 2.0, 3.0
# Whatever training showed, this share of a predictor's spread is not far.
_LEAST_REACH = 0.15


def leverage_cutoffs(
    X: Array,
    trusted: Array,
    components: Components,
    held_out: Sequence[tuple[Fold, Components]],
    sizes: Sequence[int],
    x_scale: Array,
) -> LeverageCutoffs:
    """Return the cut-offs in X, from the fits to some folds."""
    seen = X[trusted]
    x_range = seen.min(axis=0), seen.max(axis=0)
    blank = LeverageCutoffs(components, tuple(sizes), x_scale, two_valued(seen), x_range)
    found = [
        x_distances(fit, blank.centred(fit, X[test]), x_scale, sizes) for (_, test), fit in held_out
    ]
    score, blocks = (np.concatenate(part) for part in zip(*found, strict=True))
    return replace(
        blank,
        score_cutoff=_cutoff(score, 0.1),
        orthogonal_cutoff=_cutoff(row_norms(blocks[:, 1]), NEGLIGIBLE),
        block_cutoffs=np.apply_along_axis(_cutoff, 0, blocks, NEGLIGIBLE),
    )


def reach_of(
    X: Array, components: Components, sizes: Sequence[int], x_scale: Array
) -> ExtrapolationLimits:
    """Return the reach of a fit that learnt from these rows."""
    score, blocks = x_distances(components, X - components.x_mean, x_scale, sizes)
    limits = blocks.max(axis=0) * [[_CENTRE_REACH], [_COMPONENT_REACH]]
    # Components that use up the training rows leave none of them out, unlike new rows.
    spare = 1 - len(components.x_weights) / len(X)
    limits[1] = limits[1] / spare if spare > 0.5 else np.inf
    score_limit = _COMPONENT_REACH * float(score.max())
    return ExtrapolationLimits(
        components, tuple(sizes), x_scale, score_limit, limits.clip(_LEAST_REACH)
    )


def residual_cutoffs(
    Y: Array, residuals: Array, remainder: Array, gap_error: Array
) -> ResidualCutoffs:
    """Return the cut-offs in y, from the held-out residuals of trusted rows."""
    centre = trimmed_centre(Y, len(Y) // 2 + 1)
    floor = NEGLIGIBLE * unit_of(Y, centre)
    miss, deviation = row_norms(residuals), row_norms(Y - centre)
    size = np.hypot(miss, remainder)
    allowance = Allowance.among(size.clip(floor), deviation, gap_error).with_growth(miss, deviation)
    factor = allowance.factor(miss, deviation, gap_error)
    size, residuals = size / factor, residuals / factor[:, None]
    size_cutoff = DistanceScale.of(size, floor).distance_at(TAPER_START)
    regular = size <= size_cutoff
    ellipsoid = Ellipsoid.around(residuals[regular], RESIDUAL_SHRINKAGE, floor)
    shapes = DistanceScale.of(ellipsoid.distances(residuals, regular), 1.0)
    return ResidualCutoffs(
        size_cutoff, shapes.distance_at(TAPER_START), ellipsoid, centre, allowance
    )


def apart_from_majority(X: Array) -> Array:
    """Mark the rows that lie far from the most central half, whether or not they fit a model."""
    X, central = X[:, ~two_valued(X)], np.ones(len(X), dtype=bool)
    for _ in range(3):
        central = smallest(row_norms(X - X[central].mean(axis=0)), majority(len(X)))
    distances = Ellipsoid.around(X[central], X_SHRINKAGE, NEGLIGIBLE).distances(X, central)
    return z_scores(distances, NEGLIGIBLE) > FAR_IN_X


def _cutoff(distances: Array, floor: float) -> float:
    return DistanceScale.of(distances, floor).distance_at(_LEVERAGE_Z)
