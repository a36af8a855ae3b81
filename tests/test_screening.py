"""Each rule by which curves are weighed, on data that the other rules would get wrong."""

import genuine_cases as cases
import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import T, problem, rms, unit, values
from scipy.stats import median_abs_deviation
from skfda import FDataGrid

from skfda_robustpls import RobustFPLSRegression, RobustNonlinearRegression
from skfda_robustpls._numerics.distances import DistanceScale, Ellipsoid
from skfda_robustpls._trust.sample import Responses


@pytest.mark.parametrize("n_far", [0, 1300], ids=["clean", "40% far"])
def test_the_scale_of_distances_is_that_of_all_the_regular_ones(n_far):
    regular = np.sqrt(np.random.default_rng(0).chisquare(5, 2000))
    found = DistanceScale.of(np.r_[regular, 20 + regular[:n_far]], floor=0)
    assert found.centre == pytest.approx(np.median(np.cbrt(regular)), rel=0.01)
    spread = median_abs_deviation(np.cbrt(regular), scale="normal")
    assert found.spread == pytest.approx(spread, rel=0.03)


@pytest.mark.parametrize("n_columns", [3, 30])
def test_a_rows_distance_is_from_the_other_rows(n_columns):
    rows = np.random.default_rng(0).normal(size=(12, n_columns))
    ellipsoid, offset = Ellipsoid.around(rows, 0.05, 0), rows[0] - rows[1:].mean(axis=0)
    ridge = 0.05 * 12 * rows.var(axis=0).sum()
    covariance = np.cov(rows[1:].T, bias=True) + ridge / 11 * np.eye(n_columns)
    expected = np.sqrt(offset @ np.linalg.solve(covariance, offset))
    assert_allclose(ellipsoid.distances(rows, inside=True)[0], expected)


def test_a_residual_of_ordinary_size_is_found_by_its_shape():
    data = problem(100, noise=0.05)
    data.response += np.random.default_rng(1).normal(size=(100, 1))
    data.response[:5] += 1.5 * np.sin(4 * np.pi * unit(T))
    model = RobustFPLSRegression(repair=False).fit(data.X, data.y)
    assert np.flatnonzero(model.outliers_).tolist() == list(range(5))
    table = model.diagnose(data.X, data.y)
    assert (table["kind"][:5] == "vertical outlier").all()
    assert table["residual_distance"][:5].median() < table["residual_distance"][5:].max()


def test_a_fault_outside_the_basis_is_found():
    data = problem(80)
    data.response[:8] += 4 * (-1) ** np.arange(len(T)) * np.hanning(len(T))
    model = RobustFPLSRegression(weight_basis_Y=5, repair=False).fit(data.X, data.y)
    assert np.flatnonzero(model.outliers_).tolist() == list(range(8))


def test_a_subject_with_few_points_counts_less_even_if_it_fits_by_luck():
    X, y, sparse = cases.few_visits(np.random.default_rng(0))
    weights = RobustFPLSRegression().fit(X, y).weights_
    assert np.quantile(weights[sparse], 0.9) < 0.6 * np.median(weights[~sparse])


@pytest.mark.parametrize("regressor", [RobustFPLSRegression, RobustNonlinearRegression])
def test_a_group_far_out_in_an_idle_predictor_is_kept_unless_it_is_a_code(regressor):
    data, rng, group = problem(100), np.random.default_rng(1), np.arange(100) < 15
    idle = rng.normal(size=100)
    near, far, coded = (
        regressor().fit([*data.X, np.where(group, odd, idle)], data.y)
        for odd in (idle + 15, idle + 45, -999)
    )
    assert not (near.outliers_ | far.outliers_).any()
    assert rms(values(far.predict([*data.X, idle + 45 * group])) - data.signal) < 0.12
    assert coded.outliers_.tolist() == group.tolist()


@pytest.mark.parametrize(("difference", "rejected"), [(0.025, 0), (0.3, 1)])
def test_a_far_group_may_differ_slightly_in_slope_but_no_more(difference, rejected):
    rng, group = np.random.default_rng(0), np.arange(1500) % 5 == 0
    x = rng.normal(size=1500) + 20 * group
    y = x - difference * x * group + rng.normal(0, 0.2, 1500)
    model = RobustFPLSRegression().fit(x[:, None], y)
    assert model.outliers_[group].mean() == pytest.approx(rejected, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_shifted_predictors_do_not_hide_in_the_noise(seed):
    """Admitting them would raise the error by under a tenth, but lose most of a weak signal."""
    rng, shifted = np.random.default_rng(seed), np.arange(400) < 80
    x = rng.normal(size=(400, 1))
    y = 0.28 * x + rng.normal(size=(400, 30))
    assert RobustFPLSRegression().fit(x + 30 * shifted[:, None], y).outliers_[shifted].mean() > 0.95


def test_equal_responses_set_no_scale_in_any_basis():
    rng = np.random.default_rng(0)
    events = 1.0 * (rng.random((150, 24)) < 0.05)
    for basis in (np.eye(24), rng.random((24, 24))):
        found = Responses.of(events @ basis, np.zeros(150), np.arange(150))
        assert found.reference.tolist() == events.any(axis=1).tolist()


def test_idle_predictors_hide_no_outlier():
    rng = np.random.default_rng(0)
    x, *idle = rng.normal(size=(5, 70, 12))
    y = x + rng.normal(0, 0.05, x.shape)
    y[:10] = np.roll(y[:10], 1, axis=0)
    model = RobustFPLSRegression().fit([FDataGrid(rows) for rows in (x, *idle)], y)
    assert np.flatnonzero(model.outliers_).tolist() == list(range(10))


def test_a_clump_that_no_fit_explains_is_no_noisier_group():
    rng = np.random.default_rng(8)
    X, y = rng.normal(size=(200, 3)), rng.normal(size=(200, 20))
    X[:10] = rng.normal(0, 0.1, (10, 3)) + np.r_[[9] * 5, 9, -9, 12, -12, 10][:, None]
    y[:5] -= 5
    assert RobustFPLSRegression().fit(X, y).outliers_[:5].all()
