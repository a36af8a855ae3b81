"""`FaultyPointImputer` as a transformer."""

import pickle

import numpy as np
import pandas as pd
import pytest
from problems import S1, problem, rms, values
from skfda import FDataGrid, FDataIrregular
from skfda.misc.hat_matrix import NadarayaWatsonHatMatrix
from skfda.ml.regression import FPLSRegression
from skfda.preprocessing.dim_reduction import FPCA
from skfda.preprocessing.smoothing import BasisSmoother, KernelSmoother
from skfda.representation.basis import BSplineBasis
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from skfda_robustpls import FaultyPointImputer

DATA = problem(40)
CLEAN = DATA.x1
FAULTY = np.where(np.random.default_rng(0).random(CLEAN.shape) < 0.03, -999, CLEAN)
BASIS = BSplineBasis((S1[0], S1[-1]), 8)


@pytest.mark.parametrize(
    "steps",
    [
        (KernelSmoother(NadarayaWatsonHatMatrix(bandwidth=0.2)), FPCA(3), LinearRegression()),
        (BasisSmoother(BASIS), FPCA(3), LinearRegression()),
        (FPCA(3), LinearRegression()),
        (FPLSRegression(3),),
    ],
    ids=["kernel", "basis", "fpca", "fpls"],
)
def test_ahead_of_scikit_fda(steps):
    def predictions(a, *first):
        pipeline = clone(make_pipeline(*first, *steps))
        return pipeline.fit(FDataGrid(a, S1), DATA.response[:, :2]).predict(FDataGrid(a, S1))

    best = predictions(CLEAN)
    assert rms(predictions(FAULTY, FaultyPointImputer()) - best) < 0.02
    assert rms(predictions(FAULTY) - best) > 1


def as_irregular(a):
    points = S1 + 1e-3 * np.random.default_rng(0).random(a.shape)
    starts = a.shape[1] * np.arange(len(a))
    return FDataIrregular(starts, points.ravel(), a.ravel())


def grid(a):
    return FDataGrid(a, S1, dataset_name="a", sample_names=[f"s{k}" for k in range(len(a))])


def stacked(curves):
    return np.vstack([values(curve) for curve in curves])


FORMS = {
    "grid": (grid, values),
    "decreasing": (lambda a: FDataGrid(a, S1[::-1], domain_range=(2, 7)), values),
    "vector": (lambda a: FDataGrid(np.dstack([CLEAN, a]), S1), lambda X: X.data_matrix[..., 1]),
    "irregular": (as_irregular, lambda X: X.values.reshape(CLEAN.shape)),
    "list": (lambda a: [CLEAN[:, 0], grid(CLEAN).to_basis(BASIS), grid(a)], lambda X: values(X[2])),
    "single curves": (lambda a: list(grid(a)), stacked),
    "series": (lambda a: pd.Series(grid(a), name="a"), lambda X: values(X.array)),
    "frame": (
        lambda a: pd.DataFrame({"kind": ["u", "v"] * 20, "b": DATA.X[1], "a": grid(a)}),
        lambda X: values(X["a"].array),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_comes_back_repaired_and_the_input_is_untouched(form):
    wrap, unwrap = FORMS[form]
    X = wrap(FAULTY.copy())
    repaired = FaultyPointImputer().fit_transform(X)
    assert type(repaired) is type(X)
    np.testing.assert_allclose(unwrap(repaired), CLEAN, atol=0.4)
    np.testing.assert_array_equal(unwrap(repaired)[FAULTY > -999], CLEAN[FAULTY > -999])
    np.testing.assert_array_equal(unwrap(X), FAULTY)


def test_columns_are_matched_by_name_and_labels_are_kept():
    X = FORMS["frame"][0](FAULTY).set_axis(range(100, 140))
    imputer = pickle.loads(pickle.dumps(FaultyPointImputer().fit(X, X["kind"])))
    repaired = imputer.transform(X[["a", "kind", "b"]])
    assert (imputer.n_features_in_, list(imputer.feature_names_in_)) == (3, ["kind", "b", "a"])
    assert list(repaired) == ["a", "kind", "b"]
    pd.testing.assert_series_equal(repaired["kind"], X["kind"])
    assert repaired["a"].array.sample_names == X["a"].array.sample_names
    np.testing.assert_allclose(values(repaired["a"].array), CLEAN, atol=0.4)
    np.testing.assert_array_equal(values(repaired["b"].array), DATA.x2)


def test_gaps_are_filled_but_not_listed():
    X = grid(np.where(FAULTY == -999, np.nan, CLEAN))
    imputer = FaultyPointImputer().fit(X)
    np.testing.assert_allclose(values(imputer.transform(X)), CLEAN, atol=0.4)
    assert imputer.faulty_points(X).empty


def test_spikes_that_tell_classes_apart_stay():
    labels = np.where(np.arange(40) < 10, "ill", "well")
    X = grid(CLEAN + 9 * np.outer(labels == "ill", np.arange(len(S1)) == 20))
    assert len(FaultyPointImputer().fit(X).faulty_points(X)) == 10
    assert FaultyPointImputer().fit(X, labels).faulty_points(X).empty


def test_bad_input_is_refused():
    with pytest.raises(NotFittedError):
        FaultyPointImputer().transform(grid(CLEAN))
    with pytest.raises(ValueError, match="Too few curves"):
        FaultyPointImputer().fit(grid(CLEAN[:3]))
    imputer = FaultyPointImputer().fit(grid(CLEAN))
    with pytest.raises(ValueError, match="domain"):
        imputer.transform(FDataGrid(CLEAN, 60 * S1))
    with pytest.raises(ValueError, match="holds no curves"):
        imputer.transform(CLEAN)
    with pytest.raises(ValueError, match="infinity"):
        imputer.transform(grid(np.where(FAULTY == -999, np.inf, CLEAN)))


def test_filled_values_stay_within_those_of_training():
    rng, hours = np.random.default_rng(0), np.linspace(-1, 1, 30)
    light = (rng.uniform(0.2, 0.8, (200, 1)) - hours**2).clip(0) * rng.uniform(0.3, 1, (200, 1))
    gappy = np.where(rng.random(light.shape) < 0.2, np.nan, light)
    assert FaultyPointImputer().fit_transform(FDataGrid(gappy, hours)).data_matrix.min() == 0


def test_gaps_in_equal_curves_are_filled():
    same = np.tile(np.arange(8.0), (10, 1))
    filled = FaultyPointImputer().fit_transform(FDataGrid(np.where(np.eye(10, 8), np.nan, same)))
    np.testing.assert_allclose(filled.data_matrix[..., 0], same)


def test_set_output_leaves_curves_as_curves():
    curves = FDataGrid(np.random.default_rng(0).normal(size=(10, 8)))
    pipeline = make_pipeline(FaultyPointImputer()).set_output(transform="pandas")
    assert isinstance(pipeline.fit_transform(curves), FDataGrid)
