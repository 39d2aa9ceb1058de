"""Writes a result's proof as a VIPR 1.0 file (Cheung, Gleixner and Steffy, 2017), for other people's checkers."""

import math
import shutil
import tempfile
import warnings
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.formats.results import replacing
from poslp.formats.text import FilePath
from poslp.model import Model
from poslp.model.certificate import Certificate, Kind
from poslp.model.give import implied_integer, objective_step
from poslp.model.of_problem import as_model
from poslp.model.scales import Scales
from poslp.network.model import FlowProblem
from poslp.problem import Problem
from poslp.result import Result
from poslp.verify import verify
from poslp.vipr.given import Given, decimal, name_of, value_of
from poslp.vipr.lines import Derivations, Line, Number, sparse
from poslp.vipr.walk import Open, Walk, substituted

_ROUNDING = 1e-11  # of a bound: what its reading in decimals, and mending the multipliers, may cost


def write_proof(problem: Problem | Model, result: Result, path: FilePath) -> None:
    """Write the bound or the infeasibility as a complete VIPR proof, with the point if that holds exactly.

    Each number of the problem is read as the shortest decimal that gives its float. The result is verified first.
    """
    if isinstance(problem, FlowProblem) or isinstance(getattr(result, "problem", None), Problem):
        raise ValueError("a VIPR file must list every column, so it cannot hold a flow or columns on demand")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that it is for a relaxation, which the file shows
        verify(problem, result)
    if result.status == "unbounded":
        raise ValueError("VIPR proves bounds and infeasibility, but this result is unbounded")
    model, y, x, constant = _as_written(problem, result)
    given, is_infeasible = Given(model), result.status == "infeasible"
    point = given.exact_point(x, model.marked) if result._has_values and np.isfinite(x).all() else None
    with tempfile.TemporaryFile("w+", encoding="ascii") as body:
        out, goal = Derivations(body, len(given.text), given.cost), int(model.goal)
        bound = math.inf if is_infeasible else goal * (result.bound - constant)
        last = None if bound == -math.inf else _derived(given, result._certificate or _one_leaf(y, bound), bound, out)
        lowest = None if last is None else last.least
        highest = None if point is None else value_of(given.cost, point)
        with replacing(path) as draft, open(draft, "w", encoding="ascii") as file:
            lines = _heading(given, out, constant)
            lines.append("RTP infeas" if is_infeasible else _range(lowest, highest, goal))
            lines += ["SOL 0"] if point is None else ["SOL 1", f"best {sparse(enumerate(point))}"]
            print(*lines, f"DER {out.count}", sep="\n", file=file)
            body.seek(0)
            shutil.copyfileobj(body, file)


def _as_written(problem: Problem | Model, result: Result) -> tuple[Model, Vector, Vector, float]:
    """The model in the caller's sense, the multipliers of its minimum, the point, and the objective's constant."""
    if isinstance(problem, Model):
        y = result.dual if result._layout is None else result._layout.by_row(result.dual, problem.shape[0])
        return replace(problem, integer=result._integer), problem.goal * y, result.x, problem.offset
    model, layout = as_model(problem, result._integer)
    y, x = layout.by_row(result.dual, model.shape[0]), result.x
    if problem.sense == "lambda":
        weight = problem.p[used := result.dual[: len(problem.p)] > 0] @ result.dual[: len(problem.p)][used]
        y, x = y / (weight or 1), np.append(x, result.objective)
    maximise, names = (problem.sense == "max") == (problem.sign > 0), problem.column_names
    names = [*(names or (f"x{i}" for i in range(problem.shape[1]))), "lambda"][: len(x)]
    cost = 0.0 - model.cost if maximise else model.cost
    rows = [f"row{j}" for j in range(model.shape[0])]
    return replace(model, cost=cost, maximise=maximise, row_names=rows, column_names=names), y, x, problem.offset


def _one_leaf(y: Vector, level: float) -> Certificate:
    rows, kinds = np.flatnonzero(y), np.array([Kind.BOUND if level < math.inf else Kind.REFUTE, Kind.LEAF], np.uint8)
    return Certificate(level, kinds, np.zeros(2), np.array([0, len(rows), len(rows)]), rows.astype(np.int32), y[rows])


