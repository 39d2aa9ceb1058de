"""People who come from other solvers expect rows to hold. So every interface asks for a vertex where that is cheap."""

import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from poslp.result import EXACT_EPS, Result

_INTEGER_GAP = 1e-4
_NOTICEABLE = 1e-6  # a violation beyond the tolerances of other solvers


def with_default(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `solve`, with exact="auto" unless the caller has asked for MPI or for an eps.

    An eps as small as an exact answer's is a request for one. Whole numbers have the gap that MIP solvers default to.
    """
    given = {name: value for name, value in arguments.items() if value is not None or name not in ("eps", "exact")}
    if np.any(given.get("integer")):
        return {"eps": _INTEGER_GAP} | given
    eps = given.get("eps", 0)
    wanted = isinstance(eps, numbers.Real) and eps <= EXACT_EPS and given.get("comm") is None
    return {"exact": "auto" if wanted else False} | given


def warn_if_rows_are_off(result: Result, remedy: str, category: type[Warning] = UserWarning, depth: int = 1) -> None:
    """`remedy` is how this interface spells exact=True, and `depth` the number of its own frames."""
    if result.status == "solved" and result.violation > _NOTICEABLE:
        message = f"a row is off by {result.violation:.2g} of its right-hand side; for an exact answer, pass {remedy}"
        warnings.warn(message, category, stacklevel=2 + depth)
