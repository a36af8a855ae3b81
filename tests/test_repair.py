"""Faulty points inside curves: what is found, what is left alone, and what a fit makes of it."""

import gzip
import itertools
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from problems import S1, T, problem, rms, values
from skfda import FDataGrid, FDataIrregular
from sklearn.base import clone

from skfda_robustpls import ConformalIntervals, FaultyPointImputer, RobustFPLSRegression
from skfda_robustpls._curves.reading import read_predictors
from skfda_robustpls._repair.detection import viterbi
from skfda_robustpls._repair.detection.pattern import Walk
from skfda_robustpls._repair.suspects import suspects_of
from skfda_robustpls.datasets import load_airport_weather

HOURS = np.arange(24.0)
RUNOFF = 0.3 * np.exp((HOURS[:, None] - HOURS) / 5) * (HOURS[:, None] <= HOURS)


def smooth(rng, n, points, noise=0.03):
    """Curves of standard deviation about 1, at points in [0, 1] that may differ by curve."""
    scores = rng.standard_normal((n, 5, 1)) * np.array([0.8, 0.6, 0.4, 0.3, 0.2])[:, None]
    modes = np.cos(np.pi * np.arange(5)[:, None] * np.atleast_2d(points)[:, None])
    signal = 10 + 3 * np.sin(5 * points) + (scores * modes).sum(axis=1)
    return signal + noise * rng.standard_normal(signal.shape)


def spoil(a, kind, rng):
    n, width = a.shape
    length = width // 7
    offset = np.arange(width) - rng.integers(1, width - length, (n, 1))
    is_hit = rng.random((n, 1)) < 0.4
    stretch = (offset >= 0) & (offset < length) & is_hit
    at_start = np.arange(width) < length
    scattered = rng.random(a.shape) < 0.04
    return {
        "spikes": a + scattered * rng.choice([-8, 8], a.shape),
        "many spikes": a + (rng.random(a.shape) < 0.2) * rng.choice([-8, 8], a.shape),
        "codes": np.where(scattered, rng.choice([-999, 9999, 9.97e36], a.shape), a),
        "decimal": np.where(scattered, 10 * a, a),
        "offset": a + 6 * stretch,
        "saturation": np.where(stretch, 20, a),
        "static": a + stretch * rng.normal(0, 6, a.shape),
        "drift": a + stretch * 8 * (offset + 1) / length,
        "ends": a + 7 * np.where(is_hit, at_start[::-1], at_start) * (rng.random((n, 1)) < 0.3),
    }[kind]


def mask_of(table, shape, points):
    mask = np.zeros(shape, dtype=bool)
    own = np.broadcast_to(points, shape)
    for row, position in zip(table["sample"], table["position"], strict=True):
        mask[row] |= own[row] == position
    return mask


def assert_found(found, planted, recall=0.95):
    assert found[planted].mean() >= recall
    assert planted[found].mean() >= 0.9


def irregular(a, points):
    starts = a.shape[1] * np.arange(len(a))
    return FDataIrregular(starts, points.ravel(), a.ravel(), domain_range=(0, 1))


def listing(curves, y=None):
    return FaultyPointImputer().fit(curves, y).faulty_points(curves)


KINDS = ("spikes", "many spikes", "codes", "decimal", "offset", "saturation", "static", "drift")


@pytest.mark.parametrize("kind", [*KINDS, "ends"])
@pytest.mark.parametrize("trained_on", ["faulty curves", "clean curves"])
def test_each_kind_is_found_and_filled(kind, trained_on):
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 70)
    clean = smooth(rng, 100, grid)
    faulty = spoil(clean, kind, rng)
    training = faulty if trained_on == "faulty curves" else smooth(rng, 100, grid)
    imputer = FaultyPointImputer().fit(FDataGrid(training, grid))
    table = imputer.faulty_points(FDataGrid(faulty, grid))
    found, repaired = mask_of(table, clean.shape, grid), imputer.transform(FDataGrid(faulty, grid))
    assert_found(found, faulty != clean)
    assert rms((values(repaired) - clean)[faulty != clean]) < 0.4
    np.testing.assert_array_equal(values(repaired)[~found], faulty[~found])
    np.testing.assert_array_equal(table["observed"], faulty[found])
    np.testing.assert_allclose(table["expected"], values(repaired)[found])


