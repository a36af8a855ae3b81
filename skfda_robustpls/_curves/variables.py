"""What every input is read into: a table of variables, each of one of four types."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Generic

import numpy as np
import pandas as pd
from skfda.representation.basis import Basis

from .._numerics.arrays import Array, row_chunks
from .domains import Interval
from .forms import Form
from .observations import FlatPoints, GridPoints, Observations

# Cross-products square the values, and their norms square them again.
_LARGEST_VALUE = 1e70
_FILL_OR_DROP = "Fill it in, or drop the sample."

# The numbers of the samples that have a fault, and what to say about the first.
_Faults = Iterator[tuple[Array, str]]


@dataclass(frozen=True, eq=False)
class Variable(ABC):
    """One predictor, or one coordinate of the response."""

    kind: ClassVar[str]
    is_curve: ClassVar[bool] = False

    name: Hashable
    source: str  # how messages refer to it

    @abstractmethod
    def __len__(self) -> int:
        """Return the number of samples."""

    @abstractmethod
    def take(self, rows: Array | slice) -> Variable:
        """Return some of the samples."""

    def present(self) -> Variable:
        """Return the samples that have this variable."""
        absent = self.absent()
        return self.take(~absent) if absent.any() else self

    def as_labels(self) -> Variable:
        """Return one column of numbers as categories, and anything else as it is."""
        if not (isinstance(self, Numbers) and self.values.shape[1] == 1):
            return self
        labels = [int(value) if value % 1 == 0 else value for value in self.values[:, 0].tolist()]
        return Categories(self.name, self.source, np.array(labels, dtype=object))

    @abstractmethod
    def faults(self) -> _Faults:
        """Yield the samples that no fit can use, with the reason."""

    def absent(self) -> Array:
        """Mark the samples that lack this variable altogether. They are among its faults."""
        return np.zeros(len(self), dtype=bool)


@dataclass(frozen=True, eq=False)
class Numbers(Variable):
    """One or more columns of plain numbers."""

    kind = "numbers"

    values: Array

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array | slice) -> Numbers:
        return replace(self, values=self.values[rows])

    def faults(self) -> _Faults:
        return _matrix_faults(self.values)

    def absent(self) -> Array:
        return np.asarray(np.isnan(self.values).all(axis=1))


@dataclass(frozen=True, eq=False)
class Categories(Variable):
    """A label per sample."""

    kind = "categories"

    labels: Array

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: Array | slice) -> Categories:
        return replace(self, labels=self.labels[rows])

    def faults(self) -> _Faults:
        yield np.flatnonzero(pd.isna(self.labels)), f"has no category. {_FILL_OR_DROP}"

    def absent(self) -> Array:
        return pd.isna(self.labels)


@dataclass(frozen=True, eq=False)
class Curves(Variable):
    """A function of one argument per sample."""

    is_curve = True

    domain: Interval
    argument_name: str | None
    irregular: bool  # whether they came with points of their own, which then set the domain


@dataclass(frozen=True, eq=False)
class BasisCurves(Curves):
    """Curves given by their coefficients in a basis."""

    kind = "basis"

    basis: Basis
    coefficients: Array

    def __len__(self) -> int:
        return len(self.coefficients)

    def take(self, rows: Array | slice) -> BasisCurves:
        return replace(self, coefficients=self.coefficients[rows])

    def faults(self) -> _Faults:
        return _matrix_faults(self.coefficients)

    def absent(self) -> Array:
        return np.asarray(np.isnan(self.coefficients).all(axis=1))


@dataclass(frozen=True, eq=False)
class SampledCurves(Curves):
    """Curves given by their values at points."""

    kind = "sampled"

    observations: Observations

    def __len__(self) -> int:
        return len(self.observations)

    def take(self, rows: Array | slice) -> SampledCurves:
        return replace(self, observations=self.observations.take(rows))

    def without(self, rows: Array, columns: Array) -> SampledCurves:
        """Return the curves with these points set aside as gaps. No grid's values are copied."""
        return replace(self, observations=self.observations.without(rows, columns))

    def faults(self) -> _Faults:
        for rows in self.observations.chunks():
            part = self.observations.take(rows)
            if isinstance(part, GridPoints) and not _has_huge(part.values()):
                continue
            flat = part.flat()
            for faulty, complaint in _huge(flat.stored, "Put NaN where a point is missing."):
                yield rows.start + flat.rows[faulty], complaint
        yield np.flatnonzero(self.observations.counts == 0), "has no observed points. Drop it."

    def absent(self) -> Array:
        return self.observations.counts == 0


