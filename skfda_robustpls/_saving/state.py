"""How estimators are pickled."""

from __future__ import annotations

from typing import Any

from .migrations import migrate
from .plain import FORMAT, from_plain, to_plain


class SavedAsPlainData:
    """Pickles an estimator's attributes as plain data with a format number."""

    def __getstate__(self) -> dict[str, Any]:
        return {**to_plain(vars(self)), "_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format", 1)
        if version > FORMAT:
            raise ValueError(
                f"This model was saved in format {version}, and this release reads up to "
                f"{FORMAT}. Upgrade skfda-robustpls."
            )
        lineage = {cls.__name__ for cls in type(self).__mro__}
        vars(self).update(from_plain(migrate(state, version, lineage)))

    def _replace_fit(self, state: dict[str, Any]) -> None:
        """Take on a finished fit all at once, so that a failed one leaves no trace."""
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        vars(self).update(state)
