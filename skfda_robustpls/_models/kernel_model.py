"""The fitted nonlinear model, and the steps that make it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._curves.blocks import NumberBlock
from .._numerics.arrays import Array, subsample
from .._numerics.folds import Fold
from .._saving.plain import saved
from .._solvers.family import Family
from .._solvers.stack import Stack, Stacking, fitted_rows, importances
from .._trust.weighting import Weighting
from .assessment import HeldOut, held_out_of_pls, trusted_weights
from .pls_model import PLSModel, RobustModel
from .recipe import Recipe
from .training import Training

_MAX_SCORED_ROWS, _MAX_FAMILY_ROWS = 2000, 2000
# Up to this many columns of a table of numbers are told apart, as predictors are.
_FEW_COLUMNS = 20


@saved("kernel model")
@dataclass(frozen=True)
class KernelModel(RobustModel):
    """A stack of kernel ridge regressions, and the linear model that is one of its members."""

    linear_model: PLSModel
    stack: Stack

    @property
    def pls(self) -> PLSModel:
        return self.linear_model

    @property
    def nonlinear_share(self) -> float:
        bends = [member.kernel.shape != "linear" for member in self.stack.members]
        return float(self.stack.shares[1:] @ bends)

    def predict(self, X: Array) -> Array:
        return self.stack.predict(X)

    def refit(self, X: Array, Y: Array, weights: Array) -> Stack:
        return self.stack.refitted(X, Y, weights, self.pls.refit(X, Y, weights))

    def reweigh(self, X: Array, Y: Array, remainder: Array, weights: Array, seed: int) -> Array:
        return self.pls.reweigh(X, Y, remainder, weights, seed)


def fit_kernel_model(
    recipe: Recipe, data: Training, quadratic: bool
) -> tuple[KernelModel, Weighting]:
    """Fit a linear model, judge the curves again under a curved one, and stack."""
    setting = recipe.tune(data, recipe.screen(data))
    weighting = recipe.screen(data)
    linear = recipe.finish(data, weighting, setting)

    # Copies would vouch for each other, so each sample is fitted once, with their weight.
    weights = np.bincount(data.units.copies, trusted_weights(data, weighting), len(data.X))
    say = np.bincount(data.units.copies, weighting.scoring * data.sample_weight, len(data.X))
    rows = fitted_rows(weights)
    folds, tested = None, np.arange(len(rows))
    if recipe.cv is not None or data.groups is not None:
        folds = _within(recipe.folds(data, trusted_weights(data, weighting)), rows)
        tested = np.unique(np.concatenate([test for _, test in folds]))
    scored = tested[subsample(len(tested), _MAX_SCORED_ROWS)]
    by_line = held_out_of_pls(data, weights, setting, rows, scored, folds)
    # Its setting was chosen on these rows, which flatters it.
    by_line = by_line._replace(residuals=by_line.residuals * np.sqrt(setting.optimism))

    family = _family(data, weighting, setting.x_scale)
    smoothing = recipe.search(data).y_roughness.shrinkages(setting.penalties[1])
    stacking = Stacking(
        data.X[rows], data.Y[rows], weights[rows], smoothing, say[rows], scored, folds
    )
    stacking.add(family.first(quadratic))
    stack, _ = stacking.stack(linear.components, by_line.residuals)
    stacking.add(family.focused(quadratic, importances(stack.predict, family.X, family.sizes)))
    stack, residuals = stacking.stack(linear.components, by_line.residuals)

    held_out = HeldOut(by_line.rows, residuals, by_line.deviations)
    model = KernelModel(
        coding=linear.coding,
        weights=linear.weights,
        outliers=linear.outliers,
        assessment=replace(
            linear.assessment,
            residuals=held_out.yardstick(data, linear.linear.coef),
            # Two metrics weigh the predictors, and the kernels' ridges and shares count for two.
            skill=held_out.skill(data, optimism=1.0, n_tuned=2 * len(family.sizes)),
        ),
        importances=importances(stack.predict, family.X, data.x_codec.sizes),
        linear_model=linear,
        stack=stack,
    )
    return model, weighting


def _family(data: Training, weighting: Weighting, x_scale: Array) -> Family:
    weights = trusted_weights(data, weighting)
    rows = np.flatnonzero(weights)
    rows, sizes = rows[subsample(len(rows), _MAX_FAMILY_ROWS)], []
    for block in data.x_codec.blocks:
        by_column = isinstance(block, NumberBlock) and block.size <= _FEW_COLUMNS
        sizes += [1] * block.size if by_column else [block.size]
    return Family(data.X[rows], weights[rows], sizes, x_scale)


def _within(folds: list[Fold], rows: Array) -> list[Fold]:
    """The part of each fold that is among `rows`, by position there."""
    parts = [[np.flatnonzero(np.isin(rows, part)) for part in fold] for fold in folds]
    return [(train, test) for train, test in parts if len(train) and len(test)]
