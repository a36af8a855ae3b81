"""The fitted general model."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..._curves.point_codec import PointCodec
from ..._curves.variables import Table
from ..._numerics.arrays import Array, row_norms
from ..._numerics.units import Units
from ..._saving.plain import saved
from ...terms import Concurrent
from ...terms._base import Term
from ..coding import Predictors
from ..drift.following import Follower
from ..drift.state import Drift
from ..interface import Map
from ..pls_model import PLSModel, RobustModel
from .fits import Average, StatedFit
from .points import Plan, Points, outputs_of


@saved("general model")
@dataclass(frozen=True)
class GeneralModel(RobustModel):
    """A fit between `PointCodec`s. The linear fit serves the diagnosis of X."""

    linear_model: PLSModel
    fit: Average | StatedFit
    terms: list[Term]  # empty unless they were stated
    limits: Array  # the floor and the cap of each output, as rows
    corrections: Drift | None = None
    # Only the interval estimators need these, and they fit the model themselves. Neither is saved.
    plans: list[Plan] = field(default_factory=list, init=False)
    followers: list[Follower] = field(default_factory=list, init=False)

    @property
    def pls(self) -> PLSModel:
        return self.linear_model

    @property
    def codecs(self) -> tuple[PointCodec, PointCodec]:
        """Those of X and of y."""
        assert isinstance(self.coding.x, PointCodec)
        assert isinstance(self.coding.y, PointCodec)
        return self.coding.x, self.coding.y

    @property
    def y_limits(self) -> Array:
        return self.limits

    @property
    def can_bend(self) -> bool:
        return not self.terms or any(isinstance(t, Concurrent) and t.nonlinear for t in self.terms)

    @property
    def nonlinear_share(self) -> float | None:
        return self.fit.nonlinear_share if isinstance(self.fit, Average) else None

    @property
    def follows_drift(self) -> bool:
        return bool(self.drift) or (isinstance(self.fit, Average) and self.fit.follows_drift)

    @property
    def drift(self) -> Drift | None:
        return self.corrections

    @property
    def members(self) -> dict[str, float]:
        return self.fit.shares if isinstance(self.fit, Average) else {}

    @property
    def term_labels(self) -> tuple[str, ...]:
        shares = self.fit.variance_shares if isinstance(self.fit, StatedFit) else []
        return tuple(
            term.label + ("" if share is None else f" with {share:.0%} of the remaining variation")
            for term, share in zip(self.terms, shares, strict=True)
        )

    @property
    def sizes_in_bases(self) -> list[int]:
        return self.pls.sizes_in_bases

    def in_bases(self, X: Array) -> Array:
        return X[:, self.codecs[0].smooth_columns]

    def predict(self, X: Array) -> Array:
        return self.limited(self.fit.predict(X))

    def forecast(self, predictors: Predictors) -> Array:
        Y = self.fit.predict(predictors.X)
        return self.limited(Y + self.correction(predictors.table, Y))

    def correction(self, predictors: Table, fitted: Array) -> Array:
        """Return what the drift of each sample's series adds to its fitted coordinates."""
        if self.drift is None:
            return np.zeros(fitted.shape)
        codec = self.codecs[1]
        return self.drift.corrections(predictors, fitted @ codec.to_smooth) @ codec.from_smooth

    def corrects(self, predictors: Table) -> bool:
        """Tell whether it follows drift, and can tell which series these samples belong to."""
        return self.drift is not None and not self.drift.cannot_place(predictors)

    def drift_forecasts(self, positions: Array, residuals: Array, fitted: Array) -> Array:
        """Return the corrections that earlier residuals foretell for some training samples."""
        codec, follower = self.codecs[1], self.followers[0].take(positions)
        found = follower.held_out(residuals @ codec.to_smooth, fitted @ codec.to_smooth)
        return found @ codec.from_smooth

    def limited(self, Y: Array) -> Array:
        for (columns, _, scale), limits in zip(
            outputs_of(self.codecs[1]), self.limits.T, strict=True
        ):
            Y[:, columns] = Y[:, columns].clip(*(scale * limits))
        return Y

    def refit(self, X: Array, Y: Array, weights: Array) -> Map:
        units = Units.of(np.arange(len(X)))
        return self.plans[0].sketch(Points(X, Y, np.ones(Y.shape, dtype=bool), weights, units))

    def reweigh(self, X: Array, Y: Array, remainder: Array, weights: Array, seed: int) -> Array:
        smooth, rest = in_bases(self.codecs[1], Y, np.ones(Y.shape, dtype=bool))
        return self.pls.reweigh(self.in_bases(X), smooth, rest, weights, seed)

    def residuals(self, predictors: Predictors, response: Table) -> tuple[Array, Array, Array]:
        codec = self.codecs[1]
        smooth = codec.smooth.encode_with_remainder(response)[0]
        Y, seen = codec.observe(response, smooth)
        residuals = Y - self.forecast(predictors)
        if isinstance(self.fit, StatedFit):
            residuals = self.fit.without_new_levels(predictors, residuals)
        return smooth, *in_bases(codec, residuals, seen)


def in_bases(codec: PointCodec, residuals: Array, seen: Array) -> tuple[Array, Array]:
    """Return residuals as coordinates in y's bases, and the size of what those leave out.

    A point that was not observed takes the residual of the last that was, or else the first.
    """
    if not seen.all():
        residuals = residuals.copy()
        for _, columns in codec.with_columns():
            places = np.where(seen[:, columns], np.arange(columns.stop - columns.start), -1)
            places = np.maximum(
                np.maximum.accumulate(places, axis=1), seen[:, columns].argmax(1)[:, None]
            )
            residuals[:, columns] = np.take_along_axis(residuals[:, columns], places, axis=1)
    smooth = residuals @ codec.to_smooth
    return smooth, row_norms(residuals - smooth @ codec.from_smooth)
