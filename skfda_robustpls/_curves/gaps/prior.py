"""Estimating the prior from the training curves: by moments, and by EM if they have gaps."""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array, median, reciprocal, row_norms, subsample
from ..observations import FlatPoints, GridPoints, Observations
from ..spaces import Sampling, Space
from .posterior import Posterior, Prior, PriorAtPoints, batches

# Variation beyond this many directions counts as noise, which bounds the cost per curve.
MAX_RANK = 60
# More curves, or more values times directions, than this cost time and change little.
MAX_CURVES, _MAX_FLOATS = 500, 10_000_000
# If this share of the curves has no gap, the rest would add too little to be worth EM.
_MOSTLY_COMPLETE = 0.8
_MAX_EM_STEPS = 15
# EM stops once a step moves the curves by less than this share of the noise's size.
_SETTLED = 0.05
# The covariance is pooled with this many imaginary smooth curves, so that it allows any shape.
_SMOOTH_CURVES = 0.2
# Noise variances, as shares of the curves': the least, that of curves in a basis, EM's first.
_MIN_NOISE, _UNKNOWN_NOISE, _FIRST_NOISE = 1e-6, 1e-3, 1e-2
# Residuals measure the noise only if the functions are at most this share of the points.
_MAX_FITTED_SHARE = 0.8
# A curve is wild at this many times the typical squared residual, or size.
_WILD = 10
# Ridges for the mean of sparse curves; GCV undersmooths unless each parameter counts for more.
_MEAN_PENALTIES, _GCV_CAUTION = np.logspace(0, -10, 21), 1.4


def smooth_root(curvatures: Array, axes: Array) -> Array:
    """Return a covariance root of total variance 1 from the curvature's rising eigenvalues."""
    variances = 1 / (1 + 1e-3 * curvatures[:MAX_RANK].clip(0, 1e12))
    return axes[:, :MAX_RANK] * np.sqrt(variances / variances.sum())


def prior_of_coordinates(coordinates: Array, smooth: Array) -> Prior:
    """Return the prior of curves whose coordinates are known exactly."""
    usual = coordinates[_usual(coordinates)]
    mean = usual.mean(axis=0)
    root = _pooled((usual - mean).T / np.sqrt(len(usual)), len(usual), smooth)
    return Prior(mean, root, _UNKNOWN_NOISE * float(np.sum(root**2)))


def prior_of_points(
    observations: Observations, space: Space, smooth: Array, grid: Array, on_grid: Sampling
) -> Prior:
    """Return the prior of sampled curves. `grid` is the one that they share, or empty."""
    floats_per_curve = max(len(grid), observations.counts.mean()) * smooth.shape[1]
    limit = int(np.clip(_MAX_FLOATS / floats_per_curve, 20, MAX_CURVES))
    sample = observations.take(subsample(len(observations), limit))
    if not len(grid):
        flat = _plausible(sample).flat()
        sampling = space.at(flat.points)
        return _by_em(flat, sampling, _start_of_sparse(flat, sampling, space, smooth), smooth)
    placed = sample.placed_on(grid)[1]
    complete = placed.counts == len(grid)
    if complete.mean() >= _MOSTLY_COMPLETE:
        return _by_moments(placed.values(complete), on_grid, smooth)
    values = _plausible(placed).placed_on(grid)[1].values()
    start = _by_moments(_bridged(values, grid), on_grid, smooth)
    return _by_em(GridPoints(grid, values), on_grid, start, smooth)


def _by_moments(values: Array, on_grid: Sampling, smooth: Array) -> Prior:
    """The prior of complete curves."""
    coordinates = values @ on_grid.projector
    usual = _usual(coordinates)
    mean, (n_curves, size) = coordinates[usual].mean(axis=0), coordinates[usual].shape
    centred, n_points = coordinates[usual] - mean, values.shape[1]
    # In coordinates that are orthonormal over the points, the noise is alike in all directions.
    whitened = centred @ on_grid.gram @ on_grid.whitener
    variances, axes = _principal_axes(whitened.T / np.sqrt(n_curves))
    residual_squares = row_norms(values[usual] - coordinates[usual] @ on_grid.matrix.T) ** 2
    if (rank := _signal_rank(n_curves, on_grid)) is None:
        noise = float(median(residual_squares)) / (n_points - size)
    else:
        residual_squares += row_norms(whitened - whitened @ axes[:, :rank] @ axes[:, :rank].T) ** 2
        noise = float(median(residual_squares)) / (n_points - rank) * n_curves / (n_curves - rank)
    signal = np.sqrt(np.maximum(variances - noise, 0.1 * variances))
    root = _pooled(on_grid.whitener @ (axes * signal), n_curves, smooth)
    return Prior(mean, root, max(noise, _MIN_NOISE * float(np.sum(root**2))))


