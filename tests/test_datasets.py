import numpy as np
import pytest
from problems import rms, values
from scipy.integrate import trapezoid

from skfda_robustpls import datasets
from skfda_robustpls.tables import to_curves


def test_bike_sharing():
    data = datasets.load_bike_sharing()
    assert values(data.target).shape == (365, 24)
    assert values(data.target).sum() == 1_243_103  # all rentals of 2011 in the source
    assert values(data.target)[0, :2].tolist() == [16, 40]
    assert data.data["working_day"].sum() == 250
    assert not data.data["working_day"][data.dates.day_of_week >= 5].any()


def test_airport_weather_keeps_its_faults():
    X, y = datasets.load_airport_weather(return_X_y=True)
    assert X["airport"].value_counts().tolist() == [364] * 3
    assert np.nanmax(values(X["wind"].array)) == 1048.36
    assert np.isnan(values(y)).any()


def response_of(predictors, coefs):
    total = 0
    for x, beta in zip(predictors, coefs, strict=True):
        (s,) = x.grid_points
        total += values(x) * trapezoid(np.eye(len(s)), s) @ values(beta)[0]
    return total


@pytest.mark.parametrize(("correlated", "correlation"), [(False, 0), (True, 0.8)])
def test_five_predictors(correlated, correlation):
    data = datasets.make_five_predictors(
        500, correlated=correlated, contamination=0.2, noise=0, random_state=0
    )
    X, regular = [data.X[name].array for name in data.X], ~data.outliers
    errors = values(data.y) - response_of(X, data.coef)
    assert data.outliers.sum() == 100
    assert rms(errors[regular]) == pytest.approx(0.1, rel=0.05)
    assert np.abs(errors[data.outliers]).max(axis=1).min() > 1
    first, second = (values(x)[regular].ravel() for x in X[:2])
    assert (first.mean(), first.std()) == pytest.approx((10, 1), abs=0.05)
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(correlation, abs=0.05)
    # The mean of the Ornstein-Uhlenbeck path at s = 1 is 5 (1 - exp(-2)).
    assert np.mean([values(x)[data.outliers, -1] for x in X]) == pytest.approx(14.32, abs=0.25)


def test_a_seed_keeps_its_released_data():
    data = datasets.make_five_predictors(10, contamination=0.2, random_state=7)
    assert np.flatnonzero(data.outliers).tolist() == [1, 4]
    # The root of a singular covariance differs in its late digits between LAPACK builds.
    assert values(data.X["x3"].array)[[1, 4], -1] == pytest.approx([19.891825, 16.539021], abs=1e-5)
    assert values(data.y)[[1, 4], 50] == pytest.approx([20.658457, 16.552308], abs=1e-5)


@pytest.mark.parametrize(
    ("process", "mean", "variance"),
    [
        ((0, 1, 1), 0, np.exp(-2) + (1 - np.exp(-2)) / 2),
        ([-4, 3, 0], -4 * (1 - np.exp(-3)), np.exp(-6)),
        (np.array([9, 0, 2]), 0, 1 + 4),
        ((9, 1e-20, 2), 0, 1 + 4),
    ],
)
def test_the_outlier_process_sets_the_law_of_the_added_paths(process, mean, variance):
    def ends(outlier_process):
        data = datasets.make_five_predictors(
            800, contamination=0.5, outlier_process=outlier_process, random_state=0
        )
        return np.array([values(data.X[name].array)[:, -1] for name in data.X]), data.outliers

    (moved, outliers), (still, _) = ends(process), ends((0, 1e6, 0))
    added = moved - still
    assert not added[:, ~outliers].any()
    assert added[:, outliers].mean() == pytest.approx(mean, abs=0.1 * variance**0.5)
    assert added[:, outliers].var() == pytest.approx(variance, rel=0.1)


@pytest.mark.parametrize(
    ("process", "cause"),
    [
        *((wrong, "three numbers") for wrong in (None, 5, "011", (0, 1), {0, 1, 2}, np.array(1))),
        ((np.nan, 1, 1), "mean"),
        (("0", 1, 1), "mean"),
        ((0, -1, 1), "rate"),
        ((0, 1, -1), "volatility"),
        ((0, 1, np.inf), "volatility"),
    ],
)
def test_a_wrong_outlier_process_is_refused(process, cause):
    with pytest.raises(ValueError, match=f"{cause} in outlier_process|outlier_process.*{cause}"):
        datasets.make_five_predictors(outlier_process=process)


@pytest.mark.parametrize("scenario", [1, 2])
def test_single_predictor(scenario):
    data = datasets.make_single_predictor(1000, scenario=scenario, random_state=0)
    t = data.y.grid_points[0]
    centred = data.X.copy(data_matrix=values(data.X) - 2 + 10 * (t - 0.5) ** 2)
    errors = values(data.y) - 60 * np.exp(-((t - 1) ** 2)) - response_of([centred], data.coef)
    assert rms(values(centred)) ** 2 == pytest.approx(51, rel=0.1)
    assert rms(errors[~data.outliers]) ** 2 == pytest.approx(0.4, rel=0.1)
    affected = np.mean(errors[data.outliers].std(axis=0) > 1.2)
    assert affected > 0.8 if scenario == 1 else 0 < affected <= 0.1


@pytest.mark.parametrize("make", [datasets.make_five_predictors, datasets.make_single_predictor])
def test_generators_are_seeded_and_check_their_arguments(make):
    assert make(10, random_state=3).y.equals(make(10, random_state=3).y)
    assert not make(10, random_state=3).y.equals(make(10, random_state=4).y)
    with pytest.raises(ValueError, match="contamination"):
        make(contamination=20)


@pytest.mark.parametrize(
    ("data", "target", "by"),
    [
        (datasets.load_bike_sharing(), "rentals", None),
        (datasets.load_airport_weather(), "humidity", "airport"),
    ],
)
def test_the_hourly_table_holds_the_same_curves(data, target, by):
    days = to_curves(data.table, by=by, period="1D")
    np.testing.assert_array_equal(days[target].array.data_matrix, data.target.data_matrix)
