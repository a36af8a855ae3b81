"""From the `terms` argument to the predictors that it names."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..._curves.blocks import CategoryBlock
from ..._curves.forms import PredictorForm
from ..._curves.levels import Labels
from ..._curves.reading import read_predictors
from ..._curves.reading.index_levels import level_names, read_level
from ..._curves.variables import Categories, Numbers, Table, Variable
from ...terms import RandomCurve
from ...terms._base import Term
from ..coding import Coding

PRESETS = ("auto", "quadratic")
_EXACT_INTEGERS = 2.0**53


class Named(NamedTuple):
    """All of X, the positions of the predictors in use, and each term's place among those."""

    table: Table
    used: list[int]
    places: list[int]


def checked_terms(terms: Any) -> str | list[Term]:
    """Return a preset's name, or a list of terms."""
    if isinstance(terms, str) and terms in PRESETS:
        return terms
    listed = [terms] if isinstance(terms, Term) else terms
    if not (
        isinstance(listed, list | tuple) and listed and all(isinstance(t, Term) for t in listed)
    ):
        raise ValueError(
            "terms must be 'auto', 'quadratic' or a list of terms from skfda_robustpls.terms, "
            f"such as [Concurrent('wind')], not {terms!r}."
        )
    for index, term in enumerate(listed):
        if term in listed[:index]:
            raise ValueError(f"terms: {term!r} is given twice. Keep one.")
    return list(listed)


def read_named(X: Any, terms: list[Term]) -> Named:
    """Read X with a predictor for each column, and then for each level of its index that is named.

    A random curve's predictor is read as labels.
    """
    table = read_predictors(X, like=PredictorForm())
    n_positions = len(table.variables) * _has_positions(X, table)
    wanted = [term.name for term in terms if isinstance(term.name, Hashable)]
    named = [name for name in level_names(table) if name in wanted]
    variables = [*table.variables, *(read_level(table, name) for name in named)]
    positions = [_position_of(term, table.with_variables(variables), n_positions) for term in terms]
    for term, position in zip(terms, positions, strict=True):
        if isinstance(term, RandomCurve):
            variables[position] = _as_labels(variables[position], term)
    used = sorted(set(positions))
    return Named(table.with_variables(variables), used, list(map(used.index, positions)))


def used_predictors(named: Named, terms: list[Term]) -> Table:
    """Return the predictors in use. Those that random curves alone read need no indicators."""
    table, pairs = named.table.select(named.used), list(zip(terms, named.places, strict=True))
    shared = {place for term, place in pairs if not isinstance(term, RandomCurve)}
    return table.with_variables(
        [
            Labels(each.name, each.source, each.labels)
            if isinstance(each, Categories) and place not in shared
            else each
            for place, each in enumerate(table.variables)
        ]
    )


def with_open_levels(coding: Coding, terms: list[Term], places: list[int]) -> Coding:
    """Return the coding in which the labels of a random curve may be new ones."""
    blocks = list(coding.x.blocks)
    for term, place in zip(terms, places, strict=True):
        if isinstance(term, RandomCurve) and isinstance(block := blocks[place], CategoryBlock):
            blocks[place] = replace(block, is_open=True)
    return replace(coding, x=replace(coding.x, blocks=blocks))


def _has_positions(X: Any, table: Table) -> bool:
    """A position is clear only if each entry of a list is one predictor."""
    first = table.variables[0]
    if table.form.plain and isinstance(first, Numbers):
        return bool(first.values.shape[1] == 1)
    is_list = table.form.listed and isinstance(X, list | tuple)
    return table.form.columns is None and not (is_list and len(X) != len(table.variables))


def _position_of(term: Term, table: Table, n_positions: int) -> int:
    if isinstance(term.name, Hashable) and not isinstance(term.name, bool):
        if term.name in table.names:
            return table.names.index(term.name)
        if isinstance(term.name, Integral) and term.name in range(n_positions):
            return int(term.name)
    names = [*table.names, *level_names(table)]
    mend = f", or a position from 0 to {n_positions - 1}" * bool(n_positions)
    mend += ", or pass a DataFrame to name the columns" * table.form.plain
    raise ValueError(f"terms: {term!r} names no predictor of X. Use one of {names}{mend}.")


def _as_labels(variable: Variable, term: Term) -> Variable:
    if isinstance(variable, Numbers) and (np.abs(variable.values) >= _EXACT_INTEGERS).any():
        raise ValueError(
            f"terms: {term!r} has labels with too many digits to be told apart as numbers. "
            "Convert them to text."
        )
    return variable.as_labels()