def _by_em(
    observations: GridPoints | FlatPoints, sampling: Sampling, prior: Prior, smooth: Array
) -> Prior:
    groups = list(batches(observations, smooth.shape[1]))
    counts = np.concatenate([observations.counts[batch.rows] for batch in groups])
    cuts = np.cumsum([len(batch.rows) for batch in groups])[:-1]
    least_noise, before = _MIN_NOISE * float(np.sum(prior.root**2)), None
    for _ in range(_MAX_EM_STEPS if prior.noise > 0 else 0):
        at_points = PriorAtPoints(prior, sampling)
        posteriors = [Posterior(at_points, batch) for batch in groups]
        factors = np.vstack([posterior.mean for posterior in posteriors])
        fitted = prior.mean + factors @ prior.root.T
        usual = _usual(fitted)
        if before is not None:
            moved = np.mean(row_norms((fitted - before)[usual]) ** 2)
            if moved < _SETTLED**2 * prior.noise:
                break
        traces, sums = zip(
            *map(Posterior.uncertainty, posteriors, np.split(usual, cuts)), strict=True
        )
        spare = counts - factors.shape[1] + np.concatenate(traces)
        residual_squares = np.concatenate(
            [posterior.residual_squares() for posterior in posteriors]
        )
        noise = max(_pooled_noise(residual_squares, spare.clip(1e-9)), least_noise)
        centred = factors[usual] - factors[usual].mean(axis=0)
        variances, axes = np.linalg.eigh((centred.T @ centred + sum(sums)) / len(centred))
        root = prior.root @ (axes * np.sqrt(variances.clip(0)))
        if (rank := _signal_rank(len(centred), sampling)) is not None:
            root, noise = _leading(root, rank), noise * len(centred) / (len(centred) - rank)
        root = _pooled(root, len(centred), smooth)
        prior, before = Prior(fitted[usual].mean(axis=0), root, noise), fitted
    return prior


def _pooled_noise(residual_squares: Array, spare: Array) -> float:
    """The noise variance from sums of squares and their degrees of freedom, less the wild ones.

    A plain median would heed curves whose few points are fitted exactly, and fall to zero.
    """
    ratios = residual_squares / spare
    typical = np.quantile(ratios, 0.5, weights=spare, method="inverted_cdf")
    kept = ratios <= _WILD * typical
    return float(residual_squares[kept].sum() / spare[kept].sum())


def _start_of_sparse(flat: FlatPoints, sampling: Sampling, space: Space, smooth: Array) -> Prior:
    """Smooth curves about the pooled mean, unless the curves have finer detail than those."""
    if space.size > MAX_RANK:
        grid = np.unique(np.quantile(flat.points, np.linspace(0, 1, 3 * space.size)))
        if (on_grid := space.at(grid)).determines(1e-3):
            values = np.array([np.interp(grid, *curve) for curve in flat.curves()])
            return _by_moments(values, on_grid, smooth)
    mean = _smoothed_mean(flat, sampling, smooth)
    squares = flat.sums((flat.stored - sampling.evaluate(mean)) ** 2) / flat.counts
    variance = float(median(squares)) or float(squares.mean())
    return Prior(mean, smooth * np.sqrt(variance), _FIRST_NOISE * variance)


