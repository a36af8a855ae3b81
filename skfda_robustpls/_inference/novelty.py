"""What is unknown about a subject or a series that the training data did not have."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._curves.writing import response_design
from .._models.coding import Predictors
from .._models.general.fits import StatedFit
from .._models.general.model import GeneralModel
from .._models.interface import Model
from .._numerics.arrays import Array


class Novelty(NamedTuple):
    """New samples with one label share a random curve: standard normals times `factors`."""

    labels: Array  # from 0, and -1 where the model knows the subject
    factors: Array  # (factors, points, outputs)


def has_random_curves(model: Model) -> bool:
    """Tell whether the model has a curve of its own for each subject."""
    fit = model.fit if isinstance(model, GeneralModel) else None
    return isinstance(fit, StatedFit) and any(s is not None for s in fit.variance_shares)


def novelties(model: Model, predictors: Predictors, held_out: bool = False) -> list[Novelty]:
    """Return those that some sample has. A subject's only curve is new if it is `held_out`."""
    if not isinstance(model, GeneralModel):
        return []
    found = [
        (np.where(counts <= 1, 0, -1) if held_out else labels, factors)
        for labels, factors, counts in (
            model.fit.new_levels(predictors) if isinstance(model.fit, StatedFit) else ()
        )
    ]
    if model.drift is not None:
        scatter = model.drift.scatter @ model.codecs[1].from_smooth
        found.append((model.drift.new_series(predictors.table), scatter))
    return [
        Novelty(labels, np.tensordot(factors, response_design(model.coding.y), axes=1))
        for labels, factors in found
        if labels.max(initial=-1) >= 0
    ]


def variance_of(found: list[Novelty], n_samples: int) -> Array:
    """Return what they add to the (samples, points, outputs) variance of the residuals."""
    parts = ((labels >= 0)[:, None, None] * np.sum(factors**2, axis=0) for labels, factors in found)
    return sum(parts, np.zeros((n_samples, 1, 1)))
