import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from drawn import legend, render_and_close_figures  # noqa: F401
from numpy.testing import assert_allclose
from problems import problem, values, with_gaps
from skfda import FDataGrid, FDataIrregular
from skfda.representation.basis import BSplineBasis
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import NotFittedError

from skfda_robustpls import ConformalIntervals, RobustFPLSRegression, plotting

DATA = problem(60)
DATA.response[7] += 30
NAMES = [f"day {k}" for k in range(60)]
X = pd.DataFrame({"a": DATA.X[0], "b": DATA.X[1], "site": list("uv") * 30}, index=NAMES)
Y = DATA.y.copy(sample_names=NAMES, argument_names=("hour",), coordinate_names=("load",))


@pytest.fixture(scope="module")
def bands():
    return ConformalIntervals(RobustFPLSRegression()).fit(X, Y)


def test_coefficients_on_given_axes(bands):
    figure, axes = plt.subplots(1, 3)
    assert plotting.plot_coefficients(bands, axes=axes) is figure
    assert [ax.get_title() for ax in axes] == ["a", "b", "site"]
    expected = bands.estimator_.coef_[0](
        [np.linspace(2, 7, 201), np.linspace(100, 124, 201)], grid=True
    )[0, ..., 0]
    assert_allclose(axes[0].collections[0].get_array(), expected.T, atol=1e-10)
    assert legend(axes[2]) == ["u", "v"]
    with pytest.raises(ValueError, match="axes must hold 3"):
        plotting.plot_coefficients(bands, axes=axes[:2])


def test_coefficients_of_a_scalar_response():
    model = RobustFPLSRegression().fit(X, DATA.response[:, 0])
    first, _, last = plotting.plot_coefficients(model).axes
    s, beta = first.lines[-1].get_data()
    assert_allclose(beta, model.coef_[0](s)[0, :, 0])
    assert_allclose([bar.get_height() for bar in last.patches], model.coef_[2])


