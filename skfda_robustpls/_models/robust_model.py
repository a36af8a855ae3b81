"""A fitted model that can judge curves."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._numerics.arrays import Array
from .assessment import Assessment
from .interface import Model

if TYPE_CHECKING:
    from .pls_model import PLSModel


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
    @abstractmethod
    def pls(self) -> PLSModel:
        """The linear fit that it is, or is built on."""
