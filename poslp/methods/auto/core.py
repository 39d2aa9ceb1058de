"""The core: the columns in use or close to it, copied into the order in which they are swept."""

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.methods.auto import _arrange, _lanes, split
from poslp.methods.auto.form import Form
from poslp.methods.auto.kernels import Sweeper

WARM_AGE = 60  # a warm start behaves as if it had had so many sweeps
_LARGE, _LONG = 4_000_000, 24  # entries in all and in a column, beyond which the whole matrix is swept in place

# How many columns.
_SAMPLE = 2000  # columns looked at to find a quantile
_LEAST, _MOST = 0.04, 0.6  # of the columns: a smaller core would save nothing beside pricing, a larger nothing at all
_FIRST_WIDTH = 4  # columns for each row, in a core chosen before there are multipliers
_EXTRA = 10  # idle columns that even a tiny LP's core has
_SURPRISE = 2  # newcomers for each column in use: the most let in at once, and a sign that the core was too small
_SETTLING = 5  # sweeps, during which many newcomers are no surprise
_FEW = 0.05  # of the columns in use: so few newcomers can wait for the next pricing
_SHRUNK = 0.5  # a core is rebuilt for its size alone if this part of it would do

# When to price.
_FIRST_PRICING, _WARM_PRICING = 2, 20  # sweeps; a warm start's multipliers have already picked a good core
_PATIENCE = 3.0  # passes' worth of sweeps between two pricings
_GROWTH = 1.5  # of the patience while pricings find little, and of the spare columns when they find too much
_FULL_WAIT = 3  # a core with every column misses none, so it is priced only when the age has grown by this factor

# The order.
_MOST_BLOCK, _BLOCKS = 2048, 128  # long blocks stream from memory, and many blocks make a random order
_FINER, _FINEST = 8, 512  # blocks are cut down by this factor against ringing, until they are single quads
_QUAD, _FEWEST_FOR_QUADS = 4, 64  # a block does not split a quad, unless the core is so small that order matters more
_LEAST_SHARE = 1e-3  # entries that a shard counts in a row where it has none, so that its penalty stays finite


