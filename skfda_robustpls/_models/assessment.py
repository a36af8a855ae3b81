"""What a robust model knows about itself: its cut-offs, its reach and its skill."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from .._saving.plain import saved
from .._trust.cutoffs import ExtrapolationLimits, LeverageCutoffs, ResidualCutoffs


@saved("skill")
class HeldOutR2(NamedTuple):
    """Cross-validated R² against the mean curve, and its standard error."""

    r2: float
    standard_error: float


@saved("assessment")
@dataclass(frozen=True)
class Assessment:
    """All that is needed to diagnose curves, and the fit itself."""

    leverage: LeverageCutoffs
    reach: ExtrapolationLimits | None  # unknown in format 1
    residuals: ResidualCutoffs
    skill: HeldOutR2
    rejected_shares: tuple[float, ...] = ()  # of the variation of each variable of X and y
