"""The regressions that a fitted general model holds, and their predictions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._curves.variables import Categories
from ..._numerics.arrays import Array, reciprocal, row_chunks, row_norms
from ..._saving.plain import saved
from ..._solvers.kernels import KernelFit
from ...terms._design import Design
from ..coding import Predictors

# The spread between levels is told in at most so many directions.
_MAX_DIRECTIONS = 36
# A new level's curve may lie so many standard deviations out, in each of them.
_FARTHEST = 5.0


@saved("terms fit")
class TermsFit(NamedTuple):
    """Coefficients of a design, whose values times `scale` are added to some columns of Y."""

    columns: Array
    scale: float
    design: Design
    coef: Array

    def add_to(self, Y: Array, X: Array) -> None:
        """Add its part to the predictions for X."""
        Y[:, self.columns] += self.scale * self.design.predict(X, self.coef[:, None])[0]

    def level_curves(self, index: int) -> Array:
        """Return what each level of a random curve, by its effect, adds to those columns."""
        basis = self.design.bases[self.design.effects[index].size]
        coef = self.coef[self.design.columns[index]].reshape(-1, basis.shape[1])
        return self.scale * coef @ basis.T


@saved("stated fit")
@dataclass(frozen=True)
class StatedFit:
    """A fit per output, whose first effect is the intercept and whose others are the terms'."""

    fits: list[TermsFit]
    variance_shares: list[float | None]  # per term, for a random curve
    counts: dict[int, Array] | None = None  # by a random curve's term: each level's trusted curves
    output_shares: dict[int, list[float]] | None = None  # likewise: each output's variance share

    def predict(self, X: Array) -> Array:
        """Return the fitted response coordinates."""
        Y = np.zeros((len(X), sum(len(fit.columns) for fit in self.fits)))
        for fit in self.fits:
            fit.add_to(Y, X)
        return Y

    def part(self, index: int, X: Array) -> Array:
        """Return what one term adds to them, which for a linear one is 0 where X is."""
        parts = []
        for fit in self.fits:
            design, columns = fit.design.only([1 + index])
            parts.append(fit.scale * design.predict(X, fit.coef[columns, None], centred=False)[0])
        return np.hstack(parts)

    def new_levels(self, predictors: Predictors) -> list[tuple[Array, Array, Array]]:
        """Return three arrays for each random curve.

        The first numbers the samples' new labels from 0, and is -1 where a level has a curve. The
        second is F, such that FᵀF is the covariance of a new level's curve. The third counts the
        trusted training curves of each sample's level, or is 1 if the model has not saved that.
        """
        found, table = [], predictors.table
        for index, effect in self.fits[0].design.levels.items():
            curves = np.hstack([fit.level_curves(index) for fit in self.fits])
            counts = self.counts[index - 1] if self.counts else curves.any(axis=1).astype(int)
            of_samples = np.append(counts, 0)[effect.codes(predictors.X)]
            variable = table.variables[table.names.index(effect.source.name)]
            assert isinstance(variable, Categories)
            numbers = np.full(len(table), -1)
            numbers[of_samples == 0] = _numbered(variable.labels[of_samples == 0])
            found.append((numbers, _spread(curves[counts > 0]), of_samples))
        return found

    def without_new_levels(self, predictors: Predictors, residuals: Array) -> Array:
        """Return residuals less what each new level's share, as far as levels are known to vary."""
        for numbers, root, _ in self.new_levels(predictors):
            shared = pd.DataFrame(residuals).groupby(numbers).transform("median").to_numpy()
            scores = shared @ root.T * reciprocal(row_norms(root) ** 2) * (numbers >= 0)[:, None]
            residuals = residuals - scores.clip(-_FARTHEST, _FARTHEST) @ root
        return residuals


def _numbered(labels: Array) -> Array:
    """Equal labels get one number, and each missing one its own."""
    numbers, distinct = pd.factorize(labels)
    return np.where(numbers < 0, len(distinct) + np.cumsum(numbers < 0) - 1, numbers)


def _spread(curves: Array) -> Array:
    """The root of a prediction's covariance: that of the levels, and that of their mean."""
    count = max(len(curves), 2)
    _, sizes, axes = np.linalg.svd(curves, full_matrices=False)
    return (sizes[:, None] * axes)[:_MAX_DIRECTIONS] * np.sqrt((1 + 1 / count) / (count - 1))


@saved("average")
@dataclass(frozen=True)
class Average:
    """Fits that add up. `kernels` take X's `columns`, and predict coordinates in y's bases."""

    constant: Array
    terms: list[TermsFit]
    columns: Array
    landmarks: Array
    kernels: list[KernelFit]
    from_smooth: Array
    shares: dict[str, float]  # by the kind of member
    nonlinear_share: float
    follows_drift: bool = False  # in format 3, whose last kernel is that correction

    def predict(self, X: Array) -> Array:
        """Return the fitted response coordinates."""
        Y = np.tile(self.constant, (len(X), 1))
        for rows in row_chunks(len(X), max(len(self.landmarks), *self.from_smooth.shape)):
            whole = X[rows, self.columns]
            if self.kernels:
                Y[rows] += (
                    sum(fit.predict(whole, self.landmarks) for fit in self.kernels)
                    @ self.from_smooth
                )
        for part in self.terms:
            part.add_to(Y, X)
        return Y