@pytest.mark.parametrize("layout", ["uneven", "gaps", "irregular", "long", "noisy", "many"])
@pytest.mark.parametrize("kind", ["spikes", "offset"])
def test_any_layout_of_points(layout, kind):
    rng = np.random.default_rng(1)
    n, width = {"long": (25, 2000), "many": (1300, 30)}.get(layout, (80, 70))
    points = np.linspace(0, 1, width) ** (2 if layout == "uneven" else 1)
    if layout == "irregular":
        points = np.sort(rng.random((n, width)), axis=1)
    clean = smooth(rng, n, points, noise=0.8 if layout == "noisy" else 0.03)
    faulty = spoil(clean, kind, rng)
    planted = faulty != clean
    if layout == "gaps":
        faulty[rng.random(faulty.shape) < 0.3] = np.nan
    curves = irregular(faulty, points) if layout == "irregular" else FDataGrid(faulty, points)
    assert_found(mask_of(listing(curves), clean.shape, points), planted & ~np.isnan(faulty))


def test_sparse_curves_lose_their_codes_and_nothing_else():
    rng = np.random.default_rng(0)
    points = np.sort(rng.random((200, 4)), axis=1)
    a = smooth(rng, 200, points, noise=0.2)
    a[np.arange(20), np.arange(20) % 4] = -999
    np.testing.assert_array_equal(mask_of(listing(irregular(a, points)), a.shape, points), a < 0)


def test_codes_go_when_they_are_nearly_half_of_a_curve():
    rng, grid = np.random.default_rng(0), HOURS / 23
    a = smooth(rng, 200, grid)
    planted = (rng.random(a.shape).argsort(axis=1) < 11) & (np.arange(200) < 60)[:, None]
    curves = FDataGrid(np.where(planted, rng.choice([-999, 9999], a.shape), a), grid)
    assert mask_of(listing(curves), a.shape, grid)[planted].all()


def real_features(kind, rng, grid):
    a = smooth(rng, 150, grid, noise=0.1)
    bell = np.exp(-(((grid - rng.random((150, 1))) / 0.06) ** 2))
    return {
        "nothing": a,
        "white noise": rng.standard_normal(a.shape),
        "rare peaks": a + 10 * bell * (np.arange(150) < 10)[:, None],
        "a class's bump": 0.1 * rng.standard_normal(a.shape)
        + np.exp(-(((grid - 0.5) / 0.05) ** 2)) * (np.arange(150) < 45)[:, None],
        "narrow lines": a + rng.normal(20, 5, (150, 3)) @ np.eye(len(grid))[[10, 30, 31]],
        "dry days": bell * rng.gamma(1.5, 2, (150, 1)) * (rng.random((150, 1)) < 0.4),
        "shifted curves": a + 30 * (np.arange(150) < 30)[:, None],
        "mostly a code": np.where((np.arange(150) < 10)[:, None] & (grid < 0.7), -999, a),
    }[kind]


@pytest.mark.parametrize(
    "kind",
    [
        "nothing",
        "white noise",
        "rare peaks",
        "a class's bump",
        "narrow lines",
        "dry days",
        "shifted curves",
        "mostly a code",
    ],
)
def test_what_is_no_momentary_fault_is_left_alone(kind):
    grid = np.linspace(0, 1, 70)
    a = real_features(kind, np.random.default_rng(0), grid)
    assert len(listing(FDataGrid(a, grid))) <= 0.0005 * a.size


