"""With `past_only=True`, nothing later than t touches y(t), and faults are still repaired."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skfda.representation import FDataGrid
from skfda.representation.basis import BSplineBasis
from test_terms import irregular, values_of

from skfda_robustpls import ConformalIntervals
from skfda_robustpls import RobustFunctionalRegression as Regression
from skfda_robustpls.tables import previous, to_curves
from skfda_robustpls.terms import Concurrent, Historical, Lagged, Whole

T, DOMAIN = np.arange(32) / 2, (0, 15.5)
TERMS = {
    "auto": "auto",
    "stated": [Concurrent("x"), Lagged("w", 2), Historical("x", 3), Concurrent("w", True)],
}
GRIDS = {"same": T, "finer": np.linspace(*DOMAIN, 75), "irregular": T[:-1] + 0.13}


def smooth(seed, count, t=T, noise=0.1):
    rng = np.random.default_rng(seed)
    shapes = 4 * np.cos(np.outer(range(6), t) * np.pi / 16) / np.arange(1, 7)[:, None]
    return 50 + rng.normal(size=(count, 6)) @ shapes + rng.normal(0, noise, (count, len(t)))


def table(x, w, t=T):
    grid = FDataGrid(w, t, domain_range=DOMAIN)
    is_irregular = t is GRIDS["irregular"]
    x = irregular(x, t, ~np.isnan(x), DOMAIN) if is_irregular else grid.copy(data_matrix=x)
    return pd.DataFrame({"x": x, "w": grid})


@cache
def fitted(name, past_only=True):
    """y follows the mean of w too, so that it would pay to look ahead."""
    x, w = smooth(0, 60), smooth(1, 60)
    y = 0.5 * x + 0.1 * w.mean(axis=1, keepdims=True) + smooth(2, 60) / 40
    return Regression(TERMS[name], past_only=past_only).fit(table(x, w), FDataGrid(y, T))


def spoiled(x, seed):
    chance = np.random.default_rng(seed).random(x.shape)
    return np.select([chance < 0.1, chance < 0.13, chance < 0.15], [np.nan, x + 40, -999], x)


def moved_by_the_future(model, t):
    x, w = spoiled(smooth(3, 20, t), 0), spoiled(smooth(4, 20, t), 1)
    # These two have nothing but a future, and then not even that.
    w[:2, t < 9] = np.nan
    before, moves = values_of(model.predict(table(x, w, t))), []
    for now in (2.0, 8.6):
        later = [spoiled(smooth(seed, 20, t) + 8, seed) for seed in (5, 6)]
        later[1][:2] = np.nan
        others = (np.where(t > now, *pair) for pair in zip(later, (x, w), strict=True))
        move = np.abs(values_of(model.predict(table(*others, t))) - before)
        assert move[:, now < T].max() > 1
        moves.append(move[:, now >= T].max())
    return max(moves)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", ["auto", "stated"])
def test_the_future_moves_nothing_earlier(name, grid):
    assert moved_by_the_future(fitted(name), GRIDS[grid]) < 1e-10


def test_it_does_without_past_only():
    assert moved_by_the_future(fitted("stated", past_only=False), T) > 0.01


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", ["auto", "stated"])
def test_spikes_and_codes_are_still_repaired(name, grid):
    t, model = GRIDS[grid], fitted(name)
    x, w = smooth(3, 20, t), smooth(4, 20, t)
    faulty, gappy = x.copy(), x.copy()
    faulty[:, 7] += 40
    faulty[:, [0, 15, 16, 17]] = -999
    gappy[:, [0, 7, 15, 16, 17]] = np.nan
    assert_allclose(*(values_of(model.predict(table(own, w, t))) for own in (faulty, gappy)))


def test_a_spike_that_passes_at_the_start_does_not_condemn_the_rest():
    x, w, model = smooth(3, 20), smooth(4, 20), fitted("stated")
    clean = values_of(model.predict(table(x, w)))
    x[:, 0] += 25
    assert_allclose(values_of(model.predict(table(x, w)))[:, 8:], clean[:, 8:])


def test_smooth_curves_are_left_alone_after_a_long_gap():
    x = smooth(0, 60, noise=0.001)
    model = Regression([Concurrent(0)], past_only=True)
    model.fit(FDataGrid(x, T), FDataGrid(x + smooth(1, 60) / 40, T))
    gappy = FDataGrid(np.where((T > 2) & (T < 9), np.nan, 50 + 1.5 * (x - 50)), T)
    assert not model.diagnose(gappy)["repaired_points"].any()


def test_a_predictor_that_ends_before_y_is_all_past():
    x = smooth(0, 60)
    y = FDataGrid(x.mean(axis=1, keepdims=True) + smooth(1, 60) / 40, T)
    for terms in ([Whole(0)], "auto"):
        model = Regression(terms, past_only=True).fit(FDataGrid(x, T - 16), y)
        assert model.score(FDataGrid(x, T - 16), y) > 0.99


def test_what_would_look_ahead_is_refused():
    x, y = FDataGrid(smooth(0, 20), T), FDataGrid(smooth(1, 20), T)
    with pytest.raises(ValueError, match=r"Whole\(name=0\).*past_only=True.*Historical\(0\)"):
        Regression([Whole(0)], past_only=True).fit(x, y)
    with pytest.raises(ValueError, match=r"past_only=True needs y at points.*to_grid"):
        Regression(past_only=True).fit(x, y.to_basis(BSplineBasis(DOMAIN, n_basis=8)))


def test_points_that_a_long_response_skips_do_not_look_ahead(monkeypatch):
    monkeypatch.setattr("skfda_robustpls._curves.point_codec.MAX_BASIS_FUNCTIONS", 22)
    x = smooth(0, 30)
    model = Regression([Concurrent(0)], past_only=True, repair=False)
    model.fit(FDataGrid(x, T), FDataGrid(x + smooth(1, 30) / 40, T))
    # Curve k changes after its point k.
    is_later = T[:, None] < T
    moves = values_of(
        model.predict(FDataGrid(x[0] + is_later, T)) - model.predict(FDataGrid(x[0], T))
    )
    assert_allclose(moves[~is_later], 0, atol=1e-10)
    assert_allclose(moves[0, 3:], 1, atol=0.1)


def dated():
    """Each day's y follows the end of the day before's x, which a look at the same hour misses."""
    x = smooth(0, 50)[:, ::4]
    y = np.roll(x[:, -1:], 1, axis=0) + smooth(1, 50)[:, ::4] / 40
    times = pd.date_range("2024", periods=x.size, freq="3h")
    return to_curves(pd.DataFrame({"x": x.ravel(), "y": y.ravel()}, times), period="1D")


@pytest.mark.parametrize("terms", ["auto", [Whole("x")]], ids=["auto", "stated"])
@pytest.mark.parametrize("looks_back", [True, False])
def test_an_earlier_day_is_all_past(terms, looks_back):
    days = dated()
    x, y = (previous(days["x"]), days["y"]) if looks_back else (days["x"], previous(days["y"], -1))
    X, y = x.to_frame()[1:-1], y[1:-1]
    predicted = Regression(terms, past_only=True).fit(X, y).predict(X)
    assert_allclose(values_of(predicted.array), values_of(y.array), atol=0.6)


def test_a_later_day_is_not_and_nor_is_a_mix_with_today():
    days = dated()
    x, y = days["x"], days["y"][1:-1]
    with pytest.raises(ValueError, match=r"1 period.* later than y.*past_only"):
        Regression(past_only=True).fit(previous(x, -1)[1:-1], y)
    with pytest.raises(ValueError, match="past_only=True forbids"):
        Regression([Whole("x")], past_only=True).fit((previous(x) - x)[1:-1], y)


def test_bands_hold_for_the_rest_of_a_day_under_way():
    x = smooth(0, 400)
    y = x + np.random.default_rng(1).normal(0, 0.2, x.shape)
    model = ConformalIntervals(Regression([Concurrent(0)], past_only=True), cv=3)
    model.fit(FDataGrid(x[:80], T), FDataGrid(y[:80], T))
    x[:, 16:] = np.nan
    lower, upper = map(values_of, model.predict_interval(FDataGrid(x[80:], T)))
    assert 0.9 < ((lower < y[80:]) & (y[80:] < upper))[:, 16:].mean() < 0.999
    assert (upper - lower)[:, :15].mean() < 1.5


def test_a_day_with_only_faulty_points_so_far_gets_the_usual_curve():
    x = smooth(0, 40)
    model = Regression([Concurrent(0)], past_only=True)
    model.fit(FDataGrid(x, T), FDataGrid(x + smooth(1, 40) / 40 - 1.25, T))
    today = FDataGrid(np.where(T < 1, -999, np.nan), T)
    assert_allclose(values_of(model.predict(today))[0], x.mean(axis=0), atol=0.5)
