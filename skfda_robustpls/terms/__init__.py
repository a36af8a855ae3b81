"""The terms of which a :class:`~skfda_robustpls.RobustFunctionalRegression` can be made.

A term only holds parameters, and ``fit`` never changes it. The model's ``terms_`` are fitted
copies, each with its ``coef_`` as an ``FDataGrid``. If y is numbers there is no t, and a
coefficient that then has no argument at all is a ``DataFrame``.
"""

from ._concurrent import Concurrent
from ._historical import Historical
from ._lagged import Lagged
from ._offset import Offset
from ._random_curve import RandomCurve
from ._whole import Whole

__all__ = ["Concurrent", "Historical", "Lagged", "Offset", "RandomCurve", "Whole"]
