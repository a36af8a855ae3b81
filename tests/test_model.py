"""The fitted model: coefficients, components, invariance and selection."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import METHODS, S1, S2, T, beta1, beta2, problem, respond, rms, values
from scipy.integrate import simpson
from skfda import FDataGrid
from skfda.misc.operators import LinearDifferentialOperator
from skfda.misc.regularization import L2Regularization
from skfda.representation.basis import BSplineBasis
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold, cross_val_predict

from skfda_robustpls import RobustFPLSRegression, datasets, metrics, select_n_components


def surface(coef, s, t):
    return coef([s, t], grid=True)[0, ..., 0]


@pytest.mark.parametrize("method", METHODS)
def test_known_surfaces_are_recovered(method):
    # The curves fill their basis; β is not identified in a direction in which they never vary.
    rng = np.random.default_rng(0)
    x1, x2 = (
        rng.normal(mean, 1, (200, 8)) @ BSplineBasis((s[0], s[-1]), 8)(s)[..., 0]
        for mean, s in ((5, S1), (-3, S2))
    )
    y = FDataGrid(respond(x1, x2) + rng.normal(0, 0.01, (200, len(T))), T)
    model = RobustFPLSRegression(None, method=method, weight_basis_X=8)
    model.fit([FDataGrid(x1, S1), FDataGrid(x2, S2)], y)
    for coef, s, beta in zip(model.coef_, (S1, S2), (beta1, beta2), strict=True):
        assert rms(surface(coef, s, T) - beta(s, T)) < 0.02 * rms(beta(s, T))
    assert rms(values(model.intercept_) - 50 - 3 * (T - 100) / 24) < 0.05


# Whether IRSIMPLS settles on these noiseless curves turns on rounding; the identity holds anyway.
@pytest.mark.filterwarnings("ignore:The curve weights did not converge")
@pytest.mark.parametrize("method", METHODS)
def test_integrating_the_coefficients_reproduces_predict(method):
    data = problem(x_noise=0)
    model = RobustFPLSRegression(5, method=method, weight_basis_X=10).fit(data.X, data.y)
    integrated = values(model.intercept_)
    for coef, x, s in zip(model.coef_, (data.x1, data.x2), (S1, S2), strict=True):
        integrated = integrated + simpson(x[:, :, None] * surface(coef, s, T), x=s, axis=1)
    assert_allclose(integrated, values(model.predict(data.X)), atol=0.02)


def test_weights_loadings_and_scores_belong_together():
    data = problem(x_noise=0)
    model = RobustFPLSRegression(8, method="simpls", weight_basis_X=12).fit(data.X, data.y)
    scores = model.transform(data.X)
    assert_allclose(np.cov(scores.T, bias=True), np.eye(8), atol=1e-9)
    integrals = 0
    for weight, loading, x, s in zip(
        model.x_weights_, model.x_loadings_, (data.x1, data.x2), (S1, S2), strict=True
    ):
        centred = x - x.mean(axis=0)
        integrals += simpson(centred[:, None] * weight(s)[..., 0], x=s)
        assert_allclose(scores @ loading(s)[..., 0], centred, atol=0.02)
    assert_allclose(integrals, scores, atol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_units_and_offsets_change_nothing(method):
    data = problem(50)
    data.response[:5] += 20
    # A percentage error depends on where zero is, so it cannot ignore y's offset.
    settings = {"criterion": "tmse", "max_components": 4} if method == "irsimpls" else {}
    model = RobustFPLSRegression(method=method, **settings)
    expected = values(model.fit(data.X, data.y).predict(data.X))
    for x_unit, y_unit, time_unit, offset, epoch in [
        (1e-9, 1e9, 1e-9, 0, 0),
        (1e9, 1e-9, 1e9, 0, 0),
        (1, 1, 3600, 1e6, 1.7e9),
    ]:
        X = [FDataGrid(x_unit * data.x1 + offset, time_unit * S1 + epoch), data.X[1]]
        y = FDataGrid(y_unit * data.response - offset, time_unit * T + epoch)
        found = (values(model.fit(X, y).predict(X)) + offset) / y_unit
        assert_allclose(found, expected, atol=1e-4, err_msg=f"y in units of {y_unit}")


def test_two_default_fits_agree():
    data = problem()
    first, second = (RobustFPLSRegression().fit(data.X, data.y).predict(data.X) for _ in range(2))
    assert_array_equal(values(first), values(second))


@pytest.mark.parametrize("method", METHODS)
def test_the_selected_count_has_the_least_error_and_gives_the_same_fit(method):
    data = problem()
    model = RobustFPLSRegression(method=method, max_components=6, n_starts=2).fit(data.X, data.y)
    assert model.selection_.index.tolist() == [1, 2, 3, 4, 5, 6]
    assert model.n_components_ == model.selection_.idxmin() > 1
    assert select_n_components(model, data.X, data.y).n_components == model.n_components_
    if method != "guarded":  # whose first pass looks at the whole path
        fixed = clone(model).set_params(n_components=model.n_components_).fit(data.X, data.y)
        assert_allclose(values(fixed.predict(data.X)), values(model.predict(data.X)))


@pytest.mark.parametrize("criterion", ["mse", "tmse", "tmape"])
def test_criteria_equal_those_of_refitting_each_fold(criterion):
    data = problem(40)
    X, y = data.x1[:, ::8], data.response[:, ::8]
    found = select_n_components(
        RobustFPLSRegression(method="simpls"), X, y, criterion=criterion, cv=4, max_components=3
    ).selection
    for count, error in found.items():
        held_out = cross_val_predict(
            RobustFPLSRegression(count, method="simpls"), X, y, cv=KFold(4)
        )
        squares = np.sort(((held_out - y) ** 2).sum(axis=1))
        expected = {"mse": squares.mean(), "tmse": squares[:32].mean()}
        assert error == pytest.approx(expected.get(criterion, metrics.tmape(y, held_out)))


def test_percentage_error_is_refused_where_y_is_zero():
    data = problem()
    data.response[3, 0] = 0
    with pytest.raises(ValueError, match=r"tmape.*y is zero somewhere on 1 curve"):
        RobustFPLSRegression(criterion="tmape", repair=False).fit(data.X, data.y)
    with pytest.warns(UserWarning, match="Using criterion='tmse'"):
        model = RobustFPLSRegression(method="irsimpls", max_components=3).fit(data.X, data.y)
    assert np.isfinite(model.selection_).all()


@pytest.mark.parametrize("method", ["guarded", "irsimpls"])
def test_no_convergence_warns(method):
    data = problem()
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        model = RobustFPLSRegression(3, method=method, max_iter=1).fit(data.X, data.y)
    assert (model.converged_, model.n_iter_) == (False, 1)


@pytest.mark.parametrize("method", METHODS)
def test_too_many_components_are_cut_to_the_rank(method):
    data = problem(x_noise=0)
    with pytest.warns(UserWarning, match="more than the data support; using 8"):
        model = RobustFPLSRegression(500, method=method).fit(data.X, data.y)
    assert data.error(model) < 0.15
    assert RobustFPLSRegression(None, method=method).fit(data.X, data.y).n_components_ == 8


def test_heavy_penalties_straighten_the_surface():
    data = problem()
    heavy = L2Regularization(LinearDifferentialOperator(2), regularization_parameter=1e9)
    for side, axis in (("regularization_X", 0), ("regularization_Y", 1)):
        bends = []
        for penalty in (None, heavy):
            model = RobustFPLSRegression(2, method="simpls", **{side: penalty})
            beta = surface(model.fit(data.X, data.y).coef_[0], S1, T)
            bends.append(rms(np.diff(beta, 2, axis=axis)))
        assert bends[1] < 1e-3 * bends[0]


def test_automatic_penalties_help_on_noisy_curves():
    samples, new = [problem(40, seed, noise=3, x_noise=1) for seed in range(5)], problem(200, 9)
    plain = RobustFPLSRegression(
        6, regularization_X=None, regularization_Y=None, weight_basis_X=20, weight_basis_Y=20
    )
    tuned = RobustFPLSRegression(6, weight_basis_X=20, weight_basis_Y=20)
    errors = [np.mean([new.error(m.fit(d.X, d.y)) for d in samples]) for m in (tuned, plain)]
    assert errors[0] < 0.85 * errors[1]


def test_fast_oscillations_get_a_large_basis():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 400)
    x = rng.normal(size=(40, 1))
    y = FDataGrid(x * np.sin(50 * np.pi * t) + 0.05 * rng.normal(size=(40, 400)), t)
    assert metrics.pooled_r2(y, RobustFPLSRegression().fit(x, y).predict(x)) > 0.97


def test_importance_and_vip_point_at_what_matters():
    rng, s = np.random.default_rng(0), np.linspace(0, 10, 21)
    active, idle = rng.normal(size=(2, 300, 21))
    y = active[:, 14:17].sum(axis=1) + 0.1 * rng.normal(size=300)
    X = [FDataGrid(idle * 1e6, s), FDataGrid(active, s)]
    model = RobustFPLSRegression(weight_basis_X=21).fit(X, y)
    assert model.feature_importances_.sum() == pytest.approx(1)
    assert model.feature_importances_[1] > 0.9
    vip = model.vip_[1]
    assert 7 <= vip.grid_points[0][vip.data_matrix.argmax()] <= 8
    assert np.mean([(v * v).integrate().item() / 10 for v in model.vip_]) == pytest.approx(1, 0.01)


def test_the_unpenalised_basis_has_room_for_the_mean_curve():
    X, y = datasets.load_bike_sharing(return_X_y=True)
    found = values(RobustFPLSRegression(3, method="simpls").fit(X, y).predict(X))
    assert_allclose(found.mean(axis=0), values(y).mean(axis=0), atol=1)
