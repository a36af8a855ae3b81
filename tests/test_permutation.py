"""The permutation test: its level and power on arrays, and its interface."""

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from problems import S1, problem, random_curves
from skfda import FDataGrid
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skfda_robustpls import (
    ForwardSelection,
    RobustFPLSRegression,
    RobustFunctionalRegression,
    RobustNonlinearRegression,
    permutation_test,
)
from skfda_robustpls._inference import parallel
from skfda_robustpls._inference.significance.adjustment import adjustment
from skfda_robustpls._inference.significance.score_test import ScoreTest, conclude
from skfda_robustpls.terms import RandomCurve, Whole

MODEL = RobustFPLSRegression(1)
RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 3))
Y = X[:, 0] + 0.5 * RNG.normal(size=60)


def p_values(kind, effect, n_runs):
    """The tested columns are the others plus something extra, on which `effect` acts."""
    found = []
    for seed in range(n_runs):
        rng = np.random.default_rng(seed)
        others, extra, noise = rng.normal(size=(3, 80, 6))
        if kind == "uneven noise":
            extra, noise = np.exp(0.7 * others[:, :1]) * np.array([extra, noise])
        elif kind == "heavy tails":
            noise = noise / rng.normal(size=(80, 1))
        y = 3 * others + effect * extra + noise
        test = ScoreTest.of(others + extra, others, y, None, nonlinear=False)
        found.append(conclude(test.observed(), test.permuted(100 * seed + np.arange(19)))[1])
    return np.array(found)


@pytest.mark.parametrize("kind", ["plain", "uneven noise", "heavy tails"])
def test_level_and_power_for_a_predictor_correlated_with_the_others(kind):
    null = p_values(kind, 0, 100)
    assert np.mean(null <= 0.1) < 0.17
    assert 0.45 < null.mean() < 0.6
    assert np.mean(p_values(kind, 1, 10) == 0.05) > 0.75


def rejections(draw, n_runs, nonlinear=False):
    """The share of runs that reject at the 10% level; `draw` gives x, y and groups."""
    found = []
    for seed in range(n_runs):
        x, y, groups = draw(np.random.default_rng(seed))
        test = ScoreTest.of(x - x.mean(axis=0), x[:, :0], y, groups, nonlinear)
        found.append(conclude(test.observed(), test.permuted(100 * seed + np.arange(19)))[1])
    return np.mean(np.array(found) <= 0.1)


def test_noise_whose_shape_follows_a_flag_is_no_effect():
    flag = np.arange(100)[:, None] < 15

    def draw(rng):
        return flag * 1.0, rng.normal(size=(100, 12)) * ((np.arange(12) < 1) == flag), None

    assert rejections(draw, 150) < 0.16


@pytest.mark.parametrize("nonlinear", [False, True])
def test_noise_whose_size_follows_the_predictor_is_no_effect(nonlinear):
    def draw(rng):
        x = rng.normal(size=(60, 1))
        return x, rng.normal(size=(60, 12)) * np.exp(x), None

    assert rejections(draw, 100, nonlinear) < 0.17


@pytest.mark.parametrize("n_subjects", [12, 40])
def test_a_treatment_given_to_whole_subjects(n_subjects):
    groups = np.repeat(np.arange(n_subjects), 5)
    treated = groups[:, None] % 2 * 1.0

    def draw(rng, effect=0):
        noise = rng.normal(size=(n_subjects, 4))[groups] + 0.5 * rng.normal(size=(len(groups), 4))
        return treated, noise + effect * treated, groups

    assert 0.06 < rejections(draw, 300) < 0.15
    assert rejections(lambda rng: draw(rng, 2), 10) > 0.8


def test_level_and_power_when_the_others_nearly_tell_the_groups_apart():
    found, groups = [], np.repeat(np.arange(20), 5)
    for seed in range(30):
        rng = np.random.default_rng(seed)
        others, extra, noise = (
            0.4 * rng.normal(size=(3, 100, 15)) + rng.normal(size=(3, 20, 15))[:, groups]
        )
        tests = (
            ScoreTest.of(extra, others, others + y, groups, False)
            for y in (noise, noise + 0.3 * extra)
        )
        found.append(
            [conclude(t.observed(), t.permuted(100 * seed + np.arange(19)))[1] for t in tests]
        )
    level, power = np.mean(np.array(found) <= 0.1, axis=0)
    assert level < 0.15 < 0.8 < power


