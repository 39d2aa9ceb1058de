"""Rechecks a result against its problem. It imports nothing of the solver, and shares no arithmetic with it.

SciPy's products settle the rows and columns that are clear by more than rounding can explain. The others, and
every figure, are worked out exactly.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.errors import VerificationError
from poslp.model import Model
from poslp.parallel.ranks import ranks_of
from poslp.problem import Problem
from poslp.result import Result, Status
from poslp.verify.columns import check_all_columns, kept_problem
from poslp.verify.positive import verify_positive
from poslp.verify.signed import verify_signed


def verify(
    problem: Problem | Model, result: Result, *, oracle: Callable[[Vector], Any] | None = None, comm: Any = None
) -> None:
    """Raise `VerificationError`, naming the row or figure, unless the result proves all that it claims.

    With the `oracle` of a solve, this asks it once more, to see that the bound holds for all its columns.
    With the `comm` of a distributed solve, every rank calls this on its own block, and all raise or none.
    """
    if not isinstance(problem, Problem | Model) or not hasattr(result, "dual"):
        raise TypeError(f"verify takes a problem and a result, not {type(problem)} and {type(result)}")
    ranks = ranks_of(comm)
    with ranks.together():
        if result.status not in list(Status):
            raise VerificationError(f"status {result.status!r} is unknown")
    if isinstance(problem, Model) and oracle is not None:
        raise ValueError(f"oracle is for a packing or covering problem, not for a {repr(problem).strip('<>')}")
    with np.errstate(all="ignore"):
        if isinstance(problem, Model):
            return verify_signed(problem, result)
        verify_positive(kept_problem(problem, result, oracle, comm is not None), result, ranks)
    check_all_columns(problem, result, np.asarray(result.dual, np.float64), oracle)