def test_units_and_the_rest_of_the_batch_do_not_matter():
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 50)
    a = spoil(spoil(smooth(rng, 40, grid), "static", rng), "spikes", rng)
    a[::2][rng.random((20, 50)) < 0.2] = np.nan
    imputer = FaultyPointImputer().fit(FDataGrid(a, grid))
    together = values(imputer.transform(FDataGrid(a, grid)))
    alone = [values(imputer.transform(FDataGrid(row, grid)))[0] for row in a]
    np.testing.assert_allclose(alone, together)
    rescaled = FaultyPointImputer().fit_transform(FDataGrid(5 - 1e-6 * a, 7 + 1e4 * grid))
    np.testing.assert_allclose((5 - values(rescaled)) * 1e6, together, atol=1e-5)


def test_the_path_is_the_cheapest_of_all():
    rng, width = np.random.default_rng(0), 7
    scores = rng.standard_normal((30, width)) * rng.choice([0.5, 4], (30, width))
    ones = np.ones_like(scores)
    walk = Walk(0.5 * ones, 0.2 * ones, 0.2 * ones.cumsum(axis=1), ones)

    def cost(row, kept):
        total = max(row[kept[0]] ** 2 - viterbi._FREE, 0)
        for a, b in itertools.pairwise(kept):
            rho = 1 - (0.5 + 0.2 * (b - a - 1)) / 2
            surprise = (row[b] - rho * row[a]) ** 2 / (1 - rho**2)
            total += max(surprise - viterbi._FREE - viterbi._FREE_IF_SMOOTH * rho**2, 0)
        n_stretches = (np.diff([-1, *kept, width]) > 1).sum()
        return total + viterbi._LEAVING * n_stretches + viterbi._PRICES[0] * (width - len(kept))

    every = [k for size in range(width) for k in itertools.combinations(range(width), size + 1)]
    skipped = viterbi.skipped_points(scores, 0 * ones, ones > 0, walk)
    assert 0.1 < skipped.mean() < 0.9
    for row, own in zip(scores, skipped, strict=True):
        assert cost(row, np.flatnonzero(~own)) == pytest.approx(min(cost(row, k) for k in every))


class TestSignal:
    @staticmethod
    def bursts(seed=0):
        rng = np.random.default_rng(seed)
        calm = smooth(rng, 200, HOURS / 23) / 3
        leaps = (rng.random(calm.shape) < 0.02) * rng.uniform(3, 8, calm.shape)
        return rng, calm, leaps

    @staticmethod
    def fit(x, y, **settings):
        X, y = FDataGrid(x, HOURS), FDataGrid(y, HOURS)
        model = RobustFPLSRegression(5, **settings).fit(X, y)
        table = model.faulty_points(X, y)
        return model, *(mask_of(table[table["variable"] == v], x.shape, HOURS) for v in ("x0", "y"))

    @pytest.mark.parametrize("response", [RUNOFF, 2 * np.eye(24)], ids=["smooth", "pointwise"])
    def test_bursts_that_y_follows_stay_while_codes_go(self, response):
        rng, calm, leaps = self.bursts()
        x = calm + leaps
        y = x @ response + rng.normal(0, 0.1, x.shape)
        # An outage hits both sides at once, which is no sign that it is real.
        outage = rng.random(x.shape) < 0.02
        model, in_x, in_y = self.fit(np.where(outage, -999, x), np.where(outage, -999, y))
        assert in_x[outage].all()
        assert in_y[outage].all()
        assert in_x[(leaps > 0) & ~outage].mean() < 0.15
        assert in_y[(leaps > 0) & ~outage].mean() < 0.15

        new = calm[:3].copy()
        new[:, 9] += [6, -6, 600]
        assert model.faulty_points(FDataGrid(new, HOURS))["sample"].tolist() == [1, 2]

    def test_the_same_bursts_go_if_y_ignores_them_or_repair_is_forced(self):
        rng, calm, leaps = self.bursts()
        noise = rng.normal(0, 0.1, calm.shape)
        assert_found(self.fit(calm + leaps, calm @ RUNOFF + noise)[1], leaps > 0)
        y = (calm + leaps) @ RUNOFF + noise
        assert_found(self.fit(calm + leaps, y, repair=True)[1], leaps > 0)

    @pytest.mark.parametrize("is_explained", [True, False])
    def test_a_peak_in_y_stays_if_x_explains_it(self, is_explained):
        rng, calm, _ = self.bursts()
        holiday = np.arange(200) < 20
        y = calm @ RUNOFF + rng.normal(0, 0.1, calm.shape) + 8 * np.outer(holiday, HOURS == 12)
        label = pd.Categorical(holiday if is_explained else rng.permutation(holiday))
        X, y = [FDataGrid(calm, HOURS), label], FDataGrid(y, HOURS)
        table = RobustFPLSRegression(5).fit(X, y).faulty_points(X, y)
        assert len(table) == (0 if is_explained else 20)


