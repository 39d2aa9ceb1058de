"""The core: the columns in use or close to it, copied into the order in which they are swept."""

import numpy as np

from poslp.arrays import Indices, Vector, count
from poslp.matrix import Matrix
from poslp.methods.auto import _arrange, _lanes, split
from poslp.methods.auto.form import SweepForm
from poslp.methods.auto.kernels import Sweeper

WARM_AGE = 60  # a warm start behaves as if it had had so many sweeps
_LARGE, _LONG = 4_000_000, 24  # entries in all and in a column, beyond which the full matrix is swept in place
_SHORT = 6  # entries in a column, up to which a sweep is much slower without quads

# How many columns.
_SAMPLE = 2000  # columns looked at to find a quantile
_LEAST, _MOST = 0.06, 0.7  # of the columns: a smaller core would save nothing beside pricing, a larger nothing at all
_MOST_WORK, _COLUMN_WORK = 0.75, 4  # the same for a sweep's work, in which a column counts as so many more entries
_FIRST_WIDTH = 4  # columns for each row, in a core chosen before there are multipliers
_FIRST_SPARE, _LEAST_SPARE = 1.0, 0.55  # idle columns for each in use. At 0.4, some cores miss columns again and again
_EXTRA = 10  # idle columns that even a tiny LP's core has
_SURPRISE = 2  # newcomers for each column in use: the most let in at once, and a sign that the core was too small
_SETTLING = 5  # sweeps, during which many newcomers are no surprise
_FEW = 0.05  # of the columns in use: so few newcomers can wait for the next pricing
_SHRUNK = 0.7  # a core is rebuilt for its size alone if this part of it would do

# When to price.
_FIRST_PRICING, _WARM_PRICING = 2, 20  # sweeps; a warm start's multipliers have already picked a good core
_PRICING_WAIT = 0.5  # of the age: the longest wait. At twice this, some cores went stale and took twice as long
_PATIENCE = 3.0  # passes' worth of sweeps between two pricings
_GROWTH = 1.5  # of the spare columns when a pricing finds too much; when it finds little, of the patience instead

# The order.
_MOST_BLOCK, _BLOCKS = 2048, 128  # long blocks stream from memory, and many blocks make a random order
_FINER, _FINEST = 8, 512  # blocks are cut down by this factor against ringing, until they are single quads
_QUAD, _FEWEST_FOR_QUADS = 4, 64  # a block does not split a quad, unless the core is so small that order matters more
_STRIPS, _STRIP = 32, 64  # a window of `mingle` is so many strips from far apart, each of so many adjacent columns
_LEAST_SHARE = 1e-3  # entries that a shard counts in a row where it has none, so that its penalty stays finite


