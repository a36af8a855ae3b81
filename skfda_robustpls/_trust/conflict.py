"""Whether a group of rows conflicts with the trusted ones: what it costs them to fit it too."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, block_slices, reciprocal, row_norms
from .._numerics.distances import NEGLIGIBLE, principal_axes
from .sample import Sample

# The trusted rows' error may rise by chance: by this many standard errors, but by no more than
# this many rows' worth, which is what a few more parameters cost.
_CHANCE, _CHANCE_ROWS = 2.0, 8.0
# No model is exact, so enough rows prove some rise real. It is no conflict while it is under
# these shares of their error and of their variance.
_SLIGHT_OF_ERROR, _SLIGHT_OF_SPREAD = 0.03, 0.003
# A group that brings news, and contradicts nothing, may raise their error by the first share if
# it shows an effect, and by the second if it is unknown to them.
_PRICE_OF_EFFECT, _PRICE_OF_UNKNOWN = 0.4, 1.0
# Where their error is tiny, an effect may still cost this share of their variance.
_PRICE_IN_SPREAD = 0.015
# Its members show an effect if a joint fit leaves this share of their differences unexplained.
_UNEXPLAINED = 0.15
# It is unknown if its responses are within this many standard deviations
# of theirs, and its predictions this many times as uncertain as their noise.
_ORDINARY, _UNKNOWN_LEVERAGE = 2.5, 50.0
# With fewer columns than this, a predictor's noise cannot be told from its signal.
_MIN_COLUMNS_FOR_NOISE = 8


class Alone(NamedTuple):
    """Held-out residuals and leverages under a fit to the trusted rows alone."""

    residuals: Array
    leverage: Array


def conflicts(sample: Sample, trusted: Array, members: Array, alone: Alone, joint: Array) -> bool:
    """Tell whether the trusted rows pay more for the members than can be excused.

    `joint` are the held-out residuals under a fit to both.
    """
    before, after = row_norms(alone.residuals) ** 2, row_norms(joint) ** 2
    error, spread = before[trusted].mean(), sample.Y[trusted].var(axis=0).sum()
    cross = 2 * np.sum(alone.residuals * (joint - alone.residuals), axis=1)[trusted]
    chance = min(_CHANCE * row_norms(cross), _CHANCE_ROWS * error) / len(cross)
    slight = min(_SLIGHT_OF_ERROR * error, _SLIGHT_OF_SPREAD * spread)

    missed = alone.residuals[members]
    # The share of a miss that is the response's own move, and not a foretold move that never came.
    moves = sample.Y[members] - sample.Y[trusted].mean(axis=0)
    moved = (np.sum(moves * missed, axis=1) * reciprocal(before[members])).clip(0, 1)
    differences = np.mean(row_norms(missed - missed.mean(axis=0)) ** 2)
    shows_effect = np.median(moved) > 0.5 and after[members].mean() < _UNEXPLAINED * differences
    is_ordinary = np.median(row_norms(moves)) ** 2 < _ORDINARY**2 * spread
    is_unknown = is_ordinary and _is_unknown(before, alone.leverage, trusted, members)
    price = max(_PRICE_OF_EFFECT * error, _PRICE_IN_SPREAD * spread) * shows_effect
    price = max(price, _PRICE_OF_UNKNOWN * error * is_unknown)

    gain = (1 - after[members].sum() * reciprocal(before[members].sum())).clip(0)
    excused = gain * max(chance, slight, price)
    excused += _noise_let_through(sample, trusted, members, missed * moved[:, None])
    return bool(after[trusted].mean() - error > excused + NEGLIGIBLE**2)


def _is_unknown(squares: Array, leverage: Array, trusted: Array, members: Array) -> bool:
    """Whether the trusted rows could not foresee the members, and missed by no more than that."""
    surprise = squares / (1 + leverage)
    is_unforeseeable = np.median(leverage[members]) > _UNKNOWN_LEVERAGE
    return bool(is_unforeseeable and np.median(surprise[members]) < 3 * surprise[trusted].mean())


def _noise_let_through(sample: Sample, trusted: Array, members: Array, moves: Array) -> float:
    """The error that any fit which follows the members' `moves` lets through from noise in X.

    Where the trusted rows vary by noise alone, they seem to show that there is no slope. That is
    no evidence against a group.
    """
    x = sample.X[members]
    values, axes = principal_axes(x)
    # The gentlest slopes that carry the members' main directions in X over to their moves.
    slopes = axes / (values + 0.02 * values.sum()) @ ((x @ axes).T @ moves)
    total = 0.0
    for block in block_slices(sample.sizes):
        part = sample.X[trusted, block]
        if part.shape[1] >= _MIN_COLUMNS_FOR_NOISE and slopes[block].any():
            variances = np.linalg.svd(part - part.mean(axis=0), compute_uv=False) ** 2
            total += np.median(variances) / max(part.shape) * np.sum(slopes[block] ** 2)
    # A real fit is steeper, as it must also leave the trusted rows' signal alone.
    return 3 * total
