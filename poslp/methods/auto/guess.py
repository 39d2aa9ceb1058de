"""What the data alone tell of the solution: the sizes of the multipliers, and for a regular LP a start."""

import numpy as np

from poslp._core import Columns, inner
from poslp.arrays import TINY, Vector, spread_sample
from poslp.matrix import Matrix
from poslp.methods.auto import _arrange
from poslp.presolve.lp import LP

WIDE = 1e4  # a ratio among costs, limits or entries beyond which their mean misleads
_EVEN = 1.3  # the most by which the ninth decile of an even LP's ratios exceeds the first
_EVEN_WIDTH = 10  # columns for each row, beyond which a small core is worth more than an even start
_IN_USE = 0.25  # of the columns that look best, about this many are used for each row
_SOFT_WORTH = 0.5  # of the objective: what the soft rows are guessed to be worth, for want of any sign
_TOO_DEAR = 1e3  # times the cheapest way to cover the same rows; an ordinary optimum has few columns that dear
_ABOVE_OWN = 3  # a row's own columns are a small sample, so they only cap the guess, loosely
# A guess goes by so many columns for each row, if there are that many times more, and at least the last in all.
_KEPT_A_ROW, _THINNED, _FEWEST_THINNED = 16, 4, 20_000
_COPY_COST = 5  # a column's copy and its product, against the product alone
_CROWDING_SAMPLE, _EVEN_SAMPLE = 1000, 200  # enough for a quantile, and for two deciles


def global_multiplier_sizes(A: Matrix, c: Vector, sign: float, limits: tuple[Vector, Vector] | None = None) -> Vector:
    """What each row's multiplier would be if the row stood alone, divided by how many rows share a column.

    `limits` are b and the upper bounds, where these can bind.
    """
    vectors = A.work.vectors

    def critical(rows: Columns, b: Vector, upper: Vector) -> Vector:
        A.work.count(rows.nnz)
        return sign * vectors.global_row_peaks(sign * _arrange.critical_yields(rows, 1 / c, upper, b, -int(sign)))

    best = sign * vectors.global_row_peaks(A.row_yields(c, sign)) if limits is None else critical(A.rows, *limits)
    alone = 1 / best
    columns = vectors.global_counts(len(c))[0]
    stride = 1 + int(columns) // _CROWDING_SAMPLE
    reach = (
        A.T.times(alone)[::stride] if stride < _COPY_COST else A.take(None, np.arange(0, len(c), stride)).T.times(alone)
    )
    crowding = vectors.global_sorted(reach / c[::stride])
    fraction = min(0.5, _IN_USE * A.shape[0] / columns)
    typical = crowding[int((1 - fraction if sign > 0 else fraction) * (len(crowding) - 1))]
    if limits is not None:
        # Bounds can bring in many more, as they would in the one row that is the rows' weighted sum.
        row = Columns(len(c), np.array([0, len(c)], np.int64), np.arange(len(c), dtype=np.int32), A.T.times(alone))
        last = critical(row, np.array([inner(alone, limits[0])]), limits[1])[0]
        typical = min(typical, last) if sign > 0 else max(typical, last)
    return alone / typical


def global_mixed_sizes(lp: LP) -> tuple[Vector, Vector]:
    """Guesses at the packing and covering multipliers. The soft rows act as part of the costs."""
    lp = _thinned(lp)
    soft, limit, hard, sign = (lp.C, lp.q, lp.P, -1.0) if lp.sense == "max" else (lp.P, lp.p, lp.C, 1.0)
    vectors, usage = lp.vectors, soft.T.times(1 / limit)
    total = vectors.global_sum(lp.c)
    if total and (vectors.global_any((lp.c > 0) & (lp.c * WIDE < vectors.global_max(lp.c))) or _wide(limit)):
        soft_size = _global_worth_by_row(lp, soft, usage) / limit
        cost = lp.c + soft.T.times(soft_size)
    else:
        worth = _SOFT_WORTH * total / vectors.global_sum(usage) if total else 1 / len(limit)
        soft_size, cost = worth / limit, lp.c + worth * usage
    hard_size = global_multiplier_sizes(hard, cost, sign)
    return (hard_size, soft_size) if lp.sense == "max" else (soft_size, hard_size)


