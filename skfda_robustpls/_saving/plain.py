"""Working objects as plain data, so that a pickle names none of their classes.

A saved object is a dict of its fields, with its kind under `KIND`. Kinds and field names are the
format: classes may move or be renamed, but any other change needs a migration.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

FORMAT = 4
KIND = "saved kind"

_Class = TypeVar("_Class", bound=type)
_CLASSES: dict[str, type] = {}
_KINDS: dict[type, str] = {}


def saved(kind: str) -> Callable[[_Class], _Class]:
    """Mark a dataclass or named tuple as part of a fitted model."""

    def register(cls: _Class) -> _Class:
        _CLASSES[kind], _KINDS[cls] = cls, kind
        return cls

    return register


def to_plain(value: Any) -> Any:
    """Return the value with a dict in place of each working object in it."""
    if type(value) not in _KINDS:
        return each(to_plain, value)
    names = getattr(value, "_fields", None) or [item.name for item in fields(value) if item.init]
    return {KIND: _KINDS[type(value)]} | {name: to_plain(getattr(value, name)) for name in names}


def from_plain(value: Any) -> Any:
    """Undo `to_plain`."""
    value = each(from_plain, value)
    if type(value) is dict and KIND in value:
        return _CLASSES[value.pop(KIND)](**value)
    return value


def each(convert: Callable[[Any], Any], value: Any) -> Any:
    """Convert the items of a dict, list or tuple, and return anything else as it is."""
    if type(value) is dict:
        return {key: convert(item) for key, item in value.items()}
    return type(value)(map(convert, value)) if type(value) in (list, tuple) else value
