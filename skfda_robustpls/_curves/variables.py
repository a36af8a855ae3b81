"""The one form that every input is read into."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from skfda.representation.basis import Basis

from .._core.arrays import Array, row_chunks

Interval = tuple[float, float]

# How finely a function is sampled where the data give no grid.
DENSE_POINTS = 201
# Cross-products square the values, and their norms square them again.
_LARGEST_VALUE = 1e70


@dataclass(frozen=True)
class Variable:
    """One predictor, or one coordinate of the response; a row of `values` is a sample.

    By `kind`, the columns of `values` are:

    - "grid": values at `points`, NaN where missing;
    - "ragged": values at `points`, which has a row per curve and is padded with NaN;
    - "basis": coefficients in `basis`;
    - "numbers": plain numbers;
    - "categories": one label.
    """

    kind: Literal["grid", "ragged", "basis", "numbers", "categories"]
    name: Hashable
    source: str  # how messages refer to it
    values: Array
    points: Array = field(default_factory=lambda: np.zeros(0))
    domain: Interval = (0.0, 1.0)
    basis: Basis | None = None
    irregular: bool = False
    argument_name: str | None = None

    @property
    def is_curve(self) -> bool:
        return self.kind in {"grid", "ragged", "basis"}

    def take(self, rows: Array | slice) -> Variable:
        points = self.points[rows] if self.kind == "ragged" else self.points
        return replace(self, values=self.values[rows], points=points)

    def observed_points(self) -> Array:
        """Return the distinct points at which some curve has a value."""
        seen = ~np.isnan(self.values)
        return np.unique(self.points[seen if self.kind == "ragged" else seen.any(axis=0)])


@dataclass(frozen=True)
class Table:
    """The variables of X or of y. `form` holds what is needed to write such data back."""

    variables: list[Variable]
    sample_names: pd.Index | None
    form: dict[str, Any]

    def __len__(self) -> int:
        return len(self.variables[0].values)

    def take(self, rows: Array) -> Table:
        names = None if self.sample_names is None else self.sample_names[rows]
        return Table([variable.take(rows) for variable in self.variables], names, self.form)

    def index(self) -> pd.Index:
        """Return the samples' names, or their positions."""
        return pd.RangeIndex(len(self)) if self.sample_names is None else self.sample_names


def check_values(table: Table, used: Array | None = None) -> None:
    """Refuse values that no fit can use, in the rows marked by `used`."""
    for variable in table.variables:
        for rows in row_chunks(*variable.values.shape):
            for faulty, complaint in _faults(variable, variable.values[rows]):
                found = np.flatnonzero(faulty if used is None else faulty & used[rows])
                if len(found):
                    sample = table.index()[rows][found[:1]].tolist()[0]
                    raise ValueError(f"{variable.source}: sample {sample!r} {complaint}")


def check_same_samples(X: Table, y: Table) -> None:
    """Refuse X and y of different lengths, and warn if their names show them out of step."""
    if len(X) == len(y):
        named = X.sample_names is not None and y.sample_names is not None
        if named and list(X.index()) != list(y.index()) and set(X.index()) == set(y.index()):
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


def _faults(variable: Variable, values: Array) -> list[tuple[Any, str]]:
    if variable.kind == "categories":
        return [(pd.isna(values[:, 0]), "has no category. Fill it in, or drop the sample.")]
    if float(np.abs(values).max(initial=0)) < _LARGEST_VALUE:
        return []
    sampled = variable.kind in {"grid", "ragged"}
    mend = "Put NaN where a point is missing." if sampled else "Fill it in, or drop the sample."
    faults: list[tuple[Any, str]] = [
        (np.isinf(values).any(axis=1), f"contains infinity. {mend}"),
        (
            (np.abs(values.astype(float)) >= _LARGEST_VALUE).any(axis=1),
            f"has a value beyond {_LARGEST_VALUE:g}, too large to compute with. Rescale the data.",
        ),
    ]
    if sampled:
        return [*faults, (np.isnan(values).all(axis=1), "has no observed points. Drop it.")]
    return [*faults, (np.isnan(values).any(axis=1), f"contains NaN. {mend}")]
