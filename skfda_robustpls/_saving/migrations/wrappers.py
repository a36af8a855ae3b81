"""Migrations of the meta-estimators."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..plain import KIND
from .curves import predictor_form_from_format_1, response_form_from_format_1


def from_format_1(state: dict[str, Any], lineage: set[str]) -> dict[str, Any]:
    """Return a meta-estimator's state in format 2, and any other state as it is."""
    if "ConformalIntervals" in lineage:
        # One that was fitted keeps its kind of band, also when it is cloned or refitted.
        state["adaptive"] = "_form" not in state
    if "ConformalIntervals" in lineage and "_form" in state:
        state["_form"] = response_form_from_format_1(state["_form"])
        state["_band"] = {KIND: "fixed band", "widths": state.pop("_half_widths")}
        state["_slopes"] = []
    if "BootstrapIntervals" in lineage and "_refits" in state:
        state["_refits"] = [
            {KIND: "linear map", "x_mean": x_mean[0], "y_mean": y_mean[0], "coef": coef}
            for x_mean, y_mean, coef in zip(*state["_refits"], strict=True)
        ]
        state |= {"_surface_band": None, "_slopes": []}
    if "ForwardSelection" in lineage and "_layout" in state:
        names, form = state["_layout"]
        state["_layout"] = (names, predictor_form_from_format_1(form))
    return state


def from_format_3(state: dict[str, Any]) -> dict[str, Any]:
    """Return it in format 4, where a band's widths come with their ranks."""
    if "_band" in state:
        widths = state["_band"]["widths"]
        ranked = {KIND: "order statistics", "values": widths, "ranks": 1 + np.arange(len(widths))}
        state["_band"] = state["_band"] | {"widths": ranked}
    return state
