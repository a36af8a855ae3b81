"""Pointwise bands for the coefficients of stated terms.

A resample moves a penalised fit by the sum of its units' scores, to first order, so nothing is
refitted. Resamples all share the bias of smoothing, so each also shrinks towards a random function
as rough as the penalty expects.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import t as student

from .._models.general.model import GeneralModel
from .._models.general.points import Points, TermsFit
from .._models.general.reporting import picture_of, write_coefficient
from .._models.general.stated import Smoothing, StatedFit, StatedPlan, noise_variance
from .._numerics.arrays import Array
from .._saving.plain import saved
from .._solvers.penalised import floor_of, weighed
from ..terms._random_curve import Levels
from .bands.resamples import Resamples


@saved("term bands")
class TermBands(NamedTuple):
    """Per term and output, the standard error of each value of its coefficient."""

    errors: list[list[Array]]
    n_units: int

    def bounds(self, model: GeneralModel, level: float) -> tuple[list[Any], list[Any]]:
        """Return the bands up to this upper quantile, in the form of each term's `coef_`."""
        assert isinstance(model.fit, StatedFit)
        # An intercept and a treatment each take a degree of freedom.
        spare = max(self.n_units - 2, 1)
        multiple = student.ppf(level, spare) * np.sqrt(self.n_units / spare)
        sides: tuple[list[Any], list[Any]] = [], []
        for index, (term, errors) in enumerate(zip(model.terms, self.errors, strict=True)):
            pictures = [picture_of(fit, index, fit.coef) for fit in model.fit.fits]
            for side, sign in zip(sides, (-multiple, multiple), strict=True):
                pairs = zip(pictures, errors, strict=True)
                moved = [own._replace(values=own.values + sign * error) for own, error in pairs]
                side.append(write_coefficient(model, term, moved))
        return sides


def term_bands(model: GeneralModel, points: Points, resamples: Resamples) -> TermBands:
    """Return the bands of a model that was just fitted to these points."""
    (plan,), stated = model.plans, model.fit
    assert isinstance(plan, StatedPlan)
    assert isinstance(stated, StatedFit)
    errors: list[list[Array]] = [[] for _ in model.terms]
    for smoothing, fit in zip(plan.smoothings, stated.fits, strict=True):
        moves = _moves(smoothing, fit, points, resamples)
        for index, own in enumerate(errors):
            centre = picture_of(fit, index, 0 * fit.coef).values
            squares = sum((picture_of(fit, index, move).values - centre) ** 2 for move in moves)
            own.append(np.sqrt(squares / len(moves)))
    design = stated.fits[0].design
    pairs = zip(design.effects, design.widths, strict=True)
    subjects = [width for effect, width in pairs if isinstance(effect, Levels)]
    return TermBands(errors, min([resamples.n_units, *subjects]))


def _moves(smoothing: Smoothing, fit: TermsFit, points: Points, resamples: Resamples) -> Array:
    """How far each resample moves the coefficients."""
    (X, y, weights), sums = smoothing.output.of(points), smoothing.sums(points)
    residuals = y - fit.design.predict(X, fit.coef[:, None])[0]
    scores = fit.design.scores(X, weighed(residuals.T, weights.T, smoothing.correlation).T)
    pulls = np.array([(resamples.counts(seed) - 1) @ scores for seed in resamples.seeds])
    sizes, axes = np.linalg.eigh(smoothing.penalty)
    noise = noise_variance(sums, smoothing.penalty, np.count_nonzero(weights))
    normal = np.random.default_rng(resamples.seeds).standard_normal(pulls.shape)
    pulls += normal * np.sqrt(noise * sizes * (sizes > 1e-13 * sizes[-1])) @ axes.T
    return np.linalg.solve(sums[:-1, :-1] + smoothing.penalty + floor_of(sums), pulls.T).T
