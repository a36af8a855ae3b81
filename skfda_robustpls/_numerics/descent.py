"""The search along a ladder of penalties, where each error is dear."""

from __future__ import annotations

from collections.abc import Callable, Container
from functools import cache

import numpy as np

from .arrays import Array


def downhill(
    evaluate: Callable[[int], tuple[float, Array]], start: int, allowed: Container[int]
) -> tuple[int, Array]:
    """Step to a neighbour while it has less error; return that step, and what came with it."""
    once = cache(evaluate)

    def error(step: int) -> float:
        return once(step)[0] if step in allowed else np.inf

    step = start
    while (better := min((step, step + 1, step - 1), key=error)) != step:
        step = better
    return step, once(step)[1]
