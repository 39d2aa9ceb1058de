"""The exceptions that callers can catch by name."""

from poslp.result import Result


class NotPositiveError(ValueError):
    """The LP has a negative number where a positive LP can have none."""


class VerificationError(Exception):
    """A result does not prove what it claims."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve. `result` is the best answer up to then, with its proof."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"the best answer so far, with gap {self.result.gap:.3g}, is this exception's .result"


def not_positive(cause: str) -> NotPositiveError:
    """The error for `cause`, with the advice on what to use instead."""
    return NotPositiveError(
        f"{cause}. poslp is a solver for positive LPs; for a general model use HiGHS "
        "(scipy.optimize.linprog or milp), or for a very large LP OR-Tools PDLP."
    )
