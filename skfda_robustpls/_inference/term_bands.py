"""Pointwise bands for the coefficients of stated terms.

A resample moves a penalised fit by the sum of its units' scores, to first order, so nothing is
refitted. Resamples all share the bias of smoothing, so each also shrinks towards a random function
as rough as the data allow. That is the prior of Bayesian intervals for splines (Wahba 1983), with
the variance that the marginal likelihood bounds.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._models.general.fits import StatedFit, TermsFit
from .._models.general.model import GeneralModel
from .._models.general.points import Points
from .._models.general.reporting import picture_of, write_coefficient
from .._models.general.stating import Smoothing, StatedPlan
from .._models.general.visits import lie_within
from .._numerics.arrays import Array
from .._saving.plain import saved
from .._solvers.mixed import Equations
from .._solvers.penalised import weighed
from .bands.resamples import Resamples, critical_value

# A source of error: the number of units behind it, and (draws, columns) of its size.
_Draws = tuple[int, Array]
# A penalty's eigenvalues below this share of the largest are rounding.
_NULL = 1e-13
# The truth may be so many times as rough as the penalty expects, if the deviance of that is within
# one standard error of the least.
_FACTORS, _DEVIANCE = np.logspace(0, 10, 61), 1.0
# An intercept and a treatment each take a degree of freedom.
_N_FITTED = 2


@saved("term bands")
class TermBands(NamedTuple):
    """Per term, output and source of error: its number of units, and the variances that it adds."""

    variances: list[list[list[tuple[int, Array]]]]

    def bounds(self, model: GeneralModel, level: float) -> tuple[list[Any], list[Any]]:
        """Return the bands up to this upper quantile, in the form of each term's `coef_`."""
        assert isinstance(model.fit, StatedFit)
        sides: tuple[list[Any], list[Any]] = [], []
        for index, (term, outputs) in enumerate(zip(model.terms, self.variances, strict=True)):
            pictures = [picture_of(fit, index, fit.coef) for fit in model.fit.fits]
            reaches = [
                np.sqrt(sum(critical_value(level, n, _N_FITTED) ** 2 * part for n, part in sources))
                for sources in outputs
            ]
            for side, sign in zip(sides, (-1, 1), strict=True):
                pairs = zip(pictures, reaches, strict=True)
                moved = [fit._replace(values=fit.values + sign * reach) for fit, reach in pairs]
                side.append(write_coefficient(model, term, moved))
        return sides


def term_bands(model: GeneralModel, points: Points, resamples: Resamples) -> TermBands:
    """Return the bands of a model that was just fitted to these points."""
    (plan,), stated = model.plans, model.fit
    assert isinstance(plan, StatedPlan)
    assert isinstance(stated, StatedFit)
    variances: list[list[list[tuple[int, Array]]]] = [[] for _ in model.terms]
    for smoothing, fit in zip(plan.smoothings, stated.fits, strict=True):
        moves = _Moves(smoothing, points, resamples.seeds)
        by_unit = moves.under(resamples)
        for index, outputs in enumerate(variances):
            # A resample of subjects says nothing about how well one subject's curve is known.
            is_random = 1 + index in fit.design.levels
            sources = moves.under(resamples._replace(groups=None)) if is_random else by_unit
            outputs.append([(count, _variance(fit, index, draws)) for count, draws in sources])
    return TermBands(variances)


class _Moves:
    """How far one output's coefficients may be from the truth."""

    def __init__(self, smoothing: Smoothing, points: Points, seeds: Array) -> None:
        (X, y, weights), design = smoothing.output.of(points), smoothing.design
        sums, self.design = smoothing.sums(points), design
        self.equations = Equations(sums, smoothing.penalty + sums.floor)
        coef, influence = self.equations.coef(), self.equations.influence()
        # The scores must balance the penalty under these weights, which are not quite the fit's.
        residuals = y - design.whole.predict(X, smoothing.with_coef(coef).coef[:, None])[0]
        self.scores = design.scores(X, weighed(residuals.T, weights.T, smoothing.correlation).T)
        self.codes = {index: effect.codes(X) for index, effect in design.whole.levels.items()}
        spare = np.count_nonzero(weights) - self.equations.inverse()[1]
        noise = sums.squared_error(coef) / max(spare, 1.0)
        self.shrinking, self.columns = np.zeros((len(seeds), len(coef))), design.columns
        rng = np.random.default_rng(seeds)
        for index, columns in enumerate(design.columns):
            sizes, axes = np.linalg.eigh(smoothing.penalty[np.ix_(columns, columns)])
            kept = sizes > _NULL * sizes.max(initial=0)
            root = axes[:, kept] * np.sqrt(sizes[kept])
            variance, repeats = noise, 1
            if index == design.absorbed:
                self.columns[index], repeats = np.arange(columns[0], len(coef)), len(sums.blocks)
            elif noise and index not in self.codes:
                # One minus the posterior variance is the same, but rounding under a heavy penalty.
                learnt = root.T @ influence[np.ix_(columns, columns)] @ (root / sizes[kept])
                variance *= _roughest(learnt, coef[columns] @ root / np.sqrt(noise))
            draws = rng.standard_normal((len(seeds) * repeats, root.shape[1])) @ root.T
            self.shrinking[:, self.columns[index]] = np.sqrt(variance) * draws.reshape(
                len(seeds), -1
            )

    def under(self, resamples: Resamples) -> list[_Draws]:
        """Return the moves by these resamples, and by each random curve that they leave alone."""
        counts = np.array([resamples.counts(seed) for seed in resamples.seeds])
        pulls = (counts - 1) @ self.scores + self.shrinking
        sources = [(resamples.n_units, pulls)]
        for index, codes in self.codes.items():
            columns = self.columns[index]
            pulls[:, columns] -= self.shrinking[:, columns]
            if resamples.groups is not None and lie_within(codes, resamples.groups):
                # A subject is drawn with its curve and that curve's penalty, whose scores cancel.
                pulls[:, columns] = 0
            else:
                drawn = np.zeros_like(pulls)
                drawn[:, columns] = self.shrinking[:, columns]
                sources.append((self.design.whole.widths[index], drawn))
        return [
            (n, self.design.in_whole(self.equations.solve_for(part.T)).T) for n, part in sources
        ]


def _roughest(learnt: Array, coef: Array) -> float:
    """The largest factor on a term's prior variance that the likelihood allows.

    In the coordinates of `coef` the prior is standard normal, and the data take `learnt` off its
    covariance. Few data often give a straight line, whose own penalty would allow for no bias.
    """
    shares, axes = np.linalg.eigh((learnt + learnt.T) / 2)
    growth = _FACTORS[:, None] - 1
    spread = 1 + growth * shares.clip(0)
    deviance = np.sum(np.log(spread) - growth * (coef @ axes) ** 2 / spread, axis=1)
    return float(_FACTORS[deviance <= deviance.min() + _DEVIANCE][-1])


def _variance(fit: TermsFit, index: int, moves: Array) -> Array:
    centre = picture_of(fit, index, 0 * fit.coef).values
    squares = ((picture_of(fit, index, move).values - centre) ** 2 for move in moves)
    return sum(squares, np.zeros(centre.shape)) / len(moves)
