"""Each metric against a value worked out by hand."""

import numpy as np
import pytest
from skfda import FDataBasis, FDataGrid
from skfda.representation import FDataIrregular
from skfda.representation.basis import MonomialBasis

from skfda_robustpls import metrics

GRID = [0, 10, 40]  # trapezoid weights 1/8, 1/2 and 3/8


def curves(*rows):
    return FDataGrid(np.array(rows, dtype=float), GRID)


def constant(*levels):
    return curves(*([level] * 3 for level in levels))


def test_percentage_errors():
    y, predicted = constant(1, 2, -4, 5, 10), constant(1.1, 1.6, -5.2, 7, 30)
    assert metrics.mape(y, predicted) == pytest.approx((0.1 + 0.2 + 0.3 + 0.4 + 2) / 5)
    assert metrics.mdape(y, predicted) == pytest.approx(0.3)
    assert metrics.tmape(y, predicted) == pytest.approx(0.25)
    assert metrics.tmape(y, predicted, trim=0.4) == pytest.approx(0.2)
    assert metrics.trimmed_rmse(y, predicted) == pytest.approx((0.1 + 0.4 + 1.2 + 2) / 4)


def test_the_norm_follows_the_grid_and_skips_gaps():
    assert metrics.mape(curves([1, 2, 4]), curves([3, 2, 8])) == pytest.approx((7 / 8) ** 0.5)
    assert metrics.mape(curves([1, np.nan, 4]), curves([3, 9, 8])) == pytest.approx((7 / 4) ** 0.5)


def test_sparse_curves_are_measured_at_their_own_points():
    points = [0, 10, 40, 5, 7, 20, 21, 22, 23, 24]
    y = FDataIrregular([0, 3, 4, 5], points, [2, 0, 1, 3, 0.5, 0, 0, 0, 0, 0])
    zero = constant(0, 0, 0, 0)
    assert metrics.inlier_mse(y, zero, [0, 0, 0, 0]) == pytest.approx((7 / 8 + 9 + 0.25) / 4)
    assert metrics.coverage(y, zero - 1.5, zero + 1.5) == pytest.approx((7 / 8 + 2) / 4)
    assert metrics.coverage(y, zero - 1.5, zero + 1.5, simultaneous=True) == 0.5


def test_pooled_r2_and_inlier_mse():
    y, predicted = constant(0, 2, 4), curves([0, 1, 0], [2, 2, 2], [6, 4, 4])
    assert metrics.pooled_r2(y, predicted) == pytest.approx(1 - (1 / 2 + 4 / 8) / 8)
    assert metrics.inlier_mse(y, predicted, [False, False, True]) == pytest.approx(1 / 4)


def test_band_metrics():
    y, band = curves([0, 0, 0], [0, 3, -2]), (constant(-1, -1), constant(1, 1))
    assert metrics.coverage(y, *band) == pytest.approx((1 + 1 / 8) / 2)
    assert metrics.coverage(y, *band, simultaneous=True) == 0.5
    deviance = metrics.coverage_probability_deviance(y, *band, confidence_level=0.9)
    assert deviance == pytest.approx(0.9 - 9 / 16)
    second = (2**2 / 8 + 42**2 / 2 + 22**2 * 3 / 8) ** 0.5
    assert metrics.interval_score(y, *band, confidence_level=0.9) == pytest.approx((2 + second) / 2)


def test_other_forms():
    line, zero = (
        FDataBasis(MonomialBasis(domain_range=(0, 3), n_basis=2), [c]) for c in ([0, 1], [0, 0])
    )
    assert metrics.trimmed_rmse(line, zero) == pytest.approx(3**0.5, rel=1e-6)
    off_by_two = FDataIrregular([0], [0.1, 1.7, 2.2], [2.1, 3.7, 4.2], domain_range=(0, 3))
    assert metrics.trimmed_rmse(off_by_two, line) == pytest.approx(2)
    assert metrics.mape([1, 2], [2, 2]) == 0.5


@pytest.mark.parametrize(
    ("message", "metric", "arguments"),
    [
        ("y_true is zero", metrics.mape, (curves([1, 0, 1]), constant(1))),
        ("2 curves.*y_pred holds 1 curves", metrics.mdape, (constant(1, 2), constant(1))),
        ("y_pred is NaN", metrics.mape, (constant(1), curves([1, np.nan, 1]))),
        ("domain", metrics.mape, (constant(1), FDataGrid([[1, 1, 1]]))),
        ("undefined", metrics.pooled_r2, (constant(1, 1), constant(1, 2))),
        ("outliers must be", metrics.inlier_mse, (constant(1, 2), constant(1, 2), [5, 1])),
        ("lower lies above", metrics.coverage, (constant(1), constant(2), constant(0))),
    ],
)
def test_bad_input(message, metric, arguments):
    with pytest.raises(ValueError, match=message):
        metric(*arguments)
