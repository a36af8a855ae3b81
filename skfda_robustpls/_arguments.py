"""Checks of constructor and method arguments."""

from __future__ import annotations

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from ._numerics.arrays import Array


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a value that is not one of the choices."""
    if not _is_among(value, choices):
        raise ValueError(f"{name} must be one of {list(choices)}, not {value!r}.")


def check_count(name: str, value: Any, least: int = 1, also: Collection[Any] = ()) -> None:
    """Refuse anything but an integer from `least` up, or one of `also`."""
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not (is_integer and value >= least) and not _is_among(value, also):
        alternatives = "".join(f" or {other!r}" for other in also)
        raise ValueError(f"{name} must be an integer >= {least}{alternatives}, not {value!r}.")


def check_between(name: str, value: Any, low: float, high: float, *, or_low: bool = False) -> None:
    """Refuse anything but a number strictly between the bounds, or `low` itself if allowed."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and (low < value < high or (or_low and value == low))):
        interval = f"{'[' if or_low else '('}{low}, {high})"
        raise ValueError(f"{name} must be a number in {interval}, not {value!r}.")


def seed_from(random_state: Any) -> int:
    """Return an integer seed drawn from scikit-learn's kind of `random_state`."""
    try:
        return int(check_random_state(random_state).randint(2**31 - 1))
    except ValueError:
        raise ValueError(
            f"random_state must be an integer >= 0, a RandomState or None, not {random_state!r}."
        ) from None


def read_sample_weight(sample_weight: Any, n_samples: int) -> Array:
    """Return one finite, non-negative weight per sample."""
    if sample_weight is None:
        return np.ones(n_samples)
    try:
        weights = np.asarray(sample_weight, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("sample_weight must hold numbers.") from None
    weights = _one_per_sample("sample_weight", weights, n_samples)
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("sample_weight must be finite and not negative. Use 0 to drop a curve.")
    if not weights.any():
        raise ValueError("sample_weight is zero for every sample. Some weights must be positive.")
    return weights / weights.max()


def read_levels(quantiles: Any) -> list[float]:
    """Return the distinct levels of one or more quantiles."""
    levels = list(quantiles) if np.iterable(quantiles) else [quantiles]
    if not levels:
        raise ValueError("quantiles is empty. Pass levels such as (0.05, 0.5, 0.95).")
    for level in levels:
        check_between("Each level in quantiles", level, 0, 1)
    return list(dict.fromkeys(map(float, levels)))


def read_groups(groups: Any, n_samples: int) -> Array | None:
    """Return one group label per sample, if any are given."""
    return None if groups is None else _one_per_sample("groups", np.asarray(groups), n_samples)


def _one_per_sample(name: str, values: Array, n_samples: int) -> Array:
    if values.shape != (n_samples,):
        raise ValueError(
            f"{name} must have one entry per sample, shape ({n_samples},), not {values.shape}."
        )
    return values


def _is_among(value: Any, choices: Collection[Any]) -> bool:
    return isinstance(value, str | bool | np.bool_ | None) and value in choices
