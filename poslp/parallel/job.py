"""Ends an MPI job when one rank fails, as `python -m mpi4py` does.

Otherwise the rank that raised waits to finalise, while the others wait for it in a collective call.
"""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def ends_job_on_error() -> Iterator[None]:
    """For functions that build a problem: they know of no communicator, so they cannot raise on every rank."""
    try:
        yield
    except Exception:
        end_job_if_uncaught()
        raise


def end_job_if_uncaught() -> None:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.Is_finalized() or mpi.COMM_WORLD.Get_size() == 1:
        return
    report = sys.excepthook
    if getattr(report, "__module__", None) == __name__:
        return

    def report_and_abort(kind: type[BaseException], error: BaseException, trace: Any) -> None:
        from mpi4py.run import set_abort_status

        report(kind, error, trace)
        set_abort_status(error)

    sys.excepthook = report_and_abort
