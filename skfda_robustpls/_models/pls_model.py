"""Fitted models that can diagnose curves, and the partial least squares fit that each rests on."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from .._curves.variables import Table
from .._numerics.arrays import Array
from .._numerics.copies import copy_labels
from .._numerics.units import Units
from .._saving.plain import saved
from .._solvers.pls.moments import Moments
from .._solvers.pls.setting import Setting
from .._solvers.pls.simpls import Components
from .._trust.sample import Rows
from .assessment import Assessment
from .coding import Predictors
from .interface import LinearModel, Model
from .weigher import Weigher


@dataclass(frozen=True)
class RobustModel(Model):
    """`importances` are the predictors' shares of the variation in the fitted values."""

    assessment: Assessment
    importances: Array

    @property
    def nonlinear_share(self) -> float | None:
        """The share of the fit that can bend; None for a linear model."""
        return None

    @property
    def can_bend(self) -> bool:
        """Whether a test of its predictors must look for bends."""
        return self.nonlinear_share is not None

    @property
    def term_labels(self) -> tuple[str, ...]:
        """What a summary says of each stated term."""
        return ()

    @property
    def follows_drift(self) -> bool:
        """Whether predictions are corrected by recent residuals."""
        return False

    @property
    def members(self) -> dict[str, float]:
        """The shares of the kinds of model that it averages, if it does."""
        return {}

    @property
    @abstractmethod
    def pls(self) -> PLSModel:
        """The linear fit that it is, or is built on."""

    def residuals(self, predictors: Predictors, response: Table) -> tuple[Array, Array, Array]:
        """Return responses and residuals as coordinates in bases, and the size of the rest."""
        Y, remainder = self.coding.y.encode_with_remainder(response)
        return Y, Y - self.forecast(predictors), remainder

    def is_out_of_reach(self, X: Array) -> Array:
        """Mark the rows that lie far outside all that the fit learnt from."""
        reach = self.assessment.reach
        return np.zeros(len(X), bool) if reach is None else reach.is_exceeded(self.in_bases(X))


@saved("pls model")
@dataclass(frozen=True)
class PLSModel(RobustModel, LinearModel):
    """The components, the choices behind them and the weigher's arguments."""

    components: Components
    setting: Setting
    vip_rows: Array
    weigher: Weigher

    @property
    def n_components(self) -> int:
        return len(self.components.x_weights)

    @property
    def pls(self) -> PLSModel:
        return self

    def refit(self, X: Array, Y: Array, weights: Array) -> Components:
        return self.setting.fits(Moments(X, Y, weights), exact=False)[0]

    def reweigh(self, X: Array, Y: Array, remainder: Array, weights: Array, seed: int) -> Array:
        if self.weigher.method == "irsimpls":
            algorithm = self.weigher.irsimpls(seed).rough()
            return algorithm.weigh(X, Y, weights, self.setting.x_scale, self.n_components).weights
        if self.weigher.method == "guarded":
            sizes, units = self.coding.x.sizes, Units.of(copy_labels(X, Y), None, weights)
            rows = Rows(X, Y, remainder, sizes, units)
            return self.weigher.screen(rows, seed).weights
        return super().reweigh(X, Y, remainder, weights, seed)