@pytest.mark.parametrize("curves", [Y, with_gaps(Y, 0.1), Y.to_basis(BSplineBasis((100, 124), 6))])
def test_outliers_and_boxplot_name_the_bad_curve(curves):
    (ax,) = plotting.plot_outliers(curves, np.arange(60) == 7).axes
    assert legend(ax) == ["trusted (59)", "day 7"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("hour", "load")
    (ax,) = plotting.plot_hdr_boxplot(curves, outer=0.98).axes
    assert legend(ax) == ["98% region", "50% region", "modal curve", "day 7"]


def test_outlier_map(bands):
    (ax,) = plotting.plot_outlier_map(bands, X, Y).axes
    assert "vertical outlier (1)" in legend(ax)
    assert [text.get_text() for text in ax.texts] == ["day 7"]
    assert plotting.plot_outlier_map(bands, X).axes[0].get_ylabel().startswith("orthogonal")


def test_outlier_map_through_a_transformed_target():
    x, y = DATA.x1[:, ::10], DATA.response[:, 0]
    inner = RobustFPLSRegression(2, method="simpls")
    model = TransformedTargetRegressor(inner, func=np.log, inverse_func=np.exp).fit(x, y)
    (ax,) = plotting.plot_outlier_map(model, x, y, n_labels=1).axes
    assert ax.collections[0].get_label().startswith("regular (5")


def test_selection(bands):
    (ax,) = plotting.plot_selection(bands).axes
    assert_allclose(ax.lines[0].get_ydata(), bands.estimator_.selection_)
    with pytest.raises(ValueError, match="n_components='auto'"):
        plotting.plot_selection(RobustFPLSRegression(2).fit(X, Y))
    with pytest.raises(NotFittedError):
        plotting.plot_selection(RobustFPLSRegression())


def test_predictions_with_bands(bands):
    first, _ = plotting.plot_predictions(bands, X, Y, max_curves=2).axes
    assert (first.get_title(), legend(first)) == ("day 0", ["95% band", "predicted", "observed"])
    top = first.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(values(bands.predict_interval(X)[1])[0].max())
    assert legend(plotting.plot_predictions(bands.estimator_, X).axes[0]) == ["predicted"]


def test_the_boxplot_shades_the_densest_curves():
    levels = np.r_[np.linspace(-1, 1, 30), np.linspace(-12, -4, 10), np.linspace(4, 12, 10)]
    curves = FDataGrid(levels[:, None] * np.ones(5))
    outer, inner = plotting.plot_hdr_boxplot(curves, outer=0.8).axes[0].collections
    assert np.abs(inner.get_paths()[0].vertices[:, 1]).max() <= 1
    assert 4 < np.abs(outer.get_paths()[0].vertices[:, 1]).max() < 12


@pytest.mark.parametrize("store", [lambda curves: curves, FDataIrregular.to_grid])
def test_sparse_curves_are_drawn_at_their_own_points(store):
    rng = np.random.default_rng(0)
    days = np.sort([rng.choice(200, 4, replace=False) for _ in range(20)])
    size = np.r_[9, rng.normal(size=19)][:, None]
    rows = size + rng.normal(0, 0.1, days.shape)
    curves = store(FDataIrregular(4 * np.arange(20), days.ravel(), rows.ravel()))
    model = RobustFPLSRegression(1, method="simpls").fit(size, curves)
    for figure in (
        plotting.plot_outliers(curves, np.arange(20) == 0),
        plotting.plot_hdr_boxplot(curves, outer=0.95),
        plotting.plot_predictions(model, size, curves, max_curves=1),
    ):
        line = figure.axes[0].lines[-1]
        assert_allclose(line.get_data(), [days[0], rows[0]])
        assert line.get_marker() == "."


def test_a_point_between_two_gaps_gets_a_dot():
    curves = FDataGrid([[1, 2, np.nan, 4, np.nan], [1, 2, 3, 4, 5], [2, 3, 4, 5, 6]])
    gappy, whole, _ = plotting.plot_outliers(curves, np.zeros(3, dtype=bool)).axes[0].lines
    assert (np.flatnonzero(gappy.get_markevery()).tolist(), whole.get_marker()) == ([3], "None")


def test_numbers_are_drawn_as_observed_against_predicted():
    x, y = DATA.x1[:, ::10], pd.Series(DATA.response[:, 0], name="fat")
    model = ConformalIntervals(RobustFPLSRegression(2, method="simpls")).fit(x, y)
    (ax,) = plotting.plot_predictions(model, x, y, confidence_level=0.8).axes
    intervals, points = ax.collections
    assert_allclose(points.get_offsets(), np.c_[model.predict(x), y])
    assert_allclose(np.array(intervals.get_segments())[..., 1].T, model.predict_interval(x, 0.8))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("predicted fat", "observed fat")
    with pytest.raises(ValueError, match="y is needed"):
        plotting.plot_predictions(model, x)


def test_users_text_is_drawn_as_written():
    odd = "$0_$50"  # not a formula that matplotlib could set
    names = [f"_{odd}{k}" for k in range(60)]
    y = Y.copy(sample_names=names, argument_names=(odd,), coordinate_names=(odd,))
    frame = pd.DataFrame({odd: [odd, "_other"] * 30, "a": DATA.X[0].copy(argument_names=(odd,))})
    model = RobustFPLSRegression(2).fit(frame, y)
    assert legend(plotting.plot_coefficients(model).axes[0]) == [odd, "_other"]
    assert legend(plotting.plot_outliers(y, np.arange(60) == 7).axes[0])[-1] == names[7]
    assert plotting.plot_predictions(model, frame, y, max_curves=1).axes[0].get_title() == names[0]
    assert plotting.plot_outlier_map(model, frame, y).axes[0].texts[0].get_text() == names[7]


def test_columns_keep_their_names():
    x = pd.DataFrame(DATA.x1[:, ::40], columns=["$0_$50", "age"])
    y = pd.DataFrame(DATA.response[:, ::24], columns=["fat", "water"])
    first, second = plotting.plot_coefficients(RobustFPLSRegression(1).fit(x, y)).axes
    assert [label.get_text() for label in first.get_xticklabels()] == ["$0_$50", "age"]
    assert second.get_title() == "X → water"
