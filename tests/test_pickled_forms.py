"""Released models predict the same for every form of X and y.

After a change of format, `python tests/test_pickled_forms.py NAME` adds
tests/pickles/forms/NAME.pickle.gz.
"""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import S1, problem, with_gaps
from skfda import FDataBasis, FDataGrid, FDataIrregular
from skfda.representation.basis import BSplineBasis, FourierBasis

from skfda_robustpls import ConformalIntervals, ForwardSelection, RobustFPLSRegression

FOLDER = Path(__file__).with_name("pickles") / "forms"
DATA = problem(24)
(A, B), Y = DATA.X, DATA.y


def scattered(curves, count, step=0.0):
    """The curves at random points, which are multiples of `step` if that is given."""
    ((low, high),), rng = curves.domain_range, np.random.default_rng(count)
    points = rng.uniform(low, high, (len(curves), count, 1))
    if step:
        grid = np.arange(low, high, step)
        points = np.array([rng.choice(grid, (count, 1), replace=False) for _ in points])
    starts, values = count * np.arange(len(curves)), curves(points, aligned=False)
    return FDataIrregular(starts, points.ravel(), values.ravel(), domain_range=(low, high))


def cases():
    """Per name: X, y, and further predictors to predict from."""
    finer = A.to_grid(np.linspace(2, 7, 53))
    in_basis = A.to_basis(BSplineBasis((2, 7), 7))
    others = [with_gaps(A, 0.2), with_gaps(A, 0.7), finer, with_gaps(finer, 0.1), in_basis]
    others += [scattered(A, 3), scattered(A, 30), scattered(A, 9, step=0.125)]
    short = FDataGrid(np.where(S1 < 6, DATA.x1, np.nan), S1)
    numbers = pd.DataFrame(DATA.x1[:, ::14], columns=list("abc"))
    both = B.concatenate(FDataGrid(DATA.x1[:, :31], B.grid_points), as_coordinates=True)
    mixed = pd.DataFrame({"both": both, "size": DATA.x1[:, 0], "month": [1, 2, 10] * 8})
    vector = Y.concatenate(Y * Y, as_coordinates=True)
    return {
        "grid": (A, Y, others),
        "gaps": (with_gaps(A, 0.3), with_gaps(Y, 0.2), others),
        "short": (short, DATA.response[:, 0], [A]),
        "irregular": (scattered(A, 10), scattered(Y, 8), others),
        "shared days": (scattered(A, 8, step=0.1), scattered(Y, 8, step=0.5), [A]),
        "basis": (in_basis, Y.to_basis(FourierBasis((100, 124), 5)), others),
        "vector": (both, vector, []),
        "series": (pd.Series(A), pd.Series(Y, name="load"), []),
        "single curves": (list(A), pd.Series(list(scattered(Y, 8, step=1)), dtype=object), []),
        "plain frame": (numbers, DATA.response[:, :2], [numbers.iloc[:, ::-1]]),
        "mixed frame": (mixed.astype({"month": "category"}), Y, [mixed.iloc[:, ::-1]]),
        "list": ([A, DATA.x2[:, :2], list("uv") * 12], Y, []),
    }


def fit_models():
    models = {}
    for name, (X, y, _) in cases().items():
        sizes = {"weight_basis_X": None if name in ("plain frame", "basis") else 5}
        sizes["weight_basis_Y"] = None if isinstance(y, np.ndarray) else 4
        model = RobustFPLSRegression(2, **sizes)
        if name in ("plain frame", "mixed frame"):
            model = ForwardSelection(model, n_predictors=2)
        elif name in ("short", "series", "single curves"):
            model = ConformalIntervals(model)
        models[name] = model.fit(X, y)
    return models


def contents(result):
    """A result's type, and some of its numbers."""
    if isinstance(result, pd.Series):
        kind, numbers = contents(result.iloc[3])
        return f"{result.name}: {kind}", numbers
    if isinstance(result, FDataIrregular):
        return "irregular", np.c_[result.points, result.values][::7]
    if isinstance(result, FDataGrid):
        return "grid", result.data_matrix[:4, ::6]
    return ("basis", result.coefficients[:4]) if isinstance(result, FDataBasis) else ("", result)


def behaviour(model, X, _, others):
    results = [model.predict(new) for new in (X, *others)]
    if hasattr(model, "predict_interval"):
        results += model.predict_interval(X, 0.8)
    return [contents(result) for result in (*results, *getattr(model, "coef_", ()))]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.gz")), ids=lambda path: path.name)
def test_released_models(path):
    released = pickle.loads(gzip.decompress(path.read_bytes()))
    for name, case in cases().items():
        model, expected = released[name]
        saved_again = pickle.loads(pickle.dumps(model))
        for found, before in zip(behaviour(saved_again, *case), expected, strict=True):
            assert found[0] == before[0], name
            assert_allclose(found[1], before[1], rtol=1e-8, atol=1e-10, err_msg=name)


if __name__ == "__main__":
    fitted = {name: (m, behaviour(m, *cases()[name])) for name, m in fit_models().items()}
    with gzip.open(FOLDER / f"{sys.argv[1]}.pickle.gz", "xb") as file:
        pickle.dump(fitted, file, protocol=4)
