"""The core: the columns in use or close to it, copied into the order in which they are swept."""

import numpy as np

from poslp.arrays import Indices, Vector, count
from poslp.matrix import Matrix
from poslp.methods.auto import _arrange
from poslp.methods.auto.form import PACKS, SweepForm
from poslp.methods.auto.kernels import Sweeper
from poslp.methods.auto.order import Order, block_size
from poslp.methods.auto.pool import Pool
from poslp.methods.auto.rows import Rows

WARM_AGE = 60  # a warm start behaves as if it had had so many sweeps
_LARGE, _LONG = 4_000_000, 24  # entries in all and in a column, beyond which the full matrix is swept in place
_SHORT = 6  # entries in a column, up to which a sweep is much slower without quads
_FINER, _FINEST = 8, 512  # blocks are cut down by this factor against ringing, until they are single quads

# How many columns.
_SAMPLE, _HITS = 2000, 30  # columns looked at to find a quantile, and the fewest of them that it may rest on
_LEAST, _MOST = 0.06, 0.7  # of the pool, and of all columns: a smaller core saves nothing more, a larger nothing
_MOST_WORK, _COLUMN_WORK = 0.75, 4  # the same for a sweep's work, in which a column counts as so many more entries
_FIRST_WIDTH = 4  # columns for each row, in a core chosen before there are multipliers
# A mixed LP has such a core only with so many columns for each row. Its guesses are rougher, so that part is added.
_FIRST_MIXED, _FIRST_SHARE = 10, 0.02
_FIRST_SPARE, _LEAST_SPARE = 1.0, 0.55  # idle columns for each in use. At 0.4, some cores miss columns again and again
_SPARE_A_ROW = 2.5  # idle columns at the least, in a core from a pool: it is cheap beside one more draw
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


