"""The order in which a core's columns are swept, and how they are dealt to threads or ranks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from poslp.arrays import Indices
from poslp.matrix import Matrix
from poslp.matrix.stack import Stack
from poslp.methods.auto import _arrange, _lanes, split

_MOST_BLOCK, _BLOCKS = 2048, 128  # long blocks stream from memory, and many blocks make a random order
_QUAD, _FEWEST_FOR_QUADS = 4, 64  # a block does not split a quad, unless the core is so small that order matters more
_STRIPS, _STRIP = 32, 64  # a window of `mingle` is so many strips from far apart, each of so many adjacent columns
_LEAST_SHARE = 1e-3  # entries that a shard counts in a row where it has none, so that its penalty stays finite


class Order(NamedTuple):
    quad: NDArray[np.uint8]  # for each four columns, whether they are one
    lanes: int = 1
    rounds: NDArray[np.int64] | None = None  # where each lane of each round begins

    @classmethod
    def as_it_is(cls, columns: int) -> "Order":
        return cls(np.zeros(columns // _QUAD + 1, np.uint8))

    @classmethod
    def of(cls, A: Stack, columns: Indices, seed: int, may_weave: bool, is_first: bool) -> "Order":
        """Reorders `columns` in place. An extra column stays the last."""
        if A.is_plain:
            return cls._of_matrix(A.bottom, columns, seed, may_weave, is_first)
        own = columns[: len(columns) - (A.extra is not None)]
        picks = np.arange(len(own))
        order = cls._of_matrix(A.pattern().take(None, own), picks, seed, may_weave, is_first)
        own[:] = own[picks]
        if order.rounds is not None:
            order.rounds[-1] = len(columns)
        return order

    @classmethod
    def _of_matrix(cls, A: Matrix, columns: Indices, seed: int, may_weave: bool, is_first: bool) -> "Order":
        shards, rounds = A.work.shards(4 * len(columns)), None
        lanes, width = split.lanes(A, columns, is_first) if may_weave else (1, 0)
        if lanes > 1:
            rounds = _lanes.weave(A.columns, columns, lanes, width, shards)
        elif split.shards(A, A.nnz * len(columns) // max(A.shape[1], 1)) == 1:
            _interleave(columns)
        return cls(_arrange.mingle(A.columns, columns, seed, shards, rounds), lanes, rounds)

    def shards(self, A: Matrix) -> tuple[np.ndarray, np.ndarray | None]:
        """Where each shard's columns begin, and its portion of each row."""
        shards, vectors = split.shards(A, A.nnz) if self.lanes == 1 else 1, A.work.vectors
        if shards == 1 and vectors.is_serial:
            return np.array([0, A.shape[1]], np.int64), None
        cuts, portion = _arrange.count_shards(A.columns, shards, _LEAST_SHARE)
        A.work.count(A.nnz)
        portion /= vectors.global_row_sums(portion.sum(axis=0))
        return cuts, portion


def block_size(columns: int, fineness: int) -> int:
    """For a core of so many columns, whose blocks are cut down by this factor."""
    least = _QUAD if columns > _FEWEST_FOR_QUADS else 1
    return max(min(_MOST_BLOCK, columns // _BLOCKS) // fineness, least)


def _interleave(columns: Indices) -> None:
    """Models list the columns of one row together, and those could neither form quads nor come in a random order."""
    strips = columns[: len(columns) - len(columns) % (_STRIPS * _STRIP)]
    strips[:] = strips.reshape(_STRIPS, -1, _STRIP).transpose(1, 0, 2).ravel()
