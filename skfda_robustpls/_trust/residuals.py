"""Residual distances and their cut-offs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array, row_norms
from .._numerics.distances import NEGLIGIBLE, DistanceScale, Ellipsoid
from .._numerics.scale import core_centre, unit_of
from .._saving.plain import saved
from .allowance import Allowance
from .misfit import RESIDUAL_SHRINKAGE, TAPER_START


@saved("residual yardstick")
@dataclass(frozen=True)
class ResidualYardstick:
    """The size and the shape of regular residuals."""

    size_cutoff: float
    shape_cutoff: float
    ellipsoid: Ellipsoid
    y_centre: Array
    allowance: Allowance

    @classmethod
    def calibrated(
        cls, Y: Array, residuals: Array, remainder: Array, gap_error: Array
    ) -> ResidualYardstick:
        """Take the cut-offs from the held-out residuals of trusted rows."""
        centre = core_centre(Y, len(Y) // 2 + 1)
        floor = NEGLIGIBLE * unit_of(Y, centre)
        miss, deviation = row_norms(residuals), row_norms(Y - centre)
        size = np.hypot(miss, remainder)
        allowance = Allowance.among(size.clip(floor), deviation, gap_error).with_growth(
            miss, deviation
        )
        factor = allowance.factor(miss, deviation, gap_error)
        size, residuals = size / factor, residuals / factor[:, None]
        size_cutoff = DistanceScale.of(size, floor).distance_at(TAPER_START)
        regular = size <= size_cutoff
        ellipsoid = Ellipsoid.around(residuals[regular], RESIDUAL_SHRINKAGE, floor)
        shapes = DistanceScale.of(ellipsoid.distances(residuals, regular), 1.0)
        return cls(size_cutoff, shapes.distance_at(TAPER_START), ellipsoid, centre, allowance)

    def measure(
        self, Y: Array, residuals: Array, remainder: Array, gap_error: Array
    ) -> tuple[Array, Array]:
        """Return each residual's size, and the size at which one like it is no longer regular."""
        miss = row_norms(residuals)
        size = np.hypot(miss, remainder)
        factor = self.allowance.factor(miss, row_norms(Y - self.y_centre), gap_error)
        oddness = self.ellipsoid.distances(residuals / factor[:, None]) / self.shape_cutoff
        cutoff = self.size_cutoff * factor
        for_its_shape = (oddness > 1) & (size > 0) & (size < cutoff)
        return size, np.where(for_its_shape, size / oddness.clip(1), cutoff)
