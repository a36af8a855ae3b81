"""Reading scikit-fda's three representations."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData, FDataBasis, FDataGrid, FDataIrregular
from skfda.representation.basis import VectorValuedBasis

from ..._numerics.arrays import Array, block_slices
from ..bases import scalar_bases
from ..forms import DENSE_POINTS
from ..observations import FlatPoints, GridPoints, Observations
from ..variables import BasisCurves, Curves, SampledCurves


def sample_names(data: FData) -> pd.Index | None:
    """Return the curves' names, if any has one."""
    if all(name is None for name in data.sample_names):
        return None
    return pd.Index([_name(name) for name in data.sample_names], tupleize_cols=False)


def unmasked(values: Any) -> Any:
    """Return a masked array with NaN where it is masked, and anything else as it is."""
    if not isinstance(values, np.ma.MaskedArray):
        return values
    if not np.ma.is_masked(values):
        return values.data
    missing: Any = np.nan if values.dtype.kind in "fiubc" else None
    return np.where(values.mask, missing, values.data)


def read_curves(data: FData, source: str, name: Hashable | None = None) -> list[Curves]:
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
    variables: list[Curves] = []
    for index, content in enumerate(_coordinates(data, source)):
        coordinate, single = data.coordinate_names[index], data.dim_codomain == 1
        if name is None:
            label = coordinate or (data.dataset_name if single else None)
        else:
            label = name if single else f"{name}.{coordinate or index}"
        where = source if single else f"{source}, coordinate {coordinate or index}"
        common = label, where, (low, high), data.argument_names[0], isinstance(data, FDataIrregular)
        if isinstance(content, Observations):
            variables.append(SampledCurves(*common, content))
        else:
            variables.append(BasisCurves(*common, *content))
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
    names = tuple(_name(curve.sample_names[0]) for curve in curves)
    if any(c.dim_codomain != first.dim_codomain or c.dim_domain != 1 for c in curves):
        raise ValueError(f"{source} must hold curves, all with the same number of coordinates.")
    if any(isinstance(curve, FDataBasis) for curve in curves):
        if not all(type(c) is type(first) and c.basis == first.basis for c in curves):
            raise ValueError(f"{source} mixes bases, or a basis with grids. Convert to one.")
        coefficients = np.vstack([unmasked(curve.coefficients) for curve in curves])
        return first.copy(coefficients=coefficients, sample_names=names)
    points = [c.grid_points[0] if isinstance(c, FDataGrid) else c.points[:, 0] for c in curves]
    values = [unmasked(c.data_matrix[0] if isinstance(c, FDataGrid) else c.values) for c in curves]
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


def grid_order(data: FDataGrid) -> Array | slice:
    """Return the index that sorts the grid: a slice, which copies nothing, if one will do."""
    steps = np.diff(np.asarray(data.grid_points[0], dtype=float))
    if (steps > 0).all() or (steps < 0).all():
        return slice(None, None, -1 if (steps < 0).any() else 1)
    return np.argsort(data.grid_points[0])


def _name(name: Any) -> Hashable:
    # scikit-fda turns tuples into arrays when it takes samples.
    return tuple(name.tolist()) if isinstance(name, np.ndarray) else name


def _coordinates(data: FData, source: str) -> Sequence[Observations | tuple[Any, Array]]:
    """Per coordinate, its observations, or its basis and coefficients."""
    if isinstance(data, FDataGrid):
        return _on_grid(data, source)
    if isinstance(data, FDataIrregular):
        return _from_irregular(data, source)
    if not isinstance(data, FDataBasis):
        raise TypeError(f"{source} is a {type(data).__name__}; convert it with to_grid().")
    if data.dim_codomain > 1 and not isinstance(data.basis, VectorValuedBasis):
        # Its coordinates share coefficients, so none has a basis of its own.
        low, high = data.domain_range[0]
        return _on_grid(data.to_grid(np.linspace(low, high, DENSE_POINTS)), source)
    bases, coefficients = scalar_bases(data.basis), _real(data.coefficients, source)
    return [
        (basis, coefficients[:, columns].astype(float, copy=False))
        for basis, columns in zip(bases, block_slices([b.n_basis for b in bases]), strict=True)
    ]


def _on_grid(data: FDataGrid, source: str) -> list[GridPoints]:
    order = grid_order(data)
    grid = np.asarray(data.grid_points[0], dtype=float)[order]
    if not np.isfinite(grid).all():
        raise ValueError(f"{source} has grid points that are NaN or infinite. Drop those columns.")
    if (repeats := grid[1:][np.diff(grid) == 0]).size:
        raise ValueError(
            f"{source} has grid points that repeat, such as {repeats[0]:g}. Average the columns "
            "of each such point or keep one of them, or pass an FDataIrregular, which may hold "
            "several values at a point."
        )
    values = _real(data.data_matrix, source)[:, order]
    return [GridPoints(grid, values[..., index]) for index in range(data.dim_codomain)]


def _from_irregular(data: FDataIrregular, source: str) -> list[Observations]:
    (low, high), points = data.domain_range[0], np.asarray(data.points[:, 0], dtype=float)
    if not ((data.points >= low) & (data.points <= high)).all():
        raise ValueError(f"{source} has points that are NaN or outside its domain_range.")
    starts = np.r_[data.start_indices.astype(int), len(points)]
    values = _real(data.values, source).astype(float, copy=False)
    return [FlatPoints(starts, points, column).compacted() for column in values.T]


def _real(values: Array, source: str) -> Array:
    if values.dtype.kind not in "fiub":
        raise ValueError(f"{source} must hold real numbers, not {values.dtype}.")
    return np.asarray(unmasked(values))
