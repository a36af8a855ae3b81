"""The regressions that a fitted general model holds, and their predictions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, row_chunks
from ..._saving.plain import saved
from ..._solvers.kernels import KernelFit
from ...terms._design import Design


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


@saved("stated fit")
@dataclass(frozen=True)
class StatedFit:
    """A fit per output, whose first effect is the intercept and whose others are the terms'."""

    fits: list[TermsFit]
    variance_shares: list[float | None]  # per term, for a random curve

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
