"""Proofs that need no method: one row that cannot be met, or one variable that nothing holds back."""

import numpy as np

from poslp.arrays import Vector
from poslp.presolve.shift import TIE, Shifted
from poslp.problem import Problem
from poslp.proof.certify import Certifier


def refute_by_one_row(certifier: Certifier) -> None:
    """Give the certifier a Farkas certificate if the bounds alone put a row out of reach."""
    shifted, lp = certifier.shifted, certifier.lp
    problem, ranks = shifted.problem, lp.work.ranks
    dual = np.zeros(problem.shape[0])
    if shifted.moved:
        over = shifted.base_load > problem.p * (1 + TIE)
        if lp.sense == "lambda":
            over &= problem.p == 0
        if over.any():
            dual[np.argmax(over)] = 1
            certifier.farkas = dual
            return
    if lp.bounded:
        short = ranks.sum(lp.C.times(lp.upper)) < lp.q - TIE * problem.q
    else:
        short = lp.C.empty_rows() & (lp.q > 0)
    if short.any():
        dual[len(lp.p) + np.argmax(short)] = 1
        certifier.refute(dual)


def find_ray(shifted: Shifted) -> Vector | None:
    """A direction in which the objective grows for ever, if there is one."""
    lp, ranks = shifted.lp, shifted.lp.work.ranks
    if lp.sense != "max":
        return None
    finite = np.isfinite(lp.p)
    if finite.all() and not ranks.any(lp.P.has_empty_column()):
        return None
    held = lp.P.T.times(finite.astype(float))
    free = (held == 0) & (lp.c > 0) & np.isinf(lp.upper)
    owner = ranks.min(float(ranks.rank if free.any() else ranks.size))
    if owner == ranks.size:
        return None
    ray = np.zeros(len(free))
    if ranks.rank == owner:
        ray[np.argmax(free)] = 1
    return ray


def blame_rows(problem: Problem, farkas: Vector) -> str:
    """The rows that weigh most in a Farkas certificate."""
    used = np.flatnonzero(farkas)
    weight = farkas[used] * np.concatenate([problem.p, problem.q])[used]
    names = [problem.describe_row(int(j)) for j in used[np.argsort(-weight, kind="stable")[:3]]]
    if len(used) == 1:
        return f"{names[0]} cannot be met within the bounds on x"
    more = f" and {len(used) - 3:,} more" if len(used) > 3 else ""
    return f"{', '.join(names)}{more} cannot all be met"


def blame_variable(problem: Problem, ray: Vector) -> str:
    if not ray.any():
        return "a variable on another rank improves the objective without limit"
    return f"{problem.describe_column(int(np.argmax(ray)))} improves the objective without limit"
