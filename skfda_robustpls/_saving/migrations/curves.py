"""Migrations of the maps between curves and coordinates."""

from __future__ import annotations

from typing import Any

from ..plain import KIND

FORMAT_1_MODULES: tuple[str, ...] = ()


def codec_from_format_1(codec: Any) -> dict[str, Any]:
    """Return a format 1 `Codec` as plain data."""
    blocks = [{KIND: "block", **vars(block)} for block in codec.blocks]
    return {KIND: "codec", "blocks": blocks, "form": codec.form, "scale": codec.scale}


def predictor_form_from_format_1(form: dict[str, Any]) -> dict[str, Any]:
    """Return the description of X's container as plain data."""
    return form


def response_form_from_format_1(form: dict[str, Any]) -> dict[str, Any]:
    """Return the description of y's container as plain data."""
    return form
