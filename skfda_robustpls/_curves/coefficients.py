"""From matrices over coordinates to coefficient surfaces and weight functions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from skfda.representation import FData, FDataBasis, FDataGrid
from skfda.representation.basis import Basis, TensorBasis, VectorValuedBasis

from .._numerics.arrays import Array
from .bases import curvature_axes, design, domain_of
from .blocks import Block, CategoryBlock
from .codec import Codec
from .curve_block import CurveBlock
from .drawing import labels_or_numbers
from .forms import DENSE_POINTS, NumberForm, ResponseForm
from .writing import curve_blocks, output_points, response_design


def write_coefficients(x_codec: Codec, y_codec: Codec[ResponseForm], coef: Array) -> list[Any]:
    """Return each predictor's coefficient in the data's units; see `coef_` for the forms."""
    coef = np.reshape(x_codec.scale, (-1, 1)) * coef / y_codec.scale
    form, entries = y_codec.form, []
    y_bases = [block.basis for block, _ in curve_blocks(y_codec)]
    for block, columns in x_codec.with_columns():
        part = (
            _integrands(block) @ coef[columns] if isinstance(block, CurveBlock) else coef[columns]
        )
        if not isinstance(form, NumberForm):
            pieces = [part[:, outputs] @ y.functions.T for y, outputs in curve_blocks(y_codec)]
            entries.append(_over_response(block, pieces, y_bases, form.template))
        elif isinstance(block, CurveBlock):
            entries.append(_curves(block, part.T))
        else:
            entries.append(part[:, 0] if form.flat else part)
    return entries


def write_predictor_functions(codec: Codec, rows: Array, *, integrands: bool) -> list[Any]:
    """Split rows of X coordinates into a function, or an array, per predictor.

    `integrands` are integrated against a predictor; other functions are in its own units.
    """
    rows = rows * codec.scale if integrands else rows / codec.scale
    return [
        rows[:, columns]
        if not isinstance(block, CurveBlock)
        else _curves(
            block, rows[:, columns] @ (_integrands(block) if integrands else block.functions).T
        )
        for block, columns in codec.with_columns()
    ]


def write_pointwise_norms(codec: Codec, rows: Array) -> list[Any]:
    """Return, per predictor, the root sum of squares of the rows' functions along s."""
    entries = []
    for block, columns in codec.with_columns():
        if not isinstance(block, CurveBlock):
            entries.append(np.linalg.norm(rows[:, columns], axis=0) * np.sqrt(block.size))
            continue
        points = np.linspace(*domain_of(block.basis), DENSE_POINTS)
        norms = np.linalg.norm(rows[:, columns] @ block.at(points).T, axis=0)
        entries.append(FDataGrid(norms, points, **_labels(block)))
    return entries


def sample_coefficients(
    x_codec: Codec, y_codec: Codec[ResponseForm], coefs: Array, n_points: int
) -> list[Array]:
    """Return, per predictor, (..., s or columns, t, outputs) values of regression matrices."""
    return [values for *_, values in _evaluate(x_codec, y_codec, coefs, n_points)]


def write_sampled_coefficients(
    x_codec: Codec, y_codec: Codec[ResponseForm], values: Sequence[Array], n_points: int
) -> list[Any]:
    """Return values like those of `sample_coefficients` in the shapes of `coef_`, on grids."""
    t = _t_axis(y_codec, n_points)
    return [
        _sampled_coefficient(block, y_codec, sampled, _s_axis(block, n_points), t)
        for block, sampled in zip(x_codec.blocks, values, strict=True)
    ]


def curvature_axes_of(codec: Codec) -> list[tuple[slice, Array, Array]]:
    """Return, per curve, its columns and the eigenvalues and vectors of their curvature."""
    return [
        (columns, *curvature_axes(block.basis, block.functions))
        for block, columns in curve_blocks(codec)
    ]


class Band(NamedTuple):
    """Bounds for a view's values, on axes of their own."""

    axes: list[Array]
    lower: Array
    upper: Array


class CoefficientView(NamedTuple):
    """A coefficient ready to draw: a surface on two axes, labelled lines on one, or bars."""

    title: str
    axes: list[Array]
    axis_names: list[str]
    labels: list[str]
    values: Array
    band: Band | None


def view_coefficients(
    x_codec: Codec,
    y_codec: Codec[ResponseForm],
    coef: Array,
    bounds: tuple[list[Any], list[Any]] | None = None,
) -> list[CoefficientView]:
    """Return a view per predictor and output. `bounds` come from `write_sampled_coefficients`."""
    views, outputs, all_labels = [], output_names(y_codec), column_labels(x_codec)
    t_name = f"{response_argument(y_codec)} of the response"
    evaluated = _evaluate(x_codec, y_codec, coef, DENSE_POINTS)
    for place, (block, s_axis, t, values) in enumerate(evaluated):
        s_name = block.argument_name if isinstance(block, CurveBlock) else None
        names = [f"{s_name or 's'} of the predictor"] * len(s_axis) + [t_name] * (len(t) > 1)
        axes = [*s_axis, t] if len(t) > 1 else s_axis
        for output, name in enumerate(outputs):
            title = f"{block.name} → {name}" if len(outputs) > 1 else str(block.name)
            part, band = values[..., output], None
            if len(t) == 1:
                part = part.T if s_axis else part[:, 0]
            if bounds is not None:
                band = _band(bounds[0][place], bounds[1][place], output, len(t) > 1)
            labels = [title] if s_axis else all_labels[place]
            views.append(CoefficientView(title, axes, names or [""], labels, part, band))
    return views


