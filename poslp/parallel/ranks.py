"""The processes that share a solve. Each holds a block of columns, and all hold every row.

Every method here is collective. The mathematics does not call them, but `Vectors` and `Matrix`.
"""

import contextlib
import hashlib
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from poslp.parallel.job import end_job_if_uncaught

Value = TypeVar("Value", float, np.ndarray)
Part = TypeVar("Part")


class Ranks:
    """One process on its own, for which every reduction is the identity."""

    size = 1
    rank = 0
    interrupted = False  # whether Ctrl-C came while it was held back

    def sum(self, value: Value) -> Value:
        return value

    def max(self, value: Value) -> Value:
        return value

    def min(self, value: Value) -> Value:
        return value

    def join(self, values: np.ndarray) -> np.ndarray:
        """Every rank's values, end to end."""
        return values

    def fold(self, part: Part, combine: Callable[[Part, Part], Part]) -> Part:
        """Every rank's part, combined in the ranks' order."""
        return part

    def any(self, flag: object) -> bool:
        return self.max(float(bool(flag))) > 0

    def require_same(self, parts: dict[str, object], error: type[Exception] = ValueError) -> None:
        """Raise on every rank unless each of these is the same on all."""

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """An exception that any rank raises in this block is raised on all. It must hold no reduction."""
        yield

    @contextlib.contextmanager
    def session(self) -> Iterator[None]:
        """The span of one solve."""
        yield


class MpiRanks(Ranks):
    def __init__(self, comm: Any) -> None:
        try:
            from mpi4py import MPI
        except ImportError as error:
            raise TypeError("comm must be an mpi4py communicator: pip install mpi4py mpich") from error
        if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
            raise TypeError(f"comm must be an mpi4py communicator such as MPI.COMM_WORLD, but is {comm!r}")
        self._mpi, self._comm = MPI, comm
        self.size, self.rank = comm.Get_size(), comm.Get_rank()

    def _reduce(self, value: Any, operation: Any) -> Any:
        part = np.ascontiguousarray(value, dtype=getattr(value, "dtype", np.float64))
        total = np.empty_like(part)
        self._comm.Allreduce(part, total, operation)
        return total if isinstance(value, np.ndarray) else float(total[0])

    def sum(self, value: Value) -> Value:
        return self._reduce(value, self._mpi.SUM)

    def max(self, value: Value) -> Value:
        return self._reduce(value, self._mpi.MAX)

    def min(self, value: Value) -> Value:
        return self._reduce(value, self._mpi.MIN)

    def join(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate(self._comm.allgather(values))

    def fold(self, part: Part, combine: Callable[[Part, Part], Part]) -> Part:
        return self._comm.allreduce(part, combine)

    def require_same(self, parts: dict[str, object], error: type[Exception] = ValueError) -> None:
        brief = {
            name: hashlib.sha256((part + 0.0).tobytes()).digest() if isinstance(part, np.ndarray) else part
            for name, part in parts.items()
        }
        first, *others = self._comm.allgather(brief)
        for name, part in parts.items():
            for rank, other in enumerate(others, 1):
                if other[name] != first[name]:
                    detail = "" if isinstance(part, np.ndarray) else f": {other[name]!r} against {first[name]!r}"
                    raise error(f"rank {rank} disagrees with rank 0 on {name}{detail}")

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        own: BaseException | None = None
        try:
            yield
        except BaseException as error:
            own = error
        first = int(self.min(float(self.size if own is None else self.rank)))
        if first < self.size:
            copy = self._comm.bcast(_portable(own) if self.rank == first else None, first)
            failure = own if self.rank == first and own is not None else copy
            if hasattr(failure, "add_note"):
                failure.add_note(f"(raised on rank {first})")
            raise failure

    @contextlib.contextmanager
    def session(self) -> Iterator[None]:
        """Ctrl-C is held back until the ranks can stop at the same point."""
        end_job_if_uncaught()
        main = threading.current_thread() is threading.main_thread()
        if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def ranks_of(comm: Any) -> Ranks:
    ranks = Ranks() if comm is None else MpiRanks(comm)
    return ranks if ranks.size > 1 else Ranks()


def _portable(error: BaseException | None) -> BaseException:
    """The error, or its text if it would not survive the trip to another rank."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
