"""The predictors that can be chosen or tested one by one."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from .._curves.codec import Codec
from .._numerics.arrays import Array


def candidates_of(codec: Codec) -> tuple[list[Hashable], list[Array]]:
    """Return each predictor's name and coordinates; those of a plain table are its columns."""
    columns = np.arange(sum(codec.sizes))
    if codec.is_plain:
        return list(codec.columns or range(len(columns))), list(columns[:, None])
    return codec.names, [columns[block] for _, block in codec.with_columns()]
