"""Robust location and scale.

Every robust size is `typical`: a median in which ties with the centre do not count. So a variable
that is mostly zero takes its scale from its events.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Array, block_slices, median, reciprocal, row_norms, smallest

MAD_TO_SIGMA = 1.482602218505602
# Variation below this share of a value's magnitude is rounding noise.
ROUNDING = 1e-13
_FEW_RADII = 3.0


def l1_median(rows: Array, tol: float = 1e-12, max_iter: int = 1000) -> Array:
    """Return the point with the least sum of distances to the rows.

    Weiszfeld's iteration, with the step of Vardi and Zhang (2000) for an iterate that lands on a
    row. `tol` is relative to the median distance.
    """
    start = median(rows)
    rows = rows - start
    radius = float(median(row_norms(rows)))
    centre = np.zeros_like(start)
    if radius == 0:
        return start
    for _ in range(max_iter):
        gaps = rows - centre
        distances = row_norms(gaps)
        apart = distances > 1e-14 * radius
        pulls = reciprocal(distances * apart)
        force = pulls @ gaps
        strength, n_coincident = np.linalg.norm(force), np.count_nonzero(~apart)
        if strength <= n_coincident:
            break
        step = (1 - n_coincident / strength) * force / pulls.sum()
        centre += step
        if np.linalg.norm(step) <= tol * radius:
            break
    return start + centre


def robust_spread(centred: Array) -> Array:
    """Return each column's normal-consistent MAD, or its RMS where most values are tied."""
    mad = MAD_TO_SIGMA * median(np.abs(centred - median(centred)))
    return np.where(mad > 0, mad, centred.std(axis=0))


def trimmed_centre(rows: Array, size: int) -> Array:
    """Return the least trimmed squares location of `size` rows.

    A one-sided group of outliers drags even the L1 median; C-steps undo that.
    """
    # Not the coordinate-wise median: the result must not depend on the basis.
    centre = l1_median(rows, tol=1e-2, max_iter=30)
    for _ in range(3):
        centre = rows[smallest(row_norms(rows - centre), size)].mean(axis=0)
    return centre


def block_scales(mean: Array, variance: Array, sizes: Sequence[int]) -> Array:
    """Return the factor per column that gives each block unit total variance, 0 if it has none."""
    blocks = block_slices(sizes)
    radii = np.sqrt([variance[block].sum() for block in blocks])
    magnitudes = np.array([np.linalg.norm(mean[block]) for block in blocks])
    return np.repeat(reciprocal(radii * ~is_tie(radii, magnitudes)), sizes)


def is_tie(deviations: Array | float, magnitude: Array | float) -> Array:
    """Mark the deviations that are within rounding of values of this magnitude."""
    return np.abs(deviations) <= ROUNDING * np.abs(magnitude)


def typical(deviations: Array, magnitude: Array | float) -> Array:
    """Return the median size along the first axis, among the deviations that are no ties; or 0."""
    sizes, count = np.sort(np.abs(deviations), axis=0), len(deviations)
    n_tied = is_tie(sizes, magnitude).sum(axis=0)
    middle = np.array([n_tied + count - 1, n_tied + count]) // 2
    return np.take_along_axis(sizes, middle.clip(max=count - 1), 0).mean(axis=0) * (n_tied < count)


def robust_radius(rows: Array, centre: Array | None = None) -> float:
    """Return the typical distance from the centre."""
    centre = l1_median(rows, tol=1e-9) if centre is None else centre
    return float(typical(row_norms(rows - centre), float(np.linalg.norm(centre))))


def column_units(rows: Array) -> Array:
    """Return each column's typical deviation, or failing that its size; never 0."""
    centre = median(rows)
    units = typical(rows - centre, centre)
    return np.where(units > 0, units, np.where(centre == 0, 1.0, np.abs(centre)))


def drawing_in(rows: Array) -> Array:
    """Return the factor for each row that brings it within a few radii of the centre."""
    centre = l1_median(rows, tol=1e-2, max_iter=5)
    limit = _FEW_RADII * robust_radius(rows, centre) or 1.0
    return limit / row_norms(rows - centre).clip(limit)


def two_valued(X: Array) -> Array:
    """Mark the columns with at most two values: flags, and the levels of a category."""
    columns = np.arange(X.shape[1])
    # A few rows rule out most columns, so only the rest are read in full.
    for rows in (X[:50], X):
        part = rows[:, columns]
        low, high = part.min(axis=0), part.max(axis=0)
        near = 10 * ROUNDING * np.maximum(np.abs(low), np.abs(high))
        columns = columns[((part <= low + near) | (part >= high - near)).all(axis=0)]
    return np.isin(np.arange(X.shape[1]), columns)


def unit_of(rows: Array, centre: Array | None = None) -> float:
    """Return a positive scale for the rows: their radius, or failing that their size."""
    return robust_radius(rows, centre) or float(np.abs(rows).max()) or 1.0
