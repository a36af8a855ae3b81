"""From matrices over coordinates to coefficient surfaces and weight functions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from skfda.representation import FData, FDataBasis, FDataGrid
from skfda.representation.basis import Basis, TensorBasis, VectorValuedBasis

from .._core.arrays import Array
from .bases import design, domain_of
from .blocks import Block
from .codec import Codec
from .variables import DENSE_POINTS
from .writing import output_points, response_design


def write_coefficients(x_codec: Codec, y_codec: Codec, coef: Array) -> list[Any]:
    """Return each predictor's coefficient in the data's units; see `coef_` for the forms."""
    coef = np.reshape(x_codec.scale, (-1, 1)) * coef / y_codec.scale
    template, entries = y_codec.form["template"], []
    y_bases = [block.basis for block in y_codec.blocks]
    for block, columns in x_codec.with_columns():
        part = coef[columns] if block.basis is None else _integrands(block) @ coef[columns]
        if template is None and block.basis is None:
            entries.append(part[:, 0] if y_codec.form["flat"] else part)
        elif template is None:
            entries.append(_curves(block, part.T))
        else:
            pieces = [part[:, own] @ y.functions.T for y, own in y_codec.with_columns()]
            entries.append(_over_response(block, pieces, y_bases, template))
    return entries


def write_predictor_functions(codec: Codec, rows: Array, *, integrands: bool) -> list[Any]:
    """Split rows of X coordinates into a function, or an array, per predictor.

    `integrands` are integrated against a predictor; other functions are in its own units.
    """
    rows = rows * codec.scale if integrands else rows / codec.scale
    return [
        rows[:, columns]
        if block.basis is None
        else _curves(
            block, rows[:, columns] @ (_integrands(block) if integrands else block.functions).T
        )
        for block, columns in codec.with_columns()
    ]


def write_pointwise_norms(codec: Codec, rows: Array) -> list[Any]:
    """Return, per predictor, the root sum of squares of the rows' functions along s."""
    entries = []
    for block, columns in codec.with_columns():
        if block.basis is None:
            entries.append(np.linalg.norm(rows[:, columns], axis=0) * np.sqrt(block.size))
            continue
        points = np.linspace(*domain_of(block.basis), DENSE_POINTS)
        norms = np.linalg.norm(rows[:, columns] @ block.at(points).T, axis=0)
        entries.append(FDataGrid(norms, points, **_labels(block)))
    return entries


def write_coefficient_quantiles(
    x_codec: Codec, y_codec: Codec, coefs: Array, levels: Sequence[float], n_points: int
) -> list[list[Any]]:
    """Return, per level and predictor, pointwise quantiles over a stack of regression matrices."""
    per_predictor = [
        [_sampled_coefficient(block, y_codec, q, s_axis, t) for q in np.quantile(values, levels, 0)]
        for block, s_axis, t, values in _evaluate(x_codec, y_codec, coefs, n_points)
    ]
    return [list(entries) for entries in zip(*per_predictor, strict=True)]


class CoefficientView(NamedTuple):
    """A coefficient ready to draw: a surface on two axes, labelled lines on one, or bars."""

    title: str
    axes: list[Array]
    axis_names: list[str]
    labels: list[str]
    values: Array


def view_coefficients(x_codec: Codec, y_codec: Codec, coef: Array) -> list[CoefficientView]:
    """Return a view per predictor and output."""
    views, y_blocks = [], y_codec.blocks
    t_name = f"{y_blocks[0].argument_name or 't'} of the response"
    for block, s_axis, t, values in _evaluate(x_codec, y_codec, coef, DENSE_POINTS):
        s_name = f"{block.argument_name or 's'} of the predictor"
        labels = [str(label) for label in block.levels or range(block.size)]
        for output, part in enumerate(np.moveaxis(values, -1, 0)):
            title = str(block.name)
            if values.shape[-1] > 1:
                name = y_blocks[output].name if len(y_blocks) > 1 else None
                title += f" → {name or f'output {output}'}"
            if len(t) > 1:
                names = [s_name, t_name] if s_axis else [t_name]
                views.append(CoefficientView(title, [*s_axis, t], names, labels, part))
            elif s_axis:
                views.append(CoefficientView(title, s_axis, [s_name], [title], part.T))
            else:
                views.append(CoefficientView(title, [], [""], labels, part[:, 0]))
    return views


def _evaluate(
    x_codec: Codec, y_codec: Codec, coefs: Array, n_points: int
) -> Iterator[tuple[Block, list[Array], Array, Array]]:
    """Per predictor: its s axis if any, the t axis, and (..., s or columns, t, outputs) values."""
    t = output_points(y_codec.form)
    t = np.linspace(t[0], t[-1], n_points) if len(t) > 1 else t
    to_values, coefs = response_design(y_codec, t), np.reshape(x_codec.scale, (-1, 1)) * coefs
    for block, columns in x_codec.with_columns():
        part, s_axis = coefs[..., columns, :], []
        if block.basis is not None:
            s_axis = [np.linspace(*domain_of(block.basis), n_points)]
            part = design(block.basis, s_axis[0]) @ _integrands(block) @ part
        yield block, s_axis, t, np.tensordot(part, to_values, axes=1)


def _sampled_coefficient(
    block: Block, y_codec: Codec, values: Array, s_axis: list[Array], t: Array
) -> Any:
    """`values` is (s or columns, t, outputs); the result is shaped like the entry of `coef_`."""
    template = y_codec.form["template"]
    if template is None and block.basis is None:
        return values[:, 0, 0] if y_codec.form["flat"] else values[:, 0]
    if template is None:
        return FDataGrid(values[:, 0].T, s_axis[0], **_labels(block))
    if block.basis is None:
        return FDataGrid(values, t, **_surface_labels(block, template))
    return FDataGrid(values[None], [*s_axis, t], **_surface_labels(block, template))


def _integrands(block: Block) -> Array:
    """Coefficients of the functions whose plain integral against a curve gives its coordinates."""
    low, high = domain_of(block.basis)
    return block.functions / (high - low)


def _labels(block: Block) -> dict[str, Any]:
    return {"dataset_name": str(block.name), "argument_names": (block.argument_name,)}


def _surface_labels(block: Block, template: FData) -> dict[str, Any]:
    own_argument = () if block.basis is None else (block.argument_name,)
    return {
        "dataset_name": str(block.name),
        "argument_names": (*own_argument, *template.argument_names),
        "coordinate_names": template.coordinate_names,
        "sample_names": block.levels,
    }


def _curves(block: Block, coefficients: Array) -> FDataBasis:
    return FDataBasis(block.basis, coefficients, **_labels(block))


def _over_response(
    block: Block, pieces: list[Array], y_bases: list[Basis], template: FData
) -> FDataBasis:
    if block.basis is not None:
        y_bases = [TensorBasis([block.basis, basis]) for basis in y_bases]
        pieces = [piece.reshape(1, -1) for piece in pieces]
    basis = y_bases[0] if len(y_bases) == 1 else VectorValuedBasis(y_bases)
    return FDataBasis(basis, np.hstack(pieces), **_surface_labels(block, template))
