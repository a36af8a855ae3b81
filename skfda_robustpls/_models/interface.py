"""A fitted model as estimators, meta-estimators and plots see it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .._numerics.arrays import Array
from .._saving.plain import saved
from .coding import Coding, Predictors
from .drift.state import Drift


class Map(Protocol):
    """A regression between coordinates."""

    def predict(self, X: Array) -> Array:
        """Return the fitted response coordinates."""


@saved("linear map")
class LinearMap(NamedTuple):
    """A linear regression between coordinates."""

    x_mean: Array
    y_mean: Array
    coef: Array

    def predict(self, X: Array) -> Array:
        """Return the fitted response coordinates."""
        return (X - self.x_mean) @ self.coef + self.y_mean


@dataclass(frozen=True)
class Model(ABC):
    """A finished fit. `weights` and `outliers` have an entry per sample given to `fit`.

    Both are empty for a least squares model from format 1, which did not record its samples.
    """

    coding: Coding
    weights: Array
    outliers: Array

    @abstractmethod
    def predict(self, X: Array) -> Array:
        """Return the fitted response coordinates."""

    def forecast(self, predictors: Predictors) -> Array:
        """Return the same for samples whose dates and series may matter too."""
        return self.predict(predictors.X)

    @property
    def drift(self) -> Drift | None:
        """The corrections that `forecast` adds for each series."""
        return None

    @property
    def y_limits(self) -> Array:
        """The floor and the cap of each output, as rows."""
        return np.array([[-np.inf], [np.inf]])

    def limited(self, Y: Array) -> Array:
        """Return response coordinates within those."""
        return Y

    @property
    def sizes_in_bases(self) -> list[int]:
        """How many of the columns of `in_bases` each predictor has."""
        return self.coding.x.sizes

    def in_bases(self, X: Array) -> Array:
        """Return the part of the predictors' coordinates that is in bases."""
        return X

    def refit(self, X: Array, Y: Array, weights: Array) -> Map:
        """Fit these rows under these weights, keeping every choice that the fit made."""
        raise NotImplementedError

    def reweigh(self, X: Array, Y: Array, remainder: Array, weights: Array, seed: int) -> Array:
        """Return the method's own weights for other rows, which have these sample weights."""
        return np.ones(len(X))


@dataclass(frozen=True)
class LinearModel(Model):
    """A model that has coefficients."""

    linear: LinearMap

    def predict(self, X: Array) -> Array:
        return self.linear.predict(X)
