"""How a model's predictions move with one predictor, the others staying as they were observed.

It works on coordinates, after faulty points have been repaired, so no value that it substitutes
is itself repaired or warned of.
"""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._curves.blocks import Block, CategoryBlock
from .._curves.curve_block import CurveBlock
from .._curves.drawing import mean_of_functions
from .._curves.observations import nearest
from .._curves.writing import response_design
from .._models.pls_model import RobustModel
from .._numerics.arrays import Array, reciprocal, smallest, subsample
from .candidates import candidates_of
from .recognition import rejected_among
from .wrapping import Unwrapped

_N_STEPS = 11
# The steps leave out this share at either end, where the model has little to go on.
_TAIL = 0.02
# A step of a curve rests on this share of the curves, or this many, so that odd shapes cancel.
_DONOR_SHARE, _LEAST_DONORS = 0.15, 15
# Predictions are averaged over this many samples.
_MAX_SAMPLES = 300
# Curves whose means hold less of their variance, such as centred ones, are not high or low.
_LEAST_IN_MEAN = 0.02
# More panels than this could not be compared.
_MAX_GROUPS = 12


class Sweep(NamedTuple):
    """A predictor's steps, and the mean prediction at each: (steps, points, outputs)."""

    group: str
    steps: Array
    predictions: Array


class Effects(NamedTuple):
    """A sweep per group. The steps of a category, or of two numbers, are places in `levels`."""

    quantity: str
    levels: list[str] | None
    sweeps: list[Sweep]


class _Predictor(NamedTuple):
    name: Hashable
    block: Block
    columns: Array
    values: Array  # its coordinates in the data's units

    def levels(self) -> tuple[Array, list[str]] | None:
        """Return each sample's place among the distinct values, and those; None for a curve."""
        if isinstance(self.block, CategoryBlock):
            present, codes = np.unique(self.block.decode(self.values), return_inverse=True)
            names = [*self.block.levels, "(new)"]
            return codes, [str(names[place]) for place in present]
        if isinstance(self.block, CurveBlock) or len(self.columns) > 1:
            return None
        present, codes = np.unique(self.values[:, 0], return_inverse=True)
        return codes, [f"{value:.10g}" for value in present]


def effects_of(inside: Unwrapped, X: Any, predictor: Hashable, by: Hashable | None) -> Effects:
    """Sweep a predictor from low to high, over all sound samples or within each level of `by`."""
    x = _sound_rows(inside, X)
    moved = _find(inside, x, predictor, "predictor")
    groups = {"": np.arange(len(x))}
    if by is not None:
        held = _find(inside, x, by, "by")
        if held.name == moved.name:
            raise ValueError(f"by must be another predictor than {predictor!r}.")
        groups = _groups(held)
    found, levels = moved.levels(), None
    if found is not None and (isinstance(moved.block, CategoryBlock) or len(found[1]) <= 2):
        quantity, (heights, levels) = str(moved.name), found
    else:
        quantity, heights = _heights(moved)
    sweeps = []
    for group, rows in groups.items():
        steps = np.unique(heights[rows]) if levels else _steps(heights[rows])
        values = x[np.ix_(rows, moved.columns)]
        predictions = [
            _mean_prediction(
                inside, x[rows], moved.columns, _donors(values, heights[rows], step, found is None)
            )
            for step in steps
        ]
        sweeps.append(Sweep(group, steps, np.array(predictions)))
    return Effects(quantity, levels, sweeps)


def _sound_rows(inside: Unwrapped, X: Any) -> Array:
    """The coordinates of the samples that were not rejected, and are within the model's reach."""
    model, predictors = inside.model, inside.encode_x(X)
    rejected = rejected_among(inside, predictors)
    x = predictors.X if rejected is None else predictors.X[~rejected]
    if isinstance(model, RobustModel):
        x = x[~model.is_out_of_reach(x)]
    if len(x) < 2:
        raise ValueError(
            f"X has {len(x)} sample(s) like those that the model learnt from, and an effect needs "
            "several. Pass the training predictors."
        )
    return x


def _find(inside: Unwrapped, x: Array, name: Hashable, argument: str) -> _Predictor:
    codec = inside.model.coding.x
    names, columns = candidates_of(codec)
    known = names
    if isinstance(name, Integral) and not any(isinstance(other, Integral) for other in names):
        known = list(range(len(names)))
    if isinstance(name, bool) or not isinstance(name, Hashable) or name not in known:
        raise ValueError(
            f"{argument} must be the name or position of one of the model's predictors, {names}, "
            f"not {name!r}."
        )
    place = known.index(name)
    chosen, block = columns[place], codec.blocks[0 if codec.is_plain else place]
    scale = np.broadcast_to(codec.scale, x.shape[1])[chosen]
    title = f"column {place}" if codec.is_plain and not codec.columns else names[place]
    return _Predictor(title, block, chosen, x[:, chosen] / scale)


def _groups(held: _Predictor) -> dict[str, Array]:
    if (found := held.levels()) is None:
        raise ValueError(f"by must be a category or a number, but {held.name!r} is neither.")
    codes, labels = found
    if len(labels) > _MAX_GROUPS:
        raise ValueError(
            f"by must have at most {_MAX_GROUPS} levels, but {held.name!r} has {len(labels)}."
        )
    return {
        f"{held.name} = {label}": np.flatnonzero(codes == code) for code, label in enumerate(labels)
    }


def _heights(moved: _Predictor) -> tuple[str, Array]:
    """What makes a sample low or high in this predictor, and each sample's value of it."""
    name, block, _, values = moved
    if isinstance(block, CurveBlock):
        means = values @ mean_of_functions(block)
        if means.var() >= _LEAST_IN_MEAN * values.var(axis=0).sum():
            return f"mean of {name}", means
    elif values.shape[1] == 1:
        return str(name), values[:, 0]
    centred = values - values.mean(axis=0)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    return f"first principal component of {name}", centred @ direction


def _steps(heights: Array) -> Array:
    """Observed heights from low to high, about evenly apart."""
    distinct = np.unique(heights)
    if len(distinct) <= _N_STEPS:
        return distinct
    low, high = np.quantile(heights, [_TAIL, 1 - _TAIL])
    if low == high:
        low, high = distinct[[0, -1]]
    targets = np.linspace(low, high, _N_STEPS)
    return np.unique(distinct[nearest(distinct, targets)])


def _donors(values: Array, heights: Array, step: float, has_shape: bool) -> Array:
    """The values nearest to a height, moved the rest of the way along their trend with it."""
    count = max(_LEAST_DONORS, int(_DONOR_SHARE * len(heights))) if has_shape else 1
    near, centred = smallest(np.abs(heights - step), count), heights - heights.mean()
    trend = centred @ (values - values.mean(axis=0)) * reciprocal(centred @ centred)
    return values[near] + np.outer(step - heights[near], trend)


def _mean_prediction(inside: Unwrapped, x: Array, columns: Array, donors: Array) -> Array:
    samples, donors = (rows[subsample(len(rows), _MAX_SAMPLES)] for rows in (x, donors))
    # Each sample meets a few donors, and both keep their weights about equal.
    changed = np.tile(samples, (-(-_MAX_SAMPLES // len(samples)), 1))
    changed[:, columns] = donors[np.arange(len(changed)) % len(donors)]
    to_values = response_design(inside.model.coding.y)
    values = np.tensordot(inside.model.predict(changed), to_values, axes=1)
    return inside.outer_values(values).mean(axis=0)