class Core:
    """Most columns stay at 0, so a sweep leaves them out, and all are priced only now and then."""

    def __init__(
        self, form: SweepForm, sweeper: Sweeper, seed: int, x: Vector | None, y: Vector | None, full: bool
    ) -> None:
        self.form, self.sweeper, self.work = form, sweeper, form.A.work
        self.vectors = self.work.vectors
        self.rows, self.width = form.A.shape
        self.total_width, self.total_nnz = self.vectors.global_counts(self.width, form.A.nnz)
        self.shards = self.work.shards(self.width)
        self.seed = (seed * 2**32 + self.vectors.stream * 2**48) % 2**63
        self.spare, self.least_spare = _FIRST_SPARE, _LEAST_SPARE  # idle columns kept, for each one in use
        self.patience = _PATIENCE
        self.fineness = 1  # by which the sweep's blocks are cut down
        self.due: float = _FIRST_PRICING  # the sweep before which to price again
        self.columns = np.zeros(0, np.intp) if x is None else np.flatnonzero(x)
        self.x = np.zeros(0) if x is None else x[self.columns]
        self.mean = np.zeros(len(self.x))  # of x over the latest sweeps
        self.A = Matrix.empty(self.rows, 0)
        self.size = self.nnz = 0.0
        self.provisional = False  # whether the first pricing must rebuild the core, whatever it finds
        self.passed_over = False  # whether the last pricing found columns to add, but too few to rebuild for
        if y is not None:
            self.reprice(y, 0)
            self.due = WARM_AGE + _WARM_PRICING
        elif full:
            self._select_all()
        elif form.box is None and np.ptp(form.sides) == 0 and _FIRST_WIDTH * self.rows < _MOST * self.total_width:
            self._select(-form.cost / form.reach, _FIRST_WIDTH * self.rows)
        else:
            # The first core lasts two sweeps, which repay a copy only if the columns are short.
            self.provisional = self.total_nnz > _SHORT * self.total_width
            self._rebuild(np.arange(self.width), np.empty(self.width), in_place=self.provisional)

    @property
    def is_full(self) -> bool:
        return self.size == self.total_width

    def spread(self, values: Vector) -> Vector:
        """A vector over the core as one over all columns."""
        return _arrange.scatter(values, self.columns, self.width, self.shards)

    def renew(self, age: int) -> None:
        """Price the columns, unless the core has them all and must keep them."""
        used = self.vectors.global_counts(count(self.x != 0))[0] if self.is_full else 0
        if (1 + self.least_spare) * used < _MOST * self.total_width:
            self.reprice(self.sweeper.multipliers(), age)
        else:
            self._select_all()
        self.due = age + min(self.patience * self.total_nnz / self.nnz, max(_FIRST_PRICING, _PRICING_WAIT * age))

    def reprice(self, y: Vector, age: int) -> None:
        form = self.form
        nearness = form.A.T.times(y)
        priced = _arrange.price(nearness, form.cost, form.reach, self.shards)
        pinned, inside = _arrange.pin(nearness, self.columns, self.x, self.shards)
        if form.box is not None and self.width and form.box[-1, 0] < 0:
            nearness[-1] = np.inf  # λ, which leaves 0 downwards
        used, entering, missed = self.vectors.global_counts(pinned, priced, priced - inside)
        if missed > _SURPRISE * used and age > _SETTLING:
            # The core's optimum was far from the full LP's, and small cores can cycle.
            self.spare, self.patience = _GROWTH * self.spare + 1, _PATIENCE
        else:
            self.patience *= _GROWTH
            if missed <= _FEW * used:
                self.spare = max(self.spare / _GROWTH, self.least_spare)
        wanted = min(max(entering, used), _SURPRISE * used + self.rows) + self.spare * used + _EXTRA
        wanted = max(wanted, _LEAST * self.total_width * _PATIENCE / self.patience)
        stale = missed > _FEW * used or (missed and self.passed_over)
        if stale or wanted < _SHRUNK * self.size or self.provisional or not age:
            self._select(nearness, wanted)
        else:
            self.passed_over = True

    def _nearest(self, nearness: Vector, wanted: float) -> Indices | None:
        """About so many columns; or None for all, if the others are too small a part of the work to leave out."""
        if wanted >= _MOST * self.total_width:
            return None
        # One limit for all columns, since under MPI the good ones may all be in one block.
        stride, start = 1 + int(self.total_width) // _SAMPLE, self.form.A.columns.start
        sample = self.vectors.global_sorted(nearness[::stride])
        limit = sample[-1 - int(wanted / self.total_width * len(sample))]
        work = start[1::stride] - start[:-1:stride] + _COLUMN_WORK
        kept, total = self.vectors.global_counts(work[nearness[::stride] >= limit].sum(), work.sum())
        return None if kept > _MOST_WORK * total else _arrange.choose(nearness, limit)

    def _select(self, nearness: Vector, wanted: float) -> None:
        self.passed_over = False
        if (columns := self._nearest(nearness, wanted)) is None:
            self._select_all()
        else:
            self.provisional = False
            self._rebuild(columns, nearness)

    def _select_all(self) -> None:
        if self.provisional or not self.is_full:
            self.provisional = False
            self._rebuild(np.arange(self.width), np.empty(self.width))

    def _rebuild(self, columns: Indices, scratch: Vector, in_place: bool = False) -> None:
        """`scratch` spans all columns."""
        form, vectors = self.form, self.vectors
        self.seed += 2**20  # past the seeds that the last core's shards and windows took
        shards = self.work.shards(4 * len(columns))
        # Long columns gain little from a new order, and a third copy of all their values would be a lot of memory.
        in_place |= len(columns) == self.width and not form.A.unit and form.A.nnz > max(_LARGE, _LONG * self.width)
        quad = np.zeros(self.width // _QUAD + 1, np.uint8)
        lanes, rounds = 1, None
        if not in_place:
            lanes, width = split.lanes(form.A, columns, not self.size) if self.fineness == 1 else (1, 0)
            if lanes > 1:
                rounds = _lanes.weave(form.A.columns, columns, lanes, width, shards)
            elif split.shards(form.A, form.A.nnz * len(columns) // max(self.width, 1)) == 1:
                _interleave(columns)
            quad = _arrange.mingle(form.A.columns, columns, self.seed, shards, rounds)
        self._carry_over(columns, scratch)
        self.sweeper.unload()
        self.A = Matrix.empty(self.rows, 0)  # the old core goes before the new one comes
        self.A = A = form.A if in_place else form.A.take(None, columns)
        self.size, self.nnz = vectors.global_counts(len(columns), A.nnz)
        cost = _arrange.gather(form.cost, columns, shards)
        box = None if form.box is None else form.box.take(columns, axis=0)
        cuts, portion = self._divide(A, split.shards(A, A.nnz) if lanes == 1 else 1)
        self.sweeper.load(A.columns, self.x, self.mean, cost, box, quad, cuts, portion, self._block(), self.seed)
        if rounds is not None:
            self.sweeper.use_lanes(rounds, lanes)

    def _carry_over(self, columns: Indices, scratch: Vector) -> None:
        x, mean = (
            _arrange.carry(values, self.columns, columns, scratch) if values.any() else np.zeros(len(columns))
            for values in (self.x, self.mean)
        )
        self.x, self.mean, self.columns = x, mean, columns  # together, since Ctrl-C may ask for a candidate

    def _block(self) -> int:
        least = _QUAD if len(self.x) > _FEWEST_FOR_QUADS else 1
        return max(min(_MOST_BLOCK, len(self.x) // _BLOCKS) // self.fineness, least)

    def shuffle_finer(self) -> None:
        self.fineness = min(_FINEST, _FINER * self.fineness)
        self.sweeper.cut_blocks(self._block())

    def _divide(self, A: Matrix, shards: int) -> tuple[np.ndarray, np.ndarray | None]:
        """The shards' columns, and their portions of each row."""
        if shards == 1 and self.vectors.is_serial:
            return np.array([0, A.shape[1]], np.int64), None
        cuts, portion = _arrange.count_shards(A.columns, shards, _LEAST_SHARE)
        self.work.count(A.nnz)
        portion /= self.vectors.global_row_sums(portion.sum(axis=0))
        return cuts, portion


def _interleave(columns: Indices) -> None:
    """Models list the columns of one row together, and those could neither form quads nor come in a random order."""
    strips = columns[: len(columns) - len(columns) % (_STRIPS * _STRIP)]
    strips[:] = strips.reshape(_STRIPS, -1, _STRIP).transpose(1, 0, 2).ravel()
