"""From coordinates or values back to a response like the training one."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData, FDataBasis, FDataGrid
from skfda.representation.basis import Basis

from .._numerics.arrays import Array
from .bases import design, domain_of, mean_products, orthonormal_functions, scalar_bases
from .bounding import bounded, bounded_band, bounded_rising
from .codec import Codec
from .curve_block import CurveBlock
from .forms import DENSE_POINTS, CurveForm, NumberForm, ResponseForm
from .observations import FlatPoints, GridPoints, Observations, nearest
from .reading.fdata import grid_order
from .reading.samples import as_series, irregular_like

NO_LIMITS = np.array([[-np.inf], [np.inf]])
_MAX_WIDTH_ERROR = 0.25


def output_points(form: ResponseForm) -> Array:
    """Return the points at which the response is compared and bounded; one for numbers."""
    if isinstance(form, NumberForm):
        return np.zeros(1)
    template = form.template
    if isinstance(template, FDataGrid):
        return np.asarray(template.grid_points[0], dtype=float)
    return np.linspace(*domain_of(template.basis), max(DENSE_POINTS, 4 * template.n_basis))


def response_design(codec: Codec[ResponseForm], points: Array | None = None) -> Array:
    """Return the map from coordinates to values: (coordinates, points, outputs)."""
    if isinstance(codec.form, NumberForm):
        return (np.eye(sum(codec.sizes)) / codec.scale)[:, None, :]
    points = output_points(codec.form) if points is None else points
    values = np.zeros((sum(codec.sizes), len(points), len(codec.blocks)))
    for output, (block, columns) in enumerate(curve_blocks(codec)):
        values[columns, :, output] = block.at(points).T
    return values / np.reshape(codec.scale, (-1, 1, 1))


def write_response(
    codec: Codec[ResponseForm],
    coordinates: Array,
    names: pd.Index | None,
    limits: Array = NO_LIMITS,
) -> Any:
    """Return the response with these coordinates, in the form of the training response.

    Curves that are within the `limits` stay so, though a basis would swing past them.
    """
    return _in_container(codec.form, _response(codec, coordinates, names, limits), names)


def write_intercept(codec: Codec[ResponseForm], coordinates: Array) -> Any:
    """Return one response as a curve that can be evaluated, or as numbers."""
    intercept = _response(codec, coordinates[None], None, NO_LIMITS)
    return intercept if isinstance(intercept, FData) else intercept[0]


def write_values(
    form: ResponseForm, values: Array, names: pd.Index | None, limits: Array = NO_LIMITS
) -> Any:
    """Return (samples, output points, outputs) values in the response's form, within `limits`."""
    numbers = values.clip(*limits)
    if isinstance(form, CurveForm) and isinstance(form.template, FDataBasis):
        parts = _in_basis(form, numbers, limits)
        numbers = np.hstack(
            [bounded(basis, nearest_fit, *ends) for basis, nearest_fit, ends in parts]
        )
    return _in_container(form, _filled_template(form, numbers, names), names)


def write_rising(
    form: ResponseForm, values: Array, names: pd.Index | None, limits: Array
) -> list[Any]:
    """Return several such arrays, each nowhere above the next, even in a basis."""
    if isinstance(form, CurveForm) and isinstance(form.template, FDataBasis):
        parts = _in_basis(form, values, limits)
        values = np.dstack([bounded_rising(basis, each, *ends) for basis, each, ends in parts])
    return [_in_container(form, _filled_template(form, each, names), names) for each in values]


def write_band(
    form: ResponseForm,
    lower: Array,
    upper: Array,
    names: pd.Index | None,
    limits: Array = NO_LIMITS,
) -> tuple[Any, Any]:
    """Return two such arrays, of which the first is nowhere above the second."""
    lower, upper = lower.clip(*limits), upper.clip(*limits)
    if isinstance(form, CurveForm) and isinstance(form.template, FDataBasis):
        lower, upper = _band_in_basis(form, lower, upper, limits)
    low, high = (
        _in_container(form, _filled_template(form, b, names), names) for b in (lower, upper)
    )
    return low, high


def write_observations(data: FData, observations: Sequence[Observations]) -> FData:
    """Return sampled curves like `data` with new values, given for each coordinate.

    The observations must come from reading `data`. An `FDataIrregular` keeps its own points.
    """
    if isinstance(data, FDataGrid):
        matrix, order = np.empty(data.data_matrix.shape), grid_order(data)
        for index, observed in enumerate(observations):
            assert isinstance(observed, GridPoints)
            matrix[:, order, index] = observed.values()
        return data.copy(data_matrix=matrix)
    counts = np.diff(data.start_indices.astype(int), append=len(data.points))
    rows, points = np.repeat(np.arange(len(data)), counts), data.points[:, 0]
    values = np.full(data.values.shape, np.nan)
    for index, observed in enumerate(observations):
        if isinstance(observed, GridPoints):
            nodes = nearest(observed.grid, points)
            on_grid = observed.grid[nodes] == points
            values[on_grid, index] = observed.values()[rows[on_grid], nodes[on_grid]]
        else:
            assert isinstance(observed, FlatPoints)
            values[:, index] = observed.stored
    return data.copy(values=values)


