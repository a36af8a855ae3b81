"""With nothing wrong in the data, the default is as good as a classical fit."""

import genuine_cases as cases
import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import T, problem, random_curves, rms, values, with_gaps
from skfda import FDataGrid
from skfda.representation import FDataIrregular
from sklearn.linear_model import RidgeCV

from skfda_robustpls import RobustFPLSRegression


def rows(data):
    return values(data) if isinstance(data, FDataGrid) else data


def error_over_ridge(model, make):
    (X, y, _), (X_new, y_new, _) = (make(np.random.default_rng(seed)) for seed in (1, 2))
    ridge = RidgeCV(np.logspace(-6, 3, 19)).fit(rows(X), rows(y))
    error = rms(rows(model.fit(X, y).predict(X_new)) - rows(y_new))
    return error / rms(ridge.predict(rows(X_new)) - rows(y_new))


@pytest.mark.parametrize("make", cases.GROUPS, ids=lambda make: make.__name__)
def test_a_genuine_minority_is_learnt_from_and_shows_as_good_leverage(make):
    model = RobustFPLSRegression()
    assert error_over_ridge(model, make) < 1.1
    X, y, minority = make(np.random.default_rng(1))
    assert model.outliers_.mean() <= 0.01
    assert (model.diagnose(X, y)["kind"][minority] == "good leverage").mean() > 0.85


@pytest.mark.parametrize("fault", ["shift", "leverage", "cluster"])
def test_a_faulty_group_is_rejected_beside_a_genuine_one(fault):
    X, y, minority = cases.extra_ingredient(np.random.default_rng(1))
    bad, x, response = np.arange(150) % 10 == 3, values(X), values(y)
    if fault != "leverage":
        response[bad] = 0.1 * response[bad] - 12
    if fault != "shift":
        x[bad] = (0.1 if fault == "cluster" else 1) * x[bad] + 10
    model = RobustFPLSRegression().fit(X, y)
    assert model.outliers_[bad].all()
    assert not model.outliers_[minority].any()


def test_few_levels_of_a_number_are_all_kept():
    rng = np.random.default_rng(0)
    dose = rng.integers(0, 3, (2000, 1)) * 1.0
    model = RobustFPLSRegression().fit(dose, rng.poisson(20 + 5 * dose[:, 0]) * 1.0)
    assert model.outliers_.mean() < 0.005
    assert model.coef_[0] == pytest.approx(5, abs=0.4)


def test_a_group_is_admitted_beyond_the_rows_that_are_searched():
    X, y, minority = cases.extra_ingredient(np.random.default_rng(1), 8000)
    model = RobustFPLSRegression().fit(X, y)
    assert model.outliers_[minority].mean() < 0.005
    assert rms(values(model.predict(X) - y)[minority]) < 0.11


def test_swapped_responses_are_found_where_the_fit_needs_many_components():
    rng = np.random.default_rng(0)
    x, idle = rng.normal(size=(2, 190, 24))
    y = x @ cases.LAGGED + rng.normal(0, 0.02, x.shape)
    swapped = y[:90].copy()
    swapped[:22] = np.roll(swapped[:22], 1, axis=0)
    model = RobustFPLSRegression().fit(
        [FDataGrid(x[:90]), FDataGrid(idle[:90])], FDataGrid(swapped)
    )
    assert np.flatnonzero(model.outliers_).tolist() == list(range(22))


@pytest.mark.parametrize("method", ["guarded", "simpls"])
@pytest.mark.parametrize("make", [cases.narrow_peaks, cases.one_telling_line])
def test_detail_that_predicts_is_kept(make, method):
    assert error_over_ridge(RobustFPLSRegression(method=method), make) < 1.15


def test_only_the_predictor_whose_detail_predicts_gets_it():
    X, y, _ = cases.one_telling_line(np.random.default_rng(0))
    smooth = X.copy(data_matrix=random_curves(np.random.default_rng(1), 100, X.grid_points[0]))
    smooth.data_matrix += np.random.default_rng(2).normal(0, 0.01, smooth.data_matrix.shape)
    sizes = RobustFPLSRegression(method="simpls").fit([X, smooth], y).summary().basis_sizes
    assert sizes.iloc[1] <= 40 < sizes.iloc[0]


def test_units_and_gaps_neither_hide_detail_nor_feign_it():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 200)
    size = rng.uniform(1, 2, (40, 1))
    peaked, smooth = (
        with_gaps(FDataGrid(100 + size * shape + rng.normal(0, 0.005, (40, 200)), t), 0.05)
        for shape in (cases.bump(t, 0.5, 0.006), np.sin(3 * t))
    )
    y = (1e-6 * peaked).concatenate(1e6 * smooth, as_coordinates=True)
    sizes = RobustFPLSRegression(method="simpls").fit(size, y).summary().basis_sizes
    assert sizes.iloc[2] <= 40
    assert sizes.iloc[1] > 120


def test_narrow_peaks_on_points_of_their_own():
    rng, size = np.random.default_rng(0), np.random.default_rng(1).uniform(1, 2, (40, 1))
    t = np.linspace(0, 1, 400) + rng.uniform(-1e-3, 1e-3, (40, 400))
    y = size * cases.bump(t, 0.5, 0.006) + rng.normal(0, 0.005, t.shape)
    curves = FDataIrregular(400 * np.arange(40), t.ravel(), y.ravel())
    assert RobustFPLSRegression().fit(size, curves).summary().basis_sizes.iloc[-1] > 150


