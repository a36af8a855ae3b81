"""Choice of the component count, the two roughness penalties and the predictors' scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._saving.plain import saved
from ..arrays import Array
from ..location import block_scales
from ..paper.irsimpls import Irsimpls
from .criteria import CrossValidation
from .importance import contribution_shares
from .moments import Moments
from .simpls import simpls_fits

# Multipliers of the integrated squared second derivative, on a domain of length 1.
_X_PENALTIES = np.r_[0, np.logspace(-7, -1, 7)]
_Y_PENALTIES = np.r_[0, 1e-8, 1e-7, 1e-6, np.logspace(-5, -1, 9)]
_PATH_LENGTH, _LONGEST_PATH, _IRSIMPLS_PATH_LENGTH = 20, 160, 15
_MIN_RELEVANCE = 0.02


class Roughness(NamedTuple):
    """Diagonal penalties on coordinates: `fixed`, plus a multiple of `tuned` to be chosen."""

    fixed: Array
    tuned: Array

    def shrinkages(self, multipliers: Array) -> Array:
        """Return 1 / (1 + penalty), a row per multiplier that makes a difference."""
        multipliers = multipliers if self.tuned.any() else multipliers[:1]
        return 1 / (1 + self.fixed + multipliers[:, None] * self.tuned)


@saved("setting")
class Setting(NamedTuple):
    """All that SIMPLS needs beside the weights, and the criterion per count that was tried."""

    x_scale: Array
    y_shrinkage: Array
    n_components: int
    counts: Array
    errors: Array


@dataclass(frozen=True)
class Search:
    """What may vary. Without a `fixed_count`, the number of components does too."""

    sizes: Sequence[int]
    x_roughness: Roughness
    y_roughness: Roughness
    fixed_count: int | None
    max_components: int | None

    def for_simpls(self, cv: CrossValidation, rescale: bool) -> Setting:
        """Choose a setting under fixed weights.

        With `rescale`, a first fit measures what each predictor contributes and a second
        search scales the predictors by it, so that idle ones cost fewer components.
        """
        moments = Moments(cv.X, cv.Y, cv.weights)
        scale = block_scales(moments.x_mean[0], moments.x_variance[0], self.sizes)
        scales = scale * np.sqrt(self.x_roughness.shrinkages(_X_PENALTIES))
        if rescale and len(self.sizes) > 1:
            first = self._best(cv, scales[::3], None)
            (fit,) = simpls_fits(moments, first.x_scale, first.n_components, first.y_shrinkage)
            relevance = contribution_shares(moments, fit.coef, self.sizes)
            if relevance.any():
                relevance = (relevance / relevance.max()).clip(_MIN_RELEVANCE)
                scales = scales * np.repeat(relevance, self.sizes)
        return self._best(cv, scales, self.fixed_count)

    def for_irsimpls(self, cv: CrossValidation, algorithm: Irsimpls, scale: Array) -> Setting:
        """Choose the component count as the paper does."""
        scale = scale * np.sqrt(self.x_roughness.shrinkages(_X_PENALTIES)[0])
        shrinkage = self.y_roughness.shrinkages(_Y_PENALTIES)[0]
        if self.fixed_count is not None:
            return Setting(scale, shrinkage, self.fixed_count, np.arange(0), np.zeros(0))
        length = _supported(cv, self.max_components or _IRSIMPLS_PATH_LENGTH)
        errors = cv.irsimpls_errors(algorithm, scale, shrinkage, length)
        return Setting(scale, shrinkage, _first_best(errors) + 1, np.arange(length) + 1, errors)

    def _best(self, cv: CrossValidation, scales: Array, n_components: int | None) -> Setting:
        shrinkages = self.y_roughness.shrinkages(_Y_PENALTIES)
        if n_components is None:
            errors = self._whole_path(cv, scales, shrinkages)
            counts = np.arange(errors.shape[1]) + 1
        elif len(scales) == len(shrinkages) == 1:
            return Setting(scales[0], shrinkages[0], n_components, np.arange(0), np.zeros(0))
        else:
            length = _supported(cv, min(n_components, _LONGEST_PATH))
            errors, counts = cv.simpls_errors(scales, shrinkages, length)[:, -1:], np.r_[length]
        per_count = errors.min(axis=(0, 2))
        chosen = _first_best(per_count)
        i, j = divmod(_first_best(errors[:, chosen].ravel()), len(shrinkages))
        return Setting(
            scales[i], shrinkages[j], n_components or int(counts[chosen]), counts, per_count
        )

    def _whole_path(self, cv: CrossValidation, scales: Array, shrinkages: Array) -> Array:
        """Try up to `max_components`; without one, go on while the error still falls."""
        longest = _supported(cv, self.max_components or _LONGEST_PATH)
        length = longest if self.max_components else min(longest, _PATH_LENGTH)
        while True:
            errors = cv.simpls_errors(scales, shrinkages, length)
            # Long paths are slow, so each doubling after the first must be earned.
            needed = 1.0 if length == _PATH_LENGTH else 0.95
            if length == longest or errors.min() >= needed * errors[:, : 3 * length // 4].min():
                return errors
            length = min(2 * length, longest)


def _supported(cv: CrossValidation, n_components: int) -> int:
    n_rows = max(len(train) for train, _ in cv.folds)
    return max(1, min(n_components, cv.X.shape[1], n_rows - 1))


def _first_best(errors: Array) -> int:
    """The first error that ties with the least, so that rounding never decides."""
    return int(np.argmax(errors <= errors.min() * (1 + 1e-7) + 1e-13 * np.median(errors[:1])))
