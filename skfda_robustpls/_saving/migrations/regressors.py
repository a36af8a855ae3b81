"""Migrations of the regressors."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..plain import KIND
from .curves import codec_from_format_1

_WEIGHING_ARGUMENTS = ("method", "raf", "bandwidth", "n_starts", "tol", "max_iter")


def from_format_1(state: dict[str, Any], lineage: set[str]) -> dict[str, Any]:
    """Return a regressor's state in format 2, and any other state as it is."""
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
    return {
        KIND: "pls model",
        "components": {KIND: "components", **state.pop("_components")},
        "setting": {KIND: "setting", **state.pop("_setting")},
        "yardstick": state.pop("_yardstick"),
        "vip_rows": state.pop("_vip_rows"),
        "importances": state["feature_importances_"],
        "weigher": {KIND: "weigher", **{name: state[name] for name in _WEIGHING_ARGUMENTS}},
    }
