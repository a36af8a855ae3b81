"""The law of a new curve's residual, in units of its spread: its quantiles, and whole draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array
from ..._saving.plain import saved
from .calibration import pooled
from .copula import Copula
from .order import OrderStatistics


@saved("residual law")
class ResidualLaw(NamedTuple):
    """The signed residuals at each point, and their dependence, if that is known."""

    margins: OrderStatistics
    copula: Copula | None

    @classmethod
    def of(cls, standardised: Array, copula: Copula, is_scaled: bool) -> ResidualLaw:
        """Return that of held-out residuals. If they are scaled, neighbouring points are pooled."""
        ordered = np.sort(standardised, axis=0)
        return cls(OrderStatistics.of(pooled(ordered) if is_scaled else ordered), copula)

    @classmethod
    def of_widths(cls, widths: OrderStatistics) -> ResidualLaw:
        """Return the symmetric law that a pointwise band shows."""
        values, middle = widths.values, widths.n_curves + 1
        ranks = middle + np.r_[-widths.ranks[::-1], 0, widths.ranks]
        signed = np.concatenate([-values[::-1], 0 * values[:1], values])
        return cls(OrderStatistics(signed, ranks), None)

    def check(self, levels: Sequence[float]) -> None:
        """Refuse a level that lies beyond all the residuals."""
        least = 1 / (self.margins.n_curves + 1)
        for level in levels:
            if (tail := min(level, 1 - level)) < least - 1e-9:
                bound = np.ceil(1e4 * least) / 1e4
                raise ValueError(
                    f"Too few curves for the level {level} in quantiles: it needs "
                    f"{int(np.ceil(1 / tail - 1e-6)) - 1} trusted training curves. Add curves, or "
                    f"ask for levels from {bound:g} to {1 - bound:g}."
                )

    def at(self, levels: Array) -> Array:
        """Return the residuals at levels that broadcast with (points, outputs)."""
        return self.margins.at(levels * (self.margins.n_curves + 1))
