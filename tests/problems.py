"""A regression problem with a known answer, built without the package."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import simpson
from skfda import FDataGrid

METHODS = ("guarded", "irsimpls", "simpls")
S1, S2, T = np.linspace(2, 7, 41), np.linspace(-10, 10, 31), np.linspace(100, 124, 25)


def unit(points):
    return (points - points[0]) / (points[-1] - points[0])


def beta1(s, t):
    return np.outer(np.cos(np.pi * unit(s)), 1 + unit(t)) + np.outer(s * 0 + 0.5, unit(t) ** 2)


def beta2(s, t):
    return 0.2 * np.outer(np.cos(2 * np.pi * unit(s)), np.sin(np.pi * unit(t)))


def random_curves(rng, n, points, modes=4):
    cosines = np.cos(np.pi * np.outer(np.arange(modes), unit(points)))
    return rng.standard_normal((n, modes)) @ cosines


def respond(x1, x2):
    return (
        50
        + 3 * unit(T)
        + simpson(x1[:, :, None] * beta1(S1, T), x=S1, axis=1)
        + simpson(x2[:, :, None] * beta2(S2, T), x=S2, axis=1)
    )


@dataclass
class Problem:
    x1: np.ndarray
    x2: np.ndarray
    response: np.ndarray
    signal: np.ndarray

    @property
    def X(self):
        return [FDataGrid(self.x1, S1), FDataGrid(self.x2, S2)]

    @property
    def y(self):
        return FDataGrid(self.response, T)

    def error(self, model):
        return rms(values(model.predict(self.X)) - self.signal)


def problem(n=80, seed=0, noise=0.3, x_noise=0.02):
    rng = np.random.default_rng(seed)
    x1, x2 = 5 + random_curves(rng, n, S1), -3 + random_curves(rng, n, S2)
    signal = respond(x1, x2)
    error = rng.standard_normal(signal.shape) + 0.5 * random_curves(rng, n, T)
    x1, x2 = (x + x_noise * rng.standard_normal(x.shape) for x in (x1, x2))
    return Problem(x1, x2, signal + noise * error, signal)


def values(curves):
    return curves.data_matrix[..., 0]


def rms(array):
    return float(np.sqrt(np.mean(np.square(array))))


def with_gaps(curves, share, seed=0):
    missing = np.random.default_rng(seed).random(curves.data_matrix.shape) < share
    return curves.copy(data_matrix=np.where(missing, np.nan, curves.data_matrix))
