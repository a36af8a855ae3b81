"""Helpers on plain arrays."""

import numpy as np
import pytest

from skfda_robustpls._numerics.arrays import median, quantile


@pytest.mark.parametrize("count", [1, 2, 7, 200, 1001])
def test_median_is_numpys(count):
    values = np.random.default_rng(count).standard_normal((count, 3))
    extreme, missing = values.copy(), values.copy()
    extreme[0], missing[0, 1] = np.inf, np.nan
    for case in (values, values[:, 0], (10 * values).astype(int), extreme, missing):
        np.testing.assert_array_equal(median(case), np.median(case, axis=0), strict=True)


@pytest.mark.parametrize("count", [1, 2, 7, 200])
@pytest.mark.parametrize("share", [0, 0.25, 0.4, 1])
def test_quantile_is_numpys(count, share):
    values = np.random.default_rng(count).standard_normal(count)
    assert quantile(values, share) == pytest.approx(np.quantile(values, share))
