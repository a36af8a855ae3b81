"""Plots that say how far a model can be believed, checked against independent numbers."""

import gzip
import pickle

import numpy as np
import pandas as pd
import pytest
from drawn import legend, render_and_close_figures  # noqa: F401
from matplotlib.colors import ListedColormap
from numpy.testing import assert_allclose, assert_array_equal
from problems import S1, T, problem, random_curves, unit, values
from skfda import FDataGrid, FDataIrregular
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from test_pickles import FOLDER
from test_pickles import X as PICKLED_X

from skfda_robustpls import (
    BootstrapIntervals,
    RobustFPLSRegression,
    RobustNonlinearRegression,
    plotting,
)
from skfda_robustpls._models.base import model_of

DATA, WRONG = problem(60), [7, 20]
SIZE, SITE = np.random.default_rng(1).normal(3, 1, 60), np.array(list("uv") * 30)
DATA.response += 2 * SIZE[:, None] + 5 * (SITE == "v")[:, None] * unit(T)
DATA.response[WRONG] += [[400], [60]]
DATA.x1[11, 30], DATA.x1[12, 5] = -999, DATA.x1[12, 5] + 4
X = pd.DataFrame({"a": DATA.X[0], "b": DATA.X[1], "size": SIZE, "site": SITE})
X.index = [f"day {k // 2}" for k in range(60)]
Y, GOOD = DATA.y, ~np.isin(np.arange(60), WRONG)


def bootstrap(*args, **kwargs):
    return BootstrapIntervals(RobustFPLSRegression(*args, **kwargs), n_resamples=20)


@pytest.fixture(scope="module")
def model():
    return make_pipeline(FunctionTransformer(), bootstrap()).fit(X, Y)


@pytest.fixture(scope="module")
def regressor(model):
    return model[-1].estimator_


def edges(band, points):
    corners = band.get_paths()[0].vertices
    at = [corners[corners[:, 0] == point, 1] for point in points]
    return [min(both) for both in at], [max(both) for both in at]


def rings(ax):
    return [c.get_offsets() for c in ax.collections if c.get_label().startswith("rejected")]


def test_a_surface_fades_where_its_band_includes_zero(model):
    figure = plotting.plot_coefficients(model, confidence_level=0.9)
    lower, upper = model[-1].coef_interval(0.9)
    ax, (s, t) = figure.axes[0], lower[0].grid_points
    # On black, only the veil can make a pixel light.
    ax.collections[0].set_cmap(ListedColormap(["black"]))
    figure.set_dpi(60)
    figure.canvas.draw()
    where = ax.transData.transform(np.dstack(np.meshgrid(s, t, indexing="ij")).reshape(-1, 2))
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, 0]
    faded = (pixels[tuple(where.astype(int).T[::-1])] > 128).reshape(50, 50)[2:-2, 2:-2]
    includes_zero = (values(lower[0]) * values(upper[0]) < 0)[0, 2:-2, 2:-2]
    assert 0.05 < includes_zero.mean() < 0.95
    assert faded[includes_zero].mean() > 0.8
    assert faded[~includes_zero].mean() < 0.05
    for level, band in enumerate(figure.axes[3].collections):
        assert_allclose(edges(band, t), [values(lower[3])[level], values(upper[3])[level]])
    assert level == 1


def test_bands_of_a_numeric_response():
    x, y = [DATA.X[1], pd.Series(SITE)], DATA.response[:, ::24]
    fit = bootstrap(2, method="simpls").fit(x, y)
    lower, upper = fit.coef_interval(0.8)
    _, curve, _, bars = plotting.plot_coefficients(fit, confidence_level=0.8).axes
    band = edges(curve.collections[0], lower[0].grid_points[0])
    assert_allclose(band, [values(lower[0])[1], values(upper[0])[1]])
    ends = np.array(bars.collections[0].get_segments())[..., 1]
    assert_allclose(ends.T, [lower[1][:, 1], upper[1][:, 1]])


def test_selection_shows_the_doubt_and_the_mean(model, regressor):
    (ax,) = plotting.plot_selection(model).axes
    errors, spread = regressor.selection_, model_of(regressor).setting.standard_errors
    assert_allclose(edges(ax.collections[0], errors.index), [errors - spread, errors + spread])
    _, least, mean, used = ax.lines
    assert least.get_ydata()[0] == errors.min()
    assert mean.get_ydata()[0] == pytest.approx(DATA.response[GOOD].var(axis=0).mean(), rel=0.2)
    assert used.get_xdata()[0] == regressor.n_components_


def test_a_released_model_is_drawn_without_what_it_did_not_record():
    old = pickle.loads(gzip.decompress((FOLDER / "format-1.pickle.gz").read_bytes()))[-1][0]
    (ax,) = plotting.plot_selection(old).axes
    assert legend(ax) == [
        "error",
        "least error",
        f"components used: {old.estimator_.n_components_}",
    ]
    assert plotting.plot_coefficients(old, confidence_level=0.8).axes[2].collections
    assert legend(plotting.plot_effects(old, PICKLED_X, "site").axes[0])[0] == "site = u"


