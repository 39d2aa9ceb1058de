"""What each heuristic of "auto" earns: python -m bench.ablation --data DIR

A figure is the passes to eps without the heuristic, over the passes with it. They are counted on one thread, so no
clock is involved. A solve that is cut off counts twice its passes.
"""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from unittest import mock

import numpy as np

import poslp
from bench import instances
from bench.report import figure, markdown
from poslp.branch import plan, root
from poslp.integer import portfolio
from poslp.methods.auto import core, form, guess, lagrangian, mean, method, order, pool, rows
from poslp.methods.auto.lagrangian import Lagrangian
from poslp.presolve import forced
from poslp.problem import Problem
from poslp.repair import sides
from poslp.run import handover, integer_stages, lp_stages, pivots, rounding, shortcut
from poslp.simplex import crossover


def nothing(*_: object) -> None:
    return None


SWITCHES = {
    "forced columns": (forced, "_FEWEST", math.inf),
    "the core": (core, "_MOST", 0),
    "a small first core": (core, "_FIRST_WIDTH", math.inf),
    "the pool": (pool, "_FEWEST", math.inf),
    "a core of rows": (rows, "_FROM", math.inf),
    "balancing": (sides, "balance", nothing),
    "widening after a surprise": (core, "_SETTLING", math.inf),
    "the even start": (lagrangian, "global_even_start", nothing),
    "steering the level": (lagrangian, "_MOST_LAG", 1),
    "violations in the steering": (lagrangian, "_VIOLATION_WEIGHT", 0),
    "penalties that follow y": (lagrangian, "_MEMORY", 0),
    "caution on short columns": (lagrangian, "_SHORT_CAUTION", 0),
    "the mean as the candidate": (mean, "_SETTLED", math.inf),
    "restarts from the mean": (Lagrangian, "_restart", nothing),
    "an early first restart": (mean, "_STALLED", math.inf),
    "interleaving": (order, "_interleave", nothing),
    "damping": (lagrangian, "_RINGING", math.inf),
    "heeding neglected rows": (lagrangian, "_NEGLECT", math.inf),
    "feeding a starved core": (Lagrangian, "feed_if_starved", nothing),
    "a new guess at λ": (Lagrangian, "expect_lambda", nothing),
    "relaxed soft rows": (form, "_RELAXATION", 0),
    "guesses by row where scales are wide": (guess, "WIDE", math.inf),
    "a new start after divergence": (lagrangian, "_DIVERGED", math.inf),
    "calming a stuck engine": (Lagrangian, "calm", nothing),
    "the rescuers": (method, "_STUCK_PASSES", math.inf),
    "Algorithm 5 as a rescuer": (method, "WIDE", math.inf),
    "probing for infeasibility": (method, "_FIRST_PROBE", math.inf),
    "ending when nothing moves": (method, "_EXHAUSTED", 0),
    "the shortcut": (shortcut.Shortcut, "take_if_due", nothing),
    "pivots from nothing on a tiny LP": (pivots, "_TINY_LP", -1),
    "handing over a slow solve": (handover, "_PATIENT_PASSES", math.inf),
    "flipping narrow columns": (crossover, "_BOXED", math.inf),
    "going on where pivots are dear": (pivots.Finish, "_crash_when_ready", nothing),
    "going on where there is no vertex": (lp_stages, "STAGES", lp_stages.STAGES[:-1]),
}


class _NoCliques:
    def __init__(self, *_: object) -> None:
        self.run = lambda *_: []


class _Idle:
    exhausted = True

    def __init__(self, *_: object) -> None:
        pass


# The same for whole numbers. Only the tests use these.
INTEGER_SWITCHES = {
    "cuts": (plan, "_MOST_ROUNDS", 0),
    "clique cuts": (root, "Cliques", _NoCliques),
    "keeping slack cuts while the bound is flat": (plan, "_FLAT_AGE", 1),
    "dropping cuts that gain little": (plan, "_WORTH", 0),
    "ending the rounds when they stall": (plan, "_STALLED", -1),
    "restarts": (plan, "_RESTART", 0),
    "the tree without the LP": (integer_stages, "_FEW_COSTS", -1),
    "searching around the best point": (integer_stages, "Around", _Idle),
    "the weighting search": (rounding, "LocalSearch", _Idle),
    "the dives": (rounding, "Neighbourhoods", _Idle),
    "favour for the team that finds": (portfolio, "_ON_A_FIND", 1),
    "a small share for a hopeless tree": (integer_stages, "_HOPELESS", integer_stages._HOPEFUL),
}


def passes(problems: list[Problem], eps: float, most: float) -> np.ndarray:
    results = (poslp.solve(problem, eps, threads=1, max_passes=most) for problem in problems)
    return np.array([result.passes * (1 if result.status == "solved" else 2) for result in results])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.ablation", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="the public instances; without it, only generated ones run")
    add("--eps", type=float, default=1e-3)
    add("--max-passes", type=float, default=400)
    options = parser.parse_args()
    names = [
        name for suite in ("pure", "mixed", "families", "held-out") for name in instances.names(suite, options.data)
    ]
    problems = [instances.load(name, options.data).problem() for name in names]
    base, rows = passes(problems, options.eps, options.max_passes), []
    for heuristic, switch in SWITCHES.items():
        with mock.patch.object(*switch):
            ratio = passes(problems, options.eps, options.max_passes) / base
        worst = f"{figure(ratio.max())}, {names[ratio.argmax()]}" if ratio.max() > 1 else ""
        rows.append([heuristic, figure(math.exp(np.log(ratio).mean())), figure(ratio.min()), worst])
    print(markdown(["without", "geometric mean", "least", "most"], rows))


if __name__ == "__main__":
    main()
