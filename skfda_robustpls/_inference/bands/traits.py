"""A few numbers that say where a sample lies among the training ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, reciprocal, row_norms, subsample
from ..._numerics.scale import block_scales
from ..._saving.plain import saved

_N_SCORES, _MAX_AXES, _MAX_ROWS = 8, 30, 1000
# In standard deviations. The training samples say nothing of the spread further out.
_REACH = 3


@saved("traits")
class Traits(NamedTuple):
    """X's leading principal scores, its leverage in a ridge fit, and its prediction's roughness."""

    x_mean: Array
    x_scale: Array
    axes: Array
    shares: Array  # how much of each axis the ridge fits
    usual: Array  # the mean prediction
    # A trait is on a logarithmic scale beyond its bend, so that no few samples decide its effect.
    bend: Array = np.ones(1)
    centre: Array = np.zeros(1)
    unit: Array = np.ones(1)

    def of(self, X: Array, predicted: Array) -> Array:
        """Return the (samples, traits) values of new samples."""
        return self._standardised(self._raw(X, predicted))

    def _standardised(self, raw: Array) -> Array:
        return ((np.arcsinh(raw / self.bend) - self.centre) * self.unit).clip(-_REACH, _REACH)

    def _raw(self, X: Array, predicted: Array) -> Array:
        centred = (X - self.x_mean) * self.x_scale
        scores = centred @ self.axes.T
        columns = [row_norms(centred) ** 2 - scores**2 @ self.shares, scores[:, :_N_SCORES]]
        if len(self.usual) > 1:
            columns.append(np.abs(np.diff(predicted - self.usual, axis=1)).mean(axis=1))
        return np.column_stack(columns)


def fit_traits(
    X: Array, sizes: Sequence[int], predicted: Array, trusted: Array
) -> tuple[Traits, Array]:
    """Learn them from the `trusted` rows, and return those of all. `sizes` are X's blocks."""
    rows = np.flatnonzero(trusted)[subsample(int(trusted.sum()), _MAX_ROWS)]
    mean = X[rows].mean(axis=0)
    scale = block_scales(mean, X[rows].var(axis=0), sizes)
    _, lengths, axes = np.linalg.svd((X[rows] - mean) * scale, full_matrices=False)
    # Under this ridge, the axes that are dropped would hardly count.
    ridge = lengths[_MAX_AXES:].max(initial=np.sqrt(np.mean(lengths**2))) or 1.0
    kept = np.flatnonzero(lengths > 1e-6 * ridge)[:_MAX_AXES]
    shares = lengths[kept] ** 2 / (lengths[kept] ** 2 + ridge**2)
    traits = Traits(mean, scale / ridge, axes[kept], shares, predicted[rows].mean(axis=0))

    raw = traits._raw(X, predicted)
    # The leverage as if each were new, since the axes lean towards the rows that they came from.
    raw[rows, 0] /= (1 - raw[rows, 0]).clip(1 / len(rows))
    sizes_of_traits = np.sqrt(np.mean(raw[rows] ** 2, axis=0))
    bend = np.where(sizes_of_traits > 0, sizes_of_traits / 2, 1)
    bent = np.arcsinh(raw[rows] / bend)
    unit = reciprocal(bent.std(axis=0) * (bent.std(axis=0) > 1e-6))
    traits = traits._replace(bend=bend, centre=bent.mean(axis=0), unit=unit)
    return traits, traits._standardised(raw)