def test_the_outlier_map_keeps_each_kind_in_its_quadrant(model):
    figure = plotting.plot_outlier_map(model, X, Y)
    quadrants = {"reg": (0, 0), "goo": (1, 0), "ver": (0, 1), "bad": (1, 1)}
    (ax,), n_drawn = figure.axes, 0
    for points in ax.collections[:-1]:
        assert ((points.get_offsets() > 1) == quadrants[points.get_label()[:3]]).all()
        n_drawn += len(points.get_offsets())
    assert n_drawn == 60
    figure.canvas.draw()
    for texts in (ax.get_yticklabels(), ax.texts):
        boxes = [text.get_window_extent() for text in texts]
        assert [box.count_overlaps(boxes) for box in boxes] == [1] * max(2, len(boxes))


def test_only_the_training_data_have_rejected_curves(model, regressor):
    table = regressor.diagnose(X, Y).iloc[WRONG]
    (ringed,) = rings(plotting.plot_outlier_map(model, X, Y).axes[0])
    assert_allclose(ringed[:, 1], table["residual_distance"] / table["residual_cutoff"])
    back = np.arange(60)[::-1]
    for others in ((X.iloc[back], Y[back]), (X, problem(60, seed=1).y), (X[:30],)):
        assert not rings(plotting.plot_outlier_map(model, *others, n_labels=0).axes[0])
    assert rings(plotting.plot_outlier_map(model, X.iloc[back], training=True).axes[0])
    with pytest.raises(ValueError, match="X has 30 samples and the fit had 60"):
        plotting.plot_outlier_map(model, X[:30], training=True)


def test_residual_curves_and_r2(model):
    left, right = plotting.plot_residuals(model, X, Y).axes
    residuals = DATA.response - values(model.predict(X))
    assert legend(left) == ["trusted (58)", "rejected (2)"]
    drawn = [line.get_ydata() for line in left.lines[:60]]
    assert_allclose(drawn, np.r_[residuals[GOOD], residuals[WRONG]])
    for line, rows in zip(right.lines, (GOOD, slice(None)), strict=False):
        r2 = 1 - (residuals[rows] ** 2).mean(axis=0) / DATA.response[rows].var(axis=0)
        assert_allclose(line.get_data(), [T, r2])


@pytest.mark.filterwarnings("error")
def test_residuals_of_sparse_curves_stay_at_their_points(model):
    points = np.sort(np.random.default_rng(0).uniform(100, 124, (20, 4)))
    y = FDataIrregular(4 * np.arange(20), points.ravel(), np.zeros(80), domain_range=(100, 124))
    far = X[:20].assign(size=np.r_[SIZE[:19], 1e4])
    line = plotting.plot_residuals(model, far, y).axes[0].lines[0]
    expected = -np.interp(points[0], T, values(model.predict(X[:1]))[0])
    assert_allclose(line.get_data(), [points[0], expected])


def test_residuals_of_any_regressor_of_numbers():
    x, y = DATA.x2[GOOD, ::10], DATA.response[GOOD, 0]
    ridge = Ridge().fit(x, y)
    (ax,) = plotting.plot_residuals(ridge, x, y).axes
    assert_allclose(ax.collections[0].get_offsets(), np.c_[ridge.predict(x), y - ridge.predict(x)])
    assert ax.get_title() == f"R² {ridge.score(x, y):.2f} on all samples"
    with pytest.raises(TypeError, match="regressor of this package"):
        plotting.plot_importance(ridge)


def test_importance(model, regressor):
    shares, _, second = plotting.plot_importance(model).axes
    names = [label.get_text() for label in shares.get_yticklabels()]
    widths = [bar.get_width() for bar in shares.patches]
    assert widths == sorted(widths, reverse=True)
    assert_allclose(pd.Series(widths, names)[X.columns], regressor.feature_importances_)
    assert second.get_title() == "b"
    assert_allclose(second.lines[0].get_ydata(), values(regressor.vip_[1])[0])


def test_faulty_points_are_drawn_in_their_own_curves(model, regressor):
    gross, mild = plotting.plot_faulty_points(model, X, Y, max_curves=2).axes
    for ax, row, column in ((gross, 11, 30), (mild, 12, 5)):
        assert (ax.get_title(), ax.get_ylabel()) == (X.index[row], "a")
        assert_array_equal(ax.lines[-1].get_data(), [S1, DATA.x1[row]])
        expected = regressor.faulty_points(X[row : row + 1])["expected"].item()
        assert_allclose(ax.collections[1].get_offsets(), [[S1[column], expected]])
    assert_allclose(mild.collections[0].get_offsets(), [[S1[5], DATA.x1[12, 5]]])
    assert -20 < gross.get_ylim()[0] < gross.collections[0].get_offsets()[0, 1]
    assert [text.get_text() for text in gross.texts] == ["-999 (off the scale)"]
    (ax,) = plotting.plot_faulty_points(model, X[:10]).axes
    assert "no point" in ax.texts[0].get_text()


