"""How far `previous` moved some curves, as the end of their argument name says: "[day -1]"."""

from __future__ import annotations

import re
from typing import NamedTuple

_MARK = re.compile(r"(.*?) ?\[([\w. +-]+) ([-+]\d+)\]", re.DOTALL)


class Lag(NamedTuple):
    """Curves on the axis named `axis` belong so many periods `ahead` of their rows."""

    axis: str | None
    period: str = ""
    ahead: int = 0

    @classmethod
    def of(cls, label: str | None) -> Lag:
        """Read an argument name."""
        parts = _MARK.fullmatch(str(label))
        return cls(parts[1] or None, parts[2], int(parts[3])) if parts else cls(label)

    @property
    def label(self) -> str | None:
        """The argument name."""
        if not self.ahead:
            return self.axis
        return f"{self.axis or ''} [{self.period} {self.ahead:+}]".lstrip()
