"""How curves are stored decides no statistic, and only what training covered counts."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import S1, problem, rms, values, with_gaps
from skfda import FDataGrid, FDataIrregular
from skfda.representation.basis import BSplineBasis
from sklearn.metrics import r2_score

from skfda_robustpls import RobustFPLSRegression, metrics
from skfda_robustpls._curves.r2 import pointwise_r2

DATA, NEW = problem(60, x_noise=0.2), problem(20, seed=1, x_noise=0.2)


def quick():
    return RobustFPLSRegression(3, method="simpls")


def irregular(points, rows, domain):
    starts = np.cumsum([0, *map(len, points[:-1])])
    return FDataIrregular(starts, np.concatenate(points), np.concatenate(rows), domain_range=domain)


def visits(n, days=365, jitter=0.0):
    """A number per subject, a response on eight days, and that without noise: R² is 0.8."""
    rng = np.random.default_rng(n)
    x = rng.normal(size=(n, 1))
    t = np.array([rng.choice(np.arange(1.0, days), 8, replace=False) for _ in x])
    y = 40 * t / days + 2 * x + rng.normal(size=t.shape)
    signal = FDataGrid(2 * x + [0, 40], [0, days])
    return x, irregular(t + jitter * rng.random(t.shape), y, (0, days)), signal


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("measure", [pointwise_r2, metrics.pooled_r2])
def test_r2_of_sparse_curves_is_the_true_one_in_any_storage(measure):
    x, y, signal = visits(300)
    expected = 1 - 1 / (1 + 4 * x.var())
    for stored in (y, y.to_grid().copy(domain_range=(0, 365)), visits(300, jitter=1e-6)[1]):
        assert measure(stored, signal) == pytest.approx(expected, abs=0.015)
    mean = FDataGrid(np.tile(2 * x.mean() + np.array([0, 40]), (300, 1)), [0, 365])
    assert measure(y, mean) == pytest.approx(0, abs=0.03)


def test_r2_of_sparse_curves_is_taken_along_the_domain():
    rng = np.random.default_rng(0)
    t, grid = rng.random((300, 8)), np.linspace(0, 1, 201)
    size = rng.normal(size=(300, 1))
    y = irregular(t, 100 * size * (t > 0.5) + rng.normal(size=t.shape), (0, 1))
    # R² is 0 on one half and 1 on the other; pooled over both, it would be 1.
    assert pointwise_r2(y, FDataGrid(100 * size * (grid > 0.5), grid)) == pytest.approx(
        0.5, abs=0.04
    )


def test_one_long_curve_has_no_more_say_in_r2_than_the_others():
    x, y, signal = visits(100)
    points, rows = list(y.points.reshape(100, 8)), list(y.values.reshape(100, 8))
    points[0] = np.linspace(0, 365, 5000)
    rows[0] = 40 * points[0] / 365 + 2 * x[0] + np.random.default_rng(0).normal(size=5000)
    found = pointwise_r2(irregular(points, rows, (0, 365)), signal)
    assert found == pytest.approx(pointwise_r2(y, signal), abs=0.06)


def test_score_leaves_gaps_out():
    model, y = quick().fit(DATA.X, DATA.y), with_gaps(DATA.y, 0.2)
    predicted, weights = values(model.predict(DATA.X)), np.arange(60) % 3 + 1
    each = [
        r2_score(column[seen], fitted[seen], sample_weight=weights[seen])
        for column, fitted, seen in zip(
            values(y).T, predicted.T, ~np.isnan(values(y).T), strict=True
        )
    ]
    simpson = np.r_[1, [4, 2] * 11, 4, 1]
    assert model.score(DATA.X, y, weights) == pytest.approx(np.average(each, weights=simpson))


def test_a_sparse_fit_is_the_same_on_a_grid_of_gaps():
    x, curves, _ = visits(40)
    expected = quick().fit(curves, x).predict(curves)
    on_grid = curves.to_grid()
    assert_allclose(quick().fit(on_grid, x).predict(on_grid), expected)
    moved = visits(40, jitter=1e-6)[1]
    assert_allclose(quick().fit(moved, x).predict(moved), expected, atol=1e-4)


def test_a_curve_is_read_alike_in_any_batch_and_container():
    model, finer = quick().fit(DATA.X[0], DATA.y), np.linspace(2, 7, 57)
    points = [S1, S1[::3], finer, np.delete(finer, 9), finer[::9], S1]
    rows = [np.interp(own, S1, row) for own, row in zip(points, NEW.x1, strict=False)]
    together = values(model.predict(irregular(points, rows, (2, 7))))
    for own, row, expected in zip(points, rows, together, strict=True):
        for alone in (FDataGrid(row, own, domain_range=(2, 7)), irregular([own], [row], (2, 7))):
            assert_allclose(values(model.predict(alone))[0], expected)


def test_memory_and_predictions_follow_the_observations():
    x, y, _ = visits(400, days=5000)
    model = quick().set_params(n_components=1, weight_basis_Y=5)
    assert peak_bytes(lambda: model.fit(x, y).score(x, y)) < 400 * 2000 * 8
    assert len(model.predict(x[:1]).points) == 201
    points = [np.linspace(0, 1, count) ** 1.1 for count in [4000] + [5] * 399]
    X = irregular(points, [size * own for size, own in zip(x, points, strict=True)], (0, 1))
    model.set_params(weight_basis_X=4, weight_basis_Y=None)
    assert peak_bytes(lambda: model.fit(X, x)) < 400 * 4000 * 8 / 3


@pytest.mark.parametrize("unseen", [S1 > 5.7, S1 < 3, (S1 > 4) & (S1 < 5.5)])
def test_points_that_training_did_not_cover_are_left_out(unseen):
    def without(x):
        return FDataGrid(np.where(unseen, np.nan, x), S1)

    model = quick().fit(without(DATA.x1), without(DATA.x1))
    wild = FDataGrid(np.where(unseen, 99, NEW.x1), S1)
    assert_allclose(values(model.predict(wild)), values(model.predict(without(NEW.x1))))
    distances = [model.diagnose(wild, y)["residual_distance"] for y in (wild, without(NEW.x1))]
    assert_allclose(*distances)
    with pytest.warns(UserWarning, match="20 curve.s. with no point where the training"):
        blind = model.predict(FDataGrid(np.where(unseen, NEW.x1, np.nan), S1))
    assert rms((values(blind) - DATA.x1.mean(axis=0))[:, ~unseen]) < 0.1


def test_basis_data_count_only_on_the_span_of_the_grid():
    X = FDataGrid(DATA.x1, S1, domain_range=(1.8, 7.2))
    model = quick().set_params(weight_basis_X=12).fit(X, DATA.y)
    smooth = X.to_basis(BSplineBasis((1.8, 7.2), 7))
    assert rms(values(model.predict(smooth)) - values(model.predict(smooth.to_grid(S1)))) < 0.01


def test_scoring_far_beyond_the_predicted_points_warns():
    short = FDataGrid([[0, 1], [0, 2]], [0, 0.5], domain_range=(0, 1))
    with pytest.warns(UserWarning, match="y_pred only from 0 to 0.5"):
        metrics.trimmed_rmse(FDataGrid([[0, 1, 1], [0, 2, 2]]), short)


def test_several_values_at_one_point():
    twice = irregular([np.repeat(S1, 2)] * 60, np.repeat(DATA.x1, 2, axis=1), (2, 7))
    model = quick().set_params(weight_basis_X=6, weight_basis_Y=6)
    expected = model.fit(DATA.X[0], DATA.X[0]).score(DATA.X[0], DATA.X[0])
    assert model.fit(twice, twice).score(twice, twice) == pytest.approx(expected, abs=0.02)
    y = FDataIrregular([0], [0, 0, 0, 1], [3.0, 0, 0, 1])
    assert metrics.trimmed_rmse(y, FDataGrid([[0, 0]])) == pytest.approx(2**0.5)


def test_points_that_differ_by_rounding_are_on_the_grid():
    model, gappy = quick().fit(DATA.X[0], DATA.y), with_gaps(NEW.X[0], 0.5)
    rounded = gappy.copy(grid_points=np.r_[2, S1[1:-1] + 1e-7, 7])
    assert_allclose(values(model.predict(rounded)), values(model.predict(gappy)))


def test_a_few_shared_days_are_the_points_of_the_prediction():
    x, y, _ = visits(60, days=50)
    assert_allclose(
        quick().set_params(n_components=1).fit(x, y).predict(x[:1]).points[:, 0],
        np.unique(y.points),
    )
