"""The working core: the columns in use or close to it, copied into the order in which they are swept."""

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.methods.auto import _arrange
from poslp.methods.auto.form import Form
from poslp.methods.auto.knobs import K
from poslp.methods.auto.kernels import Sweeper

_SAMPLE = 2000  # columns looked at to find a quantile


class Core:
    """Most columns stay at 0, so a sweep leaves them out, and all are priced only now and then."""

    def __init__(self, form: Form, sweeper: Sweeper, seed: int, x: Vector | None, y: Vector | None) -> None:
        self.form, self.sweeper, self.work = form, sweeper, form.A.work
        self.ranks = self.work.ranks
        self.rows, self.width = form.A.shape
        self.total_width, self.total_nnz = (self.ranks.sum(float(v)) for v in (self.width, form.A.nnz))
        self.shards = self.work.shards(self.width)
        self.seed = (seed * 2**32 + self.ranks.rank * 2**48) % 2**63
        self.spare = K.spare  # idle columns kept, for each one in use
        self.patience = K.every  # passes' worth of sweeps between two pricings
        self.due: float = K.first
        self.columns = np.zeros(0, np.intp) if x is None else np.flatnonzero(x)
        self.x = np.zeros(0) if x is None else x[self.columns]
        self.x_sum: Vector | None = None  # kept for the caller across changes of the core
        self.A = Matrix.empty(self.rows, 0)
        self.size = self.nnz = 0.0
        if y is not None:
            self.reprice(y, 0)
            self.due = K.wfirst
        elif form.sides.min() == form.sides.max() and K.init * self.rows < K.dense * self.total_width:
            self._select(-form.cost / form.reach, K.init * self.rows)
        else:
            self._select(None, self.total_width)

    def whole(self, values: Vector) -> Vector:
        """A vector over the core as one over all columns."""
        return _arrange.scatter(values, self.columns, self.width, self.shards)

    def reprice(self, y: Vector, iteration: int) -> None:
        form = self.form
        nearness = form.A.T.times(y)
        entering = _arrange.price(nearness, form.cost, form.reach, self.shards)
        weight = self.x if self.x_sum is None else self.x + self.x_sum
        used, inside = _arrange.pin(nearness, self.columns, weight, self.shards)
        if form.box is not None and self.width and form.box[-1, 0] < 0:
            nearness[-1] = np.inf  # λ, which leaves 0 downwards
        used, entering, missed = self.ranks.sum(np.array([used, entering, entering - inside], float)).tolist()
        if missed > K.sur * used and iteration > 5:
            # The core's optimum was far from the whole LP's, and small cores can cycle.
            self.spare, self.patience = 1.5 * self.spare + 1, K.every
        else:
            self.patience *= K.calm
        wanted = min(max(entering, used), 2 * used + self.rows) + self.spare * used + 10
        wanted = max(wanted, K.least * self.total_width)
        if missed > K.miss * used or (missed and self.passed_over) or not K.shrink * self.size < wanted or not iteration:
            self._select(nearness, wanted)
        else:
            self.passed_over = True
        if self.size == self.total_width:
            self.due = K.full * iteration
        else:
            self.due = iteration + min(self.patience * self.total_nnz / self.nnz, max(2, K.grow * iteration))

    def _select(self, nearness: Vector | None, wanted: float) -> None:
        form, ranks = self.form, self.ranks
        self.passed_over = False
        if nearness is None or wanted >= K.dense * self.total_width:
            if self.size == self.total_width:
                return
            columns = np.arange(self.width)
        else:
            sample = np.sort(nearness[:: 1 + self.width // _SAMPLE])
            limit = sample[-1 - int(wanted / self.total_width * len(sample))] if self.width else 0.0
            columns = _arrange.choose(nearness, limit, self.shards)
        self.seed += 2**20
        shards = self.work.shards(4 * len(columns))
        quad = _arrange.mingle(form.A.columns, columns, self.seed, shards)
        x = _arrange.gather(self.whole(self.x), columns, shards)
        x_sum = None if self.x_sum is None else _arrange.gather(self.whole(self.x_sum), columns, shards)
        self.x, self.x_sum, self.columns = x, x_sum, columns
        self.sweeper.unload()
        del self.A
        self.A = A = form.A.take(None, columns)
        self.size, self.nnz = ranks.sum(np.array([len(columns), A.nnz], float)).tolist()
        cost = _arrange.gather(form.cost, columns, shards)
        box = None if form.box is None else form.box.take(columns, axis=0)
        cuts, portion = self._divide(A)
        block = min(K.B, len(x) // K.nb) // 4 * 4 or (4 if len(x) > 64 else 1)
        self.sweeper.load(A.columns, x, cost, box, quad, cuts, portion, block, self.seed)
        if K.log:
            print("   core", len(columns), self.width, "nnz %.2f" % (A.nnz/form.A.nnz), "quads %.2f" % quad.mean(), self.spare, self.patience)

    def _divide(self, A: Matrix) -> tuple[np.ndarray, np.ndarray | None]:
        """The shards' columns, and their portions of each row. Sharing costs sweeps, so only large cores are split."""
        shards = max(1, min(A.columns.private_shards(self.work.threads), int(A.nnz // K.par)))
        if shards == self.ranks.size == 1:
            return np.array([0, A.shape[1]], np.int64), None
        cuts, portion = _arrange.count_shards(A.columns, shards, 1e-3)
        self.work.entries += A.nnz
        portion /= self.ranks.sum(portion.sum(axis=0))
        return cuts, portion
