"""Bands for β, against surfaces that are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import S1, T, beta1, unit, values
from scipy.integrate import trapezoid
from skfda import FDataGrid

from skfda_robustpls import BootstrapIntervals, RobustFPLSRegression
from skfda_robustpls.baselines import LeastSquaresRegression

WAVES = np.cos(np.pi * np.outer(np.arange(12), unit(S1))) / np.arange(1, 13)[:, None] ** 1.5


def surface(s, t):
    return beta1(s, t) + np.exp(-10 * (unit(s)[:, None] - unit(t)) ** 2)


def coefficient_band(estimator, X, y, level=0.95, **arguments):
    model = BootstrapIntervals(estimator, n_resamples=60).fit(X, y, **arguments)
    return model.coef_interval(level)


def sample(seed, effect):
    rng = np.random.default_rng(seed)
    x, idle = rng.normal(size=(2, 100, 12)) @ WAVES
    y = effect * trapezoid(x[:, :, None] * surface(S1, T), S1, axis=1)
    y = y + rng.normal(size=(100, 1)) + rng.normal(size=y.shape)
    return [FDataGrid(x, S1), FDataGrid(1000 * idle, S1)], FDataGrid(y, T)


def test_bands_hold_a_surface_that_the_fit_smooths_away():
    covered, found, false = [], [], []
    for seed in range(4):
        lower, upper = coefficient_band(RobustFPLSRegression(2), *sample(seed, effect=1))
        assert lower[0].domain_range == ((S1[0], S1[-1]), (T[0], T[-1]))
        truth, low, high = surface(*lower[0].grid_points), values(lower[0])[0], values(upper[0])[0]
        covered.append((low < truth) & (truth < high))
        found.append(low[truth > 1] > 0)
        false.append(values(lower[1]) * values(upper[1]) > 0)
        assert 1000 * values(upper[1] - lower[1]).mean() < 0.8 * (high - low).mean()
    assert 0.88 < np.mean(covered) < 0.995
    assert np.mean(found) > 0.8
    assert np.mean(false) < 0.05


def test_bands_hold_zero_where_nothing_predicts_and_always_the_estimate():
    X, y = sample(0, effect=0)
    model = BootstrapIntervals(RobustFPLSRegression(6, method="simpls"), n_resamples=60).fit(X, y)
    for low, high, coef in zip(*model.coef_interval(), model.estimator_.coef_, strict=True):
        assert np.mean(values(low) * values(high) > 0) < 0.03
        coef = coef(low.grid_points, grid=True)
        assert ((low.data_matrix <= coef + 1e-9) & (coef - 1e-9 <= high.data_matrix)).all()


@pytest.mark.parametrize("estimator", [LeastSquaresRegression(), RobustFPLSRegression()])
def test_well_determined_numbers_get_the_sandwich_interval(estimator):
    rng, units = np.random.default_rng(0), np.array([1, 1e-4, 1e4])
    X = rng.normal(size=(300, 3))
    y = X.sum(axis=1) + rng.normal(size=300)
    model = BootstrapIntervals(estimator).fit(X * units, y)
    (lower,), (upper,) = model.coef_interval(0.9)
    errors = np.linalg.norm(np.linalg.pinv(X) * (y - X.sum(axis=1)), axis=1)
    assert np.mean((upper - lower) * units / errors) == pytest.approx(2 * 1.645, rel=0.12)
    assert_allclose((upper + lower) / 2 * units, 1, atol=0.15)


def test_groups_widen_the_band_as_far_as_they_are_alike():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(50), 9)
    x = rng.normal(size=(50, 1))[groups]
    y = x[:, 0] + rng.normal(size=50)[groups] + rng.normal(0, 0.01, 450)
    apart, together = (
        np.ptp(coefficient_band(LeastSquaresRegression(), x, y, groups=g)) for g in (None, groups)
    )
    assert together / apart == pytest.approx(3, rel=0.3)


@pytest.mark.parametrize("constant", ["X", "y"])
def test_constant_data_have_a_band_at_zero(constant):
    varying, ones = np.random.default_rng(0).normal(size=(2, 30, 2))[0], np.ones((30, 2))
    X, y = (ones, varying) if constant == "X" else (varying, ones)
    assert_allclose(coefficient_band(LeastSquaresRegression(), X, y), 0, atol=1e-12)
