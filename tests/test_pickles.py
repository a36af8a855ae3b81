"""Models pickled by earlier releases load and behave the same.

After a change of format, `python tests/test_pickles.py NAME` adds tests/pickles/NAME.pickle.gz.
"""

import gzip
import io
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import S2, T, problem, with_gaps
from skfda import FDataGrid
from skfda.representation.basis import FourierBasis

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    FaultyPointImputer,
    ForwardSelection,
    RobustFPLSRegression,
    RobustNonlinearRegression,
)
from skfda_robustpls.baselines import LeastSquaresRegression, RobustFPCRegression

FOLDER = Path(__file__).with_name("pickles")
DATA = problem(30)
X = pd.DataFrame({"a": with_gaps(DATA.X[0], 0.1), "b": DATA.X[1], "site": list("uv") * 15})
SPOILT = X.copy()
SPOILT["b"] = pd.Series(FDataGrid(np.where(np.eye(30, 31, 20), -999, DATA.x2), S2))


def fit_models():
    small = {"weight_basis_X": 5, "weight_basis_Y": 5}
    regressor = RobustFPLSRegression(max_components=3, **small)
    return [
        RobustFPLSRegression(max_components=3, **small).fit(X, DATA.y),
        RobustFPLSRegression(2, method="irsimpls", weight_basis_X=5).fit(X, DATA.response[:, :2]),
        LeastSquaresRegression(weight_basis_X=5).fit(X, DATA.y.to_basis(FourierBasis((100, 124)))),
        RobustFPCRegression(max_components=2, **small).fit(X, DATA.y),
        ForwardSelection(regressor).fit(X, DATA.y),
        ConformalIntervals(regressor).fit(X, DATA.y),
        BootstrapIntervals(regressor, n_resamples=10).fit(X, DATA.y),
        RobustFPLSRegression(**small).fit(SPOILT, DATA.y),
        RobustNonlinearRegression().fit(SPOILT, DATA.y * DATA.y),
        RobustNonlinearRegression("quadratic").fit(X, DATA.response[:, 0] ** 2),
        ConformalIntervals(regressor, simultaneous=True).fit(X, DATA.y),
        ConformalIntervals(regressor, adaptive=False).fit(X, DATA.y),
        BootstrapIntervals(RobustNonlinearRegression(), n_resamples=10).fit(X, DATA.response[:, 0]),
        FaultyPointImputer().fit(SPOILT),
    ]


def behaviour(model):
    results = [model.predict(X)]
    if hasattr(model, "predict_interval"):
        results += model.predict_interval(X, 0.8)
    if hasattr(model, "coef_"):
        results.append(model.intercept_)
    if hasattr(model, "diagnose"):
        results += [model.diagnose(X)["score_distance"], getattr(model, "selection_", 0)]
    return [result(T) if callable(result) else np.asarray(result) for result in results]


def newer_behaviour(model):
    """What format 1 had no way to show."""
    if isinstance(model, FaultyPointImputer):
        return [model.transform(SPOILT)["b"].array.data_matrix]
    found = model.predict(SPOILT)
    results = [found(T) if callable(found) else found]
    if hasattr(model, "summary"):
        results += [model.summary().cv_r2, model.faulty_points(SPOILT)["expected"].to_numpy()]
    if hasattr(model, "coef_interval") and hasattr(model.estimator_, "coef_"):
        results.append(model.coef_interval(0.8)[0][0].data_matrix[:, ::10, ::10])
    return results


def all_behaviour(model):
    return (behaviour(model) if hasattr(model, "predict") else []) + newer_behaviour(model)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.gz")), ids=lambda path: path.name)
def test_released_models(path):
    observe = behaviour if path.name.startswith("format-1.") else all_behaviour
    for model, expected in pickle.loads(gzip.decompress(path.read_bytes())):
        for found, before in zip(observe(model), expected, strict=True):
            assert_allclose(found, before, rtol=1e-8)


def test_pickles_name_few_classes():
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module.split(".")[0], name))
            return super().find_class(module, name)

    models = fit_models()
    Recorder(io.BytesIO(pickle.dumps(models))).load()
    assert {package for package, _ in named} == {"numpy", "skfda", "skfda_robustpls"}
    ours = {name for package, name in named if package == "skfda_robustpls"}
    assert ours == {type(model).__name__ for model in models}


if __name__ == "__main__":
    with gzip.open(FOLDER / f"{sys.argv[1]}.pickle.gz", "xb") as file:
        pickle.dump([(model, all_behaviour(model)) for model in fit_models()], file, protocol=4)