def curve_blocks(codec: Codec[ResponseForm]) -> list[tuple[CurveBlock, slice]]:
    """Pair each block of a response of curves with its columns."""
    return [(block, part) for block, part in codec.with_columns() if isinstance(block, CurveBlock)]


def _in_basis(form: CurveForm, values: Array, limits: Array) -> list[tuple[Basis, Array, Array]]:
    """Each output's basis, the coefficients of the functions nearest its values, and its limits."""
    points, parts = output_points(form), []
    for output, (basis, ends) in enumerate(_bases_with_limits(form, limits)):
        functions = orthonormal_functions(basis, symmetric=False)
        inverse = np.linalg.pinv(design(basis, points) @ functions)
        parts.append((basis, values[..., output] @ inverse.T @ functions.T, ends))
    return parts


def _bases_with_limits(form: CurveForm, limits: Array) -> list[tuple[Basis, Array]]:
    bases = scalar_bases(form.template.basis)
    return list(zip(bases, np.broadcast_to(limits, (2, len(bases))).T, strict=True))


def _band_in_basis(
    form: CurveForm, lower: Array, upper: Array, limits: Array
) -> tuple[Array, Array]:
    """The coefficients of the functions closest to the bounds."""
    parts, bounds = [], np.stack([lower, upper])
    for output, (basis, nearest_fit, ends) in enumerate(_in_basis(form, bounds, limits)):
        width = (upper - lower)[..., output]
        error = (design(basis, output_points(form)) @ (nearest_fit[1] - nearest_fit[0]).T).T - width
        if np.linalg.norm(error) > _MAX_WIDTH_ERROR * np.linalg.norm(width):
            warnings.warn(
                "y's basis cannot represent the width of the band, so its coverage will be off. "
                "Fit to y.to_grid() instead.",
                UserWarning,
                stacklevel=4,
            )
        parts.append(bounded_band(basis, nearest_fit, bounds[..., output], ends))
    low, high = np.concatenate(parts, axis=-1)
    return low, high


def _response(
    codec: Codec[ResponseForm], coordinates: Array, names: pd.Index | None, limits: Array
) -> Any:
    form = codec.form
    if not (isinstance(form, CurveForm) and isinstance(form.template, FDataBasis)):
        values = np.tensordot(coordinates, response_design(codec), axes=1)
        if np.isfinite(limits).any():
            values = np.where(_is_within(values, *limits), values.clip(*limits), values)
        return _filled_template(form, values, names)
    coordinates, parts = coordinates / codec.scale, []
    for (block, columns), (basis, ends) in zip(
        curve_blocks(codec), _bases_with_limits(form, limits), strict=True
    ):
        target = orthonormal_functions(basis, symmetric=False)
        # Only the general model has limits, and its coefficients are values at points.
        in_block = coordinates[:, columns] @ block.functions.T
        coefficients = in_block @ (mean_products(block.basis, basis) @ target) @ target.T
        rows = _is_within(in_block, *ends).all(axis=1)
        coefficients[rows] = bounded(basis, coefficients[rows], *ends)
        parts.append(coefficients)
    return _filled_template(form, np.hstack(parts), names)


def _is_within(values: Array, floor: Array, cap: Array) -> Array:
    """Mark the values that pass no limit by more than rounding."""
    return np.isclose(values, values.clip(floor, cap), rtol=1e-12, atol=0)


def _filled_template(form: ResponseForm, numbers: Array, names: pd.Index | None) -> Any:
    if isinstance(form, NumberForm):
        return numbers[:, 0, 0] if form.flat else numbers[:, 0]
    template = form.template
    field = "coefficients" if isinstance(template, FDataBasis) else "data_matrix"
    labels = (None,) * len(numbers) if names is None else tuple(names)
    # FData.copy shares the grid or basis, which the caller could then change under the model.
    return deepcopy(template).copy(**{field: numbers}, sample_names=labels)


def _in_container(form: ResponseForm, response: Any, names: pd.Index | None) -> Any:
    if isinstance(form, NumberForm):
        return response
    if form.irregular:
        (grid,), (n_curves, n_points, n_outputs) = response.grid_points, response.data_matrix.shape
        starts, values = n_points * np.arange(n_curves), response.data_matrix.reshape(-1, n_outputs)
        points = np.tile(grid, n_curves)
        response = irregular_like(response, starts, points, values, response.sample_names)
    elif form.order is not None:
        grid, values = response.grid_points[0][form.order], response.data_matrix[:, form.order]
        response = response.copy(data_matrix=values, grid_points=grid)
    if form.series and isinstance(names, pd.MultiIndex):
        # scikit-fda cannot take rows of curves that are named by tuples, and the index has them.
        response = response.copy(sample_names=(None,) * len(response))
    return as_series(response, names, form.series_name) if form.series else response