def _smoothed_mean(flat: FlatPoints, sampling: Sampling, smooth: Array) -> Array:
    """A penalised fit to all the points, as smooth as GCV allows.

    EM hardly moves the mean in directions in which the curves do not vary, so wiggles would stay.
    """
    loadings = sampling.evaluate(smooth)
    sizes, axes = np.linalg.eigh(loadings.T @ loadings)
    # The two smoothest directions, a level and a slope, are never penalised.
    line = np.linalg.lstsq(loadings[:, :2], flat.stored)[0]
    residuals = flat.stored - loadings[:, :2] @ line
    pulls = residuals @ loadings @ axes
    gains = reciprocal(sizes.clip(0) + sizes[-1] * _MEAN_PENALTIES[:, None])
    kept = gains * sizes
    residual_squares = (residuals @ residuals - ((2 - kept) * gains) @ pulls**2).clip(0)
    spare = (len(residuals) - _GCV_CAUTION * kept.sum(axis=1)).clip(1e-9)
    best = np.argmin(residual_squares / spare**2)
    return smooth[:, :2] @ line + smooth @ (axes @ (gains[best] * pulls))


def _bridged(values: Array, grid: Array) -> Array:
    """Fill gaps by straight lines in each curve's deviation from the mean curve."""
    seen = ~np.isnan(values)
    covered = seen.any(axis=0)
    centre = np.interp(grid, grid[covered], np.nanmean(values[:, covered], axis=0))
    places = np.arange(len(grid))
    left = np.maximum.accumulate(np.where(seen, places, -1), axis=1)
    right = np.minimum.accumulate(np.where(seen, places, len(grid))[:, ::-1], axis=1)[:, ::-1]
    rows, gaps = np.nonzero(~seen)
    left, right = left[rows, gaps], right[rows, gaps]
    left, right = np.where(left < 0, right, left), np.where(right == len(grid), left, right)
    share = (grid[gaps] - grid[left]) / np.where(left < right, grid[right] - grid[left], np.inf)
    filled = values - centre
    filled[rows, gaps] = (1 - share) * filled[rows, left] + share * filled[rows, right]
    return filled + centre


def _plausible(observations: Observations) -> Observations:
    """Leave out curves with missing-value codes, which would swamp the first mean."""
    flat = observations.flat()
    size = np.maximum.reduceat(np.abs(flat.stored - median(flat.stored)), flat.starts[:-1])
    return observations.take(size <= _WILD * median(size)) if median(size) else observations


def _usual(coordinates: Array) -> Array:
    distances = row_norms(coordinates - coordinates.mean(axis=0))
    centre = coordinates[distances <= median(distances)].mean(axis=0)
    distances = row_norms(coordinates - centre)
    return distances <= 4 * median(distances)


def _pooled(root: Array, n_curves: int, smooth: Array) -> Array:
    """Add the imaginary smooth curves to the covariance with this root."""
    share = _SMOOTH_CURVES / (n_curves + _SMOOTH_CURVES)
    parts = np.sqrt(1 - share) * root, np.sqrt(share * np.sum(root**2)) * smooth
    return _leading(np.hstack(parts), MAX_RANK)


def _signal_rank(n_curves: int, sampling: Sampling) -> int | None:
    """How many directions count as signal, if the functions are too many to leave the noise out.

    With a direction for each, curves would explain their own noise and keep their own gaps.
    """
    most = min(MAX_RANK, int(_MAX_FITTED_SHARE * len(sampling)))
    return None if sampling.functions.shape[1] <= most else min(most, (n_curves + 1) // 3)


def _leading(root: Array, rank: int) -> Array:
    """A root of the covariance in at most `rank` leading directions."""
    variances, axes = _principal_axes(root)
    return (axes * np.sqrt(variances))[:, :rank]


def _principal_axes(root: Array) -> tuple[Array, Array]:
    """The leading eigenvalues and vectors of root @ root.T, from the smaller of its products."""
    is_wide = root.shape[0] <= root.shape[1]
    variances, axes = np.linalg.eigh(root @ root.T if is_wide else root.T @ root)
    variances, axes = variances[::-1][:MAX_RANK].clip(0), axes[:, ::-1][:, :MAX_RANK]
    if not is_wide:
        axes = root @ axes
        axes /= np.linalg.norm(axes, axis=0).clip(np.finfo(float).tiny)
    return variances, axes