@dataclass(frozen=True)
class Table(Generic[Form]):
    """The variables of X or of y. `form` describes the container that they came in."""

    variables: Sequence[Variable]
    sample_names: pd.Index | None
    form: Form

    def __len__(self) -> int:
        return len(self.variables[0])

    def take(self, rows: Array | slice) -> Table[Form]:
        names = None if self.sample_names is None else self.sample_names[rows]
        return Table([variable.take(rows) for variable in self.variables], names, self.form)

    def with_variables(self, variables: Sequence[Variable]) -> Table[Form]:
        """Return the same samples with other variables, such as repaired ones."""
        return replace(self, variables=variables)

    @property
    def names(self) -> list[Hashable]:
        return [variable.name for variable in self.variables]

    def select(self, positions: Sequence[int]) -> Table[Form]:
        """Return some of the variables."""
        return self.with_variables([self.variables[position] for position in positions])

    def averaged(self) -> Table[Form]:
        """Return it with one value at each point of curves that then share a grid."""
        return self.with_variables(
            [
                replace(variable, observations=variable.observations.averaged())
                if isinstance(variable, SampledCurves)
                and isinstance(variable.observations, FlatPoints)
                else variable
                for variable in self.variables
            ]
        )

    def absent(self) -> Array:
        """Mark, as (samples, variables), what the samples lack altogether."""
        return np.column_stack([variable.absent() for variable in self.variables])

    def index(self) -> pd.Index:
        """Return the samples' names, or their positions."""
        return pd.RangeIndex(len(self)) if self.sample_names is None else self.sample_names


def check_values(table: Table, used: Array | None = None) -> None:
    """Refuse values that no fit can use, in the rows marked by `used`."""
    for variable in table.variables:
        _check(variable, table, used)


def check_predictors(table: Table, used: Array | None = None, at_fit: bool = False) -> None:
    """The same, but a sample may lack some of its predictors, as long as it has one."""
    absent, used = table.absent(), np.ones(len(table), dtype=bool) if used is None else used
    excused = absent & ~absent.all(axis=1, keepdims=True)
    if at_fit:
        excused &= np.sum(~absent[used], axis=0) > 1
    for variable, is_excused in zip(table.variables, excused.T, strict=True):
        _check(variable, table, used & ~is_excused)


def _check(variable: Variable, table: Table, used: Array | None) -> None:
    for rows, complaint in variable.faults():
        found = rows if used is None else rows[used[rows]]
        if len(found):
            sample = table.index()[found[:1]].tolist()[0]
            raise ValueError(f"{variable.source}: sample {sample!r} {complaint}")


def check_same_samples(X: Table, y: Table) -> None:
    """Refuse X and y of different lengths, and warn if their names show them out of step."""
    if len(X) == len(y):
        named = X.sample_names is not None and y.sample_names is not None
        if named and _are_reordered(X.index(), y.index()):
            warnings.warn(
                "X and y have the same sample names in different orders, but samples are paired "
                "by position. Put them in the same order.",
                UserWarning,
                stacklevel=4,
            )
        return
    message = f"X and y have inconsistent numbers of samples: {len(X)} in X and {len(y)} in y."
    if len(X) < len(y):
        message += (
            f" If the {len(X)} are different predictors, pass a list with one FData per "
            f"predictor, each holding {len(y)} curves, or a DataFrame with a column for each."
        )
    raise ValueError(message + " Each sample of X needs its response in y, in the same order.")


def _are_reordered(first: pd.Index, second: pd.Index) -> bool:
    # scikit-fda turns the parts of a tuple into text when it takes samples.
    names, others = (
        [tuple(map(str, name)) if isinstance(name, tuple) else name for name in index]
        for index in (first, second)
    )
    return names != others and set(names) == set(others)


def _matrix_faults(matrix: Array) -> _Faults:
    for rows in row_chunks(*matrix.shape):
        values = matrix[rows]
        if float(np.abs(values).max(initial=0)) < _LARGEST_VALUE:
            continue
        missing = (np.isnan(values), f"contains NaN. {_FILL_OR_DROP}")
        for faulty, complaint in (*_huge(values.astype(float), _FILL_OR_DROP), missing):
            yield rows.start + np.flatnonzero(faulty.any(axis=1)), complaint


def _has_huge(values: Array) -> bool:
    return bool(np.fmax.reduce(np.abs(values), axis=None, initial=0) >= _LARGEST_VALUE)


def _huge(values: Array, advice: str) -> _Faults:
    yield np.isinf(values), f"contains infinity. {advice}"
    yield (
        np.abs(values) >= _LARGEST_VALUE,
        f"has a value beyond {_LARGEST_VALUE:g}, too large to compute with. Rescale the data.",
    )
