"""The report that `summary` returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .._curves.codec import Codec
from .._curves.curve_block import CurveBlock
from .._repair.listing import response_names
from .._repair.repairs import Repairs
from .pls_model import RobustModel

# An R² within this many standard errors of 0 may well be luck, at the one-sided 5% level.
_CLEAR_SKILL = 1.645
_MAX_LISTED, _MAX_CHANGES = 12, 5
# Much of a variable: this share of its varying points repaired, or of its variation rejected.
_MUCH_REPAIRED, _MUCH_REJECTED = 0.1, 0.4


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """What a fit used, what it chose and how well it predicts. It prints as a short report."""

    title: str
    n_used: int
    n_rejected: int
    n_repaired_points: int
    n_components: int
    penalties: dict[str, float | None]
    nonlinear_share: float | None
    members: pd.Series
    follows_drift: bool
    changes: tuple[str, ...]
    terms: tuple[str, ...]
    cv_r2: float | None
    cv_r2_standard_error: float | None
    beats_mean: bool | None
    importances: pd.Series
    basis_sizes: pd.Series
    repaired_points: pd.Series
    cautions: tuple[str, ...]

    def __repr__(self) -> str:
        width = max(len(label) for label in self._facts())
        facts = [f"{label:<{width}}  {text}" for label, text in self._facts().items()]
        table = self._table().to_string()
        return "\n".join(
            [self.title, *facts, "", table, "", self._skill_sentence(), *self.cautions]
        )

    def _repr_html_(self) -> str:
        facts = pd.Series(self._facts()).to_frame().to_html(header=False, border=0)
        notes = "".join(
            f"<p>{escape(note)}</p>" for note in (self._skill_sentence(), *self.cautions)
        )
        return f"<p><b>{escape(self.title)}</b></p>{facts}{self._table().to_html(border=0)}{notes}"

    def _facts(self) -> dict[str, str]:
        penalties = (
            f"{'not automatic' if size is None else format(size, '.2g')} in {argument}"
            for argument, size in self.penalties.items()
        )
        facts = {
            "Curves": f"{self.n_used} used, {self.n_rejected} rejected",
            "Points repaired": str(self.n_repaired_points),
        }
        if self.terms:
            facts["Terms"] = ", ".join(self.terms)
        elif len(self.members):
            facts["Average of"] = ", ".join(
                f"{share:.0%} {kind}" for kind, share in self.members.items()
            )
        else:
            facts["Components"] = str(self.n_components)
            facts["Penalties"] = ", ".join(penalties) or "none"
        if self.follows_drift:
            facts["Drift"] = "followed"
        if self.changes:
            more = f"; and {len(self.changes) - _MAX_CHANGES} more" * (
                len(self.changes) > _MAX_CHANGES
            )
            facts["Lasting changes"] = "; ".join(self.changes[:_MAX_CHANGES]) + more
        if self.nonlinear_share is not None:
            facts["Nonlinear share"] = f"{self.nonlinear_share:.0%}"
        if self.cv_r2 is not None:
            facts["Cross-validated R²"] = f"{self.cv_r2:.3f} ± {self.cv_r2_standard_error:.3f}"
        return facts

    def _table(self) -> pd.DataFrame:
        n_predictors, n_variables = len(self.importances), len(self.basis_sizes)
        shares = [f"{share:.0%}" for share in self.importances]
        table = pd.DataFrame(
            {
                "importance": shares + ["response"] * (n_variables - n_predictors),
                "basis size": [str(size or "") for size in self.basis_sizes],
                "repaired": self.repaired_points.to_numpy(),
            },
            index=[str(name) for name in self.basis_sizes.index],
        )
        order = np.argsort(-self.importances.to_numpy(), kind="stable")
        shown = table.iloc[[*order[:_MAX_LISTED], *range(n_predictors, n_variables)]]
        if n_predictors > _MAX_LISTED:
            shown.columns.name = f"top {_MAX_LISTED} of {n_predictors}"
        return shown

    def _skill_sentence(self) -> str:
        if self.cv_r2 is None:
            return "This model was saved before R² was measured. Fit it again to see it."
        if not self.beats_mean:
            return (
                "The model does no better than the mean: held-out curves show no clear gain, so "
                "do not read its coefficients or importances."
            )
        return (
            f"On held-out curves that it trusts, the model explains {self.cv_r2:.1%} of the "
            "variation about the mean."
        )


def summarise(model: RobustModel, title: str) -> Summary:
    """Return the summary of a fitted model."""
    coding, (r2, error) = model.pls.coding, model.assessment.skill
    names = _index([*coding.x.names, *response_names(coding.y.names, coding.x.names)])
    sides = {"s": coding.x, "t": coding.y}
    sizes = [b.size * isinstance(b, CurveBlock) for codec in sides.values() for b in codec.blocks]
    repaired = _repaired(coding.x, coding.x_repairs) + _repaired(coding.y, coding.y_repairs)
    penalties = {
        argument: size if codec.penalties()[1].any() and np.isfinite(size) else None
        for (argument, codec), size in zip(sides.items(), model.pls.setting.penalties, strict=True)
        if codec.has_curves
    }
    is_known = bool(np.isfinite(r2))
    return Summary(
        title=title,
        n_used=int(np.count_nonzero((model.weights > 0) & ~model.outliers)),
        n_rejected=int(model.outliers.sum()),
        n_repaired_points=sum(repaired),
        n_components=model.pls.n_components,
        penalties=penalties,
        nonlinear_share=model.nonlinear_share,
        members=pd.Series(model.members, dtype=float, name="share"),
        follows_drift=model.follows_drift,
        changes=tuple(model.drift.changes() if model.drift else ()),
        terms=model.term_labels,
        cv_r2=r2 if is_known else None,
        cv_r2_standard_error=error if is_known else None,
        beats_mean=r2 > _CLEAR_SKILL * error if is_known else None,
        importances=pd.Series(
            model.importances, _index(coding.x.names), name="importance", copy=True
        ),
        basis_sizes=pd.Series(sizes, names, name="basis_size"),
        repaired_points=pd.Series(repaired, names, name="repaired_points"),
        cautions=tuple(_cautions(model, list(names))),
    )


def _cautions(model: RobustModel, names: list[Any]) -> Iterator[str]:
    rules = [*model.coding.x_repairs.rules, *model.coding.y_repairs.rules]
    for name, rule in zip(names, rules, strict=False):
        if rule is not None and rule.n_set_aside > _MUCH_REPAIRED * rule.n_points:
            yield (
                f"Caution: repair took {rule.n_set_aside / rule.n_points:.0%} of the points at "
                f"which {name} varies. See faulty_points; if they are real, set repair=False."
            )
    shares = zip(names, model.assessment.rejected_shares, strict=False)
    if taken := [f"{name} ({share:.0%})" for name, share in shares if share > _MUCH_REJECTED]:
        yield (
            f"Caution: the rejected curves hold much of the variation of {', '.join(taken)}. "
            "See diagnose; if they are a real group, add a column that marks it."
        )


def _index(names: list[Any]) -> pd.Index:
    return pd.Index(names, tupleize_cols=False, name="variable")


def _repaired(codec: Codec, repairs: Repairs) -> list[int]:
    rules = repairs.rules or [None] * len(codec.blocks)
    return [0 if rule is None else int(rule.n_set_aside) for rule in rules]
