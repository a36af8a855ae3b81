"""Abrupt features that are real, and that a fit must neither repair nor reject."""

import numpy as np
import pandas as pd
import pytest
from genuine_cases import HOURS
from problems import random_curves, rms, values
from skfda import FDataGrid

from skfda_robustpls import RobustFPLSRegression


def closed_on_weekend_mornings(rng, x):
    weekend = np.arange(len(x)) % 7 > 4
    y = (5 * x + rng.normal(size=x.shape)) * ~(weekend[:, None] & (HOURS < 10))
    return [FDataGrid(x, HOURS), weekend], y


def machine_switched_off(rng, x):
    start = np.arange(len(x))[:, None] % 50 - 3
    is_on = (start > HOURS) | (start + 4 <= HOURS)
    return [FDataGrid(x * is_on, HOURS)], (3 * x + rng.normal(0, 0.3, x.shape)) * is_on


def hours_on_offer(rng, x):
    offer = 1.0 * (rng.random(x.shape) < 0.03)
    return [FDataGrid(x, HOURS), FDataGrid(offer, HOURS)], rng.normal(x + 8 * offer, 0.3)


def small_counts(rng, x):
    return [FDataGrid(x, HOURS)], 1.0 * rng.poisson(np.exp(0.4 * (x - 13)))


def sample(make, seed):
    rng = np.random.default_rng(seed)
    X, y = make(rng, 10 + rng.normal(size=(200, 3)) @ np.cos(np.outer(range(3), HOURS) / 7))
    return pd.DataFrame(dict(enumerate(X))), FDataGrid(y, HOURS)


@pytest.mark.parametrize(
    "make", [closed_on_weekend_mornings, machine_switched_off, hours_on_offer, small_counts]
)
def test_the_default_is_as_good_as_a_classical_fit(make):
    (X, y), (X_new, y_new) = sample(make, 0), sample(make, 1)
    robust, classical = (RobustFPLSRegression(method=m).fit(X, y) for m in ("guarded", "simpls"))
    errors = [rms(values(model.predict(X_new) - y_new)) for model in (robust, classical)]
    assert errors[0] < 1.1 * errors[1]
    assert len(robust.faulty_points(X, y)) < 0.003 * values(y).size
    assert robust.outliers_.mean() < 0.02


@pytest.mark.parametrize("kind", ["event", "amount"])
def test_a_response_that_is_mostly_one_value_keeps_its_other_values(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 3))
    drive = X[:, 0] + rng.normal(size=200) - 1
    y = 1.0 * (drive > 0) if kind == "event" else drive.clip(0)
    model, design = RobustFPLSRegression().fit(X, y), np.c_[np.ones(200), X]
    assert model.outliers_.sum() <= 2
    assert rms(model.predict(X) - y) < 1.08 * rms(design @ np.linalg.lstsq(design, y)[0] - y)


def test_a_lone_curve_that_the_others_cannot_confirm_is_kept():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(100, 3)) @ np.cos(np.outer(range(3), HOURS) / 7)
    x[0] += 4 * np.sin(HOURS)
    model = RobustFPLSRegression().fit(FDataGrid(x, HOURS), FDataGrid(rng.normal(x, 0.3), HOURS))
    assert not model.outliers_.any()


@pytest.mark.parametrize("kind", ["stretches in most curves", "a fifth of all points"])
def test_frequent_faults_in_y_are_not_taken_for_its_nature(kind):
    rng, grid = np.random.default_rng(0), np.arange(96)
    x = random_curves(rng, 200, grid)
    y, since = rng.normal(x, 0.1), grid - rng.integers(0, 72, (200, 1))
    in_stretch = (since >= 0) & (since < 24) & (rng.random((200, 1)) < 0.6)
    is_faulty = in_stretch if kind.startswith("stretches") else rng.random(y.shape) < 0.2
    model = RobustFPLSRegression().fit(FDataGrid(x, grid), FDataGrid(y + 100 * is_faulty, grid))
    assert rms(values(model.predict(FDataGrid(x, grid))) - x) < 0.2


@pytest.mark.parametrize("seed", range(4))
def test_a_code_is_not_kept_for_muting_an_idle_predictor(seed):
    rng, grid = np.random.default_rng(seed), np.arange(100)
    xs = [random_curves(rng, 100, grid) + rng.normal(0, 0.05, (100, 100)) for _ in range(5)]
    y = FDataGrid(rng.normal(xs[0], 0.3), grid)
    is_coded = rng.random((5, 100, 100)) < 0.02
    X = [
        FDataGrid(x, grid) for x in np.where(is_coded, rng.choice([-999, 9999], is_coded.shape), xs)
    ]
    listed = RobustFPLSRegression().fit(X, y).faulty_points(X)
    assert listed["observed"].isin([-999, 9999]).sum() == is_coded.sum()