@pytest.fixture(scope="module")
def spoilt():
    rng, data = np.random.default_rng(0), problem(120)
    planted = [rng.random(a.shape) < 0.03 for a in (data.x1, data.response)]
    data.x1[planted[0]], data.response[planted[1]] = -999, 500
    index = [f"day {k}" for k in range(120)]
    X = pd.DataFrame({"a": data.X[0], "b": data.X[1]}, index=index)
    return RobustFPLSRegression().fit(X, data.y), X, data.y, planted


class TestRegressor:
    def test_it_predicts_as_if_there_were_no_faults(self, spoilt):
        clean, new = problem(120), problem(200, seed=9)
        best = new.error(RobustFPLSRegression().fit(clean.X, clean.y))
        new.x1[:, 7:9] = 1e4
        given = new.x1.copy()
        assert new.error(spoilt[0]) < 1.15 * best
        assert spoilt[0].outliers_.sum() <= 2
        np.testing.assert_array_equal(new.x1, given)

    def test_the_table_and_the_counts(self, spoilt):
        model, X, y, (in_x, in_y) = spoilt
        table = model.faulty_points(X, y)
        assert list(table) == ["sample", "variable", "position", "observed", "expected"]
        for name, planted, grid in (("a", in_x, S1), ("y", in_y, T)):
            own = table[table["variable"] == name]
            own = own.assign(sample=X.index.get_indexer(own["sample"]))
            assert_found(mask_of(own, planted.shape, grid), planted, recall=1)
        assert set(model.faulty_points(X[["b", "a"]])["variable"]) == {"a"}
        for data in ((X, y), (X,)):
            listed = model.faulty_points(*data)["sample"].value_counts()
            counts = model.diagnose(*data)["repaired_points"]
            np.testing.assert_array_equal(counts, listed.reindex(X.index, fill_value=0))
        pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(model)).faulty_points(X, y), table)

    @pytest.mark.parametrize(
        ("method", "repair", "repairs"),
        [("guarded", False, False), ("simpls", "auto", False), ("simpls", True, True)],
    )
    def test_the_argument(self, spoilt, method, repair, repairs):
        _, X, y, (in_x, _) = spoilt
        y = problem(120).y
        model = RobustFPLSRegression(2, method=method, repair=repair).fit(X[:30], y[:30])
        assert len(model.faulty_points(X)) == repairs * in_x.sum()

    def test_a_model_from_format_1_repairs_once_it_is_refitted(self):
        saved = Path(__file__).with_name("pickles") / "format-1.pickle.gz"
        (model, _), *_ = pickle.loads(gzip.decompress(saved.read_bytes()))
        data = problem(30)
        data.x1[:, 7] = -999
        X = pd.DataFrame({"a": data.X[0], "b": data.X[1], "site": list("uv") * 15})
        assert model.faulty_points(X, data.y).empty
        refitted = clone(model).fit(X.assign(a=pd.Series(problem(30).X[0])), data.y)
        assert len(refitted.faulty_points(X)) == 30

    def test_bad_input_is_refused(self, spoilt):
        model, X, y, _ = spoilt
        with pytest.raises(ValueError, match="repair must be one of"):
            RobustFPLSRegression(repair="yes").fit(X, y)
        with pytest.raises(ValueError, match="domain"):
            model.faulty_points(X, FDataGrid(y.data_matrix, T + 50))
        with pytest.raises(ValueError, match="inconsistent numbers"):
            model.faulty_points(X, y[:5])

    def test_a_curve_that_is_mostly_wrong_is_rejected_whole(self):
        data = problem()
        data.x1[:4, :30], data.response[4:8, 5:] = -999, -999
        data.x2[8:12, :9], data.x2[8:12, -9:] = -999, 999
        model = RobustFPLSRegression().fit(data.X, data.y)
        assert model.outliers_[:12].all()
        assert model.faulty_points(data.X, data.y).empty

    def test_bands_are_calibrated_on_good_points(self, spoilt):
        _, X, y, _ = spoilt
        new = problem(300, seed=9)
        new.x1[:, 20] = -999
        bands = ConformalIntervals(RobustFPLSRegression(6), cv=3).fit(X, y)
        lower, upper = map(values, bands.predict_interval(new.X, 0.9))
        assert 0.86 < ((lower <= new.response) & (new.response <= upper)).mean() < 0.95
        lower, upper = map(values, bands.predict_interval(new.X, 0.99))
        assert (upper - lower).max() < 5


