"""Names for the rows and columns of CVXPY's own form of a problem, in terms of what the user wrote."""

import bisect
import inspect
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

_MOST_ATOMS = 3  # that a name lists


class Entries(Sequence[str]):
    """A name for each entry of some variables or constraints, made when it is asked for."""

    def __init__(self, labels: list[str], shapes: list[tuple[int, ...]]) -> None:
        self._labels, self._shapes = labels, shapes
        self._starts = [0, *itertools.accumulate(int(np.prod(shape)) for shape in shapes)]

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, at: Any) -> Any:
        k = bisect.bisect_right(self._starts, range(len(self))[at]) - 1
        place = np.unravel_index(at - self._starts[k], self._shapes[k], order="F") if self._shapes[k] else ()
        return self._labels[k].replace("{}", str([int(each) for each in place]) if place else "")


def names(compiled: Any, is_problem: Callable[[Any], bool]) -> tuple[Entries, Entries]:
    """For the rows and the columns. What CVXPY has added is named after the atoms for which it may stand."""
    problem = _users_problem(is_problem)
    constraints = {} if problem is None else {each.id: (k, each) for k, each in enumerate(problem.constraints)}
    variables = {} if problem is None else {each.id: each for each in problem.variables()}
    atoms = "an atom" if problem is None else _some(list(dict.fromkeys(_atoms(problem))))
    rows = [
        (f"constraints[{constraints[each.id][0]}]{{}}", constraints[each.id][1].shape)
        if each.id in constraints and constraints[each.id][1].size == each.size
        else (f"{{}} of {atoms}", (each.size,))
        for each in compiled.constraints
    ]
    columns = []
    for each in sorted(compiled.variables, key=lambda variable: compiled.var_id_to_col[variable.id]):
        if not re.fullmatch(r"var\d+", each.name()):
            label = f"{each.name()}{{}}"
        elif each.id in variables:
            label = f"Variable({each.shape or ''}){{}}"
        else:
            label = f"entry{{}} of {atoms}" if each.shape else f"for {atoms}"
        columns.append((label, each.shape))
    row_names, column_names = (Entries([a for a, _ in part], [b for _, b in part]) for part in (rows, columns))
    return row_names, column_names


def _some(atoms: list[str]) -> str:
    return " or ".join(atoms[:_MOST_ATOMS] + ["a later atom"] * (len(atoms) > _MOST_ATOMS)) or "a variable's attribute"


def _users_problem(is_problem: Callable[[Any], bool]) -> Any:
    """CVXPY hands a solver only the compiled form. The problem itself is the nearest caller that is one."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_varnames[:1] == ("self",) and is_problem(frame.f_locals.get("self")):
            return frame.f_locals["self"]
        frame = frame.f_back
    return None


def _atoms(problem: Any) -> Iterator[str]:
    """Those that are not affine, each with its place."""
    places = [
        ("the objective", problem.objective),
        *((f"constraints[{k}]", c) for k, c in enumerate(problem.constraints)),
    ]
    for place, part in places:
        waiting = list(part.args)
        while waiting:
            expression = waiting.pop()
            if not expression.is_affine():
                if not expression.is_atom_affine():
                    yield f"cp.{type(expression).__name__} in {place}"
                waiting += expression.args