def test_faulty_points_of_the_response(model):
    spiked = DATA.response[:5].copy()
    spiked[3, 10] += 50
    (ax,) = plotting.plot_faulty_points(model, X[:5], FDataGrid(spiked, T)).axes
    assert ax.get_ylabel() == "y"
    assert_array_equal(ax.lines[-1].get_ydata(), spiked[3])


def test_effects_are_mean_predictions_with_one_predictor_set(model):
    *panels, means, _ = plotting.plot_effects(model, X, "size", by="site").axes
    for ax, mean, site in zip(panels, means.lines, "uv", strict=True):
        own, (sizes, heights) = X[GOOD & (site == SITE)], mean.get_data()
        assert ax.get_title() == f"site = {site}"
        assert np.isin(sizes.round(9), own["size"].round(9)).all()
        expected = values(model.predict(own.assign(size=sizes[-1]))).mean(axis=0)
        assert_allclose(ax.lines[-1].get_ydata(), expected)
        assert np.polyfit(sizes, heights, 1)[0] == pytest.approx(2, abs=0.1)


def test_the_effect_of_a_category(model):
    curves, means = plotting.plot_effects(model, X, 3).axes
    assert legend(curves) == ["site = u", "site = v"]
    assert_allclose(
        curves.lines[1].get_ydata() - curves.lines[0].get_ydata(), 5 * unit(T), atol=0.4
    )
    assert [label.get_text() for label in means.get_xticklabels()] == ["u", "v"]


@pytest.mark.filterwarnings("error")
def test_wrong_predictors_do_not_move_an_effect(model):
    spoiled = X.assign(size=np.where(np.arange(60) < 10, 1e4, SIZE))
    drawn = [plotting.plot_effects(model, x, "a").axes[1].lines[0] for x in (spoiled, X[10:])]
    assert_allclose(drawn[0].get_data(), drawn[1].get_data())


def test_effects_through_a_transformed_target():
    x = pd.DataFrame({"dose": np.arange(40) % 5, "age": SIZE[:40]})
    inner = RobustFPLSRegression(2, method="simpls")
    fit = TransformedTargetRegressor(inner, func=np.log, inverse_func=np.exp)
    (ax,) = plotting.plot_effects(fit.fit(x, np.exp(x["dose"])), x, "dose").axes
    assert_allclose(ax.lines[0].get_data(), [range(5), np.exp(range(5))], atol=1e-8)


def test_centred_curves_are_ordered_by_their_shape():
    tilts = np.random.default_rng(0).normal(size=40)
    x = FDataGrid(np.outer(tilts, np.linspace(-1, 1, 9)))
    fit = RobustFPLSRegression(1, method="simpls").fit(x, tilts)
    (ax,) = plotting.plot_effects(fit, x, 0).axes
    assert ax.get_xlabel().startswith("first principal component")
    # A line of slope 1 on [-1, 1] has a root mean square of 1 / sqrt(3).
    assert abs(np.polyfit(*ax.lines[0].get_data(), 1)[0]) == pytest.approx(np.sqrt(3))


@pytest.mark.parametrize(
    ("predictor", "by", "message"),
    [
        ("c", None, r"predictor must be .*\['a', 'b', 'size', 'site'\], not 'c'"),
        (True, None, "predictor must be the name or position"),
        ("a", 4, "by must be the name or position"),
        ("a", "b", "'b' is neither"),
        ("a", "size", "at most 12 levels"),
        ("site", "site", "another predictor"),
    ],
)
def test_effects_refuse_what_cannot_be_drawn(model, predictor, by, message):
    with pytest.raises(ValueError, match=message):
        plotting.plot_effects(model, X, predictor, by=by)


@pytest.mark.filterwarnings("error")
def test_a_nonlinear_model_shows_its_u():
    rng = np.random.default_rng(0)
    heat = rng.uniform(5, 35, 120)
    x = FDataGrid(heat[:, None] + random_curves(rng, 120, T) * 0.5, T)
    demand = (values(x) - 20) ** 2 + rng.normal(0, 3, (120, 25))
    demand[:6] += 2000
    y = FDataGrid(demand, T)
    fit = RobustNonlinearRegression().fit(x, y)
    heights, means = plotting.plot_effects(fit, x, 0).axes[1].lines[0].get_data()
    assert (heights[0], heights[-1]) == pytest.approx((5, 35), abs=2)
    assert_allclose(means, (heights - 20) ** 2, atol=10)
    assert len(rings(plotting.plot_outlier_map(fit, x, y, n_labels=0).axes[0])[0]) >= 6
    assert len(plotting.plot_importance(fit).axes) == 1
    with pytest.raises(TypeError, match="plot_effects shows"):
        plotting.plot_coefficients(fit)
