"""Reading scikit-fda's three representations."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData, FDataBasis, FDataGrid, FDataIrregular
from skfda.representation.basis import VectorValuedBasis

from .._core.arrays import Array, block_slices
from .bases import scalar_bases
from .variables import DENSE_POINTS, Variable

_MAX_SHARED_GRID_VALUES = 50_000_000


def sample_names(data: FData) -> pd.Index | None:
    """Return the curves' names, if any has one."""
    if all(name is None for name in data.sample_names):
        return None
    return pd.Index(list(data.sample_names), tupleize_cols=False)


def read_curves(data: FData, source: str, name: Hashable | None = None) -> list[Variable]:
    """Return a variable per coordinate, named `name` or else as the data name it."""
    if data.dim_domain != 1:
        raise ValueError(
            f"{source} holds surfaces or images (a domain of {data.dim_domain} dimensions). "
            "Only curves are supported; pass slices of it as separate curves, or its values "
            "as a 2-D array."
        )
    if data.n_samples == 0:
        raise ValueError(f"{source} holds no curves.")
    low, high = (float(end) for end in data.domain_range[0])
    if not (np.isfinite([low, high]).all() and low < high):
        raise ValueError(
            f"{source} has the domain ({low}, {high}), which has no finite length. "
            "Pass a single point per sample as a numeric column."
        )
    variables = []
    for index, fields in enumerate(_coordinates(data, source)):
        if fields["values"].dtype.kind not in "fiub":
            raise ValueError(f"{source} must hold real numbers, not {fields['values'].dtype}.")
        own_name, single = data.coordinate_names[index], data.dim_codomain == 1
        if name is None:
            label = own_name or (data.dataset_name if single else None)
        else:
            label = name if single else f"{name}.{own_name or index}"
        variable = Variable(
            name=label,
            source=source if single else f"{source}, coordinate {own_name or index}",
            domain=(low, high),
            argument_name=data.argument_names[0],
            **fields,
        )
        if variable.values.dtype.kind != "f":
            variable = replace(variable, values=variable.values.astype(float))
        variables.append(_on_shared_grid(variable) if variable.kind == "ragged" else variable)
    return variables


def join_curves(curves: Sequence[Any], source: str) -> FData:
    """Join single curves, each perhaps on its own points, into one data set."""
    for position, curve in enumerate(curves):
        if not isinstance(curve, FData) or curve.n_samples != 1:
            raise ValueError(
                f"{source} must hold one curve in each entry, but entry {position} is "
                f"{'several curves' if isinstance(curve, FData) else repr(curve)}. "
                "For one row of a DataFrame, use iloc[[row]]."
            )
    first = curves[0]
    names = tuple(curve.sample_names[0] for curve in curves)
    if any(c.dim_codomain != first.dim_codomain or c.dim_domain != 1 for c in curves):
        raise ValueError(f"{source} must hold curves, all with the same number of coordinates.")
    if any(isinstance(curve, FDataBasis) for curve in curves):
        if not all(type(c) is type(first) and c.basis == first.basis for c in curves):
            raise ValueError(f"{source} mixes bases, or a basis with grids. Convert to one.")
        coefficients = np.vstack([curve.coefficients for curve in curves])
        return first.copy(coefficients=coefficients, sample_names=names)
    points = [c.grid_points[0] if isinstance(c, FDataGrid) else c.points[:, 0] for c in curves]
    values = [c.data_matrix[0] if isinstance(c, FDataGrid) else c.values for c in curves]
    if isinstance(first, FDataGrid) and all(np.array_equal(p, points[0]) for p in points):
        return first.copy(data_matrix=np.stack(values), sample_names=names)
    ends = np.array([curve.domain_range[0] for curve in curves])
    return FDataIrregular(
        np.cumsum([0, *map(len, points[:-1])]),
        np.concatenate(points),
        np.concatenate(values),
        domain_range=(ends[:, 0].min(), ends[:, 1].max()),
        sample_names=names,
        dataset_name=first.dataset_name,
        argument_names=first.argument_names,
        coordinate_names=first.coordinate_names,
    )


def place_on_grid(variable: Variable, grid: Array) -> Variable | None:
    """Return the curves on `grid` with NaN in the gaps, or None if a point is not on it."""
    if len(grid) < 2:
        return None
    tolerance = 1e-5 * np.diff(grid).min()
    points = variable.points
    if points.shape == grid.shape and np.abs(points - grid).max() <= tolerance:
        return replace(variable, points=grid)
    points = np.broadcast_to(points, variable.values.shape)
    rows, columns = np.nonzero(~np.isnan(variable.values))
    nodes = np.searchsorted(grid, points[rows, columns] - tolerance).clip(max=len(grid) - 1)
    repeated = (np.diff(nodes) == 0) & (np.diff(rows) == 0)
    if repeated.any() or (np.abs(grid[nodes] - points[rows, columns]) > tolerance).any():
        return None
    values = np.full((len(points), len(grid)), np.nan)
    values[rows, nodes] = variable.values[rows, columns]
    return replace(variable, kind="grid", values=values, points=grid)


def _coordinates(data: FData, source: str) -> list[dict[str, Any]]:
    if isinstance(data, FDataGrid):
        points = np.asarray(data.grid_points[0], dtype=float)
        if not (np.diff(points) > 0).all():
            raise ValueError(f"{source} has grid points that repeat or are unsorted. Sort them.")
        return [
            {"kind": "grid", "values": data.data_matrix[..., index], "points": points}
            for index in range(data.dim_codomain)
        ]
    if isinstance(data, FDataIrregular):
        return _padded(data, source)
    if not isinstance(data, FDataBasis):
        raise TypeError(f"{source} is a {type(data).__name__}; convert it with to_grid().")
    if data.dim_codomain > 1 and not isinstance(data.basis, VectorValuedBasis):
        # Its coordinates share coefficients, so none has a basis of its own.
        low, high = data.domain_range[0]
        return _coordinates(data.to_grid(np.linspace(low, high, DENSE_POINTS)), source)
    bases = scalar_bases(data.basis)
    return [
        {"kind": "basis", "values": data.coefficients[:, columns], "basis": basis}
        for basis, columns in zip(bases, block_slices([b.n_basis for b in bases]), strict=True)
    ]


def _padded(data: FDataIrregular, source: str) -> list[dict[str, Any]]:
    low, high = data.domain_range[0]
    if not ((data.points >= low) & (data.points <= high)).all():
        raise ValueError(f"{source} has points that are NaN or outside its domain_range.")
    counts = np.diff(data.start_indices.astype(int), append=len(data.points))
    filled = np.arange(max(1, counts.max())) < counts[:, None]
    points = np.full(filled.shape, np.nan)
    points[filled] = data.points[:, 0]
    values = np.full((data.dim_codomain, *filled.shape), np.nan, np.result_type(data.values, float))
    values[:, filled] = data.values.T
    return [{"kind": "ragged", "values": v, "points": points, "irregular": True} for v in values]


def _on_shared_grid(variable: Variable) -> Variable:
    """Irregular curves that mostly share their points are a grid with gaps."""
    points = variable.points[~np.isnan(variable.points)]
    grid = np.unique(points)
    if len(points) < 2 * len(grid) or len(grid) * len(variable.values) > _MAX_SHARED_GRID_VALUES:
        return variable
    return place_on_grid(variable, grid) or variable
