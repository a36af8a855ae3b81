"""A fitted partial least squares model."""

from __future__ import annotations

from dataclasses import dataclass

from .._core.arrays import Array, duplicate_labels
from .._core.pls.simpls import Components, simpls
from .._core.pls.tuning import Setting
from .._core.screening.diagnostics import Yardstick
from .._saving.plain import saved
from .interface import LinearModel
from .weigher import Weigher


@saved("pls model")
@dataclass(frozen=True)
class PLSModel(LinearModel):
    """The components, the choices behind them, and what is needed to judge new curves."""

    components: Components
    setting: Setting
    yardstick: Yardstick
    vip_rows: Array
    importances: Array
    weigher: Weigher

    @property
    def n_components(self) -> int:
        return len(self.components.x_weights)

    def refit(self, X: Array, Y: Array, weights: Array) -> Components:
        setting = self.setting
        return simpls(X, Y, weights, setting.x_scale, self.n_components, setting.y_shrinkage)

    def reweigh(self, X: Array, Y: Array, remainder: Array, weights: Array, seed: int) -> Array:
        if self.weigher.method == "irsimpls":
            algorithm = self.weigher.irsimpls(seed).rough()
            return algorithm.weigh(X, Y, weights, self.setting.x_scale, self.n_components).weights
        if self.weigher.method == "guarded":
            sizes = self.coding.x.sizes
            return self.weigher.screen(X, Y, remainder, sizes, duplicate_labels(X, Y), seed).weights
        return super().reweigh(X, Y, remainder, weights, seed)
