import numpy as np
import pytest
from problems import rms, values
from scipy.integrate import trapezoid

from skfda_robustpls import datasets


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
    return sum(
        trapezoid(values(x)[:, :, None] * values(beta), x.grid_points[0], axis=1)
        for x, beta in zip(predictors, coefs, strict=True)
    )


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