@pytest.mark.filterwarnings("ignore::skfda_robustpls.RepairWarning")
@pytest.mark.filterwarnings("ignore::skfda_robustpls.ExtrapolationWarning")
def test_gross_spikes_go_even_from_curves_that_are_riddled_with_them():
    X, y = load_airport_weather(airport="JFK", return_X_y=True)
    rng, spoilt, planted = np.random.default_rng(0), {}, {}
    for name in "temperature", "dew_point":
        clean = values(X[name].array)
        planted[name] = (rng.random(clean.shape) < 0.2) & (np.abs(clean) > 5)
        spoilt[name] = X[name].array.copy(data_matrix=np.where(planted[name], 10 * clean, clean))
    spoilt = pd.DataFrame(spoilt, index=X.index)
    listed = RobustFPLSRegression().fit(spoilt, y).faulty_points(spoilt)
    for name, mask in planted.items():
        found = listed[listed["variable"] == name]
        is_listed = np.zeros_like(mask)
        is_listed[X.index.get_indexer(found["sample"]), found["position"].astype(int)] = True
        assert is_listed[mask].mean() > 0.995


def largest_peaks(curves):
    suspects = suspects_of(read_predictors(FDataGrid(curves)).variables[0])
    return [peaks.largest for peaks in suspects.peaks]


@pytest.mark.parametrize("name", ["temperature", "dew_point"])
def test_spikes_that_hide_each_other_are_no_sign_that_such_peaks_are_real(name):
    clean = values(load_airport_weather(return_X_y=True)[0][name].array)
    rng, size = np.random.default_rng(0), 7 * np.nanstd(clean)
    for _ in range(4):
        spikes = (rng.random(clean.shape) < 0.2) * rng.choice([-size, size], clean.shape)
        assert max(largest_peaks(clean + spikes)) < size / 2


def test_a_spike_that_codes_hide_is_no_sign_that_such_peaks_are_real():
    clean = values(load_airport_weather(return_X_y=True)[0]["wind"].array)
    # The record has one wind speed of over 1,000 miles an hour.
    assert np.nanmax(clean) > 1000
    for seed in range(10):
        is_coded = np.random.default_rng(seed).random(clean.shape) < 0.2
        assert max(largest_peaks(np.where(is_coded, -999, clean))) < 100


def test_one_real_peak_still_counts_among_some_faults():
    rng = np.random.default_rng(0)
    x = smooth(rng, 100, np.linspace(0, 1, 60))
    x[0] += 6 * np.exp(-(((np.arange(60) - 48) / 3.5) ** 2))
    x[1:] += 20 * (rng.random(x[1:].shape) < 0.04)
    # Two steps from its top, the bump has fallen by 6 (1 − exp(−(2 / 3.5)²)).
    assert largest_peaks(x)[1] == pytest.approx(1.67, abs=0.15)
