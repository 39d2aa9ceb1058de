"""The simplex method's front: one LP with its basis and factors, which lives on between solves."""

import numpy as np

from poslp._core import Columns, inner
from poslp.arrays import Indices, Mask, Vector
from poslp.simplex._eliminate import Meter
from poslp.simplex._simplex import Simplex

_MOST_STEPS = 50  # for each variable, in one phase; fewer than one is usual
_NEVER = 2**62
_FAR = 1e6  # a variable that started on a bound beyond this would drown the others in its rounding

# A solve takes rounds of the two phases, each of which undoes the other's shift, until neither has a step to take.
TOLERANCES = (1e-9, 1e-11, 1e-13)  # the first is nearly always enough, and the judge says when it is not
ROUNDING = 1e-14  # of the largest multiplier: what a reduced cost cannot be trusted to
MOST_ROUNDS = 30  # two or three are usual
_SHIFT = 1e3  # tolerances: the first round's shift against degeneracy. Each round has a tenth of the last one's


def shift_for(tolerance: float, rounds: int) -> float:
    return _SHIFT * tolerance / 10**rounds


class Relaxation:
    """Minimise cost·v with lower ≤ v ≤ upper. The variables v are the columns of A, and then each row's activity.

    `matrix` is A with I beside it, scaled to entries of about 1. The kernel's variable for a row is its activity
    negated, which is known only here. A phase that rounding keeps from its end raises `Stuck`.
    """

    def __init__(
        self, matrix: Columns, lower: Vector, upper: Vector, cost: Vector, meter: Meter, is_steepest: bool = False
    ) -> None:
        self.rows, self.columns = matrix.shape[0], matrix.shape[1] - matrix.shape[0]
        self._vectors = np.zeros((5, matrix.shape[1]))
        self._lower, self._upper, self._cost, self._x, self._d = self._vectors
        n = self.columns
        self._lower[:n], self._upper[:n], self._cost[:n] = lower[:n], upper[:n], cost[:n]
        self._lower[n:], self._upper[n:] = 0.0 - upper[n:], 0.0 - lower[n:]
        self.kernel, self._most_steps = (
            Simplex(matrix, self._vectors, meter, is_steepest),
            _MOST_STEPS * (matrix.shape[1] + 1),
        )

    def _turned(self, vector: Vector) -> Vector:
        """A copy with the rows' part negated, which leads to the kernel's terms and back."""
        return np.concatenate([vector[: self.columns], 0.0 - vector[self.columns :]])

    def start_from(self, values: Vector, reduced: Vector, basis: Indices, *least_pivot: float) -> None:
        """With a basis from as many of these variables as are independent, filled up with rows."""
        self._x[:], self._d[:] = self._turned(values), self._turned(reduced)
        self.kernel.choose_basis(basis, *least_pivot)

    def start_from_rows(self) -> None:
        """With the rows as the basis. A column starts on the bound that its cost prefers, or else nearest to 0."""
        n = self.columns
        lower, upper, cost = self._lower[:n], self._upper[:n], self._cost[:n]
        preferred = np.where(cost < 0, upper, lower)
        self._x[:n] = np.where(np.abs(preferred) < _FAR, preferred, np.minimum(np.maximum(lower, 0), upper))
        self._d[:] = self._cost
        self.kernel.choose_basis(np.arange(n, n + self.rows))

    @property
    def steps(self) -> int:
        """Of both phases, in all."""
        return self.kernel.steps

    def values(self) -> Vector:
        return self._turned(self._x)

    def reduced_costs(self) -> Vector:
        """Those of the rows are their multipliers, which are positive where the lower side binds."""
        return self._turned(self._d)

    def objective(self) -> float:
        return inner(self._cost, self._x)

    def basic(self) -> Mask:
        return self.kernel.basic()

    def fill(self) -> int:
        """How many entries the factors have beyond the basis's own."""
        return self.kernel.fill()

    def set_tolerances(self, primal: float, dual: float) -> None:
        self.kernel.primal_tolerance, self.kernel.dual_tolerance = primal, dual

    def scale_costs(self, unit: float) -> None:
        self._cost /= unit
        self._d /= unit

    def tighten(self, lower: Vector, upper: Vector) -> None:
        """New bounds on the first columns, which those outside the basis already meet."""
        self._lower[: len(lower)], self._upper[: len(upper)] = lower, upper

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        """Any bounds on the first columns. Those outside the basis move into them."""
        self.tighten(lower, upper)
        x = self._x[: len(lower)]
        np.copyto(x, np.clip(x, lower, upper), where=~self.basic()[: len(lower)])

    def push_duals(self, until: int = _NEVER) -> int:
        """Bring each basic variable's reduced cost to 0, until the meter is at `until`. Returns the number of steps."""
        return self.kernel.push_duals(until)

    def push_primals(self, until: int = _NEVER) -> int:
        """The same for bringing each other variable to a bound."""
        return self.kernel.push_primals(until)

    def flip(self, narrow: float) -> None:
        """Put each variable whose range is below this on the bound that its true reduced cost prefers."""
        self.kernel.flip(narrow)

    def restore_feasibility(self, shift: float) -> Vector | None:
        """By the dual simplex method. Returns multipliers that prove the rows contradictory, if they are.

        Reduced costs are first moved to their optimal side, and by about `shift` more against degeneracy.
        """
        return self.kernel.dual(shift, self._most_steps)

    def restore_optimality(self, shift: float) -> Vector | None:
        """By the primal simplex method, for the true costs. Returns a ray, if the objective falls for ever along one.

        Basic values first move inwards by about `shift`.
        """
        return None if self.kernel.primal(shift, self._most_steps) else self.last_ray()

    def last_ray(self) -> Vector:
        return self._turned(self.kernel.last_ray())
