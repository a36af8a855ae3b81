"""Agreement with R (each entry of reference.json names its call) and with scikit-fda."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import problem, values
from skfda import FDataGrid
from skfda.misc.operators import LinearDifferentialOperator
from skfda.misc.regularization import L2Regularization
from skfda.ml.regression import FPLSRegression
from skfda.representation.basis import BSplineBasis

from skfda_robustpls import RobustFPLSRegression
from skfda_robustpls._curves import bases
from skfda_robustpls._curves.observations import GridPoints
from skfda_robustpls._curves.splines import SplineFamily
from skfda_robustpls._models.training import prepare
from skfda_robustpls._numerics.scale import l1_median
from skfda_robustpls._paper import likelihood
from skfda_robustpls._solvers.pls.moments import Moments
from skfda_robustpls._solvers.pls.simpls import Simpls, simpls

R = json.loads(Path(__file__).with_name("reference.json").read_text())
RAF = {1: "hellinger", 2: "negative_exponential", 3: "symmetric_chi_squared"}


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("case", R["wle_weights"]["cases"], ids=lambda case: case["name"])
def test_likelihood_weights(case):
    residuals = np.array(case["x"])[:, None] / np.sqrt(case["sigma2"])
    for result in case["results"]:
        weights = likelihood.likelihood_weights(residuals, RAF[result["raf"]], result["smooth"])
        close(weights[:, 0], result["weights"])


@pytest.mark.parametrize("raf", RAF.values())
@pytest.mark.parametrize("bandwidth", [0.0031, 0.3])
def test_binned_weights_are_within_a_thousandth_of_exact_ones(raf, bandwidth, monkeypatch):
    residuals = np.random.default_rng(0).standard_t(2, (2000, 2))
    residuals[:50], residuals[50:400, 1] = 1e9, 0.5
    binned = likelihood.likelihood_weights(residuals, raf, bandwidth)
    monkeypatch.setattr(likelihood, "MAX_EXACT_ROWS", 2000)
    gap = np.abs(binned - likelihood.likelihood_weights(residuals, raf, bandwidth)).max()
    assert 0 < gap < 1e-3


@pytest.mark.parametrize("result", R["simpls"]["results"], ids=lambda result: result["ncomp"])
def test_simpls(result):
    X, Y = np.array(R["simpls"]["X"]), np.array(R["simpls"]["Y"])
    model = RobustFPLSRegression(result["ncomp"], method="simpls").fit(X, Y)
    close(model.coef_[0], result["coefficients"])
    close(model.predict(X), result["fitted"])


@pytest.mark.parametrize("n_columns", [6, 90], ids=["tall", "wide"])
def test_integer_weights_equal_repeated_rows(n_columns):
    rng = np.random.default_rng(0)
    X, Y, counts = rng.normal(size=(30, n_columns)), rng.normal(size=(30, 3)), np.arange(30) % 4
    rows, scale = np.repeat(np.arange(30), counts), np.ones(n_columns)
    repeated = simpls(X[rows], Y[rows], np.ones(len(rows)), scale, 4)
    close(simpls(X, Y, counts * 1.0, scale, 4).predict(X), repeated.predict(X))


def test_all_components_give_least_squares():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(50, 12)) * np.logspace(0, -4, 12), rng.normal(size=(50, 3))
    design = np.c_[np.ones(50), X]
    fitted = RobustFPLSRegression(None, method="simpls").fit(X, Y).predict(X)
    close(fitted, design @ np.linalg.lstsq(design, Y)[0])


@pytest.mark.parametrize("n_columns", [20, 90])
def test_continued_paths_equal_single_fits(n_columns):
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(30, n_columns)), rng.normal(size=(30, 8))
    weights, scales = rng.uniform(size=(2, 30)), rng.uniform(size=(3, n_columns))
    paths = Simpls(Moments(X, Y, weights), scales)
    paths.up_to(4)
    paths.keep(np.array([0, 2]))
    x_weights, y_loadings = paths.up_to(9)
    expected = simpls(X, Y, weights[1], scales[2], 9).coef
    assert_allclose(x_weights[1, 1].T @ y_loadings[1, 1], expected, atol=1e-10)


def test_l1_median():
    close(l1_median(np.array(R["l1median"]["X"])), R["l1median"]["median"])
    close(l1_median(np.array([[0.0], [1], [1], [1], [-3]])), [1])


def test_gram_and_penalty_matrices():
    basis = BSplineBasis((0, 12), 8)
    gram, penalty = np.array(R["bspline"]["gram"]), R["bspline"]["penalty2"]
    close(12 * bases.mean_products(basis, basis), gram)
    close(bases.penalty_matrix(basis, L2Regularization(LinearDifferentialOperator(2))), penalty)
    root, functions = bases.curvature_root(basis), bases.orthonormal_functions(basis)
    close(root.T @ root / 12**3, penalty)
    close(functions @ functions, np.linalg.inv(gram / 12))


def test_gram_with_repeated_knots():
    basis = BSplineBasis(knots=[0, 0.3, 0.3, 0.7, 1])
    dense = basis((np.arange(100_000) + 0.5) / 100_000)[..., 0]
    close(bases.mean_products(basis, basis), dense @ dense.T / 100_000)


def test_smoothing_and_gcv():
    reference = R["smooth_basis"]
    t, curves = np.array(reference["t"]), np.array(reference["curves"])
    close(SplineFamily(t, (0, 12)).gcv_scores(GridPoints(t, curves), [8])[0], reference["gcv"])
    twice = FDataGrid(np.vstack([curves, curves]), t)
    data = prepare(twice, twice, None, None, (8, 8))
    close(data.X[:3] @ data.x_codec.blocks[0].functions.T, reference["coefficients"])
    close(24 * np.sum(data.remainder[:3] ** 2), reference["sse"])


def test_gcv_with_a_gap_is_that_of_the_remaining_points():
    reference = R["smooth_basis"]
    t, curves = np.array(reference["t"]), np.array(reference["curves"])
    kept = np.arange(24) != 9
    expected = SplineFamily(t[kept], (0, 12)).gcv_scores(GridPoints(t[kept], curves[:, kept]), [8])
    close(
        SplineFamily(t, (0, 12)).gcv_scores(GridPoints(t, np.where(kept, curves, np.nan)), [8]),
        expected,
    )


def in_basis(curves, n_basis):
    return curves.to_basis(BSplineBasis(curves.domain_range, n_basis))


@pytest.mark.parametrize("penalty", [None, 0.5])
def test_one_component_agrees_with_scikit_fda(penalty):
    data = problem()
    X, y = in_basis(data.X[0], 7), data.response[:, ::6]
    given = penalty and L2Regularization(
        LinearDifferentialOperator(2), regularization_parameter=penalty
    )
    ours = RobustFPLSRegression(1, method="simpls", regularization_X=given).fit(X, y)
    theirs = FPLSRegression(1, regularization_X=given).fit(X, y)
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-3)


def test_functional_response_agrees_with_scikit_fda():
    data = problem()
    X, y = in_basis(data.X[0], 7), in_basis(data.y, 6)
    ours = RobustFPLSRegression(1, method="simpls").fit(X, y).predict(X)
    theirs = FPLSRegression(1).fit(X, y).predict(X)
    assert_allclose(values(ours.to_grid()), values(theirs.to_grid()), atol=1e-3)


@pytest.mark.parametrize("n_components", [1, 2, 4])
def test_scalar_response_agrees_with_scikit_fda(n_components):
    data = problem()
    X, y = in_basis(data.X[0], 7), data.response[:, 10]
    ours = RobustFPLSRegression(n_components, method="simpls").fit(X, y).predict(X)
    assert_allclose(ours, FPLSRegression(n_components).fit(X, y).predict(X)[:, 0], atol=1e-6)