class Core:
    """Most columns stay at 0, so a sweep leaves them out, and all are priced only now and then."""

    def __init__(self, form: Form, sweeper: Sweeper, seed: int, x: Vector | None, y: Vector | None) -> None:
        self.form, self.sweeper, self.work = form, sweeper, form.A.work
        self.vectors = self.work.vectors
        self.rows, self.width = form.A.shape
        self.total_width, self.total_nnz = self.vectors.global_counts(self.width, form.A.nnz)
        self.shards = self.work.shards(self.width)
        self.seed = (seed * 2**32 + self.vectors.stream * 2**48) % 2**63
        self.spare = 1.0  # idle columns kept, for each one in use
        self.patience = _PATIENCE
        self.fineness = 1  # by which the sweep's blocks are cut down
        self.due: float = _FIRST_PRICING  # the sweep before which to price again
        self.columns = np.zeros(0, np.intp) if x is None else np.flatnonzero(x)
        self.x = np.zeros(0) if x is None else x[self.columns]
        self.x_sum: Vector | None = None  # kept for the caller across changes of the core
        self.A = Matrix.empty(self.rows, 0)
        self.size = self.nnz = 0.0
        self.passed_over = False  # whether the last pricing found columns to add, but too few to rebuild for
        if y is not None:
            self.reprice(y, 0)
            self.due = WARM_AGE + _WARM_PRICING
        elif form.box is None and np.ptp(form.sides) == 0 and _FIRST_WIDTH * self.rows < _MOST * self.total_width:
            self._select(-form.cost / form.reach, _FIRST_WIDTH * self.rows)
        else:
            self._select(None, self.total_width)

    def whole(self, values: Vector) -> Vector:
        """A vector over the core as one over all columns."""
        return _arrange.scatter(values, self.columns, self.width, self.shards)

    def reprice(self, y: Vector, age: int) -> None:
        form = self.form
        nearness = form.A.T.times(y)
        priced = _arrange.price(nearness, form.cost, form.reach, self.shards)
        weight = self.x if self.x_sum is None else self.x + self.x_sum
        pinned, inside = _arrange.pin(nearness, self.columns, weight, self.shards)
        if form.box is not None and self.width and form.box[-1, 0] < 0:
            nearness[-1] = np.inf  # λ, which leaves 0 downwards
        used, entering, missed = self.vectors.global_counts(pinned, priced, priced - inside)
        if missed > _SURPRISE * used and age > _SETTLING:
            # The core's optimum was far from the whole LP's, and small cores can cycle.
            self.spare, self.patience = _GROWTH * self.spare + 1, _PATIENCE
        else:
            self.patience *= _GROWTH
        wanted = min(max(entering, used), _SURPRISE * used + self.rows) + self.spare * used + _EXTRA
        wanted = max(wanted, _LEAST * self.total_width * _PATIENCE / self.patience)
        if missed > _FEW * used or (missed and self.passed_over) or wanted < _SHRUNK * self.size or not age:
            self._select(nearness, wanted)
        else:
            self.passed_over = True
        if self.size == self.total_width:
            self.due = _FULL_WAIT * age
        else:
            self.due = age + min(self.patience * self.total_nnz / self.nnz, max(_FIRST_PRICING, age / 2))

    def _select(self, nearness: Vector | None, wanted: float) -> None:
        form, vectors = self.form, self.vectors
        self.passed_over = False
        if nearness is None or wanted >= _MOST * self.total_width:
            if self.size == self.total_width:
                return
            columns = np.arange(self.width)
        else:
            # One limit for all columns, since under MPI the good ones may all be in one block.
            sample = vectors.global_sorted(nearness[:: 1 + int(self.total_width) // _SAMPLE])
            limit = sample[-1 - int(wanted / self.total_width * len(sample))]
            columns = _arrange.choose(nearness, limit, self.shards)
        self.seed += 2**20  # past the seeds that the last core's shards and windows took
        shards = self.work.shards(4 * len(columns))
        # Long columns gain little from a new order, and a third copy of all their values would be a lot of memory.
        in_place = len(columns) == self.width and not form.A.unit and form.A.nnz > max(_LARGE, _LONG * self.width)
        quad = np.zeros(self.width // _QUAD + 1, np.uint8)
        lanes, rounds = 1, None
        if not in_place:
            lanes, width = split.lanes(form.A, columns, not self.size) if self.fineness == 1 else (1, 0)
            rounds = _lanes.weave(form.A.columns, columns, lanes, width, shards) if lanes > 1 else None
            quad = _arrange.mingle(form.A.columns, columns, self.seed, shards, rounds)
        x = _arrange.gather(self.whole(self.x), columns, shards)
        x_sum = None if self.x_sum is None else _arrange.gather(self.whole(self.x_sum), columns, shards)
        self.x, self.x_sum, self.columns = x, x_sum, columns
        self.sweeper.unload()
        self.A = Matrix.empty(self.rows, 0)  # the old core goes before the new one comes
        self.A = A = form.A if in_place else form.A.take(None, columns)
        self.size, self.nnz = vectors.global_counts(len(columns), A.nnz)
        cost = _arrange.gather(form.cost, columns, shards)
        box = None if form.box is None else form.box.take(columns, axis=0)
        cuts, portion = self._divide(A, split.shards(A, A.nnz) if lanes == 1 else 1)
        self.sweeper.load(A.columns, x, cost, box, quad, cuts, portion, self._block(), self.seed)
        if rounds is not None:
            self.sweeper.use_lanes(rounds, lanes)

    def _block(self) -> int:
        least = _QUAD if len(self.x) > _FEWEST_FOR_QUADS else 1
        return max(min(_MOST_BLOCK, len(self.x) // _BLOCKS) // self.fineness, least)

    def shuffle_finer(self) -> None:
        self.fineness = min(_FINEST, _FINER * self.fineness)
        self.sweeper.cut_blocks(self._block())

    def _divide(self, A: Matrix, shards: int) -> tuple[np.ndarray, np.ndarray | None]:
        """The shards' columns, and their portions of each row."""
        if shards == 1 and self.vectors.whole:
            return np.array([0, A.shape[1]], np.int64), None
        cuts, portion = _arrange.count_shards(A.columns, shards, _LEAST_SHARE)
        self.work.count(A.nnz)
        portion /= self.vectors.global_row_sums(portion.sum(axis=0))
        return cuts, portion
