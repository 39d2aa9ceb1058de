"""Packing, covering and mixed positive linear programs, solved fast and with a proof."""

from poslp.parallel import openmp as _openmp  # noqa: F401 (first, since it loads the kernels)

# isort: split
from poslp import flows, graphs, sets
from poslp.errors import Interrupted, NotPositiveError, VerificationError
from poslp.formats import read
from poslp.interfaces.scipy import linprog, milp
from poslp.problem import covering, mixed, packing
from poslp.run.driver import solve
from poslp.verify import verify
from poslp.vipr import write_proof

__version__ = "0.3.0"
__all__ = [
    "Interrupted",
    "NotPositiveError",
    "VerificationError",
    "covering",
    "flows",
    "graphs",
    "linprog",
    "milp",
    "mixed",
    "packing",
    "read",
    "sets",
    "solve",
    "verify",
    "write_proof",
]
