import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import problem, values, with_gaps
from skfda.representation.basis import BSplineBasis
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


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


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
