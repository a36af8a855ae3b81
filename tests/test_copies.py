"""Telling copies from samples that are equal by chance, and keeping them in one fold."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import KFold

from skfda_robustpls._numerics.copies import copy_labels
from skfda_robustpls._numerics.folds import keep_copies_together

RNG = np.random.default_rng(0)
LEVEL = RNG.integers(3, size=(300, 1)) * 1.0
REAL = RNG.normal(size=(300, 8))


@pytest.mark.parametrize(
    ("X", "Y"),
    [
        (LEVEL, RNG.poisson(20 + 5 * LEVEL) / 7),
        (LEVEL, RNG.poisson(5, LEVEL.shape) + 1000 * LEVEL),
        (0 * LEVEL, REAL[:, :1].round(1)),
        (LEVEL, REAL * (RNG.random((300, 1)) < 0.4)),
        (1.0 * (REAL > 0), 1.0 * (LEVEL > 0)),
    ],
    ids=["counts", "counts far apart", "rounded", "dry days", "flags"],
)
def test_coarse_samples_are_equal_by_chance(X, Y):
    assert len(np.unique(np.hstack([X, Y]), axis=0)) < 250
    assert_array_equal(copy_labels(X, Y), np.arange(300))


@pytest.mark.parametrize(
    ("X", "Y"),
    [
        (REAL, LEVEL),
        (LEVEL, REAL),
        (LEVEL, REAL[:, :1]),
        (REAL.round(1), LEVEL),
        (LEVEL, REAL.round(1)),
    ],
    ids=["real X", "real y", "one real y", "rounded X", "rounded y"],
)
def test_one_side_that_chance_cannot_repeat_makes_copies(X, Y):
    rows = np.r_[:40, :40, 5]
    assert_array_equal(copy_labels(X[rows], Y[rows]), rows)


def test_given_folds_keep_their_sizes_and_part_no_copies():
    labels = np.tile(np.arange(100), 4)
    folds = keep_copies_together(list(KFold(5).split(labels)), labels)
    assert_array_equal(np.sort(np.concatenate([test for _, test in folds])), np.arange(400))
    for train, test in folds:
        assert not set(labels[train]) & set(labels[test])
        assert len(train) + len(test) == 400
        assert 40 < len(test) < 120


def test_a_fold_left_empty_is_dropped():
    folds = keep_copies_together(list(KFold(4).split(range(4))), np.array([0, 0, 2, 3]))
    assert sorted(test.tolist() for _, test in folds) == [[0, 1], [2], [3]]
