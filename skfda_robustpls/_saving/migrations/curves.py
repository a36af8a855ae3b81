"""Migrations of the maps between curves and coordinates."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..plain import KIND


def codec_from_format_1(codec: Any) -> dict[str, Any]:
    """Return a format 1 `Codec` as plain data.

    Format 1 names `Codec` and `Block`, which are still where it saw them. Pickle fills them with
    the fields of that time, and they are read here as plain bags of those.
    """
    is_response = "template" in codec.form
    convert = response_form_from_format_1 if is_response else predictor_form_from_format_1
    blocks = [_block(vars(block)) for block in codec.blocks]
    return {KIND: "codec", "blocks": blocks, "form": convert(codec.form), "scale": codec.scale}


def predictor_form_from_format_1(form: dict[str, Any]) -> dict[str, Any]:
    """Return the description of X's container as plain data."""
    return {KIND: "predictor form", **form}


def response_form_from_format_1(form: dict[str, Any]) -> dict[str, Any]:
    """Return the description of y's container as plain data."""
    if form["template"] is None:
        return {KIND: "number form", "flat": form["flat"]}
    return {KIND: "curve form", **form}


def _block(old: dict[str, Any]) -> dict[str, Any]:
    if old["levels"] is not None:
        return {KIND: "category block", "name": old["name"], "levels": old["levels"]}
    if old["basis"] is None:
        return {KIND: "number block", "name": old["name"], "n_columns": old["size"]}
    kept = ("name", "penalty", "penalty_is_tuned", "domain", "argument_name", "grid")
    return {
        KIND: "curve block",
        **{name: old[name] for name in kept},
        "space": {KIND: "space", "basis": old["basis"], "functions": old["functions"]},
        "prior": {KIND: "prior", **dict(zip(("mean", "root", "noise"), old["prior"], strict=True))},
        "covered": np.array([-np.inf, np.inf]),
        "projects_by_container": True,
    }
