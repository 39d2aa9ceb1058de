"""Problems on named sets. `solve` gives their LP relaxations, or with `integer=True` a choice of sets.

    problem = poslp.sets.cover({"north": ["a", "b"], ...}, costs={"north": 3, ...})
    chosen = poslp.sets.chosen(problem, poslp.solve(problem, integer=True))

`sets` is a mapping from names to collections of elements; a list of collections, which are named by their places; or a
table or file of pairs of set and element.

`costs`, `values` and `weights` are a number; a mapping; a pandas Series, which goes by its labels; the name of a column
of the table or file; or a vector, in the order in which the names first appear.

`problem.row_names` has the element of each entry of `dual`. Each set is used at most once.
"""

import math
import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

import poslp.problem as positive
from poslp.model import Model
from poslp.problem import Problem
from poslp.result import Result
from poslp.sets.family import as_family

__all__ = ["chosen", "cover", "max_coverage", "packing"]


def cover(sets: Any, costs: Any = 1) -> Problem:
    """The cheapest sets that have every element between them."""
    family = as_family(sets, costs)
    posed = positive.covering(family.matrix(), 1, family.of_sets("costs", costs), upper=1)
    return replace(posed, column_names=family.sets, row_names=family.elements, notes=family.notes)


def packing(sets: Any, values: Any = 1) -> Problem:
    """The most valuable sets of which no two share an element."""
    family = as_family(sets, values)
    posed = positive.packing(family.matrix(), 1, family.of_sets("values", values), upper=1)
    return replace(posed, column_names=family.sets, row_names=family.elements, notes=family.notes)


def max_coverage(sets: Any, budget: float, costs: Any = 1, weights: Any = 1) -> Model:
    """The sets within the budget that cover the most weight of elements.

    `x` has the sets, and then how much of each element is covered. The budget's row comes after the elements'.
    """
    if isinstance(budget, bool) or not isinstance(budget, numbers.Real) or not float(budget) >= 0:
        raise ValueError(f"budget must be a number of at least 0, but is {budget!r}")
    family = as_family(sets, costs, weights)
    cost, weight = family.of_sets("costs", costs), family.of_elements("weights", weights)
    n, m = len(cost), len(weight)
    spent = sparse.hstack([sparse.csr_array(cost[None]), sparse.csr_array((1, m))])
    A = sparse.vstack([sparse.hstack([family.matrix(), -sparse.identity(m)]), spent], format="csr")
    sides = np.append(np.zeros(m), -math.inf), np.append(np.full(m, math.inf), float(budget))
    names = [*family.elements, "budget"], CoverageNames(family.sets, family.elements)
    gain = np.append(np.zeros(n), weight)
    return Model(gain, A, *sides, np.zeros(n + m), np.ones(n + m), *names, maximise=True, notes=family.notes).checked()


def chosen(problem: Problem | Model, result: Result) -> dict[Any, float]:
    """The sets in use, each with its amount. That is 1 in a whole-number answer."""
    if (names := getattr(problem, "column_names", None)) is None:
        raise ValueError(f"chosen needs a problem made by cover, packing or max_coverage, not {problem!r}")
    if len(names) != len(result.x):
        raise ValueError(f"the result has {len(result.x):,} variables, but this problem has {len(names):,}")
    if not result._has_values:
        raise ValueError(f"the result has no choice of sets: its status is {result.status}")
    names = names.sets if isinstance(names, CoverageNames) else names
    return {names[i]: float(result.x[i]) for i in np.flatnonzero(result.x[: len(names)] > 0).tolist()}


class CoverageNames(Sequence[Any]):
    """The variables of `max_coverage`. Pickles name this class."""

    def __init__(self, sets: Sequence[Any], elements: Sequence[Any]) -> None:
        self.sets, self.elements = sets, elements

    def __len__(self) -> int:
        return len(self.sets) + len(self.elements)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(place := range(len(self))[at], range):
            return [self[each] for each in place]
        return self.sets[place] if place < len(self.sets) else f"{self.elements[place - len(self.sets)]} covered"