def column_labels(codec: Codec) -> list[list[str]]:
    """Return, per predictor, its levels or the names of its columns, or else their numbers."""
    return [
        [str(label) for label in labels or (range(block.size) if block.size > 1 else [block.name])]
        for block, labels in zip(codec.blocks, codec.labels, strict=True)
    ]


def output_names(codec: Codec[ResponseForm]) -> list[str]:
    """Return the name of each coordinate or column of the response, or its number."""
    if isinstance(codec.form, NumberForm):
        return labels_or_numbers(codec.form.columns or [None] * codec.sizes[0])
    return labels_or_numbers([codec.form.series_name if n is None else n for n in codec.names])


def response_argument(codec: Codec[ResponseForm]) -> str:
    """Return the name of the response's argument."""
    return next((block.argument_name for block, _ in curve_blocks(codec)), None) or "t"


def _band(lower: Any, upper: Any, output: int, is_over_t: bool) -> Band:
    """One output of a predictor's sampled bounds, shaped like the values of its view."""
    if not isinstance(lower, FDataGrid):
        return Band([], *(np.reshape(side, (len(side), -1))[:, output] for side in (lower, upper)))
    sides = np.stack([lower.data_matrix, upper.data_matrix])
    sides = sides[..., output] if is_over_t else sides[:, output : output + 1, :, 0]
    return Band(list(lower.grid_points), *(sides[:, 0] if lower.dim_domain == 2 else sides))


def _evaluate(
    x_codec: Codec, y_codec: Codec[ResponseForm], coefs: Array, n_points: int
) -> Iterator[tuple[Block, list[Array], Array, Array]]:
    """Per predictor: its s axis if any, the t axis, and (..., s or columns, t, outputs) values."""
    t = _t_axis(y_codec, n_points)
    to_values, coefs = response_design(y_codec, t), np.reshape(x_codec.scale, (-1, 1)) * coefs
    for block, columns in x_codec.with_columns():
        part, s_axis = coefs[..., columns, :], _s_axis(block, n_points)
        if isinstance(block, CurveBlock):
            part = (design(block.basis, s_axis[0]) @ _integrands(block)) @ part
        yield block, s_axis, t, np.tensordot(part, to_values, axes=1)


def _s_axis(block: Block, n_points: int) -> list[Array]:
    return [np.linspace(*domain_of(block.basis), n_points)] if isinstance(block, CurveBlock) else []


def _t_axis(codec: Codec[ResponseForm], n_points: int) -> Array:
    t = output_points(codec.form)
    return np.linspace(t[0], t[-1], n_points) if len(t) > 1 else t


def _sampled_coefficient(
    block: Block, y_codec: Codec[ResponseForm], values: Array, s_axis: list[Array], t: Array
) -> Any:
    """`values` is (s or columns, t, outputs); the result is shaped like the entry of `coef_`."""
    if isinstance(y_codec.form, NumberForm):
        if isinstance(block, CurveBlock):
            return FDataGrid(values[:, 0].T, s_axis[0], **_labels(block))
        return values[:, 0, 0] if y_codec.form.flat else values[:, 0]
    template = y_codec.form.template
    if not isinstance(block, CurveBlock):
        return FDataGrid(values, t, **_surface_labels(block, template))
    return FDataGrid(values[None], [*s_axis, t], **_surface_labels(block, template))


def _integrands(block: CurveBlock) -> Array:
    """Coefficients of the functions whose plain integral against a curve gives its coordinates."""
    low, high = domain_of(block.basis)
    return block.functions / (high - low)


def _labels(block: CurveBlock) -> dict[str, Any]:
    return {"dataset_name": str(block.name), "argument_names": (block.argument_name,)}


def _surface_labels(block: Block, template: FData) -> dict[str, Any]:
    s_argument = (block.argument_name,) if isinstance(block, CurveBlock) else ()
    return {
        "dataset_name": str(block.name),
        "argument_names": (*s_argument, *template.argument_names),
        "coordinate_names": template.coordinate_names,
        "sample_names": block.levels if isinstance(block, CategoryBlock) else None,
    }


def _curves(block: CurveBlock, coefficients: Array) -> FDataBasis:
    return FDataBasis(block.basis, coefficients, **_labels(block))


def _over_response(
    block: Block, pieces: list[Array], y_bases: list[Basis], template: FData
) -> FDataBasis:
    if isinstance(block, CurveBlock):
        y_bases = [TensorBasis([block.basis, basis]) for basis in y_bases]
        pieces = [piece.reshape(1, -1) for piece in pieces]
    basis = y_bases[0] if len(y_bases) == 1 else VectorValuedBasis(y_bases)
    return FDataBasis(basis, np.hstack(pieces), **_surface_labels(block, template))
