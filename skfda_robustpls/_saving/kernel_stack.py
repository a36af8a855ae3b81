"""The nonlinear model that format 2 holds. It predicts and diagnoses, and is never fitted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._models.pls_model import PLSModel, RobustModel
from .._numerics.arrays import Array, row_chunks
from .._solvers.kernels import Kernel
from .._solvers.pls.simpls import Components
from .plain import saved


@saved("kernel expansion")
class _Expansion(NamedTuple):
    dual: Array
    intercept: Array


@saved("stack member")
class _Member(NamedTuple):
    kernel: Kernel
    ridges: Array
    expansion: _Expansion


@saved("stack")
@dataclass(frozen=True)
class _Stack:
    """`shares` sum to 1; the first is that of `linear`. The kernels predict along `y_axes`."""

    linear: Components
    members: list[_Member]
    shares: Array
    landmarks: Array
    y_mean: Array
    y_axes: Array
    smoothing: Array

    def predict(self, X: Array) -> Array:
        bent = np.zeros((len(X), self.y_axes.shape[1]))
        for share, (kernel, _, (dual, intercept)) in zip(
            self.shares[1:], self.members, strict=True
        ):
            for rows in row_chunks(len(X), len(self.landmarks)):
                bent[rows] += share * (kernel(X[rows], self.landmarks) @ dual + intercept)
        straight = self.linear.predict(X) - self.y_mean
        return self.y_mean + self.shares[0] * straight + bent @ self.y_axes.T


@saved("kernel model")
@dataclass(frozen=True)
class _KernelModel(RobustModel):
    linear_model: PLSModel
    stack: _Stack

    @property
    def pls(self) -> PLSModel:
        return self.linear_model

    @property
    def nonlinear_share(self) -> float:
        bends = [member.kernel.shape != "linear" for member in self.stack.members]
        return float(self.stack.shares[1:] @ bends)

    def predict(self, X: Array) -> Array:
        return self.stack.predict(X)
