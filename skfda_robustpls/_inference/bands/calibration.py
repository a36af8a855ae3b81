"""From held-out residuals to a band at any level. Arrays are (curves, points, outputs)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._numerics.arrays import Array, reciprocal
from ..._saving.plain import saved
from .order import OrderStatistics
from .spread import Spread, fit_spread

# The mean absolute value of normal noise, over its standard deviation.
_MEAN_SIZE = np.sqrt(2 / np.pi)
# Quantiles of standardised residuals are noisy and vary slowly, so this share of t is pooled.
_POOLED_SHARE = 0.5
# The gaps' part in a residual is itself estimated, and may not explain more than this share.
_MAX_GAP_SHARE = 0.75
# With this many negative curves expected, seeing none has a chance under 1%.
_EXPECTED_NEGATIVES = 5


class Curves(NamedTuple):
    """What is known of some responses before they are seen."""

    predicted: Array
    traits: Array  # (curves, traits)
    extra_variance: Array  # what gaps in its predictors, or a new subject, add to each residual

    def take(self, rows: Array) -> Curves:
        """Return it for some of them."""
        return Curves(*(part[rows] for part in self))


@saved("fixed band")
class FixedBand(NamedTuple):
    """The same band about every prediction. The k-th of `widths` just covers k curves."""

    widths: OrderStatistics
    noise: Array | float = np.inf  # the residuals' variance, beside which a new subject's counts

    @property
    def least(self) -> Array:
        """It knows of no floor."""
        return np.full(1, -np.inf)

    def scales(self, curves: Curves) -> Array:
        """Return the factors on the widths below and above the predictions, stacked."""
        factors = np.sqrt(1 + curves.extra_variance * reciprocal(np.asarray(self.noise)))
        return np.broadcast_to(factors, (2, *curves.predicted.shape))


@saved("adaptive band")
class AdaptiveBand(NamedTuple):
    """A band whose `widths` are multiples of each curve's own spread."""

    widths: OrderStatistics
    spreads: list[Spread]
    least: Array  # per output: 0 if it cannot be negative, else -inf

    def scales(self, curves: Curves) -> Array:
        """Return the usual distances below and above the predictions, stacked."""
        spreads = [
            spread.around(curves.predicted[..., k], curves.traits)
            for k, spread in enumerate(self.spreads)
        ]
        return _with_gaps(np.stack(spreads, axis=-1), curves.extra_variance)


class Calibrated(NamedTuple):
    """A band, the mask of the curves that it counts, and their residuals in its units."""

    band: AdaptiveBand | FixedBand
    counted: Array
    standardised: Array


def fixed_band(curves: Curves, residuals: Array, trusted: Array, simultaneous: bool) -> Calibrated:
    """Order the absolute residuals at each point, or whole curves by their largest."""
    residuals = without_gaps(residuals[trusted], curves.extra_variance[trusted])
    errors, squares = np.abs(residuals), residuals**2
    if not simultaneous:
        band = FixedBand(OrderStatistics.of(np.sort(errors, axis=0)), squares.mean(axis=0))
        return Calibrated(band, trusted, residuals)
    # A new curve has no part in the spread it is measured against, so neither has each of these.
    others = (squares.sum(axis=0) - squares).clip(0) / max(len(errors) - 1, 1)
    # Where the curves hardly vary, one small deviation must not set the width everywhere.
    floor = 0.01 * squares.mean(axis=(0, 1))
    multiples = (errors * reciprocal(np.sqrt(others + floor))).max(axis=(1, 2))
    noise = squares.mean(axis=0) + floor
    widths = OrderStatistics.of(np.sort(multiples)[:, None, None] * np.sqrt(noise))
    return Calibrated(FixedBand(widths, noise), trusted, residuals)


def adaptive_band(
    curves: Curves,
    residuals: Array,
    folds: Array,
    trusted: Array,
    never_negative: Array,
    simultaneous: bool,
    past_only: bool = False,
) -> Calibrated:
    """Order the residuals in units of their spread, which is learnt from the other `folds`.

    `never_negative` marks the outputs with no observation under zero.
    """

    def calibrate(rows: Array) -> tuple[AdaptiveBand, Array]:
        subset = curves.take(rows), residuals[rows], folds[rows]
        return _calibrate(*subset, never_negative, simultaneous, past_only)

    band, standardised = calibrate(trusted)
    # A fit also rejects genuine curves where the noise is large, and the band is for those too.
    # So a curve counts if, for its own spread, it strays no further than a trusted one does.
    rejected, counted = residuals[~trusted], trusted.copy()
    below, above = band.scales(curves.take(~trusted))
    strays = np.abs(rejected) * reciprocal(np.where(rejected > 0, above, below))
    counted[~trusted] = strays.mean(axis=(1, 2)) < np.abs(standardised).mean(axis=(1, 2)).max()
    band, standardised = calibrate(counted) if (counted != trusted).any() else (band, standardised)
    return Calibrated(band, counted, standardised)


def _calibrate(
    curves: Curves,
    residuals: Array,
    folds: Array,
    never_negative: Array,
    simultaneous: bool,
    past_only: bool,
) -> tuple[AdaptiveBand, Array]:
    predicted, traits, extra_variance = curves
    noise = without_gaps(residuals, extra_variance)
    fits = (
        fit_spread(predicted[..., k], traits, noise[..., k], folds, past_only)
        for k in range(noise.shape[2])
    )
    spreads, held_out = zip(*fits, strict=True)
    scale = _with_gaps(np.stack(held_out, axis=-1), extra_variance)
    standardised = residuals * reciprocal(scale)
    if simultaneous:
        widths = np.sort(np.abs(standardised).max(axis=(1, 2)))[:, None, None]
    else:
        widths = pooled(np.sort(np.abs(standardised), axis=0))
    # Zero is taken for a limit if curves with each other's residuals would often cross it.
    swapped = predicted + scale * np.random.default_rng(0).permutation(standardised)
    is_limit = never_negative & ((swapped < 0).any(axis=1).sum(axis=0) >= _EXPECTED_NEGATIVES)
    return AdaptiveBand(
        OrderStatistics.of(widths), list(spreads), np.where(is_limit, 0, -np.inf)
    ), standardised


def pooled(ordered: Array) -> Array:
    """Return sorted residuals, averaged over neighbouring points."""
    return uniform_filter1d(ordered, 2 * int(_POOLED_SHARE * ordered.shape[1] / 2) + 1, axis=1)


def without_gaps(residuals: Array, extra_variance: Array) -> Array:
    """Return the residuals shrunk to the size they would have if X had no gaps."""
    total = np.mean(residuals**2, axis=0)
    noise = np.maximum(total - extra_variance.mean(axis=0), (1 - _MAX_GAP_SHARE) * total)
    return residuals * np.sqrt(noise * reciprocal(noise + extra_variance))


def _with_gaps(spread: Array, extra_variance: Array) -> Array:
    return np.sqrt(spread**2 + _MEAN_SIZE**2 * extra_variance)
