"""From held-out residuals to a band at any level. Arrays are (curves, points, outputs)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._numerics.arrays import Array, reciprocal
from ..._saving.plain import saved
from .spread import Spread, fit_spread

# The mean absolute value of normal noise, over its standard deviation.
_MEAN_SIZE = np.sqrt(2 / np.pi)
# Quantiles of standardised residuals are noisy and vary slowly, so this share of t is pooled.
_POOLED_SHARE = 0.25
# The gaps' part in a residual is itself estimated, and may not explain more than this share.
_MAX_GAP_SHARE = 0.75
# With this many negative curves expected, seeing none has a chance under 1%.
_EXPECTED_NEGATIVES = 5


@saved("fixed band")
class FixedBand(NamedTuple):
    """The same band about every prediction. Row k of `widths` just covers k + 1 curves."""

    widths: Array

    def bounds(self, predicted: Array, gap_variance: Array, row: int) -> tuple[Array, Array]:
        """Return the lower and the upper bound."""
        return predicted - self.widths[row], predicted + self.widths[row]


@saved("adaptive band")
class AdaptiveBand(NamedTuple):
    """A band whose `widths` are multiples of each curve's own spread."""

    widths: Array
    spreads: list[Spread]
    least: Array  # per output: 0 if it cannot be negative, else -inf

    def bounds(self, predicted: Array, gap_variance: Array, row: int) -> tuple[Array, Array]:
        """Return the lower and the upper bound."""
        spreads = [spread.around(predicted[..., k]) for k, spread in enumerate(self.spreads)]
        below, above = self.widths[row] * _with_gaps(np.stack(spreads, axis=-1), gap_variance)
        return np.maximum(predicted - below, self.least), np.maximum(predicted + above, self.least)


def fixed_band(residuals: Array, simultaneous: bool) -> FixedBand:
    """Order the absolute residuals at each point, or whole curves by their largest."""
    errors = np.abs(residuals)
    if not simultaneous:
        return FixedBand(np.sort(errors, axis=0))
    squares = errors**2
    # A new curve has no part in the spread it is measured against, so neither has each of these.
    others = (squares.sum(axis=0) - squares).clip(0) / max(len(errors) - 1, 1)
    # Where the curves hardly vary, one small deviation must not set the width everywhere.
    floor = 0.01 * squares.mean(axis=(0, 1))
    multiples = (errors * reciprocal(np.sqrt(others + floor))).max(axis=(1, 2))
    return FixedBand(np.sort(multiples)[:, None, None] * np.sqrt(squares.mean(axis=0) + floor))


def adaptive_band(
    predicted: Array,
    residuals: Array,
    gap_variance: Array,
    units: Array,
    never_negative: Array,
    simultaneous: bool,
) -> AdaptiveBand:
    """Order the residuals in units of their spread.

    `gap_variance` is what the gaps in its predictors add to each residual, and `never_negative`
    marks the outputs with no observation under zero.
    """
    noise = without_gaps(residuals, gap_variance)
    spreads, held_out = zip(
        *(fit_spread(predicted[..., k], noise[..., k], units) for k in range(noise.shape[2])),
        strict=True,
    )
    scale = _with_gaps(np.stack(held_out, axis=-1), gap_variance)
    standardised = residuals * reciprocal(scale)
    if simultaneous:
        widths = np.sort(np.abs(standardised).max(axis=(1, 2)))[:, None, None]
    else:
        pooled = 2 * int(_POOLED_SHARE * noise.shape[1] / 2) + 1
        widths = uniform_filter1d(np.sort(np.abs(standardised), axis=0), pooled, axis=1)
    # Zero is taken for a limit if curves with each other's residuals would often cross it.
    swapped = predicted + scale * np.random.default_rng(0).permutation(standardised)
    is_limit = never_negative & ((swapped < 0).any(axis=1).sum(axis=0) >= _EXPECTED_NEGATIVES)
    return AdaptiveBand(widths, list(spreads), np.where(is_limit, 0, -np.inf))


def without_gaps(residuals: Array, gap_variance: Array) -> Array:
    """Return the residuals shrunk to the size they would have if X had no gaps."""
    total = np.mean(residuals**2, axis=0)
    noise = np.maximum(total - gap_variance.mean(axis=0), (1 - _MAX_GAP_SHARE) * total)
    return residuals * np.sqrt(noise * reciprocal(noise + gap_variance))


def _with_gaps(spread: Array, gap_variance: Array) -> Array:
    return np.sqrt(spread**2 + _MEAN_SIZE**2 * gap_variance)
