"""The three ways to weigh training curves, behind one set of arguments."""

from __future__ import annotations

from dataclasses import dataclass

from .._paper.irsimpls import Irsimpls
from .._saving.plain import saved
from .._trust.sample import Rows
from .._trust.screen import screen
from .._trust.weighting import Weighting


@saved("weigher")
@dataclass(frozen=True)
class Weigher:
    """The arguments of `RobustFPLSRegression` that decide the curve weights."""

    method: str = "guarded"
    raf: str = "hellinger"
    bandwidth: float = 0.0031
    n_starts: int = 5
    tol: float = 1e-4
    max_iter: int = 100

    def screen(self, rows: Rows, seed: int) -> Weighting:
        """Return the guarded method's weights, whatever `method` is."""
        return screen(rows, tol=self.tol, max_iter=self.max_iter, seed=seed)

    def irsimpls(self, seed: int) -> Irsimpls:
        """Return the paper's algorithm."""
        return Irsimpls(self.raf, self.bandwidth, self.n_starts, self.tol, self.max_iter, seed)
