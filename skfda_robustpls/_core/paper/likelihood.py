"""Weighted-likelihood weights under a normal model (Markatou, Basu and Lindsay, 1998)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array, row_chunks

MAX_EXACT_ROWS = 300
_BINS_PER_BANDWIDTH = 40
_KERNEL_REACH = 8
_MIN_MODEL_DENSITY = 1e-65

# (A(δ) + 1) / (δ + 1) for each residual adjustment function A, as a function of δ + 1.
ADJUSTMENTS: dict[str, Callable[[Array], Array]] = {
    "hellinger": lambda ratio: (2 * np.sqrt(ratio) - 1) / ratio,
    "negative_exponential": lambda ratio: (3 - (1 + ratio) * np.exp(1 - ratio)) / ratio,
    "symmetric_chi_squared": lambda ratio: 4 * ratio / (ratio + 1) ** 2,
}


def likelihood_weights(residuals: Array, raf: str, bandwidth: float) -> Array:
    """Return a weight in [0, 1] for each entry, column by column.

    `residuals` are standardised, and `bandwidth` is the variance of the kernel.
    """
    model = np.exp(-0.5 * residuals**2 / (1 + bandwidth)) / np.sqrt(1 + bandwidth)
    plausible = model > _MIN_MODEL_DENSITY
    density = exact_density if len(residuals) <= MAX_EXACT_ROWS else binned_density
    observed = density(residuals, bandwidth)
    ratio = np.divide(observed, model, out=np.ones_like(model), where=plausible)
    return ADJUSTMENTS[raf](ratio).clip(0, 1) * plausible


def exact_density(residuals: Array, bandwidth: float) -> Array:
    """Return each column's Gaussian kernel density at its own entries, times √(2π)."""
    columns = np.ascontiguousarray(residuals.T) / np.sqrt(2 * bandwidth)
    density = np.empty_like(columns)
    for chunk in row_chunks(len(columns), 20 * len(residuals) ** 2):
        kernel = columns[chunk, :, None] - columns[chunk, None, :]
        kernel *= -kernel
        # exp is slow where it underflows, and such terms vanish beside an entry's own 1.
        density[chunk] = np.exp(np.maximum(kernel, -50, out=kernel), out=kernel).mean(axis=2)
    return density.T / np.sqrt(bandwidth)


def binned_density(residuals: Array, bandwidth: float) -> Array:
    """Approximate `exact_density` in linear time, wherever the model density is not nil."""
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
        smooth = np.convolve(counts, kernel)[half_taps:]
        density[:, index] = (1 - share) * smooth[left] + share * smooth[left + 1]
    return density / (len(residuals) * width)
