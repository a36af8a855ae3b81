"""What is rejected leaves no trace, and codes are found before anything is learnt."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import S1, T, problem, unit
from skfda import FDataGrid, FDataIrregular

from skfda_robustpls import RobustFPLSRegression, RobustFunctionalRegression
from skfda_robustpls._repair.codes import missing_value_codes

NEW = problem(200, 10_001)
MISHAPS = {
    "fahrenheit": lambda x, y: (1.8 * x + 32, y),
    "tenfold": lambda x, y: (10 * x, y),
    "shifted y": lambda x, y: (x, y + 30),
    "waves in y": lambda x, y: (x, y + 20 * np.sin(4 * np.pi * unit(T))),
    "both": lambda x, y: (x + 15, y - 40),
}


@pytest.mark.parametrize("regressor", [RobustFPLSRegression, RobustFunctionalRegression])
@settings(max_examples=15)
@given(
    mishap=st.sampled_from(sorted(MISHAPS)),
    share=st.sampled_from([0.03, 0.1, 0.25]),
    seed=st.integers(0, 10_000),
)
def test_a_fit_that_rejects_curves_is_as_good_as_one_that_never_saw_them(
    regressor, mishap, share, seed
):
    data = problem(100, seed)
    wrong = np.random.default_rng(seed).permutation(100) < 100 * share
    unseen = regressor().fit([x[~wrong] for x in data.X], data.y[~wrong])
    data.x1[wrong], data.response[wrong] = MISHAPS[mishap](data.x1[wrong], data.response[wrong])
    model = regressor().fit(data.X, data.y)
    assert model.outliers_[wrong].all()
    # The errors of estimation are a quarter of the noise, so this is 2% on observed curves.
    assert NEW.error(model) < 1.3 * NEW.error(unseen)


@pytest.mark.parametrize("share", [0.001, 0.05, 0.3])
@pytest.mark.parametrize("code", [-999, 9999, 9.97e36])
def test_a_value_that_repeats_beyond_a_gap_is_a_code(code, share):
    rng = np.random.default_rng(0)
    values = np.where(rng.random(5000) < share, code, rng.normal(15, 8, 5000).round(1))
    assert missing_value_codes(values, 100).tolist() == [code]


@pytest.mark.parametrize("kind", ["counts", "heavy tail", "closed at night"])
def test_values_that_repeat_for_other_reasons_are_no_codes(kind):
    rng = np.random.default_rng(0)
    values = {
        "counts": 1.0 * rng.poisson(0.3, 5000),
        "heavy tail": rng.lognormal(0, 1.5, 5000).round(),
        "closed at night": np.r_[np.zeros(1500), rng.normal(500, 5, 3500)],
    }[kind]
    assert not len(missing_value_codes(values, 100))


def test_memory_follows_the_number_of_points_and_not_the_longest_curve():
    rng = np.random.default_rng(0)
    points = [np.sort(rng.uniform(*S1[[0, -1]], size)) for size in [6000] + [10] * 999]
    y = rng.normal(size=(1000, 1)) + rng.normal(0, 0.1, (1000, len(T)))
    heights = np.concatenate([row[0] * np.sin(at) for row, at in zip(y, points, strict=True)])
    X = FDataIrregular(np.cumsum([0, *map(len, points[:-1])]), np.concatenate(points), heights)
    tracemalloc.start()
    RobustFPLSRegression(1, weight_basis_X=5).fit(X, FDataGrid(y, T))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One padded copy of X alone would take 48 MB.
    assert peak < 48e6
