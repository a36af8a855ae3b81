"""Finding the fitted regressor that a plot is about."""

from __future__ import annotations

from typing import Any

from sklearn.utils.validation import check_is_fitted

from .._inference.wrapping import Unwrapped, look_inside


def fit_with(model: Any, needs: str, advice: str = "") -> Unwrapped:
    """Look inside a model, and refuse it unless its regressor is ours and has this attribute."""
    inside = look_inside(model)
    regressor = inside.regressor
    if inside.is_ours:
        check_is_fitted(regressor)
    if not (inside.is_ours and hasattr(regressor, needs)):
        raise TypeError(
            f"model must be a fitted regressor of this package with {needs}, not {regressor!r}."
            + f" {advice}".rstrip()
        )
    return inside
