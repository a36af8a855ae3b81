"""Reading a target that may be a classifier's."""

from __future__ import annotations

from typing import Any

import numpy as np
from pandas.api.types import infer_dtype

from ..variables import Categories, Table
from .containers import as_pandas, holds_curves
from .response import read_response


def read_response_or_labels(y: Any) -> Table:
    """Return a response as `read_response` does, or class labels as categories."""
    y = as_pandas(y)
    if not holds_curves(y) and np.ndim(y) == 1 and infer_dtype(y) in {"categorical", "string"}:
        return Table([Categories("y", "y", np.asarray(y, dtype=object))], None, None)
    return read_response(y)
