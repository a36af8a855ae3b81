"""From coordinates or values back to a response like the training one."""

from __future__ import annotations

import warnings
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData, FDataBasis, FDataGrid, FDataIrregular

from .._core.arrays import Array
from .bases import design, domain_of, mean_products, orthonormal_functions, scalar_bases
from .codec import Codec
from .reading import as_series
from .variables import DENSE_POINTS

_MAX_BAND_MISFIT = 0.25


def output_points(form: dict[str, Any]) -> Array:
    """Return the points at which the response is compared and bounded; one for numbers."""
    template = form["template"]
    if template is None:
        return np.zeros(1)
    if isinstance(template, FDataGrid):
        return np.asarray(template.grid_points[0], dtype=float)
    return np.linspace(*domain_of(template.basis), max(DENSE_POINTS, 4 * template.n_basis))


def response_design(codec: Codec, points: Array | None = None) -> Array:
    """Return the map from coordinates to values: (coordinates, points, outputs)."""
    if codec.form["template"] is None:
        return (np.eye(sum(codec.sizes)) / codec.scale)[:, None, :]
    points = output_points(codec.form) if points is None else points
    values = np.zeros((sum(codec.sizes), len(points), len(codec.blocks)))
    for output, (block, columns) in enumerate(codec.with_columns()):
        values[columns, :, output] = block.at(points).T
    return values / np.reshape(codec.scale, (-1, 1, 1))


def write_response(codec: Codec, coordinates: Array, names: pd.Index | None) -> Any:
    """Return the response with these coordinates, in the form of the training response."""
    return _in_container(codec.form, _response(codec, coordinates, names), names)


def write_intercept(codec: Codec, coordinates: Array) -> Any:
    """Return one response as a curve that can be evaluated, or as numbers."""
    intercept = _response(codec, coordinates[None], None)
    return intercept if isinstance(intercept, FData) else intercept[0]


def write_band(
    form: dict[str, Any], lower: Array, upper: Array, names: pd.Index | None
) -> tuple[Any, Any]:
    """Return bounds, given as (samples, output points, outputs), in the response's form."""
    if isinstance(form["template"], FDataBasis):
        lower, upper = _band_in_basis(form, lower, upper)
    low, high = (
        _in_container(form, _filled_template(form, b, names), names) for b in (lower, upper)
    )
    return low, high


def _band_in_basis(form: dict[str, Any], lower: Array, upper: Array) -> tuple[Array, Array]:
    """The coefficients of the functions closest to the bounds."""
    points, bounds, parts = output_points(form), np.stack([lower, upper]), []
    for output, basis in enumerate(scalar_bases(form["template"].basis)):
        functions = orthonormal_functions(basis)
        values = design(basis, points) @ functions
        coordinates = bounds[..., output] @ np.linalg.pinv(values).T
        parts.append(coordinates @ functions.T)
        width = (upper - lower)[..., output]
        misfit = (coordinates[1] - coordinates[0]) @ values.T - width
        if np.linalg.norm(misfit) > _MAX_BAND_MISFIT * np.linalg.norm(width):
            warnings.warn(
                "y's basis cannot represent the width of the band, so its coverage will be off. "
                "Fit to y.to_grid() instead.",
                UserWarning,
                stacklevel=4,
            )
    low, high = np.concatenate(parts, axis=-1)
    return low, high


def _response(codec: Codec, coordinates: Array, names: pd.Index | None) -> Any:
    template = codec.form["template"]
    if not isinstance(template, FDataBasis):
        values = np.tensordot(coordinates, response_design(codec), axes=1)
        return _filled_template(codec.form, values, names)
    coordinates, parts = coordinates / codec.scale, []
    for (block, columns), basis in zip(
        codec.with_columns(), scalar_bases(template.basis), strict=True
    ):
        target = orthonormal_functions(basis)
        overlap = block.functions.T @ mean_products(block.basis, basis) @ target
        parts.append(coordinates[:, columns] @ (overlap @ target.T))
    return _filled_template(codec.form, np.hstack(parts), names)


def _filled_template(form: dict[str, Any], numbers: Array, names: pd.Index | None) -> Any:
    template = form["template"]
    if template is None:
        return numbers[:, 0, 0] if form["flat"] else numbers[:, 0]
    field = "coefficients" if isinstance(template, FDataBasis) else "data_matrix"
    labels = (None,) * len(numbers) if names is None else tuple(names)
    # FData.copy shares the grid or basis, which the caller could then change under the model.
    return deepcopy(template).copy(**{field: numbers}, sample_names=labels)


def _in_container(form: dict[str, Any], response: Any, names: pd.Index | None) -> Any:
    if form.get("irregular"):
        response = FDataIrregular.from_fdatagrid(
            response,
            domain_range=response.domain_range,
            sample_names=response.sample_names,
            dataset_name=response.dataset_name,
            argument_names=response.argument_names,
            coordinate_names=response.coordinate_names,
        )
    return as_series(response, names, form["series_name"]) if form.get("series") else response