class Core:
    """Most columns stay at 0, so a sweep leaves them out, and they are priced only now and then."""

    def __init__(
        self, form: SweepForm, sweeper: Sweeper, seed: int, x: Vector | None, y: Vector | None, full: bool
    ) -> None:
        self.form, self.sweeper, self.work = form, sweeper, form.A.work
        self.vectors = self.work.vectors
        self.height, self.width = form.A.shape
        self.total_width, self.total_nnz = self.vectors.global_counts(self.width, form.A.nnz)
        self.seed = (seed * 2**32 + self.vectors.stream * 2**48) % 2**63
        self.spare, self.least_spare = _FIRST_SPARE, _LEAST_SPARE  # idle columns kept, for each one in use
        self.patience = _PATIENCE
        self.fineness = 1  # by which the sweep's blocks are cut down
        self.due: float = _FIRST_PRICING  # the sweep before which to price again
        self.columns = np.zeros(0, np.intp) if x is None else np.flatnonzero(x)
        self.x = np.zeros(0) if x is None else x[self.columns]
        self.mean = np.zeros(len(self.x))  # of x over the latest sweeps
        self.pool, self.rows = Pool(form, self.columns), Rows(form, self.total_nnz / self.total_width)
        self.A = Matrix.empty(self.height, 0)
        self.size = self.nnz = 0.0
        self.provisional = False  # whether the next pricing must rebuild the core, whatever it finds
        self.passed_over = False  # whether the last pricing found columns to add, but too few to rebuild for
        if y is not None:
            self.reprice(y, 0)
            self.due = WARM_AGE + _WARM_PRICING
        elif full:
            self._select_all()
        elif form.box is None and np.ptp(form.sides) == 0 and _FIRST_WIDTH * self.height < _MOST * self.total_width:
            self._select(self.pool.nearness(np.zeros(self.height))[0], _FIRST_WIDTH * self.height)
        elif form.soft and _FIRST_MIXED * self.height < self.total_width:
            nearness = self.pool.nearness(np.where(form.sides == PACKS, -form.guess, form.guess))[0]
            self._select(nearness, _FIRST_WIDTH * self.height + _FIRST_SHARE * self.total_width)
        else:
            # The first core lasts two sweeps, which repay a copy only if the columns are short.
            self.provisional = self.total_nnz > _SHORT * self.total_width
            self._rebuild(np.arange(self.width), np.empty(self.width), in_place=self.provisional)

    @property
    def is_full(self) -> bool:
        return self.size == self.total_width

    def spread(self, values: Vector) -> Vector:
        """A vector over the core as one over all columns."""
        return _arrange.scatter(values, self.columns, self.width, self.work.shards(len(values)))

    def residual(self, x: Vector) -> Vector:
        """b − A x in all rows, for a vector over the core."""
        if self.rows.kept is None:
            return self.form.b - self.A.global_times(x)
        return self.form.b - self.form.A.global_times(self.spread(x))

    def renew(self, age: int) -> None:
        """Price the rows if they are many; and the columns, unless the core has them all and must keep them."""
        used = self.vectors.global_counts(count(self.x != 0))[0]
        if self.rows.are_worth_a_look(age, used):
            residual = self.residual(self.x)
            self.sweeper.correct(residual)
            self.provisional |= self.rows.global_choose(self.sweeper.multipliers(), residual)
        if self.is_full and (1 + self.least_spare) * used >= _MOST * self.total_width:
            self._select_all()
        else:
            self.reprice(self.sweeper.multipliers(), age)
        wait = self.patience * self.total_nnz / max(self.nnz, 1)
        self.due = age + min(wait, max(_FIRST_PRICING, _PRICING_WAIT * age))

    def reprice(self, y: Vector, age: int) -> None:
        nearness, priced = self.pool.nearness(y)
        pinned, inside = _arrange.pin(nearness, self.pool.members, self.x, self.work.shards(len(self.x)))
        if self.form.A.extra is not None:
            nearness[-1] = np.inf  # λ, which leaves 0 downwards
        used, entering, missed, listed = self.vectors.global_counts(pinned, priced, priced - inside, len(nearness))
        if missed > _SURPRISE * used and age > _SETTLING:
            # The core's optimum was far from the full LP's, and small cores can cycle.
            self.spare, self.patience = _GROWTH * self.spare + 1, _PATIENCE
        else:
            self.patience *= _GROWTH
            if missed <= _FEW * used:
                self.spare = max(self.spare / _GROWTH, self.least_spare)
        spare = max(self.spare * used, _SPARE_A_ROW * min(self.height, used) * (self.pool.columns is not None))
        wanted = min(max(entering, used), _SURPRISE * used + self.height) + spare + _EXTRA
        wanted = max(wanted, _LEAST * listed * _PATIENCE / self.patience)
        stale = missed > _FEW * used or (missed and self.passed_over)
        if stale or wanted < _SHRUNK * self.size or self.provisional or not age:
            self._select(nearness, wanted)
        else:
            self.passed_over = True

    def _nearest(self, nearness: Vector, wanted: float) -> Indices | None:
        """About so many places; or None for all columns, if the others are too little of the work to leave out."""
        if wanted >= _MOST * self.total_width:
            return None
        # One limit for all columns, since under MPI the good ones may all be in one block.
        listed = self.vectors.global_counts(len(nearness))[0]
        some, lengths = self.pool.sample(1 + int(len(nearness) * max(_SAMPLE / listed, _HITS / wanted)))
        sample = self.vectors.global_sorted(near := nearness[some])
        limit = sample[max(len(sample) - 1 - int(wanted / listed * len(sample)), 0)]
        if self.pool.columns is None:
            work = lengths + _COLUMN_WORK
            kept, total = self.vectors.global_counts(work @ (near >= limit), work.sum())
            if kept > _MOST_WORK * total:
                return None
        return _arrange.choose(nearness, limit)

    def _select(self, nearness: Vector, wanted: float) -> None:
        self.passed_over = False
        if (places := self._nearest(nearness, wanted)) is None:
            self._select_all()
        else:
            self.provisional = False
            self._rebuild(places, nearness)

    def _select_all(self) -> None:
        if self.provisional or not self.is_full:
            self.provisional = False
            self.pool.open()
            self._rebuild(np.arange(self.width), np.empty(self.width))

    def _rebuild(self, places: Indices, scratch: Vector, in_place: bool = False) -> None:
        """`scratch` spans the pool."""
        A, rows = self.pool.A, self.rows.kept
        self.seed += 2**20  # past the seeds that the last core's shards and windows took
        # Long columns gain little from a new order, and one more copy of all their values would be a lot of memory.
        in_place |= len(places) == self.width and not A.unit and A.nnz > max(_LARGE, _LONG * self.width)
        self.sweeper.unload()
        self.A = Matrix.empty(self.height, 0)  # the old core goes before the new one comes
        order = Order.as_it_is(len(places))
        if not in_place:
            order = Order.of(A, places, self.seed, self.fineness == 1, not self.size)
        if rows is not None:
            order.quad[:] = 0  # the columns lose entries, and with them their common lengths
        part = A.whole() if in_place and rows is None else A.take(rows, places, keep_numbers=True)
        self._carry_over(places, scratch)
        self.A = part
        self.size, self.nnz = self.vectors.global_counts(len(places), part.nnz)
        cost = _arrange.gather(self.pool.cost, places, self.work.shards(4 * len(places)))
        box = None if self.form.box is None else self.form.box.take(self.columns, axis=0)
        block = block_size(len(places), self.fineness)
        self.sweeper.load(part.columns, self.x, self.mean, cost, box, order.quad, *order.shards(part), block, self.seed)
        if order.rounds is not None:
            self.sweeper.use_lanes(order.rounds, order.lanes)

    def _carry_over(self, places: Indices, scratch: Vector) -> None:
        shards = self.work.shards(4 * len(places))
        former = _arrange.former_places(self.pool.members, places, scratch, shards)
        x, mean = (_arrange.gather(values, former, shards) for values in (self.x, self.mean))
        self.pool.members, columns = places, self.pool.columns_at(places)
        self.x, self.mean, self.columns = x, mean, columns  # together, since Ctrl-C may ask for a candidate

    def shuffle_finer(self) -> None:
        self.fineness = min(_FINEST, _FINER * self.fineness)
        self.sweeper.cut_blocks(block_size(len(self.x), self.fineness))
