"""PLS between curves whose tails are compressed, for skewed data such as prices and river flow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._curves.point_codec import PointBlock, PointCodec
from ..._numerics.arrays import Array, median, subsample
from ..._numerics.scale import MAD_TO_SIGMA, typical
from ..._saving.plain import saved
from ..._solvers.pls.simpls import Components

_MAX_VALUES = 20_000


@saved("compression")
class Compression(NamedTuple):
    """The inverse hyperbolic sine of one variable's robust z-scores, with its variance restored."""

    values: Array  # its columns of values
    smooth: Array  # its columns among the coordinates in bases
    centre: float
    spread: float
    gain: float
    to_smooth: Array

    def forward(self, rows: Array) -> Array:
        """Return the compressed values of these coordinates."""
        return self.gain * np.arcsinh((rows[:, self.values] - self.centre) / self.spread)


def compressions_of(codec: PointCodec, rows: Array) -> list[Compression]:
    """Return one for each variable of curves, given the coordinates of trusted rows."""
    found = []
    for (block, own), (_, smooth) in zip(
        codec.with_columns(), codec.smooth.with_columns(), strict=True
    ):
        if isinstance(block, PointBlock):
            columns = np.arange(own.start + block.n_smooth, own.stop)
            values = rows[np.ix_(subsample(len(rows), _MAX_VALUES // len(columns)), columns)]
            centre = float(median(values.ravel()))
            spread = MAD_TO_SIGMA * float(typical(values.ravel() - centre, centre)) or 1.0
            squeezed = np.arcsinh((values - centre) / spread)
            gain = np.sqrt(values.var(axis=0).sum() / (squeezed.var(axis=0).sum() or 1.0))
            back = codec.from_smooth[smooth, columns]
            to_smooth = np.linalg.solve(back @ back.T + 1e-12 * np.eye(len(back)), back).T
            found.append(
                Compression(
                    columns,
                    np.arange(smooth.start, smooth.stop),
                    centre,
                    spread,
                    float(gain) or 1.0,
                    to_smooth,
                )
            )
    return found


@saved("compressed scales")
class Scales(NamedTuple):
    """The compressions of X and of y, and the range of y's coordinates in training."""

    x: list[Compression]
    y: list[Compression]
    smooth_columns: Array
    from_smooth: Array
    limits: Array

    @classmethod
    def of(cls, x: PointCodec, y: PointCodec, X: Array, Y: Array) -> Scales:
        """Learn them from trusted rows."""
        of_y = compressions_of(y, Y)
        limits = np.array([(own.forward(Y).min(), own.forward(Y).max()) for own in of_y])
        return cls(compressions_of(x, X), of_y, x.smooth_columns, y.from_smooth, limits)

    def predictors(self, X: Array) -> Array:
        """Return compressed coordinates in bases."""
        smooth = X[:, self.smooth_columns]
        for own in self.x:
            smooth[:, own.smooth] = own.forward(X) @ own.to_smooth
        return smooth

    def responses(self, Y: Array) -> Array:
        """Return the same for y."""
        return np.hstack([own.forward(Y) @ own.to_smooth for own in self.y])

    def restored(self, smooth: Array) -> Array:
        """Undo that. Growth is exponential, so it stops at the extremes of training."""
        Y = smooth @ self.from_smooth
        for own, limits in zip(self.y, self.limits, strict=True):
            Y[:, own.values] = own.centre + own.spread * np.sinh(
                Y[:, own.values].clip(*limits) / own.gain
            )
        return Y


@saved("compressed fit")
class CompressedFit(NamedTuple):
    """A part of an average."""

    scales: Scales
    components: Components
    share: float

    def add_to(self, Y: Array, X: Array) -> None:
        """Add its part to the predictions for X."""
        Y += self.share * self.scales.restored(self.components.predict(self.scales.predictors(X)))
