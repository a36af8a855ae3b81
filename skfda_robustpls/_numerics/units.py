"""The units of evidence: subjects, or else sets of copies, with their sample weights."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .arrays import Array, reciprocal, row_norms, subsample

# With fewer groups than this, the others say too little about one that is held out.
_FEWEST_GROUPS = 5
# However uneven the sample weights, this share of the rows is always in a subsample.
_ALWAYS_DRAWN = 0.1
# Independent rows resemble their neighbours by this many standard errors once in 700 samples.
_SERIAL_Z = 3.0


def group_codes(groups: Array) -> Array:
    """Number the groups from 0. A sample whose label is missing is a group of its own."""
    codes = np.array(pd.factorize(groups)[0])
    codes[codes < 0] = codes.max() + 1 + np.arange(np.count_nonzero(codes < 0))
    return codes


@dataclass(frozen=True)
class Units:
    """Per row: its unit's number, the first row that it is a copy of, and its sample weight."""

    labels: Array
    copies: Array
    weights: Array

    @classmethod
    def of(cls, copies: Array, groups: Array | None = None, weights: Array | None = None) -> Units:
        """Return the groups, if they are enough to speak for each other, and else the copies."""
        labels = copies if groups is None else group_codes(groups)[copies]
        if len(np.unique(labels)) < _FEWEST_GROUPS:
            labels = copies
        weights = np.ones(len(copies)) if weights is None else weights
        return cls(np.unique(labels, return_inverse=True)[1], copies, weights)

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def count(self) -> int:
        """The number of units."""
        return int(self.labels.max(initial=-1)) + 1

    def take(self, rows: Array) -> Units:
        """Return the units of some rows."""
        _, first, sets = np.unique(self.copies[rows], return_index=True, return_inverse=True)
        labels = np.unique(self.labels[rows], return_inverse=True)[1]
        return Units(labels, first[sets], self.weights[rows])

    def sums(self, values: Array) -> Array:
        """Add up values over each unit, along the first axis."""
        order = np.argsort(self.labels, kind="stable")
        if self.count == len(order):
            return values[order]
        starts = np.flatnonzero(np.diff(self.labels[order], prepend=-1))
        return np.add.reduceat(values[order], starts)

    def subsample(self, limit: int, seed: int = 0) -> Array:
        """Return up to `limit` rows that stand for all: no copies, and few of little weight."""
        rows = np.flatnonzero(np.bincount(self.copies))
        weights = self.weights[rows]
        if weights.min() < weights.max():
            falling = np.sort(weights)[::-1]
            middle = np.searchsorted(falling.cumsum(), falling.sum() / 2)
            least = min(len(rows) - 1, max(int(_ALWAYS_DRAWN * len(rows)), 2 * _FEWEST_GROUPS))
            chances = (weights / falling[max(middle, least)]).clip(max=1)
            rows = rows[np.diff(np.floor(chances.cumsum() + 0.5), prepend=0) > 0]
        return rows[subsample(len(rows), limit, seed)]

    def are_in_order(self, trusted: Array, *sides: Array) -> bool:
        """Tell whether the trusted rows follow each other in y, say, or in its residuals."""
        units = self.take(np.flatnonzero(trusted))
        return any(units.follow_each_other(values[trusted]) for values in sides)

    def follow_each_other(self, residuals: Array) -> bool:
        """Tell whether units resemble the ones just before them, as those in time order do."""
        first_rows = np.unique(self.labels, return_index=True)[1]
        means = self.sums(residuals) / np.bincount(self.labels)[:, None]
        # Directions alone, so that no few units decide.
        means = (means - np.median(means, axis=0))[np.argsort(first_rows)]
        means *= reciprocal(row_norms(means))[:, None]
        means -= means.mean(axis=0)
        products = np.sum(means[1:] * means[:-1], axis=1)
        return bool(products.sum() > _SERIAL_Z * row_norms(products))
