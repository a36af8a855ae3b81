"""The paper's other two comparators, with the input handling of the main regressor.

Its third, classical SIMPLS, is ``RobustFPLSRegression(method="simpls")``.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arguments import check_count, seed_from
from ._models.base import LinearRegressor
from ._models.interface import LinearMap, LinearModel
from ._models.training import prepare
from ._numerics.arrays import Array, reciprocal, row_norms
from ._numerics.scale import block_scales, robust_radius
from ._paper.rfpc import (
    kept_count,
    pursue_components,
    robust_bic,
    trimmed_regression,
    with_ones,
)
from ._saving.plain import saved

__all__ = ["LeastSquaresRegression", "RobustFPCRegression"]


class LeastSquaresRegression(LinearRegressor):
    """Least squares regression on basis coefficients. It does not resist outliers.

    With more coefficients than curves it takes the solution of least norm.

    Args:
        weight_basis_X: As in :class:`~skfda_robustpls.RobustFPLSRegression`.
        weight_basis_Y: The same for the response.
    """

    def __init__(self, *, weight_basis_X: Any = None, weight_basis_Y: Any = None) -> None:
        self.weight_basis_X = weight_basis_X
        self.weight_basis_Y = weight_basis_Y

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> LeastSquaresRegression:
        """Fit the model."""
        data = prepare(X, y, sample_weight, None, (self.weight_basis_X, self.weight_basis_Y))
        fit = _least_squares(data.X, data.Y, data.sample_weight, data.x_codec.sizes)
        self._take_on(
            _LeastSquaresModel(
                data.coding, 1.0 * (data.places >= 0), np.zeros(len(data.places), bool), fit
            )
        )
        return self


class RobustFPCRegression(LinearRegressor):
    r"""Robust functional principal component regression (RFPC) of Hullait et al.

    It takes projection-pursuit principal components of X and of y, and regresses the scores by
    multivariate least trimmed squares on 80% of the curves, reweighted once. The method has one
    predictor; several are put on a common scale and joined.

    Args:
        n_components_X: The number of components of X, or ``"auto"`` for the least robust BIC.
        n_components_Y: The same for the response.
        max_components: The most components that ``"auto"`` tries on either side.
        weight_basis_X: As in :class:`~skfda_robustpls.RobustFPLSRegression`.
        weight_basis_Y: The same for the response.
        random_state: The seed of the trimmed regression's starts.

    Attributes:
        n_components_X\_: The number of components of X used.
        n_components_Y\_: The number of components of y used.
        outliers\_: The mask of the training curves left out of the final fit.
    """

    def __init__(
        self,
        *,
        n_components_X: int | str = "auto",
        n_components_Y: int | str = "auto",
        max_components: int = 6,
        weight_basis_X: Any = None,
        weight_basis_Y: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.n_components_X = n_components_X
        self.n_components_Y = n_components_Y
        self.max_components = max_components
        self.weight_basis_X = weight_basis_X
        self.weight_basis_Y = weight_basis_Y
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> RobustFPCRegression:
        """Fit the model."""
        check_count("n_components_X", self.n_components_X, also=("auto",))
        check_count("n_components_Y", self.n_components_Y, also=("auto",))
        check_count("max_components", self.max_components)
        seed = seed_from(self.random_state)
        data = prepare(X, y, None, None, (self.weight_basis_X, self.weight_basis_Y))
        radii = [robust_radius(data.X[:, columns]) for _, columns in data.x_codec.with_columns()]
        scale = np.repeat(reciprocal(np.array(radii)), data.x_codec.sizes)
        x_centre, x_axes, x_counts = self._components(data.X * scale, "n_components_X")
        y_centre, y_axes, y_counts = self._components(data.Y, "n_components_Y")
        x_scores, y_centred = (data.X * scale - x_centre) @ x_axes.T, data.Y - y_centre
        exact = (1e-7 * robust_radius(data.Y)) ** 2

        def attempt(n_x: int, n_y: int) -> tuple[float, int, int, Array]:
            scores = x_scores[:, :n_x]
            coef, kept = trimmed_regression(scores, y_centred @ y_axes[:n_y].T, seed)
            distances = row_norms(y_centred - with_ones(scores) @ coef @ y_axes[:n_y])
            return robust_bic(distances**2 + data.remainder**2 + exact, n_x, n_y), n_x, n_y, kept

        most = kept_count(len(data.X)) - 2
        pairs = [(n_x, n_y) for n_x in x_counts for n_y in y_counts if n_x + n_y <= most]
        if not pairs:
            raise ValueError(
                f"n_components_X and n_components_Y may add up to {most} at most with "
                f"{len(data.X)} curves. Ask for fewer."
            )
        _, n_x, n_y, kept = min((attempt(*pair) for pair in pairs), key=lambda result: result[0])
        subspaces = (x_axes[:n_x] * scale, y_centre, y_axes[:n_y])
        fit = _within_subspaces(data.X, data.Y, kept * 1.0, *subspaces)
        model = _PrincipalComponentModel(data.coding, kept * 1.0, ~kept, fit, subspaces)
        self._take_on(model, n_components_X_=n_x, n_components_Y_=n_y, outliers_=model.outliers)
        return self

    def _components(self, rows: Array, argument: str) -> tuple[Array, Array, range]:
        """The centre, the components, and the counts to try."""
        asked = getattr(self, argument)
        centre, axes = pursue_components(rows, self.max_components if asked == "auto" else asked)
        least = 1 if asked == "auto" else asked
        if len(axes) < least:
            raise ValueError(
                f"{argument}={asked!r} needs {least} direction(s) of variation, but those data "
                f"have {len(axes)}."
            )
        return centre, axes, range(least, len(axes) + 1)


@saved("least squares model")
@dataclass(frozen=True)
class _LeastSquaresModel(LinearModel):
    def refit(self, X: Array, Y: Array, weights: Array) -> LinearMap:
        return _least_squares(X, Y, weights, self.coding.x.sizes)


@saved("principal component model")
@dataclass(frozen=True)
class _PrincipalComponentModel(LinearModel):
    subspaces: tuple[Array, Array, Array]  # the axes of X, and the centre and axes of y

    def refit(self, X: Array, Y: Array, weights: Array) -> LinearMap:
        return _within_subspaces(X, Y, weights, *self.subspaces)

    def reweigh(self, X: Array, Y: Array, remainder: Array, weights: Array, seed: int) -> Array:
        x_axes, _, y_axes = self.subspaces
        x_scores, y_scores = (
            (X - self.linear.x_mean) @ x_axes.T,
            (Y - self.linear.y_mean) @ y_axes.T,
        )
        return trimmed_regression(x_scores, y_scores, seed).kept * 1.0


def _least_squares(X: Array, Y: Array, weights: Array, sizes: list[int]) -> LinearMap:
    x_mean, y_mean = (np.average(rows, axis=0, weights=weights) for rows in (X, Y))
    x, root = X - x_mean, np.sqrt(weights)[:, None]
    scale = block_scales(x_mean, np.average(x**2, axis=0, weights=weights), sizes)
    coef = np.linalg.lstsq(x * scale * root, (Y - y_mean) * root, rcond=1e-10)[0]
    return LinearMap(x_mean, y_mean, coef * scale[:, None])


def _within_subspaces(
    X: Array, Y: Array, weights: Array, x_axes: Array, y_centre: Array, y_axes: Array
) -> LinearMap:
    """Least squares between the scores, as a map between coordinates."""
    fit = _least_squares(X @ x_axes.T, (Y - y_centre) @ y_axes.T, weights, [len(x_axes)])
    x_mean = np.average(X, axis=0, weights=weights)
    return LinearMap(x_mean, y_centre + fit.y_mean @ y_axes, x_axes.T @ fit.coef @ y_axes)