@pytest.mark.parametrize(
    ("effect", "expected"),
    [(lambda a, b: b**2, True), (lambda a, b: a * b, True), (lambda a, b: a**2, False)],
    ids=["bend", "interaction", "bend of the other"],
)
def test_nonlinear_effects(effect, expected):
    a, b, noise = np.random.default_rng(1).normal(size=(3, 100, 1))
    tested = b if expected else a**2 + b
    test = ScoreTest.of(tested, a, effect(a, b) + 0.5 * noise, None, nonlinear=True)
    p_value = conclude(test.observed(), test.permuted(np.arange(49)))[1]
    assert p_value == 0.02 if expected else p_value > 0.1


def test_restored_residuals_are_as_large_as_the_noise():
    rng = np.random.default_rng(0)
    others, noise = (
        rng.normal(size=(30, 12)) * rng.exponential(size=(30, 1)),
        rng.normal(size=(30, 3000)),
    )
    sizes = adjustment(others, others, np.ones(30)).noise(noise)[0].std(axis=1)
    np.testing.assert_allclose(sizes, 1, atol=0.05)


def test_the_ridge_is_a_tenth_of_the_best_by_gcv():
    rng = np.random.default_rng(0)
    others, weights = rng.normal(size=(40, 15)), rng.uniform(0.2, 1, 40)
    y = 0.4 * others[:, :2] + rng.normal(size=(40, 2))
    design = np.c_[np.ones(40), others]

    def gcv(ridge):
        system = design.T * weights @ design + ridge * np.diag(np.arange(16) > 0)
        hat = design @ np.linalg.solve(system, design.T * weights)
        return np.sum(weights @ (y - hat @ y) ** 2) / (40 - np.trace(hat)) ** 2

    best = min(np.geomspace(0.01, 1e4, 200), key=gcv)
    # The ridges that are tried lie a factor of 1.78 apart.
    assert 1 / 1.4 < 10 * adjustment(others, y, weights).sizes.item() / best < 1.4


def with_an_echo(seed):
    data, rng = problem(100, noise=1, seed=seed), np.random.default_rng(seed + 1)
    echo = data.x1 + 0.3 * random_curves(rng, 100, S1)
    day = np.where(np.arange(100) % 4, "work", "rest")
    data.response[day == "rest"] += 1
    # Taken at their word, these would make the echo significant.
    echo[:20] += 15
    data.response[:20] += rng.normal(0, 30, (20, 1)) + 80
    frame = pd.DataFrame({"a": data.X[0], "b": data.X[1], "echo": FDataGrid(echo, S1), "day": day})
    return permutation_test(RobustFPLSRegression(), frame, data.y, n_permutations=49)


def test_curves_categories_and_outliers():
    results = [with_an_echo(seed) for seed in range(5)]
    for result in results:
        assert result.columns.tolist() == ["statistic", "p_value"]
        assert result.index.tolist() == ["a", "b", "echo", "day", "all"]
        assert result["p_value"].drop("echo").tolist() == [0.02] * 4
        assert result["statistic"].idxmin() == "echo"
    assert np.median([result.loc["echo", "p_value"] for result in results]) > 0.1


def test_an_idle_predictor_is_not_needed_for_marking_faults_in_another():
    faulty = 10 * (np.arange(60) < 12)[:, None]
    keeps_all = RobustFPLSRegression(2, method="simpls")
    result = permutation_test(keeps_all, X[:, :2] + faulty, Y, n_permutations=49)
    assert result.loc[0, "p_value"] == 0.02
    assert result.loc[1, "p_value"] > 0.1


def test_only_the_nonlinear_regressor_finds_a_bend():
    x = np.r_[X[:, :1], -X[:, :1]]
    y = x[:, 0] ** 2 + np.tile(X[:, 1], 2)
    linear, bent = (
        permutation_test(m, x, y, n_permutations=49) for m in (MODEL, RobustNonlinearRegression())
    )
    assert linear.loc["all", "p_value"] > 0.2
    assert bent.loc["all", "p_value"] == 0.02


