"""Migrations of the regressors."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..plain import KIND
from .curves import codec_from_format_1

_WEIGHING_ARGUMENTS = ("method", "raf", "bandwidth", "n_starts", "tol", "max_iter")


def from_format_1(state: dict[str, Any], lineage: set[str]) -> dict[str, Any]:
    """Return a regressor's state in format 2, and any other state as it is."""
    if "RobustFPLSRegression" in lineage:
        state = state | {"repair": "auto"}
    if "_x_codec" not in state:
        return state
    x_codec, y_codec = (codec_from_format_1(state.pop(f"_{side}_codec")) for side in "xy")
    linear = {name: state.pop(f"_{name}") for name in ("x_mean", "y_mean", "coef")}
    outliers = state.get("outliers_", np.zeros(0, dtype=bool))
    model = {
        "coding": {KIND: "coding", "x": x_codec, "y": y_codec},
        "weights": state.get("weights_", 1.0 - outliers),
        "outliers": outliers,
        "linear": {KIND: "linear map", **linear},
    }
    if "RobustFPLSRegression" in lineage:
        model |= _pls_model(state)
    elif "RobustFPCRegression" in lineage:
        model |= {KIND: "principal component model", "subspaces": state.pop("_subspaces")}
    else:
        model[KIND] = "least squares model"
    return state | {"_model": model}


def _pls_model(state: dict[str, Any]) -> dict[str, Any]:
    components = {KIND: "components", **state.pop("_components")}
    return {
        KIND: "pls model",
        "components": components,
        "setting": {KIND: "setting", **state.pop("_setting")},
        "assessment": _assessment(state.pop("_yardstick"), components),
        "vip_rows": state.pop("_vip_rows"),
        "importances": state["feature_importances_"],
        "weigher": {KIND: "weigher", **{name: state[name] for name in _WEIGHING_ARGUMENTS}},
    }


def _assessment(old: dict[str, Any], components: dict[str, Any]) -> dict[str, Any]:
    """Format 1 measured no reach and no skill, and made no allowances."""
    same = ("sizes", "x_scale", "x_range", "score_cutoff", "orthogonal_cutoff", "block_cutoffs")
    leverage = {name: old[name] for name in same} | {
        "components": components,
        "labels": old["tied"],
    }
    ellipsoid = zip(
        ("centre", "axes", "explained", "ridge", "n_rows"), old["ellipsoid"], strict=True
    )
    return {
        KIND: "assessment",
        "leverage": {KIND: "leverage yardstick", **leverage},
        "reach": None,
        "residuals": {
            KIND: "residual yardstick",
            "size_cutoff": old["residual_cutoff"],
            "shape_cutoff": old["shape_cutoff"],
            "ellipsoid": {KIND: "ellipsoid", **dict(ellipsoid)},
            "y_centre": components["y_mean"],
            "allowance": {KIND: "allowance", "size": 1.0, "deviation": np.inf, "gap_error": np.inf},
        },
        "skill": {KIND: "skill", "r2": np.nan, "standard_error": np.nan},
    }
