"""Training data as coordinates: the first step of every fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arguments import read_groups, read_sample_weight
from .._curves.choosing import choose_blocks
from .._curves.codec import Codec
from .._curves.levels import level_codes
from .._curves.reading import read_predictors, read_response
from .._curves.variables import Numbers, Table, check_predictors, check_same_samples, check_values
from .._numerics.arrays import Array, places_of, positions_of, subsample
from .._numerics.copies import copy_labels
from .._numerics.folds import Splitter
from .._numerics.scale import column_units, unit_of
from .._numerics.units import Units
from .._repair.codes import rows_with_codes
from .._repair.learning import repair_alone, repair_together
from .._repair.repairs import NO_REPAIRS, Repairs
from .._tables.calendar import Calendar
from .._trust.sample import Rows
from .coding import Coding
from .gap_error import gap_error, has_gaps

MIN_CURVES = 5


class Observed(NamedTuple):
    """The samples with a positive weight, by date if they have dates.

    `places` has each given sample's row here, or -1.
    """

    predictors: Table
    response: Table
    sample_weight: Array
    places: Array
    groups: Array | None  # for all that were given
    calendar: Calendar | None
    x_repairs: Repairs = NO_REPAIRS
    y_repairs: Repairs = NO_REPAIRS

    @property
    def kept_groups(self) -> Array | None:
        return None if self.groups is None else self.groups[positions_of(self.places)]


@dataclass(frozen=True)
class Training:
    """The observed samples, and their coordinates."""

    predictors: Table
    response: Table
    sample_weight: Array
    places: Array
    groups: Array | None
    calendar: Calendar | None
    coding: Coding
    X: Array
    Y: Array
    remainder: Array
    units: Units

    @property
    def x_codec(self) -> Codec:
        return self.coding.x

    @property
    def y_codec(self) -> Codec:
        return self.coding.y

    @cached_property
    def rows(self) -> Rows:
        """The coordinates, as they are screened."""
        gappy = has_gaps(self.predictors) or has_gaps(self.response)
        sizes, from_gaps = self.x_codec.sizes, self.gap_error if gappy else None
        coded = rows_with_codes(self.predictors)
        return Rows(self.X, self.Y, self.remainder, sizes, self.units, from_gaps, coded)

    def splitter(self, cv: Any, seed: int) -> Splitter:
        """Return the builder of folds over these rows."""
        return Splitter.of(
            cv, self.units, self.places, self.groups, seed, self.calendar is not None
        )

    def gap_error(self, coef: Array, rows: Array | slice = slice(None)) -> Array:
        """Return the squared residual that each row's gaps alone cause under these coefficients."""
        return gap_error(self.coding, self.predictors.take(rows), self.response.take(rows), coef)

    def for_all_samples(self, values: Array) -> Array:
        """Spread values over the samples given, with zero for those that were dropped."""
        return np.append(values, np.zeros(1, values.dtype))[self.places]

    @property
    def positions(self) -> Array:
        """Each row's position among the samples given."""
        return positions_of(self.places)


def observe(X: Any, y: Any, sample_weight: Any, groups: Any) -> Observed:
    """Read and check the arguments of `fit`."""
    x_table, y_table = read_predictors(X), read_response(y)
    check_same_samples(x_table, y_table)
    sample_weight = read_sample_weight(sample_weight, len(x_table))
    groups = read_groups(groups, len(x_table))
    kept = sample_weight > 0
    if kept.sum() < MIN_CURVES:
        which = "" if kept.all() else " with a positive sample_weight"
        raise ValueError(
            f"Too few curves: X and y hold {kept.sum()} sample(s){which}, and a fit needs at "
            f"least {MIN_CURVES}."
        )
    check_predictors(x_table, kept, at_fit=True)
    check_values(y_table, kept)
    rows, calendar = in_date_order(x_table, y_table, np.flatnonzero(kept))
    if not np.array_equal(rows, np.arange(len(kept))):
        x_table, y_table = x_table.take(rows), y_table.take(rows)
    places = places_of(rows, len(kept))
    return Observed(x_table, y_table, sample_weight[rows], places, groups, calendar)


def in_date_order(X: Table, y: Table, rows: Array) -> tuple[Array, Calendar | None]:
    """Return some rows sorted by date, with their calendar; without dates, as they are."""
    calendar = Calendar.of(X, y.sample_names, rows)
    if calendar is None:
        return rows, None
    order = calendar.order()
    return rows[order], calendar.take(order)


def without_faults(observed: Observed, spares_signal: bool) -> Observed:
    """Turn faulty points into gaps, perhaps sparing the kinds that X and y show to be real."""
    sides = observed.predictors, observed.response
    given = observed.kept_groups, observed.sample_weight
    x, y = repair_together(*sides, *given) if spares_signal else map(repair_alone, sides)
    return observed._replace(
        predictors=x.table, response=y.table, x_repairs=x.repairs, y_repairs=y.repairs
    )


def encode(
    observed: Observed,
    bases: tuple[Any, Any],
    regularizations: tuple[Any, Any] = (None, None),
    balance_columns: bool = True,
) -> Training:
    """Choose bases and project the samples; the pairs are for X and y.

    `balance_columns` puts the columns of an array on one scale; scikit-fda leaves them as they are.
    """
    x_table, y_table = observed.predictors.averaged(), observed.response.averaged()
    x_blocks = choose_blocks(x_table.variables, "X", bases[0], regularizations[0])
    y_blocks = choose_blocks(y_table.variables, "Y", bases[1], regularizations[1])
    x_codec, y_codec = Codec(x_blocks, x_table.form), Codec(y_blocks, y_table.form)
    # The blocks of X are scaled later, under the curve weights.
    x_codec.scale = _balancing_scale(x_codec, x_table, by_block=False, by_column=balance_columns)
    y_codec.scale = _balancing_scale(y_codec, y_table, by_block=True, by_column=balance_columns)
    x = x_codec.learn_and_encode(x_table)
    response, remainder = y_codec.encode_with_remainder(y_table)
    # Equal samples of different subjects are no copies.
    levels = level_codes(x_codec, x_table)
    copies = copy_labels(np.column_stack([x, *levels]) if levels else x, response)
    return Training(
        predictors=x_table,
        response=y_table,
        sample_weight=observed.sample_weight,
        places=observed.places,
        groups=observed.groups,
        calendar=observed.calendar,
        coding=Coding(x_codec, y_codec, observed.x_repairs, observed.y_repairs),
        X=x,
        Y=response,
        remainder=remainder,
        units=Units.of(copies, observed.kept_groups, observed.sample_weight),
    )


def prepare(X: Any, y: Any, sample_weight: Any, groups: Any, bases: tuple[Any, Any]) -> Training:
    """Check the data and project them, with no penalties."""
    return encode(observe(X, y, sample_weight, groups), bases)


def _balancing_scale(codec: Codec, table: Table, by_block: bool, by_column: bool) -> Array:
    """Factors that give each block, or each column of an array, the same say in any unit."""
    sample, scale = table.take(subsample(len(table), 2000)), np.ones(sum(codec.sizes))
    coordinates = codec.encode(sample) if by_block and len(codec.blocks) > 1 else None
    for variable, (block, columns) in zip(sample.variables, codec.with_columns(), strict=True):
        if by_column and isinstance(variable, Numbers) and block.size > 1:
            scale[columns] = 1 / column_units(variable.values[~variable.absent()])
        elif coordinates is not None:
            scale[columns] = 1 / unit_of(coordinates[:, columns])
    return scale