def test_a_rare_flag_is_found():
    flag = np.arange(60) < 8
    result = permutation_test(RobustFPLSRegression(), np.c_[X[:, 0], flag], Y + 5 * flag)
    assert result["p_value"].max() < 0.03


def test_a_predictor_that_is_constant_or_repeats_another_adds_nothing():
    result = permutation_test(MODEL, np.c_[X[:, 0], 2 * X[:, 0], np.ones(60)], Y, n_permutations=19)
    assert result["p_value"].to_dict() == {0: 1, 1: 1, 2: 1, "all": 0.05}


def test_copies_are_no_evidence():
    rows = np.tile(np.arange(60), 5)
    copied, once = (
        permutation_test(MODEL, X[r], Y[r], n_permutations=19) for r in (rows, rows[:60])
    )
    assert_frame_equal(copied, once)


def test_curves_of_one_group_are_no_more_evidence_than_the_group():
    groups = np.tile(np.arange(15), 12)
    x, y = (column[groups] + RNG.normal(0, 0.1, 180) for column in (X[:, 1], X[:, 2]))
    apart, together = (permutation_test(MODEL, x[:, None], y, groups=g) for g in (None, groups))
    assert apart.loc["all", "p_value"] < 0.05 < together.loc["all", "p_value"]
    with pytest.warns(UserWarning, match="groups has 3 label"):
        permutation_test(MODEL, X, Y, groups=np.arange(60) % 3, n_permutations=1)


def test_a_pipeline_is_tested_on_what_its_transformers_make_without_y():
    pipeline = make_pipeline(FunctionTransformer(lambda X: X[:, :1]), "passthrough", MODEL)
    assert_frame_equal(permutation_test(pipeline, X, Y), permutation_test(MODEL, X[:, :1], Y))
    with pytest.raises(ValueError, match="'selectkbest' fails when fitted without y"):
        permutation_test(make_pipeline(SelectKBest(k=1), MODEL), X, Y)


def test_the_seed_changes_the_result_and_the_workers_do_not(monkeypatch, capsys):
    monkeypatch.setattr(parallel, "_SECONDS_BEFORE_PROGRESS", 0)
    alone = permutation_test(MODEL, X, Y, n_permutations=25, progress=False)
    assert not capsys.readouterr().err
    with joblib.parallel_config(backend="threading"):
        assert_frame_equal(permutation_test(MODEL, X, Y, n_permutations=25, n_jobs=2), alone)
    assert "100/100" in capsys.readouterr().err
    assert not permutation_test(MODEL, X, Y, n_permutations=25, random_state=1).equals(alone)


def test_bad_arguments():
    for name, value in [("n_permutations", 0), ("n_jobs", 0), ("groups", [1]), ("progress", "no")]:
        with pytest.raises(ValueError, match=name):
            permutation_test(MODEL, X, Y, **{name: value})
    with pytest.raises(TypeError, match="pass the regressor inside it"):
        permutation_test(ForwardSelection(MODEL), X, Y)
    with pytest.raises(ValueError, match="named 'all'"):
        permutation_test(MODEL, pd.DataFrame(X, columns=["all", "b", "c"]), Y)


def test_the_levels_of_a_random_curve_count_as_groups():
    rng, subject = np.random.default_rng(0), np.arange(96) // 8
    dose, x = rng.normal(size=12)[subject], rng.normal(size=96)
    y = random_curves(rng, 12, S1)[subject] + rng.normal(x[:, None], 0.1, (96, len(S1)))
    X, y = pd.DataFrame({"dose": dose, "x": x, "subject": subject.astype(str)}), FDataGrid(y, S1)
    model = RobustFunctionalRegression([Whole("dose"), Whole("x"), RandomCurve("subject")])
    found = permutation_test(model, X, y)
    assert found.index.tolist() == ["dose", "x", "all"]
    assert found.loc["x", "p_value"] < 0.01 < 0.05 < found.loc["dose", "p_value"]
