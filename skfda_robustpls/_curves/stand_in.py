"""What the other predictors say about one that a sample lacks altogether."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._numerics.arrays import Array, block_slices, reciprocal, row_norms, subsample
from .._numerics.scale import block_scales, drawing_in
from .._saving.plain import saved

# Each predictor speaks through at most so many directions, and all of them through so many.
_MOST_EACH, _MOST_IN_ALL = 32, 600
_MAX_ROWS = 2000


@saved("stand-in")
class StandIn(NamedTuple):
    """A normal model of all the predictors' coordinates, in a few `directions` of each."""

    mean: Array
    directions: list[Array]  # per predictor, as columns, scaled to a total variance of 1
    covariance: Array
    n_rows: int

    @classmethod
    def of(cls, X: Array, sizes: Sequence[int]) -> StandIn:
        """Learn from coordinates that are NaN where a predictor is absent."""
        count, means, directions, scores = min(_MOST_EACH, _MOST_IN_ALL // len(sizes)), [], [], []
        rows = subsample(len(X), _MAX_ROWS)
        for block in block_slices(sizes):
            known = np.flatnonzero(~np.isnan(X[:, block.start]))
            part = X[known[subsample(len(known), _MAX_ROWS)], block]
            pull = drawing_in(part)
            mean = np.average(part, axis=0, weights=pull**2)
            part = (part - mean) * pull[:, None]
            axes = np.eye(len(mean))
            if len(mean) > count:
                axes = np.linalg.svd(part[:: 1 + len(part) // 200], full_matrices=False)[2][
                    :count
                ].T
            axes *= block_scales(mean, np.mean(part**2, axis=0), [len(mean)])[0]
            projected = (X[rows, block] - mean) @ axes
            scores.append(projected / (row_norms(projected) / 5).clip(1)[:, None])
            means.append(mean)
            directions.append(axes)
        joined = np.hstack(scores)
        complete = ~np.isnan(joined).any(axis=1)
        joined = joined[complete] if complete.mean() > 0.5 else np.nan_to_num(joined)
        return cls(np.concatenate(means), directions, joined.T @ joined / len(joined), len(joined))

    def fill(self, X: Array, absent: Array) -> None:
        """Write the expected coordinates where `absent`, (rows, predictors), says so."""
        sizes, axes = [len(part) for part in self.directions], block_diag(*self.directions)
        for rows, lacking, known, slopes in self._regressions(absent):
            columns = np.repeat(lacking, sizes)
            scores = (X[np.ix_(rows, ~columns)] - self.mean[~columns]) @ axes[~columns][:, known]
            moves = scores @ slopes @ self._inverse()[~known][:, columns]
            X[np.ix_(rows, columns)] = self.mean[columns] + moves

    def add_variance(self, absent: Array, matrix: Array, out: Array) -> None:
        """Add to `out` the variance that absent predictors leave in the coordinates @ `matrix`."""
        for rows, _, known, slopes in self._regressions(absent):
            left = self.covariance[~known][:, ~known] - self.covariance[~known][:, known] @ slopes
            effects = self._inverse()[~known] @ matrix
            out[rows] += np.sum(effects * (left @ effects), axis=0).clip(0)

    def _inverse(self) -> Array:
        axes = block_diag(*self.directions).T
        return axes * reciprocal(row_norms(axes) ** 2)[:, None]

    def _regressions(self, absent: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Per set of absent predictors: its rows, itself, the known scores and their slopes."""
        rows = np.flatnonzero(absent.any(axis=1))
        sets, which = np.unique(absent[rows], axis=0, return_inverse=True)
        for index, lacking in enumerate(sets):
            known = np.repeat(~lacking, [part.shape[1] for part in self.directions])
            ridge = np.count_nonzero(~lacking) / self.n_rows * np.eye(known.sum())
            among = self.covariance[known]
            slopes = np.linalg.solve(among[:, known] + ridge, among[:, ~known])
            yield rows[which.ravel() == index], lacking, known, slopes
