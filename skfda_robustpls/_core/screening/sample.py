"""Training rows on the common scale on which they are screened."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, block_slices, row_norms, subsample
from ..distances import NEGLIGIBLE, DistanceScale, majority, z_scores
from ..location import ROUNDING, core_centre, robust_radius, unit_of
from .ties import modes, tied_groups

_MIN_LEVEL_ROWS = 5
_MAX_CENTRE_ROWS = 1500


@dataclass(frozen=True)
class Sample:
    """Rows centred and scaled so that each predictor, and the response, has a radius of 1."""

    X: Array
    Y: Array
    remainder: Array
    continuous: Array  # the columns of X without ties
    levels: Array  # (rows, levels): minorities that a tied column sets apart
    block_z: Array  # how far out each row's most extreme predictor is
    tied_ratio: Array  # its distance along tied columns, over the usual one

    def take(self, rows: Array) -> Sample:
        """Return some of the rows."""
        per_row = ("X", "Y", "remainder", "levels", "block_z", "tied_ratio")
        return replace(self, **{name: getattr(self, name)[rows] for name in per_row})


def standardise(
    X: Array, Y: Array, remainder: Array, sizes: Sequence[int], searched: Array
) -> Sample:
    """Scale X in place by its `searched` rows, and measure each predictor on its own."""
    size = majority(len(searched))
    mode, tied = modes(X)
    block_z, tied_ratio = np.full(len(X), -np.inf), np.zeros(len(X))
    levels, labels = [], []
    for columns, off_mode in tied_groups(X, mode, tied):
        from_mode = X[:, columns] - mode[columns]
        ratio = _tied_ratio(from_mode, off_mode)
        block_z = np.maximum(block_z, DistanceScale.of(ratio[off_mode], 1.0).standardise(ratio))
        tied_ratio = np.maximum(tied_ratio, ratio)
        if off_mode.mean() <= 0.5:
            levels.append(off_mode)
            two_valued = not np.ptp(from_mode[off_mode], axis=0).any()
            if two_valued and off_mode.sum() >= _MIN_LEVEL_ROWS:
                labels.append(off_mode)

    for block in block_slices(sizes):
        part, continuous = X[:, block], ~tied[block]
        magnitude = np.linalg.norm(np.median(part[searched], axis=0))
        # A labelled group may lie anywhere in X: its label can carry the difference.
        for members in labels if continuous.any() else ():
            part[members] -= (centre_of(part[members]) - centre_of(part[~members])) * continuous
        radius = robust_radius(part[searched]) or float(row_norms(part - part[0]).max())
        varies = radius > ROUNDING * magnitude
        part -= core_centre(part[searched], size)
        part *= 1 / radius if varies else 0.0
        if varies and continuous.any():
            block_z = np.maximum(block_z, z_scores(row_norms(part[:, continuous]), NEGLIGIBLE))

    y_radius = unit_of(Y[searched])
    Y = (Y - core_centre(Y[searched], size)) / y_radius
    members = np.array(levels, dtype=bool).reshape(-1, len(X)).T
    return Sample(X, Y, remainder / y_radius, ~tied, members, block_z, tied_ratio)


def centre_of(rows: Array) -> Array:
    """Return the centre of the closer half of the rows."""
    rows = rows[subsample(len(rows), _MAX_CENTRE_ROWS)]
    return core_centre(rows, len(rows) // 2 + 1)


def _tied_ratio(from_mode: Array, off_mode: Array) -> Array:
    """Distances over their median, on a scale set by the rows that are not tied."""
    distances = row_norms(from_mode)
    if off_mode.mean() > 0.5:
        # A minority's tie may be a missing-value code, so it is measured like any other value.
        from_rest = row_norms(from_mode - centre_of(from_mode[off_mode]))
        if np.median(from_rest[off_mode]) > NEGLIGIBLE * np.median(distances[off_mode]):
            distances = from_rest
    return distances / np.median(distances[off_mode])
