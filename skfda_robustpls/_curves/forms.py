"""Descriptions of the containers that X and y came in."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from skfda.representation import FDataBasis, FDataGrid

from .._numerics.arrays import Array
from .._saving.plain import saved

# How finely a function is sampled where the data give no grid.
DENSE_POINTS = 201

if TYPE_CHECKING:
    import typing_extensions

    Form = typing_extensions.TypeVar("Form", default=Any)
else:
    Form = TypeVar("Form")


@saved("predictor form")
@dataclass(frozen=True)
class PredictorForm:
    """What is needed to read new predictors as the training ones were read."""

    plain: bool = False  # one table of numbers, which is one predictor
    listed: bool = False  # a list with an entry per predictor
    columns: list[Hashable] | None = None  # of a frame
    widths: list[int] | None = None  # how many predictors each of those holds

    @property
    def is_by_predictor(self) -> bool:
        """Whether a list's entries are predictors, even if each is a single curve."""
        return self.listed or len(self.columns or ()) > 1

    @property
    def feature_names(self) -> Array | None:
        """The columns as scikit-learn's `feature_names_in_`, which needs them all to be strings."""
        if self.columns and all(isinstance(name, str) for name in self.columns):
            return np.array(self.columns, dtype=object)
        return None


@saved("number form")
@dataclass(frozen=True)
class NumberForm:
    """A response of numbers."""

    flat: bool  # whether it had one dimension
    columns: list[Hashable] | None = None


@saved("curve form")
@dataclass(frozen=True, eq=False)
class CurveForm:
    """A response of curves. The template is one zero curve, so that a model holds none of y's."""

    template: FDataGrid | FDataBasis
    irregular: bool = False
    series: bool = False
    series_name: Hashable = None
    order: Array | None = None  # from the template's increasing grid to y's, if that differs


ResponseForm = NumberForm | CurveForm


def template_of(points: Array, like: Any) -> FDataGrid:
    """Return a zero curve on these points, with the domain and labels of the curves `like`."""
    return FDataGrid(
        np.zeros((1, len(points), like.dim_codomain)),
        points.copy(),
        domain_range=like.domain_range,
        dataset_name=like.dataset_name,
        argument_names=like.argument_names,
        coordinate_names=like.coordinate_names,
        extrapolation=like.extrapolation,
        interpolation=getattr(like, "interpolation", None),
    )


class Draws(list[Any]):
    """Whole responses, one per draw. A plain list of single curves would be read as samples."""
