"""The steps of the general fit: weigh, choose, weigh again by its own residuals, and solve."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._curves.levels import LevelCodec
from ..._curves.point_codec import PointCodec
from ..._numerics.arrays import Array
from ..._numerics.folds import NO_FOLD, Fold, Splitter
from ..._solvers.pls.setting import Setting
from ..._trust.weighting import Weighting
from ...terms._base import Term
from ..assessing import HeldOut, rejected_shares
from ..recipe import Recipe
from ..training import Training
from .averaging import Averaging
from .importance import importances
from .model import GeneralModel
from .past import from_the_past
from .points import Points, outputs_of, tested_rows
from .samples import Samples
from .screening import Screening
from .series import follow_series
from .stating import Stating
from .visits import visit_folds
from .y_range import range_of

# Choices are made on at most so many curves and points, and an average is fitted to so many.
_CHOICE_LIMITS, _AVERAGE_LIMITS = (2000, 100_000), (30_000, 1_000_000)
# If its own residuals change the trust in the curves by this much on average, it is chosen again.
_MANY_CHANGES, _MAX_CHOICES = 0.04, 3


class Request(NamedTuple):
    """Checked arguments. `places` are those of the terms' predictors."""

    terms: str | list[Term]
    places: list[int]
    past_only: bool
    y_range: tuple[float, float] | None
    drift: bool


def fit_general(recipe: Recipe, data: Training, request: Request) -> tuple[GeneralModel, Weighting]:
    """Return the model, and the weights of its curves."""
    screening = Screening(recipe, data)
    first = screening.first
    setting = recipe.tune(data, first)
    coding = replace(
        data.coding, x=LevelCodec.of(data.x_codec), y=PointCodec.over(data.y_codec, True)
    )
    coding = from_the_past(coding, data, first) if request.past_only else coding
    assert isinstance(coding.x, PointCodec)
    assert isinstance(coding.y, PointCodec)
    is_ordered = data.calendar is not None or data.units.are_in_order(
        ~first.outliers, data.Y, first.residuals
    )
    splitter = replace(data.splitter(recipe.cv, recipe.seed), in_order=is_ordered)
    samples = Samples(data, coding.x, coding.y)
    pls = recipe.components(data, first, setting)
    chooser = _chooser(recipe, samples, setting, request, is_ordered)

    # A subsample would leave most of many subjects with one visit, or none.
    most = (len(data.X), np.inf) if screening.levels else _CHOICE_LIMITS
    rows, weighting = samples.within(most, recipe.seed), first
    gap_error, levels = data.gap_error(pls.coef), [codes[rows] for codes in screening.levels]
    for _ in range(_MAX_CHOICES):
        points = samples.points(rows, weighting)
        folds = visit_folds(recipe, points, levels, is_ordered)
        folds = folds or _tested_once(replace(splitter, trusted=~weighting.outliers), rows, points)
        choice = chooser.choose(points, folds)
        residuals = samples.residuals(rows, points, choice)
        before = weighting
        weighting = screening.again(samples, (points, folds, choice), residuals, gap_error)
        if np.mean(np.abs(weighting.scoring - before.scoring)) < _MANY_CHANGES:
            break
    else:
        # Curves on which the rounds disagree get the benefit of the doubt.
        weighting = min(weighting, before, key=lambda each: each.outliers.sum())

    linear = recipe.fit_and_assess(data, weighting, setting)
    everyone = (len(data.X), np.inf) if isinstance(chooser, Stating) else _AVERAGE_LIMITS
    points = samples.points(samples.within(everyone, recipe.seed), weighting)
    fit = choice.plan.fit(points, linear.components)
    tested = rows[tested_rows(folds)]
    held_out = _held_out(data, weighting, residuals, tested, [(rows[a], rows[b]) for a, b in folds])
    drift, weighting, followers = (
        follow_series(samples, fit, weighting, residuals[0], gap_error)
        if request.drift and is_ordered
        else (None, weighting, [])
    )
    limits = _limits(coding.y, points, request.y_range)
    model = GeneralModel(
        coding=replace(coding, y_limits=limits),
        weights=data.for_all_samples(weighting.weights),
        outliers=data.for_all_samples(weighting.outliers),
        assessment=replace(
            linear.assessment,
            residuals=held_out.cutoffs(data, pls.coef),
            # The predictors' scales and the members' penalties were chosen on these rows too.
            skill=held_out.skill(data, optimism=1.0, n_tuned=2 * len(data.x_codec.sizes)),
            rejected_shares=rejected_shares(data, weighting.outliers),
        ),
        importances=importances(fit.predict, points, coding.x.sizes),
        linear_model=linear,
        fit=fit,
        terms=[] if isinstance(request.terms, str) else list(map(replace, request.terms)),
        limits=limits,
        corrections=drift,
    )
    model.plans.append(choice.plan)
    model.followers.extend(followers)
    return model, weighting


def _chooser(
    recipe: Recipe, samples: Samples, setting: Setting, request: Request, in_order: bool
) -> Averaging | Stating:
    if not isinstance(request.terms, str):
        return Stating(
            samples.x,
            samples.y,
            request.terms,
            request.places,
            request.past_only,
        )
    data, quadratic = samples.data, request.terms == "quadratic"
    smoothing = recipe.search(data).y_roughness.shrinkages(setting.penalties[1])
    return Averaging(
        samples.x,
        samples.y,
        setting,
        smoothing,
        quadratic,
        request.past_only,
        in_order,
        recipe.seed,
    )


def _tested_once(splitter: Splitter, rows: Array, points: Points) -> list[Fold]:
    """Folds by position among `rows`, of which each tests only rows that no earlier one has."""
    every_row = np.arange(len(splitter.units))
    folds = [
        (np.flatnonzero(np.isin(rows, train)), np.flatnonzero(np.isin(rows, test)))
        for train, test in splitter.folds(every_row)
    ]
    waiting, kept = np.ones(len(rows), dtype=bool), []
    for train, test in folds:
        if waiting[test].any() and np.count_nonzero(points.weights[train]) > 1:
            kept.append((train, test[waiting[test]]))
            waiting[test] = False
    if not kept or not points.weights[~waiting].any():
        raise ValueError(NO_FOLD)
    return kept


def _held_out(
    data: Training,
    weighting: Weighting,
    residuals: tuple[Array, Array],
    tested: Array,
    folds: list[Fold],
) -> HeldOut:
    weights = data.sample_weight * ~weighting.outliers
    means = (
        np.concatenate([data.Y[b] - np.average(data.Y[a], 0, w[a] + 1e-300) for a, b in folds])
        for w in (weights, weights * weighting.weights)
    )
    kept = weights[tested] > 0 if weights[tested].any() else np.ones(len(tested), dtype=bool)
    # The better mean is the rival, or a robust constant alone could seem to have skill.
    deviations = min((about[kept] for about in means), key=np.linalg.norm)
    rows = tested[kept]
    return HeldOut(rows, residuals[0][rows], deviations, residuals[1][rows])


def _limits(codec: PointCodec, points: Points, given: tuple[float, float] | None) -> Array:
    found = []
    for output in outputs_of(codec):
        _, y, weights = output.of(points)
        found.append(given or range_of(y[weights > 0]))
    return np.transpose(found)
