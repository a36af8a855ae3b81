"""Each visit's residual against the other visits of its subject, whatever that subject's level."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._numerics.arrays import Array, median, row_norms
from .._numerics.distances import NEGLIGIBLE, z_scores
from .._numerics.scale import unit_of

# A visit speaks for its subject if it is within this robust z-score of the most central one.
_AGREEMENT = 3.0
_SWEEPS = 5
# An ordinary subject lies within this multiple of this quantile of all subjects' distances.
ORDINARY, QUANTILE = 4.0, 0.7
# An extraordinary subject is about as rare as two more wrong visits, so ordinary ones get more say.
_EXTRA_COPIES = 2


def contrasts(
    residuals: Array, levels: Sequence[Array], curves: Sequence[Array]
) -> tuple[Array, Array]:
    """Return residuals with the spread of one visit's noise, and the rows that have no such thing.

    Each row has a code in each of `levels`, or -1, and `residuals` are net of its `curves` there.
    """
    is_alone = np.any([codes < 0 for codes in levels], axis=0)
    residuals, rows = residuals.copy(), np.flatnonzero(~is_alone)
    for codes, fitted in zip(levels, curves, strict=True) if len(rows) else ():
        residuals[rows], lacking = _against_others(residuals[rows] + fitted[rows], codes[rows])
        is_alone[rows] |= lacking
    return residuals, is_alone


def median_polish(values: Array, levels: Sequence[Array]) -> list[Array]:
    """Return each row's part of the values for each of its levels (Tukey 1977)."""
    parts = [np.zeros(values.shape) for _ in levels]
    for _ in range(_SWEEPS if len(levels) > 1 else 1):
        for codes, part in zip(levels, parts, strict=True):
            part += pd.DataFrame(values - sum(parts)).groupby(codes).transform("median").to_numpy()
    return parts


def _against_others(values: Array, codes: Array) -> tuple[Array, Array]:
    """The values less the mean of the level's other sound rows, and the rows without any."""
    _, codes, counts = np.unique(codes, return_inverse=True, return_counts=True)
    values = values - median(values)
    sizes = row_norms(values)
    is_far = sizes > ORDINARY * np.quantile(sizes, QUANTILE)
    is_dissent = ~is_far & (np.bincount(codes, is_far) > 0)[codes]
    repeated = np.repeat(np.arange(len(codes)), 1 + _EXTRA_COPIES * is_dissent)
    # Where a level's visits are split evenly, the population has the casting vote.
    even = np.flatnonzero(counts % 2 == 0)
    padded = pd.DataFrame(np.pad(values[repeated], [(0, len(even)), (0, 0)]))
    middles = padded.groupby(np.r_[codes[repeated], even]).median().to_numpy()
    central = np.lexsort((row_norms(values - middles[codes]), codes))[counts.cumsum() - counts]
    steps, others = values - values[central[codes]], central[codes] != np.arange(len(codes))
    is_sound = ~others
    if others.any():
        is_sound |= z_scores(row_norms(steps) / unit_of(values), NEGLIGIBLE, others) < _AGREEMENT
    totals = np.zeros(middles.shape)
    np.add.at(totals, codes[is_sound], steps[is_sound])
    peers = (np.bincount(codes, is_sound)[codes] - is_sound)[:, None]
    means = (totals[codes] - steps * is_sound[:, None]) / peers.clip(1)
    found = (steps - means) / np.sqrt(1 + 1 / peers.clip(1))
    # A row without peers keeps its whole residual, since many zeros would shrink any scale.
    return np.where(peers > 0, found, values), peers[:, 0] == 0
