"""Bootstrap resamples, kept as seeds, and how many of their standard deviations make a band."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.stats import t as student

from ..._numerics.arrays import Array


class Resamples(NamedTuple):
    """One resample per seed, of single rows or of whole `groups`, which are numbered from 0."""

    seeds: Array
    n_rows: int
    groups: Array | None

    @property
    def n_units(self) -> int:
        """How many independent things are drawn from."""
        return self.n_rows if self.groups is None else int(self.groups.max()) + 1

    def counts(self, seed: int) -> Array:
        """Return how often each row is in this seed's resample."""
        counts = np.bincount(self._drawn(seed), minlength=self.n_units)
        return counts if self.groups is None else counts[self.groups]

    def rows(self, seed: int) -> Array:
        """Return the rows of this seed's resample, with their repeats."""
        if self.groups is None:
            return self._drawn(seed)
        return np.repeat(np.arange(self.n_rows), self.counts(seed))

    def _drawn(self, seed: int) -> Array:
        return np.random.default_rng(seed).integers(self.n_units, size=self.n_units)


def critical_value(level: float, n_units: int, n_fitted: int) -> float:
    """Return Student's quantile, times the factor by which a bootstrap's deviation falls short."""
    spare = max(n_units - n_fitted, 1)
    return float(student.ppf(level, spare) * np.sqrt(n_units / spare))
