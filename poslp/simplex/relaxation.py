"""The simplex method's front: one LP with its basis and factors, which lives on between solves."""

import numpy as np

from poslp._core import Columns, inner
from poslp.arrays import Indices, Mask, Vector
from poslp.simplex._eliminate import Meter
from poslp.simplex._simplex import Simplex

_MOST_STEPS = 50  # for each variable, in one phase; fewer than one is usual


class Relaxation:
    """Minimise cost·v with lower ≤ v ≤ upper. The variables v are the columns of A, and then each row's activity.

    `matrix` is A with I beside it, scaled to entries of about 1. The kernel's variable for a row is its activity
    negated, which is known only here. A phase that rounding keeps from its end raises `Stuck`.
    """

    def __init__(self, matrix: Columns, lower: Vector, upper: Vector, cost: Vector, meter: Meter) -> None:
        self.rows, self.columns = matrix.shape[0], matrix.shape[1] - matrix.shape[0]
        self._vectors = np.zeros((5, matrix.shape[1]))
        self._lower, self._upper, self._cost, self._x, self._d = self._vectors
        n = self.columns
        self._lower[:n], self._upper[:n], self._cost[:n] = lower[:n], upper[:n], cost[:n]
        self._lower[n:], self._upper[n:] = 0.0 - upper[n:], 0.0 - lower[n:]
        self._kernel, self._most_steps = Simplex(matrix, self._vectors, meter), _MOST_STEPS * (matrix.shape[1] + 1)

    def _turned(self, vector: Vector) -> Vector:
        """A copy with the rows' part negated, which leads to the kernel's terms and back."""
        return np.concatenate([vector[: self.columns], 0.0 - vector[self.columns :]])

    def start_from(self, values: Vector, reduced: Vector, basis: Indices, *least_pivot: float) -> None:
        """With a basis from as many of these variables as are independent, filled up with rows."""
        self._x[:], self._d[:] = self._turned(values), self._turned(reduced)
        self._kernel.choose_basis(basis, *least_pivot)

    def start_from_rows(self) -> None:
        """With the rows as the basis, and each column on the bound that its cost prefers, which must be finite."""
        self._x[: self.columns] = np.where(self._cost < 0, self._upper, self._lower)[: self.columns]
        self._d[:] = self._cost
        self._kernel.choose_basis(self.columns + np.arange(self.rows))

    def values(self) -> Vector:
        return self._turned(self._x)

    def reduced_costs(self) -> Vector:
        """Those of the rows are their multipliers, which are positive where the lower side binds."""
        return self._turned(self._d)

    def objective(self) -> float:
        return inner(self._cost, self._x)

    def basic(self) -> Mask:
        return self._kernel.basic()

    def fill(self) -> int:
        """How many entries the factors have beyond the basis's own."""
        return self._kernel.fill()

    def set_tolerances(self, primal: float, dual: float) -> None:
        self._kernel.primal_tolerance, self._kernel.dual_tolerance = primal, dual

    def scale_costs(self, unit: float) -> None:
        self._cost /= unit
        self._d /= unit

    def tighten(self, lower: Vector, upper: Vector) -> None:
        """New bounds on the first columns, which those outside the basis already meet."""
        self._lower[: len(lower)], self._upper[: len(upper)] = lower, upper

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        """Any finite bounds on the first columns. Those outside the basis go to the one that keeps it optimal."""
        self.tighten(lower, upper)
        count = len(lower)
        np.copyto(self._x[:count], np.where(self._d[:count] < 0, upper, lower), where=~self.basic()[:count])

    def push_duals(self) -> int:
        """Bring each basic variable's reduced cost to 0. Returns the number of steps."""
        return self._kernel.push_duals()

    def push_primals(self) -> int:
        """Bring each other variable to a bound. Returns the number of steps."""
        return self._kernel.push_primals()

    def restore_feasibility(self, shift: float) -> tuple[int, Vector | None]:
        """By the dual simplex method. Returns its steps, and multipliers if they prove the rows contradictory.

        Reduced costs are first moved by about `shift`, against degeneracy.
        """
        steps = self._kernel.dual(shift, self._most_steps)
        return (steps, None) if isinstance(steps, int) else (0, steps)

    def restore_optimality(self, shift: float) -> int:
        """By the primal simplex method, for the true costs. Returns its steps. Basic values first move by `shift`."""
        return self._kernel.primal(shift, self._most_steps)
