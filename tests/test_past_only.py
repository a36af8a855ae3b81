"""With `past_only=True`, nothing later than t touches y(t), and faults are still repaired."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skfda.representation import FDataGrid
from skfda.representation.basis import BSplineBasis
from test_terms import irregular, values_of

from skfda_robustpls import RobustFunctionalRegression as Regression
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
