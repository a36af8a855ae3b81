"""From the state that an earlier release pickled to today's plain data."""

from __future__ import annotations

import sys
from typing import Any

from . import regressors, repairs, wrappers

_PACKAGE = __name__.partition(".")[0]
_FORMAT_1_MODULES = ("_regressor", "_bootstrap", "_conformal", "_forward_selection")
_FORMAT_2_MODULES = (
    "_meta",
    "_meta.bootstrap",
    "_meta.conformal",
    "_meta.forward_selection",
    "_models.nonlinear",
)


def migrate(state: dict[str, Any], version: int, lineage: set[str]) -> dict[str, Any]:
    """Return an estimator's state in the current format. `lineage` names its classes."""
    if version == 1:
        state = regressors.from_format_1(state, lineage)
        state = wrappers.from_format_1(state, lineage)
    if version <= 2:
        state = repairs.from_format_2(state, lineage)
    if version <= 3:
        state = wrappers.from_format_3(state)
    return state


def keep_old_modules_importable() -> None:
    """Let pickle find the classes that earlier formats named, in the modules of their time."""
    for name in (*_FORMAT_1_MODULES, *_FORMAT_2_MODULES):
        sys.modules[f"{_PACKAGE}.{name}"] = sys.modules[_PACKAGE]
