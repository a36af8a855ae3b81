"""The same curves in any form give the same model, and predictions keep y's form."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import S1, S2, T, problem, rms, unit, values
from scipy.integrate import simpson
from skfda import FDataBasis, FDataGrid
from skfda.representation import FDataIrregular
from skfda.representation.basis import (
    BSplineBasis,
    CustomBasis,
    FourierBasis,
    MonomialBasis,
    VectorValuedBasis,
)

from skfda_robustpls import RobustFPLSRegression

DATA = problem(50)
A, B = FDataGrid(DATA.x1[:, :31], S2), DATA.X[1]


def predictions(X, y=DATA.y, **settings):
    return RobustFPLSRegression(**settings).fit(X, y).predict(X)


def singles(curves):
    entries = np.empty(len(curves), dtype=object)
    entries[:] = list(curves)
    return entries


@pytest.mark.parametrize(
    "X",
    [
        (A, B),
        pd.DataFrame({"a": A, "b": B}),
        pd.DataFrame({"a": singles(A), "b": singles(B)}),
        pd.DataFrame({"both": A.concatenate(B, as_coordinates=True)}),
        A.concatenate(B, as_coordinates=True),
        [pd.Series(A), FDataIrregular.from_fdatagrid(B)],
        [B, A],
    ],
    ids=["tuple", "frame", "objects", "vector column", "vector", "irregular", "reversed"],
)
def test_containers_of_several_predictors(X):
    assert_allclose(values(predictions(X)), values(predictions([A, B])), atol=1e-7)


@pytest.mark.parametrize("wrap", [lambda x: [x], pd.Series, list, singles])
def test_containers_of_one_predictor(wrap):
    assert_allclose(values(predictions(wrap(A))), values(predictions(A)), atol=1e-9)


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_narrow_dtypes(dtype):
    rounded = np.round(100 * DATA.x1)
    narrow = FDataGrid(rounded.astype(dtype), S1.astype(np.float32))
    assert_allclose(values(predictions(narrow)), values(predictions(FDataGrid(rounded, S1))))


def test_bases_of_one_span_give_one_model():
    splines = BSplineBasis((2, 7), 4)
    mixed = FDataBasis(splines, np.random.default_rng(0).normal(size=(4, 4)))
    X = DATA.X[0]
    expected = values(predictions(X, weight_basis_X=4))
    for basis in (splines, MonomialBasis(domain_range=(2, 7), n_basis=4)):
        assert_allclose(values(predictions(X.to_basis(basis))), expected, atol=1e-6)
        assert_allclose(values(predictions(X, weight_basis_X=basis)), expected, atol=1e-6)
    custom = predictions(X, weight_basis_X=CustomBasis(fdata=mixed), regularization_X=None)
    assert_allclose(values(custom), values(predictions(X, weight_basis_X=4, regularization_X=None)))


@pytest.mark.parametrize(
    "basis",
    [
        BSplineBasis((2, 7), 12, order=2),
        BSplineBasis((2, 7), 20, order=1),
        BSplineBasis(knots=[2, 3, 4, 4, 6, 7], order=5),
        FourierBasis((2, 7), 7, period=10),
        MonomialBasis(domain_range=(2, 7), n_basis=8),
        CustomBasis(fdata=FDataGrid(np.cos(np.pi * np.outer(range(5), unit(S1))), S1)),
    ],
    ids=lambda basis: type(basis).__name__,
)
def test_any_basis_for_the_data_or_the_weights(basis):
    curves = FDataBasis(basis, DATA.x1 @ np.linalg.pinv(basis(S1)[..., 0]))
    for X, given in (([curves, B], None), (DATA.X, [basis, None]), ([curves, B], 9)):
        assert rms(values(predictions(X, weight_basis_X=given)) - DATA.signal) < 0.2


def test_a_basis_without_a_domain_takes_that_of_the_data():
    found = predictions(DATA.X, weight_basis_X=BSplineBasis(n_basis=9))
    assert_allclose(values(found), values(predictions(DATA.X, weight_basis_X=9)))


@pytest.mark.parametrize(
    "columns", [np.unique(np.geomspace(1, 41, 25).astype(int)) - 1, np.r_[:15, 26:41]]
)
def test_uneven_grids(columns):
    X = [FDataGrid(DATA.x1[:, columns], S1[columns]), B]
    assert rms(values(predictions(X)) - DATA.signal) < 0.2


def test_columns_are_matched_by_name():
    X = pd.DataFrame({"a": A, "b": B, "size": DATA.x1[:, 0], "kind": list("uv") * 25})
    model = RobustFPLSRegression().fit(X, DATA.y)
    assert model.feature_names_in_.tolist() == ["a", "b", "size", "kind"]
    assert_array_equal(values(model.predict(X.iloc[:, ::-1])), values(model.predict(X)))
    numbers = pd.DataFrame(DATA.x1[:, ::10], columns=list("abcde"))
    model.fit(numbers, DATA.y)
    assert_array_equal(values(model.predict(numbers.iloc[:, ::-1])), values(model.predict(numbers)))
    assert not hasattr(model.fit(A, DATA.y), "feature_names_in_")


def test_effects_of_numbers_booleans_and_categories():
    data, rng = problem(150), np.random.default_rng(1)
    X = pd.DataFrame({"a": data.X[0], "b": data.X[1], "size": 1e6 * rng.normal(size=150)})
    X["flag"], X["site"] = rng.random(150) < 0.4, pd.Categorical(rng.choice(list("uvw"), 150))
    effect = (
        np.outer(2e-6 * X["size"], unit(T))
        + (3 * X["flag"] - 4 * (X["site"] == "w")).to_numpy()[:, None]
    )
    model = RobustFPLSRegression().fit(X, FDataGrid(data.response + effect, T))
    size, flag, site = (coef(T)[..., 0] for coef in model.coef_[2:])
    assert model.coef_[4].sample_names == ("u", "v", "w")
    assert_allclose(1e6 * size[0], 2 * unit(T), atol=0.2)
    assert_allclose(flag[0], 3, atol=0.3)
    assert_allclose(site[2] - site[0], -4, atol=0.3)


def test_one_sample_of_several_predictors():
    model = RobustFPLSRegression().fit([A, B], DATA.y)
    assert_allclose(values(model.predict([A[3], B[3]])), values(model.predict([A, B])[3]))


def test_grid_response_keeps_its_grid_and_names():
    names = tuple(f"day {k}" for k in range(50))
    labels = {"dataset_name": "load", "argument_names": ("h",), "coordinate_names": ("MW",)}
    y = FDataGrid(DATA.response, T, domain_range=(99, 125), **labels)
    found = predictions(A.copy(sample_names=names), y)
    assert found.copy(data_matrix=y.data_matrix, sample_names=y.sample_names).equals(y)
    assert found.sample_names == names


@pytest.mark.parametrize("weight_basis", [None, 12])
def test_basis_response_keeps_its_basis(weight_basis):
    y = DATA.y.to_basis(MonomialBasis(domain_range=(100, 124), n_basis=4))
    found = predictions(DATA.X, y, weight_basis_Y=weight_basis)
    assert found.basis == y.basis
    assert rms(found(T)[..., 0] - DATA.signal) < 0.2


def test_series_response_takes_the_index_of_X():
    X = pd.DataFrame({"a": A}, index=pd.date_range("2020-01-01", periods=50))
    found = predictions(X, pd.Series(DATA.y, name="load"))
    assert (found.name, found.index.equals(X.index)) == ("load", True)
    assert_allclose(values(found.array), values(predictions(A)))


@pytest.mark.parametrize("in_basis", [False, True])
def test_vector_response_is_fair_to_each_coordinate(in_basis):
    def fitted(factor):
        second = FDataGrid(factor * DATA.response[:, ::-1], T)
        y = DATA.y.concatenate(second, as_coordinates=True)
        bases = VectorValuedBasis([BSplineBasis((100, 124), count) for count in (6, 8)])
        return RobustFPLSRegression().fit(DATA.X, y.to_basis(bases) if in_basis else y)

    model = fitted(1e-6)
    found = model.predict(DATA.X)(T)
    assert rms(1e6 * found[:, ::-1, 1] - DATA.signal) < 0.2
    assert_allclose(found * [1, 1e6], fitted(1).predict(DATA.X)(T), atol=1e-6)
    integrated = model.intercept_(T) + sum(
        simpson(values(x)[..., None, None] * coef([s, T], grid=True), x=s, axis=1)
        for coef, x, s in zip(model.coef_, DATA.X, (S1, S2), strict=True)
    )
    assert_allclose(integrated, found, rtol=2e-3)


@pytest.mark.parametrize("columns", [5, [5], [0, 5, 20]])
def test_numeric_response_keeps_its_shape(columns):
    y = DATA.response[:, columns]
    model = RobustFPLSRegression().fit(DATA.X, y)
    found = model.predict(DATA.X)
    assert found.shape == y.shape
    assert rms(found - DATA.signal[:, columns]) < 0.25
    integrated = model.intercept_ + sum(
        simpson(values(x)[:, None] * coef(s)[..., 0], x=s)
        for coef, x, s in zip(model.coef_, DATA.X, (S1, S2), strict=True)
    )
    assert_allclose(integrated.reshape(y.shape), found, atol=0.1)


def test_predict_on_another_grid_or_in_a_basis():
    new = problem(20, seed=1, x_noise=0)
    model = RobustFPLSRegression().fit(DATA.X, DATA.y)
    smooth = new.X[0].to_basis(BSplineBasis((2, 7), 15))
    for X in (smooth, *(smooth.to_grid(np.linspace(2, 7, m)) for m in (6, 21, 200))):
        assert_allclose(
            values(model.predict([X, new.X[1]])), values(model.predict(new.X)), atol=0.1
        )


@pytest.mark.parametrize("method", ["guarded", "simpls"])
def test_a_long_gap_in_the_grid_costs_no_detail(method):
    rng, wiggle = np.random.default_rng(0), np.sin(np.linspace(0, 15, 40))
    size, grid = rng.normal(size=(100, 1)), np.r_[np.linspace(0, 1, 39), 5]
    y = FDataGrid(size * wiggle + 0.1 * rng.normal(size=(100, 40)), grid)
    model = RobustFPLSRegression(method=method).fit(size, y)
    assert rms(values(model.predict(size)) - size * wiggle) < 0.05
    assert 0 < model.score(size, y) < 1


def test_a_frame_inside_a_list_is_matched_by_name():
    extra = pd.DataFrame({"size": DATA.x1[:, 0], "other": DATA.x1[:, 9], "kind": list("uv") * 25})
    model = RobustFPLSRegression().fit([list(B), extra], DATA.y)
    found = model.predict([B, extra.iloc[:, ::-1]])
    assert_array_equal(values(found), values(model.predict([B, extra])))


def test_names_in_different_orders_warn():
    X = pd.DataFrame({"a": A}, index=[f"day {k}" for k in range(50)])
    with pytest.warns(UserWarning, match="different orders"):
        RobustFPLSRegression(1).fit(X, pd.Series(DATA.y, index=X.index[::-1]))


def test_a_given_name_may_equal_a_default_one():
    assert_allclose(
        values(predictions([A.copy(coordinate_names=("x1",)), B])), values(predictions([A, B]))
    )


def test_a_list_of_single_vector_valued_curves():
    both = A.concatenate(B, as_coordinates=True)
    assert_allclose(values(predictions(list(both))), values(predictions(both)))


def test_monomials_far_from_zero():
    X, y = FDataGrid(DATA.x1, S1 + 1.7e9), FDataGrid(DATA.response, T + 1900)
    settings = {f"weight_basis_{side}": MonomialBasis(n_basis=6) for side in "XY"}
    expected = values(predictions(DATA.X[0], **settings))
    assert_allclose(values(predictions(X, y, **settings)), expected, atol=1e-5)
    basis = MonomialBasis(domain_range=y.domain_range, n_basis=4)
    in_monomials = FDataBasis(basis, np.polynomial.polynomial.polyfit(T + 1900, values(y).T, 3).T)
    assert rms(predictions(DATA.X, in_monomials)(T + 1900)[..., 0] - DATA.signal) < 0.2
    with pytest.raises(ValueError, match="X is in 4 monomials, which rounding makes dependent"):
        predictions(FDataBasis(basis.rescale(X.domain_range), in_monomials.coefficients))


def test_changing_a_prediction_leaves_the_model_alone():
    model = RobustFPLSRegression(2).fit(A, DATA.y)
    model.predict(A).grid_points[0][:] *= 0.5
    assert_array_equal(model.predict(A).grid_points[0], T)
