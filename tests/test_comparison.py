"""The ridge regression, the units, the scale and the rule on which every choice of model rests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge as TheirRidge

from skfda_robustpls._numerics.comparison import is_clearly_lower
from skfda_robustpls._numerics.ridge import Ridge
from skfda_robustpls._numerics.scale import typical
from skfda_robustpls._numerics.units import Units
from skfda_robustpls._solvers.stacking import stack


@pytest.mark.parametrize("n_columns", [1, 2, 4, 40])
def test_held_out_residuals_are_those_of_refitting_without_the_unit(n_columns):
    """Units of more rows than there are columns take Woodbury's form, and the others do not."""
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(24, n_columns)), rng.normal(size=(24, 2))
    labels = rng.permutation(np.repeat(np.arange(11), [1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 4]))
    weights = rng.uniform(0.2, 1, 24) * (np.arange(24) % 5 > 0)
    ridge = Ridge(X, weights, labels)
    for size, found in zip(ridge.sizes[6:], ridge.held_out(Y)[6:], strict=True):
        for label in range(11):
            unit = labels == label
            theirs = TheirRidge(size).fit(X, Y, weights * ~unit)
            assert_allclose(found[unit], Y[unit] - theirs.predict(X[unit]), atol=1e-7)


def test_a_gain_is_clear_by_its_units_and_not_by_its_rows():
    subjects = np.repeat(np.arange(8), 30)
    before = np.full(240, 10.0)
    after = before - np.array([1, 1, 1, 1, 1, -1, -1, -1])[subjects]
    assert is_clearly_lower(after, before, Units.of(np.arange(240)))
    assert not is_clearly_lower(after, before, Units.of(np.arange(240), subjects))
    assert not is_clearly_lower(after, before, Units.of(30 * subjects))
    assert not is_clearly_lower(after, before, Units.of(np.arange(240)), margin=61)


def test_saving_a_third_of_the_error_is_clear_though_one_row_holds_it():
    before, units = np.r_[100.0, np.ones(99)], Units.of(np.arange(100))
    assert is_clearly_lower(np.r_[30, np.ones(99)], before, units)
    assert not is_clearly_lower(np.r_[40, np.ones(99)], before, units)


def test_rows_are_drawn_by_their_weight_and_copies_once():
    weights = np.r_[np.full(60, 1e-6), np.ones(40)]
    copies = np.r_[np.arange(90), np.full(10, 89)]
    assert Units.of(copies, None, weights).subsample(1000).tolist() == list(range(60, 90))
    assert len(Units.of(np.arange(100), None, np.r_[1e7, np.ones(99)]).subsample(1000)) == 100


def test_rows_in_time_order_are_told_from_shuffled_ones():
    rng, units = np.random.default_rng(0), Units.of(np.arange(80))
    walk = rng.normal(size=(80, 3)).cumsum(axis=0)
    assert units.follow_each_other(walk)
    assert sum(units.follow_each_other(rng.permutation(walk)) for _ in range(300)) <= 3


def test_the_scale_is_that_of_the_values_that_are_not_tied():
    deviations = np.r_[np.zeros(90), np.full(20, 3e-14), -2, 4, 9]
    assert typical(deviations, magnitude=273.15) == 4
    assert typical(deviations[:110], magnitude=273.15) == 0


def test_an_average_of_useless_members_shows_no_gain_on_held_out_rows():
    folds = [(np.flatnonzero(np.arange(40) % 5 != k), np.arange(k, 40, 5)) for k in range(5)]
    ratios = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        Y, *members = rng.normal(size=(41, 40, 1))
        given = np.ones((40, 1), dtype=bool), np.ones(40), Units.of(np.arange(40)), folds
        shares, average = stack([0 * Y, *members], Y, *given)
        assert shares.sum() == pytest.approx(1)
        ratios.append(np.sum((Y - average) ** 2) / np.sum(Y**2))
    assert np.mean(ratios) > 0.99
