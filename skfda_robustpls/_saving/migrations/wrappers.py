"""Migrations of the meta-estimators."""

from __future__ import annotations

from typing import Any

from .curves import predictor_form_from_format_1, response_form_from_format_1


def from_format_1(state: dict[str, Any], lineage: set[str]) -> dict[str, Any]:
    """Return a meta-estimator's state in format 2, and any other state as it is."""
    if "ConformalIntervals" in lineage and "_form" in state:
        state["_form"] = response_form_from_format_1(state["_form"])
    if "ForwardSelection" in lineage and "_layout" in state:
        names, form = state["_layout"]
        state["_layout"] = (names, predictor_form_from_format_1(form))
    return state
