"""Rechecks a result against its problem. It imports nothing of the solver, and shares no arithmetic with it.

SciPy's products settle the rows and columns that are clear by more than rounding can explain. The others, and
every figure, are worked out exactly.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.errors import VerificationError
from poslp.model import Model
from poslp.network.model import FlowProblem
from poslp.parallel.ranks import ranks_of
from poslp.problem import Problem
from poslp.result import Result, Status
from poslp.verify import claim
from poslp.verify.columns import check_all_columns, kept_problem
from poslp.verify.integer import mask_of
from poslp.verify.positive import verify_positive
from poslp.verify.signed import verify_signed


def verify(
    problem: Problem | Model,
    result: Result,
    *,
    oracle: Callable[[Vector], Any] | None = None,
    comm: Any = None,
    verbose: bool = False,
) -> None:
    """Raise `VerificationError`, naming the row or figure, unless the result proves all that it claims.

    With the `oracle` of a solve, this asks it once more, to see that the bound holds for all its columns.
    With the `comm` of a distributed solve, every rank calls this on its own block, and all raise or none.
    It warns if the result is for other integer variables than the problem marks. `verbose` prints what was proved.
    """
    if not isinstance(problem, Problem | Model) or not hasattr(result, "dual"):
        raise TypeError(f"verify takes a problem and a result, not {type(problem)} and {type(result)}")
    ranks = ranks_of(comm)
    with ranks.together():
        _check_kind(problem, result, oracle)
        if ranks.size > 1 and result._certificate is not None:
            raise VerificationError("the result has a certificate, which a solve across ranks cannot have")
    with np.errstate(all="ignore"):
        if isinstance(problem, Model):
            verify_signed(problem, result)
        else:
            verify_positive(kept_problem(problem, result, oracle, comm is not None), result, ranks)
            check_all_columns(problem, result, np.asarray(result.dual, np.float64), oracle)
    if verbose:
        print(claim.in_words(problem, result))
    elif other := claim.other_model(problem, result):
        warnings.warn(f"this result is proved for {other}", stacklevel=2)


def _check_kind(problem: Problem | Model, result: Result, oracle: object) -> None:
    """A result says itself what it claims, so it must be something that a solve of this problem can claim."""
    if result.status not in list(Status):
        raise VerificationError(f"status {result.status!r} is unknown")
    if not 0 <= result._eps <= 1:
        raise VerificationError(f"eps is given as {result._eps}, but is at most 1 in any solve")
    if isinstance(problem, Model) and oracle is not None:
        raise ValueError(f"oracle is for a packing or covering problem, not for a {repr(problem).strip('<>')}")
    if result._integer is None:
        return
    if oracle is not None or isinstance(problem, FlowProblem) or isinstance(result.problem, Problem):
        raise VerificationError("the result has integer variables, which columns on demand cannot have")
    if isinstance(result.problem, Model) and (mask_of(result, problem.shape[1]) & ~result.problem.marked).any():  # type: ignore[operator]
        raise VerificationError("the result takes variables to be whole that its model does not mark")