def _derived(given: Given, certificate: Certificate, bound: float, out: Derivations) -> Line:
    """The last line: an absurdity, or that the minimum without its constant is at least about `bound`."""
    model, sign = given.model, int(given.model.goal)
    step = None if bound == math.inf else objective_step(model)
    goal: Any = math.inf
    if bound < math.inf:
        size = abs(bound) + abs(model.offset) + Scales.of(model).objective
        goal = Fraction(bound) - Fraction(_ROUNDING * size + 1e-280) * (1 if len(certificate.kinds) > 2 else 1000)
        goal = goal if step is None else _step_below(Fraction(bound), goal, step.size)
    box, rows, cost = [list(each) for each in given.bounds], [list(each) for each in given.rows], given.cost
    constants, opened = _makespan(given, rows, goal) if step is not None else ({}, [])
    if constants:
        cost, goal = {}, 0
    line = Walk(out, cost, sign, goal, box, rows, implied_integer(model).tolist(), constants, opened).run(certificate)
    if line.is_absurd and bound < math.inf:  # the data as decimals leave no point, and so any bound holds
        line = Line(given.cost, decimal(bound), "lin", [(line, 1)], sign)
    elif step is not None and line.least % step.size:
        in_steps = {i: c / step.size for i, c in given.cost.items()}
        line = Line(in_steps, math.ceil(line.least / step.size), "rnd", [(line, 1 / step.size)], sign)
        line = Line(given.cost, line.least * step.size, "lin", [(line, step.size)], sign)
    elif line.index != out.given + out.count - 1:
        line = Line(line.terms, line.least, "lin", [(line, 1)], line.sign)
    return out.write(line)


def _step_below(bound: Fraction, less: Fraction, step: Fraction) -> Fraction:
    """The last multiple of the step that is clearly below the bound."""
    return math.floor(max(less, bound - step / 2) / step) * step


def _makespan(given: Given, rows: list[list[Line | None]], goal: Fraction) -> tuple[dict[int, int], list[Open]]:
    """VIPR cannot say that a makespan is whole at the optimum. So each load either passes the goal, or is within it.

    If the objective is one such variable, this changes its rows to the latter. Returns its value, and the assumptions.
    """
    (i, c), *others = given.cost.items()
    way, value, opened = 1 if c > 0 else -1, int(goal / c), list[Open]()
    places = [(sides, k, line) for sides in rows for k, line in enumerate(sides) if line and i in line.terms]
    model = given.model
    is_within = model.lower[i] <= value <= model.upper[i] and all(len(line.terms) > 1 for *_, line in places)
    if others or model.marked[i] or not is_within or any(line.terms[i] != way for *_, line in places):
        return {}, []
    for sides, k, line in places:
        sides[k], opposite = taken, _ = substituted(line, i, value, len(opened))
        close = partial(Line, given.cost, goal + abs(c), "lin", [(line, abs(c)), (opposite, abs(c))], int(model.goal))
        opened.append(Open(taken, opposite, close))
    return {i: value}, opened


def _heading(given: Given, out: Derivations, constant: float) -> list[str]:
    model = given.model
    implied = sorted(i for i in out.needed_whole if not model.marked[i])
    whole = sorted([*np.flatnonzero(model.marked).tolist(), *implied])
    notes = ["Written by poslp. Each number of the model is read as the shortest decimal that gives its float64."]
    notes += [f"The objective is without its constant, {constant!r}."] * bool(constant)
    if implied:
        notes.append(
            f"The model leaves these variables continuous: {' '.join(map(str, implied))}. They are under INT, since"
        )
        notes.append(
            "each has whole bounds and counts once in rows that are otherwise whole, so some optimum has it whole."
        )
    costs = sparse((i, int(model.goal) * c) for i, c in given.cost.items())
    return [
        *(f"% {note}" for note in notes),
        "VER 1.0",
        f"VAR {model.shape[1]}",
        " ".join(name_of(model.column_names[i]) for i in range(model.shape[1])),
        f"INT {len(whole)}",
        " ".join(map(str, whole)),
        f"OBJ {'max' if model.maximise else 'min'}",
        costs,
        f"CON {len(given.text)} {given.bound_count}",
        *given.text,
    ]


def _range(lowest: Number | None, highest: Number | None, goal: int) -> str:
    """Given for the minimum."""
    ends = [None if end is None else goal * end for end in (lowest, highest)][::goal]
    return f"RTP range {'-inf' if ends[0] is None else ends[0]} {'inf' if ends[1] is None else ends[1]}"