def _thinned(lp: LP) -> LP:
    """A sample of a wide LP's columns tells about the same, if it has every row and some cost."""
    if len(lp.c) < max(_FEWEST_THINNED, _THINNED * _KEPT_A_ROW * lp.rows) or not lp.vectors.is_serial:
        return lp
    if _wide(lp.p) or _wide(lp.q):  # then a few columns carry each mean
        return lp
    part = lp.with_columns(spread_sample(len(lp.c), max(_KEPT_A_ROW * lp.rows, _FEWEST_THINNED // _THINNED)))
    has_rows = all(A.times(np.ones(len(part.c))).all() for A in (part.P, part.C))
    return part if has_rows and (lp.sense == "lambda" or part.c.any()) else lp


def _wide(values: Vector) -> bool:
    return bool(values.min() * WIDE < values.max())


def _global_worth_by_row(lp: LP, soft: Matrix, usage: Vector) -> Vector:
    """Multiplier × limit for each soft row, where plain means would go by a few huge costs or tiny limits.

    Each column counts at the amount that would fill its rows. As in Observation 2.1.5, one that is far dearer than
    its rows' cheapest hardly counts; and no row is worth much more than its own columns.
    """
    vectors, (hard, limit) = lp.vectors, (lp.P, lp.p) if lp.sense == "max" else (lp.C, lp.q)
    # In place, since fresh arrays over all columns take longer than the sums do.
    amount = usage.copy() if hard is soft and np.array_equal(lp.p, lp.q) else hard.T.times(1 / limit)
    np.reciprocal(np.add(amount, usage, out=amount), out=amount)
    spare = np.zeros(len(amount))
    if lp.sense == "min":
        best_yield = vectors.global_row_peaks(lp.C.row_yields(lp.c))
        spare = lp.C.T.times(np.where(best_yield > 0, _TOO_DEAR / best_yield, 0))
        dearness = np.divide(lp.c, np.add(spare, TINY, out=spare), out=spare)
        amount /= np.add(np.square(dearness, out=spare), 1, out=spare)
    spent = np.multiply(lp.c, amount, out=spare)
    common = _SOFT_WORTH * vectors.global_sum(spent) / (vectors.global_inner(usage, amount) + TINY) + TINY
    own = soft.global_times(np.divide(spent, usage, out=spare, where=usage > 0)) / (soft.global_times(amount) + TINY)
    return np.where(own > 0, np.minimum(common, _ABOVE_OWN * own), common)


def global_even_start(A: Matrix, b: Vector, c: Vector) -> tuple[Vector, Vector] | None:
    """Equal shares of the objective for all columns, and for all rows, if that makes nearly everything nearly tight.

    A regular LP, such as one on a grid, has its optimum near there, and random steps from 0 are slow to find it.
    """
    vectors = A.work.vectors
    rows, columns = A.shape[0], int(vectors.global_counts(A.shape[1])[0])
    if columns > _EVEN_WIDTH * rows:
        return None

    def common(ratios: Vector) -> float:
        """The median of these sorted ratios if they are nearly all alike, and else 0."""
        low, middle, high = ratios[[len(ratios) // 10, len(ratios) // 2, -1 - len(ratios) // 10]]
        return vectors.global_agreed(float(middle) if high < _EVEN * low else 0.0)

    y, some = 1 / b, np.arange(0, A.shape[1], 1 + columns // _EVEN_SAMPLE)
    if not (earned := common(vectors.global_sorted(A.take(None, some).T.times(y) / np.abs(c[some])))):
        return None
    x, some = 1 / np.abs(c), np.arange(0, rows, 1 + rows // _EVEN_SAMPLE)
    if not (activity := common(np.sort(A.take(some, None).global_times(x) / b[some]))):
        return None
    return x / activity, y / earned
