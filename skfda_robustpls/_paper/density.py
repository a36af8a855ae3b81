"""The density by which the functional HDR boxplot (Hyndman and Shang, 2010) ranks curves."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, reciprocal, row_chunks, row_norms, subsample
from .._numerics.scale import robust_spread
from .rfpc import pursue_components


def score_density(rows: Array) -> Array:
    """Return a kernel density, up to a factor, at each row's first two robust scores."""
    centre, axes = pursue_components(rows, 2)
    scores = (rows - centre) @ axes.T
    kernels = subsample(len(scores), 2000)
    # Scott's rule (Scott, 1992), with a scale that outliers do not inflate.
    scores *= reciprocal(robust_spread(scores)) * len(kernels) ** (1 / 6)
    return np.concatenate(
        [
            np.exp(-0.5 * row_norms(scores[chunk, None] - scores[kernels]) ** 2).mean(axis=1)
            for chunk in row_chunks(len(scores), 2 * len(kernels))
        ]
    )
