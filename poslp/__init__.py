"""Packing, covering and mixed positive linear programs, solved fast and with a proof."""

from poslp.driver import solve
from poslp.errors import Interrupted, NotPositiveError, VerificationError
from poslp.problem import covering, mixed, packing
from poslp.verification import verify

__all__ = [
    "Interrupted",
    "NotPositiveError",
    "VerificationError",
    "covering",
    "mixed",
    "packing",
    "solve",
    "verify",
]
