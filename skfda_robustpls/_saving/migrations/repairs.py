"""Migrations of what repair remembers."""

from __future__ import annotations

from typing import Any

from ..plain import KIND, each


def from_format_2(state: dict[str, Any], lineage: set[str]) -> dict[str, Any]:
    """Return any estimator's state in format 3."""
    if "FaultyPointImputer" in lineage and "_repairs" in state:
        state = state | {"_centres": {}}
    return _with_tolerance_by_kind(state)


def _with_tolerance_by_kind(value: Any) -> Any:
    """Format 2 had one range of real sizes, for stretches and lone points alike."""
    if type(value) is dict and value.get(KIND) == "repair rule":
        sizes = value["tolerance"]
        return value | {"tolerance": {KIND: "tolerance", "stretches": sizes, "points": sizes}}
    return each(_with_tolerance_by_kind, value)
