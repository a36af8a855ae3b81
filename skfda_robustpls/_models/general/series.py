"""The last step of the general fit: following each series, and trusting what has lasted."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._numerics.arrays import Array, row_norms
from ..._tables.calendar import Calendar
from ..._trust.residual_distances import residual_distances
from ..._trust.sample import Responses
from ..._trust.weighting import Weighting
from ..drift.following import Follower
from ..drift.state import Drift
from ..interface import Map
from .samples import Samples


def follow_series(
    samples: Samples, fit: Map, weighting: Weighting, held_out: Array, gap_error: Array
) -> tuple[Drift | None, Weighting, list[Follower]]:
    """Return the corrections, the weights without the rejections that those explain, and how."""
    data, trusted = samples.data, ~weighting.outliers
    # The rejected rows count too, as a change that lasts is rejected at first.
    residuals, remainder, fitted = samples.under(fit, np.arange(len(data.X)))
    calendar = data.calendar or Calendar.by_position(data.positions)
    weights = data.sample_weight / data.sample_weight.mean()
    follower = Follower.chosen(calendar, residuals, fitted, weights, weighting.weights * weights)
    follower = follower.slowly_where_dependent(held_out)
    if not any(follower.settings):
        return None, weighting, []
    drift, stood = follower.fit(residuals, fitted)

    y = Responses.of(data.Y, remainder, data.units.subsample(len(data.Y))).with_gap_error(gap_error)
    distances = residual_distances(y, (residuals - stood) * y.scale, trusted)
    again = Weighting.of(distances.trust, np.ones(1), *distances.huber_and_gap_weights(y, trusted))
    is_explained = ~trusted & ~again.outliers & (row_norms(stood) > row_norms(residuals - stood))
    weights = np.where(is_explained, again.weights, weighting.weights)
    weighting = weighting._replace(weights=weights, outliers=~trusted & ~is_explained)
    return drift, weighting, [replace(follower, places=data.places)]
