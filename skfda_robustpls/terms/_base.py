"""What all terms share: the user's statement of one, and what a fit makes of it.

Coefficient functions are P-splines (Eilers and Marx 1996): evenly spaced B-splines, with a penalty
on the second differences of their coefficients.
"""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from .._numerics.arrays import Array
from ._inputs import Inputs, Source

# How finely a coefficient is sampled along an axis that has no grid.
PICTURE_POINTS = 101


class Picture(NamedTuple):
    """A coefficient's (curves, *axes) values in the data's units, and what they lie over."""

    values: Array
    axes: list[Array]
    axis_names: list[str | None]  # None for the response's own argument
    labels: list[Hashable] | None = None


@dataclass(frozen=True)
class Effect(ABC):
    """A term with all that it has learnt, apart from its coefficients.

    Its columns are its features, each times `size` B-splines in t.
    """

    size: int

    @abstractmethod
    def features(self, inputs: Inputs) -> Array:
        """Return (points or 1, samples, features) values."""

    def offset(self, inputs: Inputs) -> Array | float:
        """Return the part of its (points, samples) effect that has no coefficient."""
        return 0.0

    def penalties(self, n_features: int) -> list[Array]:
        """Return its roughness matrices; by default, the curvature in t."""
        return [np.kron(np.eye(n_features), bending(self.size))] if self.size > 2 else []

    def size_penalty(self, n_features: int) -> Array:
        """Return the matrix of its squared size, for a fit that shrinks it towards nothing."""
        return np.eye(n_features * self.size)

    def picture(self, coef: Array, t: Array) -> Picture:
        """Return what (features, size) coefficients stand for."""
        return Picture(coef @ splines(t, self.size).T, [t], [None])


@dataclass
class Term(ABC):
    """A part of a model, as the user states it."""

    name: Hashable

    if TYPE_CHECKING:

        @property
        def coef_(self) -> Any:
            """Only the fitted copies have it."""

    @abstractmethod
    def effect(self, source: Source, inputs: Inputs) -> Effect:
        """Check the term against its predictor, and learn its columns from training inputs."""

    @property
    def label(self) -> str:
        """How tables and plots refer to it."""
        return f"{type(self).__name__}({self.name})"

    def check_variation(self, source: Source) -> None:
        """Warn if a zero in the coefficient will stand for no evidence, and not for no effect."""
        if np.isinf(source.unit).all():
            warnings.warn(
                f"terms: {self!r} has a predictor that is the same for all trusted samples, so "
                "its effect cannot be told from the intercept. Drop the term.",
                UserWarning,
                stacklevel=5,
            )

    def _refuse(self, reason: str) -> ValueError:
        return ValueError(f"terms: {self!r} {reason}")

    def _check_local(self, source: Source, t: Array) -> None:
        mend = f"Use Whole({self.name!r})"
        if not len(source.grid):
            raise self._refuse(f"needs curves, but that predictor holds none. {mend}.")
        if len(t) == 1:
            raise self._refuse(f"needs a response of curves, but y holds numbers. {mend}.")
        if not source.overlaps(t):
            raise self._refuse(
                f"needs a predictor that overlaps y, but it runs from {source.grid[0]:g} to "
                f"{source.grid[-1]:g} and y from {t[0]:g} to {t[-1]:g}. {mend}, or put both on "
                "one clock."
            )

    def _checked_window(self, window: Any, source: Source, t: Array) -> float:
        shortest, longest = np.diff(source.grid).min(), t[-1] - source.grid[0]
        is_number = isinstance(window, Real) and not isinstance(window, bool | np.timedelta64)
        # A day's last point comes a step before the day is over.
        if not (is_number and 0.999 * shortest <= window <= 1.001 * (longest + shortest)):
            unit = f" ({source.argument_name})" if source.argument_name else ""
            raise self._refuse(
                f"needs a window that is a positive number in the units of the grid{unit}: from "
                f"its step, {shortest:g}, to its length, {longest:g}. Convert the window to those."
            )
        return float(window)


def splines(at: Array, size: int, span: tuple[float, float] | None = None) -> Array:
    """Return evenly spaced B-splines over `span`, or that of `at`, along a new last axis."""
    if size == 1:
        return np.ones((*at.shape, 1))
    (low, high), degree = span or (at.min(), at.max()), min(3, size - 1)
    knots = (np.arange(size + degree + 1) - degree) / (size - degree)
    unit = ((at - low) / (high - low)).clip(0, 1)
    return BSpline.construct_fast(knots, np.eye(size), degree)(unit)


def bending(size: int) -> Array:
    """Return the matrix of the squared second differences of so many coefficients."""
    second = np.diff(np.eye(size), 2, axis=0)
    return second.T @ second


def surface_penalties(n_features: int, size: int) -> list[Array]:
    """Return the curvatures in s and in t of a surface, each where there is any."""
    both = np.kron(bending(n_features), np.eye(size)), np.kron(np.eye(n_features), bending(size))
    return [matrix for matrix in both if matrix.any()]


def surface_picture(source: Source, coef: Array, t: Array) -> Picture:
    """Return β(s, t) on the predictor's grid, from coefficients of B-splines in s and in t."""
    s = source.grid
    values = splines(s, len(coef)) @ coef @ splines(t, coef.shape[1]).T
    name = f"{source.argument_name or 's'} of the predictor"
    return Picture(values[None] / source.unit / np.ptp(s), [s, t], [name, None])


def trapezoid_nodes(start: Array, stop: Array, count: int) -> tuple[Array, Array]:
    """Return (intervals, count) nodes and weights for integrals between these ends."""
    lengths = (stop - start).clip(0)[:, None]
    weights = np.r_[0.5, np.ones(count - 2), 0.5] / (count - 1)
    return start[:, None] + lengths * np.linspace(0, 1, count), lengths * weights


def node_count(source: Source, length: float) -> int:
    """Return how many nodes an integral over this length of a curve needs."""
    steps = length / (source.grid[-1] - source.grid[0]) * (len(source.grid) - 1)
    return int(np.clip(2 * round(steps), 20, 1000)) + 1
