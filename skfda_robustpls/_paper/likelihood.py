"""Weighted-likelihood weights under a normal model (Markatou, Basu and Lindsay, 1998)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.signal import fftconvolve

from .._numerics.arrays import Array

MAX_EXACT_ROWS = 1000
_BINS_PER_BANDWIDTH = 40
_KERNEL_REACH = 8
_MIN_MODEL_DENSITY = 1e-65

# (A(δ) + 1) / (δ + 1) for each residual adjustment function A (Lindsay, 1994), as a function of
# δ + 1, where δ is the Pearson residual.
ADJUSTMENTS: dict[str, Callable[[Array], Array]] = {
    "hellinger": lambda ratio: (2 * np.sqrt(ratio) - 1) / ratio,
    "negative_exponential": lambda ratio: (3 - (1 + ratio) * np.exp(1 - ratio)) / ratio,
    "symmetric_chi_squared": lambda ratio: 4 * ratio / (ratio + 1) ** 2,
}


def likelihood_weights(
    residuals: Array, raf: str, bandwidth: float, density: Array | None = None
) -> Array:
    """Return a weight in [0, 1] for each entry, column by column.

    `residuals` are standardised, and `bandwidth` is the variance of the kernel. A `density`
    takes the place of their own `kernel_density`.
    """
    model = np.exp(-0.5 * residuals**2 / (1 + bandwidth)) / np.sqrt(1 + bandwidth)
    plausible = model > _MIN_MODEL_DENSITY
    observed = kernel_density(residuals, bandwidth) if density is None else density
    ratio = np.divide(observed, model, out=np.ones_like(model), where=plausible)
    return ADJUSTMENTS[raf](ratio).clip(0, 1) * plausible


def kernel_density(residuals: Array, bandwidth: float) -> Array:
    """Return `exact_density`, or for many rows its approximation."""
    density = exact_density if len(residuals) <= MAX_EXACT_ROWS else binned_density
    return density(residuals, bandwidth)


def exact_density(residuals: Array, bandwidth: float) -> Array:
    """Return each column's Gaussian kernel density at its own entries, times √(2π)."""
    order = np.argsort(residuals, axis=0)
    ranked = np.take_along_axis(residuals, order, axis=0) / np.sqrt(bandwidth)
    sums = np.ones_like(ranked)
    # The kernel is narrow, so in sorted columns only near neighbours count.
    for lag in range(1, len(ranked)):
        gaps = ranked[lag:] - ranked[:-lag]
        if (gaps > _KERNEL_REACH).all():
            break
        # exp is slow where it underflows, and such terms vanish beside an entry's own 1.
        kernel = np.exp(-0.5 * np.minimum(gaps, 10) ** 2)
        sums[lag:] += kernel
        sums[:-lag] += kernel
    density = np.empty_like(sums)
    np.put_along_axis(density, order, sums, axis=0)
    return density / (len(residuals) * np.sqrt(bandwidth))


def binned_density(residuals: Array, bandwidth: float) -> Array:
    """Approximate `exact_density` in linear time, wherever the model density is not nil.

    This is linear binning with convolution by FFT (Wand, 1994).
    """
    width = np.sqrt(bandwidth)
    step = width / _BINS_PER_BANDWIDTH
    half_taps = _KERNEL_REACH * _BINS_PER_BANDWIDTH
    kernel = np.exp(-0.5 * (np.arange(-half_taps, half_taps + 1) / _BINS_PER_BANDWIDTH) ** 2)
    # Entries beyond this get weight 0 and are out of the kernel's reach from all that do not.
    limit = 18 * np.sqrt(1 + bandwidth) + _KERNEL_REACH * width
    density = np.empty_like(residuals)
    for index, column in enumerate(residuals.T.clip(-limit, limit)):
        position = (column - column.min()) / step
        left = position.astype(int)
        share = position - left
        n_bins = left.max() + 2
        counts = np.bincount(left, 1 - share, n_bins) + np.bincount(left + 1, share, n_bins)
        smooth = fftconvolve(counts, kernel)[half_taps:]
        density[:, index] = (1 - share) * smooth[left] + share * smooth[left + 1]
    return density / (len(residuals) * width)
