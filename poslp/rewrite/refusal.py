"""Says why no rewrite makes a model positive, in terms of the row that is to blame."""

from __future__ import annotations

import numpy as np

from poslp.errors import NotPositiveError, not_positive
from poslp.model import Model
from poslp.rewrite.step import each_entry, entries, signs

MOST_SIGNED = 100_000  # non-zeros, up to which the simplex method takes a model that is not positive


class Refusal(Exception):
    """Ends one list of rewrites. Of several, the one with the fewest `clashing` rows has come nearest."""

    def __init__(self, cause: str, clashing: int = 0) -> None:
        self.cause, self.clashing = cause, clashing


def both_signs(lp: Model, j: int) -> str:
    row = slice(*lp.A.indptr[j : j + 2])
    data, columns = lp.A.data[row], lp.A.indices[row]
    plus, minus = (lp.column_names[int(columns[k])] for k in (data.argmax(), data.argmin()))
    signed = f"{data.max():g} for {plus} and {data.min():g} for {minus}"
    return f"{lp.describe_row(j)} has coefficients of both signs: {signed}"


def explained(lp: Model, refusals: list[Refusal]) -> NotPositiveError:
    cause = min(refusals, key=lambda each: each.clashing).cause
    if (j := _conserving_row(lp)) is not None:
        cause = (
            f"{both_signs(lp, j)}. It conserves flow, which no rewrite makes positive. poslp.flows takes the network "
            "itself, and finds the least congestion or the most throughput"
        )
    if lp.nnz > MOST_SIGNED:
        cause += f". A model of any signs is taken up to {MOST_SIGNED:,} non-zeros, and this has {lp.nnz:,}"
    return not_positive(cause)


def _conserving_row(lp: Model) -> int | None:
    """The first balance of a node, if most variables in the equalities of both signs leave one and enter another."""
    balances = (np.min(signs(lp.A), axis=0) > 0) & (lp.low == lp.high)
    row, column, value = entries(lp.A, each_entry(lp.A, balances))
    count, net = (np.bincount(column, weights, len(lp.cost)) for weights in (None, value))
    is_arc = (count == 2) & (net == 0)
    return int(row[is_arc[column]][0]) if 2 * np.count_nonzero(is_arc) > np.count_nonzero(count) else None
