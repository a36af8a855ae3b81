"""The table that `faulty_points` returns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .detection.search import Faults


class Listed(NamedTuple):
    """One variable's faulty points."""

    name: Hashable
    faults: Faults


def listed(found: dict[int, Faults], names: Sequence[Hashable]) -> list[Listed]:
    """Return the faulty points of each variable that is repaired, under its name."""
    return [Listed(names[index], faults) for index, faults in found.items()]


def points_table(variables: Sequence[Listed], samples: pd.Index) -> pd.DataFrame:
    """Return a row per point, in the order of samples, variables and positions."""
    # Each point carries its variable's number through the sort, in place of its column.
    faults = Faults.joined(
        [
            found._replace(columns=np.full(len(found.rows), number))
            for number, (_, found) in enumerate(variables)
        ]
    )
    names = np.fromiter((variable.name for variable in variables), object, len(variables))
    return pd.DataFrame(
        {
            "sample": samples.to_flat_index()[faults.rows],
            "variable": names[faults.columns],
            "position": faults.points,
            "observed": faults.observed,
            "expected": faults.expected,
        }
    )


def response_names(names: Sequence[Hashable], taken: Sequence[Hashable]) -> list[Hashable]:
    """Return the names of y's coordinates, with "y" where one has none or that of a predictor."""
    given = [*taken, *names]
    fallbacks = ["y"] if len(names) == 1 else [f"y{index}" for index in range(len(names))]
    return [
        name
        if name is not None and given.count(name) == 1
        else fallback + "_" * (fallback in taken)
        for name, fallback in zip(names, fallbacks, strict=True)
    ]
