"""Expected values and variances in gaps, against the textbook formulas on whole matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import S1, problem, random_curves, rms, unit, with_gaps
from skfda import FDataGrid, FDataIrregular

from skfda_robustpls._curves.choosing import choose_blocks
from skfda_robustpls._curves.codec import Codec
from skfda_robustpls._curves.gaps.posterior import Posterior, PriorAtPoints, batches
from skfda_robustpls._curves.reading import read_predictors

DATA = problem(100, x_noise=0.2)
# From no gap to one point, so that each way of solving is taken.
SEEN = np.random.default_rng(0).random((41, 41)).argsort(axis=1) < np.arange(41, 0, -1)[:, None]
GAPPY = np.where(SEEN, problem(41, seed=1, x_noise=0.2).x1, np.nan)


def codec_of(X, basis=None):
    table = read_predictors(X)
    return Codec(choose_blocks(table.variables, "X", basis, "auto"), table.form)


def smoothed(codec, X, points):
    return codec.encode(read_predictors(X)) @ codec.blocks[0].at(points).T


def joint(block, points):
    """The mean and covariance of the values, and their covariance with the coordinates."""
    (mean, root, noise), functions = block.prior, block.at(points)
    cross = root @ root.T @ functions.T
    return functions @ mean, functions @ cross + noise * np.eye(len(points)), cross


@pytest.fixture(scope="module")
def codec():
    codec = codec_of(DATA.X[0], 8)
    codec.scale = np.linspace(1, 3, 8)
    return codec


@pytest.mark.parametrize("store", [lambda x: x, FDataIrregular.from_fdatagrid])
def test_gaps_on_the_grid_are_conditional_means(codec, store):
    mean, covariance, _ = joint(codec.blocks[0], S1)
    matrix = np.random.default_rng(0).normal(size=(8, 3))
    weights = np.linalg.pinv(codec.blocks[0].at(S1)).T * codec.scale @ matrix
    table = read_predictors(store(FDataGrid(GAPPY, S1)))
    found, variances = codec.encode(table) @ matrix, codec.gap_variance(table, matrix)
    for row, seen in enumerate(SEEN):
        gain = np.linalg.solve(covariance[seen][:, seen], covariance[seen])
        assert_allclose(found[row], (mean + (GAPPY[row] - mean)[seen] @ gain) @ weights)
        left = weights.T @ (covariance - covariance[:, seen] @ gain) @ weights
        assert_allclose(variances[row], left.diagonal(), atol=1e-10)
    assert_array_equal(variances[0], 0)


def test_few_points_off_the_grid_give_conditional_means(codec):
    points, values = np.array([2.3, 3.01, 4.4, 6.2, 6.9]), np.array([5.0, 6, 4, 5.5, 5])
    mean, covariance, cross = joint(codec.blocks[0], points)
    gain, prior = np.linalg.solve(covariance, cross.T), codec.blocks[0].prior
    table = read_predictors(FDataIrregular([0], points, values, domain_range=(2, 7)))
    assert_allclose(codec.encode(table)[0] / codec.scale, prior.mean + (values - mean) @ gain)
    left = (prior.root @ prior.root.T - cross @ gain).diagonal() * codec.scale**2
    assert_allclose(codec.gap_variance(table, np.eye(8))[0], left)


def test_the_sums_that_em_needs(codec):
    (block,), (curves,) = codec.blocks, read_predictors(FDataGrid(GAPPY, S1)).variables
    loadings = block.at(S1) @ block.prior.root / np.sqrt(block.prior.noise)
    for batch in batches(curves.observations, 8):
        posterior = Posterior(PriorAtPoints(block.prior, block.on_grid), batch)
        own = [np.linalg.inv(np.eye(8) + loadings[s].T @ loadings[s]) for s in SEEN[batch.rows]]
        counted = np.arange(len(own)) % 2 == 0
        traces, total = posterior.uncertainty(counted)
        assert_allclose(traces, np.trace(own, axis1=1, axis2=2))
        assert_allclose(total, np.sum(own[::2], axis=0), atol=1e-10)
        fitted = (block.prior.mean + posterior.mean @ block.prior.root.T) @ block.at(S1).T
        assert_allclose(
            posterior.residual_squares(), np.nansum((GAPPY[batch.rows] - fitted) ** 2, axis=1)
        )


@pytest.mark.parametrize("n_seen", [5, 12, 41])
def test_the_prior_finds_the_covariance_and_the_noise(n_seen):
    rng, modes = np.random.default_rng(0), np.cos(np.pi * np.outer([0, 4], unit(S1)))
    rows = 500 + rng.normal(size=(400, 2)) @ modes + rng.normal(0, 0.1, (400, 41))
    rows[:20] += 30
    rows[20:24] = -9999
    rows[rng.random(rows.shape).argsort(axis=1) >= n_seen] = np.nan
    (block,) = codec_of(FDataGrid(rows, S1), 10).blocks
    mean, covariance, _ = joint(block, S1)
    assert block.prior.noise == pytest.approx(0.01, rel=2 / n_seen + 0.05)
    assert rms(mean - 500) < 0.1
    assert rms(covariance - modes.T @ modes) < 0.2


def test_curves_with_hardly_more_points_than_modes_still_show_the_noise():
    rng = np.random.default_rng(0)
    rows = random_curves(rng, 300, S1) + rng.normal(0, 0.3, (300, 41))
    rows[rng.random(rows.shape).argsort(axis=1) >= rng.integers(2, 7, (300, 1))] = np.nan
    assert codec_of(FDataGrid(rows, S1), 6).blocks[0].prior.noise == pytest.approx(0.09, rel=0.3)


@pytest.mark.parametrize(("height", "error"), [(0, 0.04), (3, 0.15)])
def test_the_mean_of_sparse_curves_has_its_own_wiggles_and_no_others(height, error):
    def mean(points):
        return 3 * points + height * np.sin(15 * points)

    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (40, 6))
    values = mean(points) + rng.normal(size=(40, 1)) + rng.normal(0, 0.1, points.shape)
    (block,) = codec_of(
        FDataIrregular(6 * np.arange(40), points.ravel(), values.ravel()), 15
    ).blocks
    grid = np.linspace(points.min(), points.max(), 100)
    assert np.std(block.at(grid) @ block.prior.mean - mean(grid)) < error


@pytest.mark.parametrize("share", [0, 0.1])
def test_a_function_per_point_with_few_curves(share):
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 200)
    peaks = np.exp(-(((grid - np.linspace(0.1, 0.9, 5)[:, None]) / 0.008) ** 2))
    signal = rng.normal(2, 1, (90, 5)) @ peaks
    curves = FDataGrid(signal + rng.normal(0, 0.02, signal.shape), grid)
    codec, new = codec_of(with_gaps(curves[:40], share), 200), with_gaps(curves[40:], 0.1, seed=1)
    assert codec.blocks[0].prior.noise == pytest.approx(0.02**2, rel=0.3)
    gaps = np.isnan(new.data_matrix[..., 0])
    pairs = zip(new.data_matrix[..., 0], ~gaps, strict=True)
    joined = np.array([np.interp(grid, grid[seen], row[seen]) for row, seen in pairs])
    errors = [rms((filled - signal[40:])[gaps]) for filled in (smoothed(codec, new, grid), joined)]
    assert errors[0] < 0.2 * errors[1]


def test_dense_curves_on_their_own_points_keep_their_detail():
    def curves(points, heights):
        return heights[:, None] * np.sin(220 * points)

    rng = np.random.default_rng(0)
    points, heights, grid = rng.random((20, 500)), rng.normal(size=20), np.linspace(0.01, 0.99, 99)
    values = curves(points, heights) + rng.normal(0, 0.05, points.shape)
    X = FDataIrregular(500 * np.arange(20), points.ravel(), values.ravel())
    assert rms(smoothed(codec_of(X, 150), X, grid) - curves(grid, heights)) < 0.1
