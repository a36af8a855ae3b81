"""Errors name the argument and the cause, and leave the model as it was."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from problems import S1, T, problem, values
from skfda import FDataBasis, FDataGrid
from skfda.misc.regularization import L2Regularization
from skfda.representation import FDataIrregular
from skfda.representation.basis import BSplineBasis, FourierBasis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GroupKFold

from skfda_robustpls import RobustFPLSRegression

DATA = problem(30)
(A, B), Y = DATA.X, DATA.y
FRAME = pd.DataFrame({"a": A, "b": B, "site": list("uv") * 15})


def holding(curves, index, value):
    matrix = curves.data_matrix.copy()
    matrix[index] = value
    return curves.copy(data_matrix=matrix)


BAD_DATA = {
    "29 in X and 30 in y": (A[:29], Y),
    "If the 4 are different predictors, pass a list": (A[:4], Y),
    r"30 in X\[0\], 29 in X\[1\]": ([A, B[:29]], Y),
    r"X\[1\]: sample 3 contains infinity": ([A, holding(B, (3, 2), np.inf)], Y),
    "X: sample 6 contains infinity": (
        FDataIrregular(range(30), range(30), np.where(np.arange(30) == 6, np.inf, 1)),
        Y,
    ),
    "y: sample 5 contains infinity": (A, holding(Y, (5, 0), -np.inf)),
    "X: sample 2 has a value beyond": (holding(A, (2, 2), 1e200), Y),
    "y: sample 7 has no observed points": (A, holding(Y, 7, np.nan)),
    "X: sample 4 has no observed points": (FDataIrregular.from_fdatagrid(holding(A, 4, np.nan)), Y),
    r"X\['n'\]: sample 0 contains NaN": (FRAME.assign(n=np.nan), Y),
    r"X\['site'\]: sample 0 has no category": (FRAME.assign(site=pd.Categorical([None] * 30)), Y),
    r"X\['day'\] holds datetime": (FRAME.assign(day=pd.Timestamp(0)), Y),
    r"several columns named \['a'\]": (FRAME[["a", "a"]], Y),
    "Too few curves.*4 sample": (A[:4], Y[:4]),
    "different category for every sample": (FRAME.assign(site=FRAME.index.astype(str)), Y),
    "X holds surfaces or images": (FDataGrid(np.ones((30, 4, 4)), [range(4)] * 2), Y),
    "y holds surfaces or images": (A, FDataGrid(np.ones((30, 4, 4)), [range(4)] * 2)),
    "X is neither curves.*dim 3": (np.ones((30, 4, 4)), Y),
    "X has grid points that repeat, such as 2. Average": (FDataGrid(DATA.x1, np.r_[2, S1[:-1]]), Y),
    "y is a DataFrame of curves": (A, FRAME),
    "X to 20001 coordinates.*limit is 20000": (np.zeros((30, 20_001)), Y),
    "X to at least 20001": (pd.DataFrame(np.zeros((30, 20_000))).assign(site="u"), Y),
    "y brings y to at least 1001": (A, FDataGrid(np.zeros((30, 3, 1001)), range(3))),
    "y is in 1001 basis functions": (
        A,
        FDataBasis(FourierBasis(n_basis=1001), np.ones((30, 1001))),
    ),
    "y to 1001 coordinates": (A, np.zeros((30, 1001))),
}


@pytest.mark.parametrize("message", BAD_DATA)
def test_bad_training_data(message):
    model = RobustFPLSRegression()
    with pytest.raises(ValueError, match=message):
        model.fit(*BAD_DATA[message])
    assert vars(model) == vars(RobustFPLSRegression())


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("n_components", 0, "integer >= 1"),
        ("n_components", 2.5, "integer"),
        ("n_components", True, "integer"),
        ("method", "robust", "one of"),
        ("criterion", ["mse"], "one of"),
        ("trim", 1, r"\[0, 1\)"),
        ("max_components", -1, "integer"),
        ("raf", "huber", "one of"),
        ("bandwidth", 0, "number"),
        ("n_starts", 0, "integer"),
        ("tol", np.nan, "number"),
        ("max_iter", 0, "integer"),
        ("random_state", "seed", "integer"),
        ("cv", 31, "cannot split"),
        ("cv", "loo", "cannot split"),
        ("cv", GroupKFold(2), "Pass groups"),
        ("cv", [([0], [1])], "no fold"),
        ("regularization_X", 0.1, "L2Regularization"),
        ("regularization_Y", L2Regularization(regularization_parameter=-1), ">= 0"),
        ("weight_basis_X", "fourier", "must be a Basis"),
        ("weight_basis_X", [5, 5, 5], "3 entries for 2"),
        ("weight_basis_X", BSplineBasis((0, 1), 5), r"domain \(0.0, 1.0\)"),
        ("weight_basis_X", 10**9, "limit is 1000"),
        ("weight_basis_X", 35, r"more than the 31 points of X\[1\]"),
        ("weight_basis_Y", FourierBasis((100, 124), 25), "more than the 25 points of y"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_arguments(name, value, cause):
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        RobustFPLSRegression(**{name: value}).fit([A, B], Y)


@pytest.mark.parametrize(
    "weights", [np.ones(29), -np.ones(30), np.zeros(30), ["a"] * 30, np.eye(30)[0]]
)
def test_bad_sample_weight(weights):
    with pytest.raises(ValueError, match="sample_weight"):
        RobustFPLSRegression().fit(A, Y, sample_weight=weights)


def replacing(**columns):
    return pd.DataFrame(dict(FRAME) | columns)


def irregular(points):
    return pd.Series(list(FDataIrregular.from_fdatagrid(FDataGrid(DATA.x1, points))), dtype=object)


BAD_NEW_DATA = {
    r"lacks the columns \['b'\]": FRAME.drop(columns="b"),
    r"has the extra columns \['c'\]": replacing(c=1),
    "X has 2 predictors, but the model was fitted on 3": [A, B],
    r"X\['site'\] has categories.*\['w'\]": replacing(site="w"),
    r"X\['a'\] is on the domain \(4.0, 14.0\)": replacing(a=FDataGrid(DATA.x1, 2 * S1)),
    r"X\['a'\] is on the domain \(2.0, 4.375\)": replacing(a=FDataGrid(DATA.x1[:, :20], S1[:20])),
    r"X\['a'\] is on the domain \(2.0, 7.5\)": replacing(a=irregular(np.linspace(2, 7.5, 41))),
    r"X\['a'\] is on the domain \(2.0, 3.0\)": replacing(a=irregular(np.linspace(2, 3, 41))),
    r"X\['site'\] holds curves, but the model was fitted on categories": replacing(site=A),
    r"X\['a'\] holds numbers, but the model was fitted on curves": replacing(a=1.0),
    r"X\['b'\]: sample 0 contains infinity": replacing(b=holding(B, 0, np.inf)),
}


@pytest.mark.parametrize("message", BAD_NEW_DATA)
def test_bad_new_data(message):
    model = RobustFPLSRegression(2).fit(FRAME, Y)
    for call in (model.predict, model.transform, model.diagnose):
        with pytest.raises(ValueError, match=message):
            call(BAD_NEW_DATA[message])


def test_a_response_on_another_domain():
    model = RobustFPLSRegression(2).fit(A, Y)
    for call in (model.score, model.diagnose):
        with pytest.raises(ValueError, match=r"is on the domain \(101.0, 125.0\)"):
            call(A, FDataGrid(DATA.response, T + 1))


def test_unfitted_model():
    model = RobustFPLSRegression()
    for call in (model.predict, model.transform, model.diagnose):
        with pytest.raises(NotFittedError):
            call(A)
    for name in ("coef_", "intercept_", "selection_", "x_weights_", "x_loadings_", "vip_"):
        with pytest.raises(NotFittedError):
            getattr(model, name)


def test_a_failed_refit_leaves_the_earlier_fit_whole():
    model = RobustFPLSRegression().fit(A, Y)
    expected = values(model.predict(A))
    with pytest.raises(ValueError, match="cv"):
        model.set_params(cv=99).fit([A, B], DATA.response)
    assert_array_equal(values(model.predict(A)), expected)
