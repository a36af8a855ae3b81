"""Train and test rows for cross-validation. Every fold in the package is built here."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, check_cv

from .arrays import Array
from .units import Units

Fold = tuple[Array, Array]

N_FOLDS = 5
# Beyond so many held-out rows, or columns, repeating the folds would be most of a fit's work.
_MAX_REPEATED = 1000


@dataclass(frozen=True)
class Splitter:
    """Folds that part no unit: shuffled, or stretches of time if the rows are `in_order`.

    The folds that a user has `given` replace both, and only copies are kept together in those.
    """

    units: Units
    seed: int = 0
    given: list[Fold] | None = None
    in_order: bool = False
    trusted: Array | None = None

    @classmethod
    def of(
        cls, cv: Any, units: Units, places: Array, groups: Array | None, seed: int, by_date: bool
    ) -> Splitter:
        """Read a scikit-learn `cv`. It splits all samples, whose rows in `units` are `places`.

        A number of folds cuts rows that are sorted `by_date` in that order.
        """
        if cv is None:
            return cls(units, seed)
        try:
            by_group = isinstance(cv, Integral) and groups is not None
            splitter = GroupKFold(cv) if by_group else check_cv(cv)
            rows = (
                np.sort(places) if by_date and isinstance(cv, Integral) and not by_group else places
            )
            folds = [(rows[a], rows[b]) for a, b in splitter.split(rows[:, None], None, groups)]
        except (TypeError, ValueError, IndexError) as error:
            hint = " Pass groups to fit." if groups is None and "groups" in str(error) else ""
            raise ValueError(
                f"cv cannot split these {len(places)} samples: {error}{hint}"
            ) from None
        return cls(units, seed, [(np.sort(a[a >= 0]), np.sort(b[b >= 0])) for a, b in folds])

    def folds(self, rows: Array, n_repeats: int = 1, n_folds: int = N_FOLDS) -> list[Fold]:
        """Return folds over these rows."""
        if self.given is not None:
            return self._given_over(rows, self.given)
        rng = np.random.default_rng(self.seed)
        numbers = [self.fold_numbers(rows, rng, n_folds) for _ in range(n_repeats)]
        return [(rows[each != k], rows[each == k]) for each in numbers for k in np.unique(each)]

    def fold_numbers(self, rows: Array, rng: np.random.Generator, n_folds: int = N_FOLDS) -> Array:
        """Return a fold for each of these rows, whatever folds were given."""
        counted = np.ones(len(rows), dtype=bool) if self.trusted is None else self.trusted[rows]
        labels = self.units.labels[rows]
        if len(np.unique(labels[counted])) < 2:
            labels, counted = rows, np.ones(len(rows), dtype=bool)
        _, first_rows, units = np.unique(labels, return_index=True, return_inverse=True)
        order = first_rows.argsort()
        # A rejected unit goes with the one before it, so that it moves no other.
        places = np.cumsum(np.bincount(units, counted)[order] > 0).clip(1) - 1
        count = places[-1] + 1
        ranks = places if self.in_order else rng.permutation(count)[places]
        return (ranks * min(n_folds, count) // count)[order.argsort()[units]]

    def _given_over(self, rows: Array, given: list[Fold]) -> list[Fold]:
        folds = [(train[np.isin(train, rows)], test[np.isin(test, rows)]) for train, test in given]
        # A row that is in no fold must not take its copies along.
        labels = len(self.units) + np.arange(len(self.units))
        labels[rows] = self.units.copies[rows]
        folds = [(a, b) for a, b in keep_copies_together(folds, labels) if len(a) > 1 and len(b)]
        if not folds:
            raise ValueError(NO_FOLD)
        return folds


NO_FOLD = "cv leaves no fold with two curves to fit and one to test. Use another."


def keep_copies_together(folds: list[Fold], labels: Array) -> list[Fold]:
    """Return the folds with all rows of one label wherever one of them was.

    The labels take turns among the places that their rows were in, so the folds keep their sizes
    however the copies are ordered. A fold that is left with nothing to fit or to test is dropped.
    """
    sets = np.unique(labels, return_inverse=True)[1]
    if sets.max() + 1 == len(labels):
        return folds
    places = np.zeros(len(labels), dtype=int)
    for train, test in folds:
        places *= 3
        places[train] += 1
        places[test] += 2
        places = np.unique(places, return_inverse=True)[1]
    options, first_rows = np.unique(np.c_[sets, places], axis=0, return_index=True)
    counts = np.bincount(options[:, 0])
    leaders = first_rows[counts.cumsum() - counts + np.arange(len(counts)) % counts][sets]
    moved = [
        (np.flatnonzero(np.isin(leaders, train)), np.flatnonzero(np.isin(leaders, test)))
        for train, test in folds
    ]
    return [(train, test) for train, test in moved if len(train) and len(test)]


def repeats_for(units: Units, n_columns: int) -> int:
    """Return how often to repeat the folds: with few units, one split is mostly luck."""
    affordable = _MAX_REPEATED // len(np.unique(units.copies)) if n_columns <= _MAX_REPEATED else 1
    return int(np.clip(min(100 // units.count, affordable), 1, 4))


def fold_of_each(folds: list[Fold], n_rows: int) -> Array:
    """Return the fold that tests each row, or the last fold if none does."""
    numbers = np.full(n_rows, len(folds) - 1)
    for number, (_, test) in enumerate(folds):
        numbers[test] = number
    return numbers


def training_weights(weights: Array, folds: list[Fold]) -> Array:
    """Return the weights once per fold, zero outside its training rows."""
    return np.array([weights * np.bincount(train, minlength=len(weights)) for train, _ in folds])
