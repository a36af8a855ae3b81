"""Predictions for new samples, with the spread about them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from .._curves.variables import Table
from .._numerics.arrays import Array, reciprocal, row_chunks
from .bands.distribution import ResidualLaw
from .novelty import Novelty, variance_of


class Forecast(NamedTuple):
    """Arrays end in (samples, points, outputs). `scales` are those below and above."""

    centre: Array
    scales: Array
    limits: Array
    names: pd.Index | None
    predictors: Table  # for their dates and series
    novelties: list[Novelty]
    known_share: Array  # of the spread: what it would be if the subjects were known

    def values(self, residuals: Array) -> Array:
        """Return the responses that lie so many spreads from the predictions."""
        return (self.centre + residuals * np.where(residuals < 0, *self.scales)).clip(*self.limits)

    def draws(self, law: ResidualLaw, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """Yield whole responses for all samples."""
        assert law.copula is not None
        draw = law.copula.sampler(self.predictors)
        variance = variance_of(self.novelties, len(self.centre))
        per_unit = np.sqrt((1 - self.known_share**2).clip(0) * reciprocal(variance))
        for chunk in row_chunks(count, self.centre.size):
            n_draws = len(range(count)[chunk])
            scores = draw(n_draws, rng) * self.known_share
            for labels, factors in self.novelties:
                normal = rng.standard_normal((n_draws, labels.max() + 1, len(factors)))
                shared = np.tensordot(normal, factors, axes=1)[:, labels]
                scores += shared * per_unit * (labels >= 0)[:, None, None]
            yield from self.values(law.at(ndtr(scores)))
