"""The map from curves to the coordinates of orthonormal functions.

Each curve is read on its own, whatever holds it, from its points inside what training covered:

- on the training grid, its gaps take their expected values, and it is projected;
- on other points that determine the functions, it is projected on those;
- otherwise, and always if the training curves were sparse, it takes its expected coordinates.
"""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from skfda.representation.basis import Basis

from .._numerics.arrays import Array, row_chunks
from .._saving.plain import saved
from .bases import domain_of, mean_products
from .blocks import Block
from .domains import Interval, lies_on, same_domain
from .gaps.mode import agree_with
from .gaps.posterior import Posterior, Prior, PriorAtPoints, batches
from .observations import FlatPoints, GridPoints, Observations
from .spaces import Sampling, Space
from .variables import BasisCurves, Curves, SampledCurves, Variable

# Least squares on new points must amplify their noise by less than the inverse of this.
_WELL_DETERMINED = 0.2
# Irregular curves on less of the domain than this are taken to be in other units.
_LEAST_COVER = 0.25


class _Part(NamedTuple):
    """Curves that are read alike: projected if they are on a grid, and else expected."""

    rows: Array
    observations: GridPoints | FlatPoints
    sampling: Sampling


@saved("curve block")
@dataclass(eq=False)
class CurveBlock(Block):
    """Curves become the multipliers of orthonormal functions, in which `penalty` is diagonal."""

    holds = "curves"

    space: Space
    penalty: Array
    penalty_is_tuned: bool
    domain: Interval
    argument_name: str | None
    prior: Prior
    grid: Array  # empty unless the training curves shared one
    covered: Array  # the starts and ends, in turn, of the stretches that they covered
    sparse: bool = False
    projects_by_container: bool = False  # in format 1, only an FDataGrid's points were projected on
    mode: Array | None = None  # on the grid, if most training curves are one curve

    @property
    def size(self) -> int:
        return self.space.size

    @property
    def basis(self) -> Basis:
        return self.space.basis

    @property
    def functions(self) -> Array:
        return self.space.functions

    @cached_property
    def on_grid(self) -> Sampling:
        """The functions on the training grid."""
        return self.space.at(self.grid)

    def at(self, points: Array) -> Array:
        """Return the orthonormal functions at the points: (points, size)."""
        return self.space.at(points).matrix

    def penalties(self) -> tuple[Array, Array]:
        return self.penalty * (not self.penalty_is_tuned), self.penalty * self.penalty_is_tuned

    def encode(self, variable: Variable, out: Array, remainder: Array | None = None) -> None:
        self._check(variable)
        if isinstance(variable, BasisCurves):
            out[:] = basis_coordinates(variable, self.space)
            return
        assert isinstance(variable, SampledCurves)
        n_blind = 0
        for rows, observations, sampling in self._parts(variable):
            if isinstance(observations, GridPoints):
                coordinates = self._filled(observations, sampling) @ sampling.projector
            else:
                coordinates = self._expected(observations, sampling)
            out[rows], n_blind = coordinates, n_blind + int(np.sum(observations.counts == 0))
            if remainder is not None:
                remainder[rows] = _mean_squared_residuals(observations, sampling, coordinates)
        if n_blind:
            warnings.warn(
                f"{variable.source} has {n_blind} curve(s) with no point where the training curves "
                "had any. They are read as the mean training curve.",
                UserWarning,
                stacklevel=2,
            )

    def add_gap_variance(self, variable: Variable, matrix: Array, out: Array) -> None:
        if not isinstance(variable, SampledCurves):
            return
        width = max(self.prior.root.shape[1], matrix.shape[1])
        for rows, observations, sampling in self._parts(variable):
            if isinstance(observations, GridPoints):
                gappy = np.flatnonzero(observations.counts < len(sampling))
                if not len(gappy):
                    continue
                rows, observations = rows[gappy], observations.take(gappy)
                weights = sampling.projector @ matrix * np.sqrt(self.prior.noise)
            else:
                weights = self.prior.root.T @ matrix
            variance = (
                Posterior.gap_variance
                if isinstance(observations, GridPoints)
                else Posterior.variance
            )
            at_points = PriorAtPoints(self.prior, sampling)
            for batch in batches(observations, width):
                out[rows[batch.rows]] += variance(Posterior(at_points, batch), weights)

    def _parts(self, curves: SampledCurves) -> Iterator[_Part]:
        observations, numbers = curves.observations, np.arange(len(curves))
        # Flat points become rows of the grid, or rows of the prior's loadings.
        is_flat = isinstance(observations, FlatPoints)
        for chunk in observations.chunks(self.prior.root.shape[1] if is_flat else 1):
            covered = observations.take(chunk).within(self.covered)
            for piece in row_chunks(len(covered), len(self.grid)):
                rows, part = numbers[chunk][piece], covered.take(piece)
                if len(self.grid):
                    is_on, placed = part.placed_on(self.grid)
                    if is_on.any():
                        yield _Part(rows[is_on], placed, self.on_grid)
                    rows, part = rows[~is_on], part.take(~is_on)
                if len(rows):
                    yield from self._off_the_grid(rows, part, curves.irregular)

    def _off_the_grid(self, rows: Array, part: Observations, irregular: bool) -> Iterator[_Part]:
        left = np.ones(len(rows), dtype=bool)
        for members, observations in self._other_grids(part, irregular):
            sampling = self.space.at(observations.grid)
            if sampling.determines(_WELL_DETERMINED):
                left[members] = False
                yield _Part(rows[members], observations, sampling)
        rest = part.take(left)
        for chunk in rest.chunks(self.prior.root.shape[1]) if left.any() else ():
            flat = rest.take(chunk).flat()
            yield _Part(rows[left][chunk], flat, self.space.at(flat.points))

    def _other_grids(
        self, part: Observations, irregular: bool
    ) -> Iterator[tuple[Array, GridPoints]]:
        """The sets of curves that may be projected on points of their own."""
        if self.projects_by_container:
            if isinstance(part, GridPoints) and not irregular:
                yield np.arange(len(part)), part
        elif not self.sparse:
            enough = np.flatnonzero(part.counts >= self.size)
            flat, alike = part.take(enough).flat(), defaultdict(list)
            for row, (points, _) in enumerate(flat.curves()):
                alike[points.tobytes()].append(row)
            for key, members in alike.items():
                values = flat.take(np.array(members)).stored.reshape(len(members), -1)
                yield enough[members], GridPoints(np.frombuffer(key), values)

    def _filled(self, observations: GridPoints, sampling: Sampling) -> Array:
        values, rows = observations.values(), np.flatnonzero(observations.counts < len(sampling))
        if not len(rows):
            return values
        gappy, filled = values[rows], values.copy()
        expected = self._expected(GridPoints(observations.grid, gappy), sampling)
        filled[rows] = np.where(np.isnan(gappy), expected @ sampling.matrix.T, gappy)
        if self.mode is not None and sampling is self.on_grid:
            # Dry days must stay tied, or what filling leaves between them would set their scale.
            filled[agree_with(self.mode, values)] = self.mode
        return filled

    def _expected(self, observations: GridPoints | FlatPoints, sampling: Sampling) -> Array:
        mean, root, _ = self.prior
        at_points = PriorAtPoints(self.prior, sampling)
        factors = np.empty((len(observations), root.shape[1]))
        for batch in batches(observations, root.shape[1]):
            factors[batch.rows] = Posterior(at_points, batch).mean
        return mean + factors @ root.T

    def _check(self, variable: Variable) -> None:
        if not isinstance(variable, Curves):
            raise self._wrong_kind(variable)
        (low, high), (start, end) = self.domain, variable.domain
        is_long_enough = end - start >= _LEAST_COVER * (high - low)
        if same_domain(variable.domain, domain_of(self.basis)) or (
            is_long_enough and lies_on(variable.domain, self.domain, variable.irregular)
        ):
            return
        raise ValueError(
            f"{variable.source} is on the domain {variable.domain}, but the model was fitted on "
            f"{self.domain}. Use the same units; if the curves only lack points near the ends, "
            f"build them with domain_range={self.domain}."
        )


def basis_coordinates(curves: BasisCurves, space: Space) -> Array:
    """Return the coordinates of curves in a basis, from the part of them on the space's domain."""
    return curves.coefficients @ (mean_products(space.basis, curves.basis).T @ space.functions)


def _mean_squared_residuals(
    observations: GridPoints | FlatPoints, sampling: Sampling, coordinates: Array
) -> Array:
    if isinstance(observations, GridPoints):
        residuals = observations.values() - coordinates @ sampling.matrix.T
        squares = np.nansum(residuals**2, axis=1)
    else:
        fitted = np.einsum("pk,pk->p", sampling.matrix, coordinates[observations.rows])
        squares = observations.sums((observations.stored - fitted) ** 2)
    return squares / observations.counts.clip(1)