def test_detail_that_is_noise_or_a_fault_is_left_out():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 300)
    size = rng.normal(size=(100, 1))
    x, y = (size * np.sin(3 * t) + rng.normal(0, 0.2, (100, 300)) for _ in range(2))
    y[:20] += 5 * np.sin(300 * t)
    model = RobustFPLSRegression().fit(FDataGrid(x, t), FDataGrid(y, t))
    assert model.summary().basis_sizes.max() <= 40


def test_a_limit_that_blurs_the_response_warns(monkeypatch):
    monkeypatch.setattr("skfda_robustpls._models.refinement.MAX_BASIS_FUNCTIONS", 110)
    X, y, _ = cases.narrow_peaks(np.random.default_rng(0), 30)
    with pytest.warns(UserWarning, match="y has detail .* 110 basis functions cannot hold"):
        RobustFPLSRegression(method="simpls").fit(X, y)
    assert RobustFPLSRegression(weight_basis_Y=20).fit(X, y).summary().basis_sizes.iloc[-1] == 20


def test_luck_in_cross_validation_draws_no_stripes():
    s, errors = np.linspace(0, 1, 40), []
    beta = np.outer(np.cos(2 * s), 1 + T / 100)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        # Smooth curves leave the rough part of β all but undetermined.
        x = (
            rng.normal(size=(60, 16))
            / 2.0 ** np.arange(16)
            @ np.cos(np.pi * np.outer(range(16), s))
        )
        y = np.trapezoid(x[:, :, None] * beta, s, axis=1) + rng.normal(0, 0.6, (60, 1))
        coef = RobustFPLSRegression().fit(FDataGrid(x, s), FDataGrid(y, T)).coef_[0]
        errors.append(rms(coef([s, T], grid=True)[0, ..., 0] - beta) / rms(beta))
    assert max(errors) < 1


@pytest.mark.parametrize(("method", "share"), [("guarded", 0.12), ("simpls", 0.3)])
def test_noise_gets_a_component_and_little_else(method, share):
    data, new = problem(100), problem(200, 1)
    model = RobustFPLSRegression(method=method).fit(data.X, problem(100, 5).y)
    assert model.n_components_ >= 1
    spread = values(model.predict(new.X)).std(axis=0).mean()
    assert spread < share * data.response.std(axis=0).mean()


def test_a_subject_with_few_points_is_no_outlier():
    X, y, sparse = cases.few_visits(np.random.default_rng(0))
    values(y)[1:40:5] += 3
    model = RobustFPLSRegression().fit(X, y)
    assert model.outliers_[1:40:5].all()
    assert model.outliers_[sparse].sum() <= 1
    table = model.diagnose(X, y)
    assert table["kind"][sparse].isin(["regular", "good leverage"]).mean() > 0.9
    assert (
        table["residual_cutoff"][sparse].median() > 2 * table["residual_cutoff"][~sparse].median()
    )


@pytest.mark.parametrize("scalar", [False, True])
def test_residual_distance_is_the_residual_however_far_out_the_curve(scalar):
    data, new = problem(80), problem(30, 1)
    new.x1[:10] += 30
    new.response[:10] -= 10
    y, y_new = (d.response[:, 3] if scalar else d.y for d in (data, new))
    model = RobustFPLSRegression(repair=False).fit(data.X, y)
    residuals = (rows(model.predict(new.X)) - rows(y_new)).reshape(30, -1)
    table = model.diagnose(new.X, y_new)
    expected = np.sqrt(np.mean(residuals**2, axis=1))
    assert_allclose(table["residual_distance"], expected, rtol=1e-9 if scalar else 0.2)
    assert (table["kind"][:10] == "bad leverage").all()
    beyond = table["residual_distance"] > table["residual_cutoff"]
    assert (table["kind"].isin(["bad leverage", "vertical outlier"]) == beyond).all()


def test_a_minority_with_narrow_peaks_in_y_is_not_rejected_for_a_coarse_basis():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 200)
    X = np.c_[rng.normal(size=(100, 2)), rng.normal(6, 1.5, 100) * (np.arange(100) < 20)]
    signal = X @ [np.sin(3 * t), t, 3 * cases.bump(t, 0.4, 0.008)]
    model = RobustFPLSRegression().fit(X, FDataGrid(rng.normal(signal, 0.05), t))
    assert not model.outliers_.any()
    assert rms(values(model.predict(X)) - signal) < 0.02


def test_a_group_that_is_noisier_than_the_rest_keeps_its_effect():
    data, wet = problem(200, noise=0.1), np.arange(200) % 7 == 0
    rain = wet * np.random.default_rng(0).exponential(size=200)
    y = data.signal + 5 * rain[:, None] + (data.response - data.signal) * (1 + 2 * wet[:, None])
    model = RobustFPLSRegression().fit([*data.X, rain], FDataGrid(y, T))
    assert not model.outliers_[~wet].any()
    assert rms(model.coef_[2](T) - 5) < 0.1


def test_scattered_bad_leverage_has_no_say():
    errors = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(100, 10))
        y = X.sum(axis=1) + rng.normal(size=100)
        X[:10] *= 10
        models = [
            RobustFPLSRegression().fit(X[rows], y[rows]) for rows in (slice(100), slice(10, 100))
        ]
        errors.append([rms(model.coef_[0] - 1) for model in models])
    assert np.divide(*np.mean(errors, axis=0)) < 1.3
