"""A fitted partial least squares model."""

from __future__ import annotations

from dataclasses import dataclass

from .._numerics.arrays import Array
from .._numerics.copies import copy_labels
from .._saving.plain import saved
from .._solvers.pls.moments import Moments
from .._solvers.pls.setting import Setting
from .._solvers.pls.simpls import Components
from .._trust.sample import Rows
from .interface import LinearModel
from .robust_model import RobustModel
from .weigher import Weigher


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
            rows = Rows(X, Y, remainder, self.coding.x.sizes)
            return self.weigher.screen(rows, copy_labels(X, Y), seed).weights
        return super().reweigh(X, Y, remainder, weights, seed)
