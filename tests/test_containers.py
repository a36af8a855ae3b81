"""Data as users hold them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import S1, T, problem, values, with_gaps
from skfda import FDataGrid, FDataIrregular

from skfda_robustpls import RobustFPLSRegression, metrics
from skfda_robustpls._curves.reading import take_samples
from skfda_robustpls._curves.writing import write_band
from skfda_robustpls._models.base import model_of

DATA = problem(30)
(A, B), Y = DATA.X, DATA.y
ROWS = np.array([5, 2, 9])


def fitted(X, y=Y):
    return RobustFPLSRegression(2, method="simpls").fit(X, y)


@pytest.mark.parametrize("wrap", [lambda curves: curves, list])
def test_masked_points_are_gaps(wrap):
    def masked(curves):
        gaps = np.isnan(curves.data_matrix)
        return curves.copy(
            data_matrix=np.ma.array(np.where(gaps, -9, curves.data_matrix), mask=gaps)
        )

    X, y = with_gaps(A, 0.05), with_gaps(Y, 0.05)
    found = fitted(wrap(masked(X)), wrap(masked(y))).score(wrap(masked(X)), wrap(masked(y)))
    assert found == pytest.approx(fitted(X, y).score(X, y))


def test_masked_numbers_are_missing():
    numbers = np.ma.array(DATA.x1[:, :2], mask=np.arange(60) == 8)
    for X, y in ((numbers, Y), (list(numbers), Y), ([A, numbers], Y), (A, numbers)):
        with pytest.raises(ValueError, match="sample 4 contains NaN"):
            fitted(X, y)


@pytest.mark.parametrize("order", [np.arange(25)[::-1], np.roll(np.arange(25), 7)])
def test_predictions_and_bands_come_in_the_order_of_the_grid(order):
    X = FDataGrid(DATA.x1[:, ::-1], S1[::-1], domain_range=(2, 7))
    y = FDataGrid(DATA.response[:, order], T[order], domain_range=(100, 124))
    model, expected = fitted(X, y), fitted(A).predict(A)
    bounds = (expected.data_matrix, expected.data_matrix)
    for found in (model.predict(X), *write_band(model_of(model).coding.y.form, *bounds, None)):
        assert_array_equal(found.grid_points[0], T[order])
        assert_allclose(values(found), values(expected)[:, order])
    assert metrics.mape(y, model.predict(X)) == pytest.approx(metrics.mape(Y, expected))
    assert_allclose(model.intercept_(T), fitted(A).intercept_(T))


@pytest.mark.parametrize("library", ["numpy", "polars"])
@pytest.mark.parametrize("names", [["a", "b"], ["a", "b", "site"]])
def test_named_columns_of_other_libraries(library, names):
    frame = pd.DataFrame({"a": DATA.x1[:, 0], "b": DATA.x1[:, 20], "site": list("uv") * 15})[names]

    def convert(frame):
        if library == "numpy":
            return frame.to_records(index=False)
        return pytest.importorskip("polars").DataFrame(frame.to_dict("list"))

    model, backwards = fitted(convert(frame)), convert(frame.iloc[:, ::-1])
    assert model.feature_names_in_.tolist() == names
    assert type(take_samples(backwards, ROWS)) is type(backwards)
    found = model.predict(take_samples(backwards, ROWS))
    assert_allclose(values(found), values(fitted(frame).predict(frame))[ROWS])


def test_columns_are_matched_by_name_and_then_their_coordinates():
    u, v = B, FDataGrid(DATA.x1[:, :31], B.grid_points)
    wind = u.concatenate(v, as_coordinates=True).copy(coordinate_names=("u", "v"))
    swapped = v.concatenate(u, as_coordinates=True).copy(coordinate_names=("v", "u"))
    X = pd.DataFrame({"wind": wind, "other": B * B})
    model = fitted(X)
    for given in (swapped, wind.copy(coordinate_names=(None, None))):
        found = model.predict(pd.DataFrame({"other": B * B, "wind": given}))
        assert_allclose(values(found), values(model.predict(X)))
    with pytest.raises(ValueError, match=r"hold \[1, 2\] coordinates.*fitted on \[2, 1\]"):
        model.predict(pd.DataFrame({"wind": B, "other": wind}))


def test_tuple_names_survive_taking_samples():
    index = pd.MultiIndex.from_product([list("ab"), range(15)])
    X, y = pd.DataFrame({"a": A}, index=index), Y.copy(sample_names=list(index))
    model = fitted(X.iloc[3:], y[3:])
    assert model.predict(X).sample_names == tuple(index)
    assert model.predict(A.copy(sample_names=[("a", "b")] * 30)[:1]).sample_names == (("a", "b"),)
    with pytest.warns(UserWarning, match="different orders"):
        fitted(X, y[::-1])


def test_taking_samples_keeps_each_kind_of_predictor():
    own = FDataIrregular.from_fdatagrid(with_gaps(A, 0.2))
    X = [own, pd.Categorical([1, 2, 3] * 10), list("uv") * 15, pd.DataFrame({"c": own, "d": B})]
    model = fitted(X)
    assert_allclose(values(model.predict(take_samples(X, ROWS))), values(model.predict(X))[ROWS])
    assert take_samples(X, ROWS)[1].dtype == "category"


def test_a_series_of_irregular_curves_is_predicted_curve_by_curve():
    y = FDataIrregular.from_fdatagrid(Y, argument_names=["hour"])
    X = A.copy(sample_names=[f"day {k}" for k in range(30)])
    found = fitted(X, pd.Series(list(y), dtype=object)).predict(X)["day 29"]
    assert (found.sample_names, found.argument_names) == (("day 29",), ("hour",))
    assert_allclose(found.values[:, 0], values(fitted(A).predict(A))[29])


def test_labels_follow_the_coefficients():
    month = np.array([1, 2, 10] * 10)
    X = pd.DataFrame({"size": DATA.x1[:, 0], "month": pd.Categorical(month)})
    model = RobustFPLSRegression(None, method="simpls").fit(X, 1.0 * month)
    assert model_of(model).coding.x.labels == [None, [1, 10, 2]]
    assert_allclose(model.coef_[1] - model.coef_[1][0], [0, 9, 1], atol=1e-8)
    plain = fitted(pd.DataFrame(DATA.x1[:, :2], columns=["b", "a"]))
    assert model_of(plain).coding.x.labels == [["b", "a"]]
