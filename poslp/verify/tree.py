"""The recheck of an integer result's certificate."""

import contextlib
import math
from fractions import Fraction
from typing import Any

import numpy as np

from poslp.errors import VerificationError
from poslp.model import Model
from poslp.model.certificate import Certificate, Waiver
from poslp.model.give import implied_integer, objective_step, widened
from poslp.result import Result
from poslp.verify._walk import walk

_TYPES = np.uint8, np.float64, np.int64, np.int32, np.float64


def refutes(result: Result, model: Model) -> bool:
    """Whether the result has a certificate. If so, it must prove that there is no integer point."""
    if result._certificate is not None and (bound := _proved_by(result._certificate, model)) < math.inf:
        raise VerificationError(f"the certificate does not prove infeasibility, but a bound of {float(bound)}")
    return result._certificate is not None


def finite_bound(result: Result, model: Model) -> Fraction:
    if not isinstance(bound := _proved_by(result._certificate, model), Fraction):
        raise VerificationError(f"status is {result.status}, but the certificate is for a bound of {bound}")
    return bound


def _proved_by(certificate: Any, model: Model) -> Fraction | float:
    """The bound on the model's minimum, without its constant. It is infinite if there is no integer point."""
    if model.integer is None:
        raise VerificationError("the result has a certificate, but no integer variables")
    certificate, lp = _well_formed(certificate), widened(model)
    if fault := walk(certificate, lp, lp.goal * lp.cost, implied_integer(model), Waiver.of(model)):
        raise VerificationError(f"the certificate fails at record {fault[0]:,}: {fault[1]}")
    if not math.isfinite(certificate.level):
        return certificate.level
    level = Fraction(certificate.level)
    if (step := objective_step(model)) is None:
        return level
    error = Fraction(step.error(certificate.level))
    return max(level, -((error - level) // step.size) * step.size - error)


def _as_arrays(given: Any) -> Certificate | None:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if isinstance(given, Certificate) and all(np.ndim(part) == 1 for part in given[1:]):
            parts = (np.ascontiguousarray(part, kind) for part, kind in zip(given[1:], _TYPES, strict=True))
            return Certificate(float(given.level), *parts)
    return None


def _well_formed(given: Any) -> Certificate:
    """So that the walk can trust the arrays' lengths, and that no sum names a row or a variable twice."""
    if (certificate := _as_arrays(given)) is None:
        raise VerificationError("the certificate is not a level with five lists")
    level, kinds, numbers, start, index, value = certificate
    if not (len(kinds) == len(numbers) == len(start) - 1 and start[0] == 0 and start[-1] == len(index) == len(value)):
        raise VerificationError("the certificate's lists differ in length")
    if (
        (start[1:] < start[:-1]).any()
        or math.isnan(level)
        or not np.isfinite(numbers).all()
        or not np.isfinite(value).all()
    ):
        raise VerificationError("the certificate has offsets that fall, or a number that is not finite")
    rises = np.append(True, index[1:] > index[:-1])
    rises[start[start < len(index)]] = True
    if not rises.all() or index.min(initial=0) < 0:
        raise VerificationError("the certificate has a vector whose indices do not rise from 0")
    return certificate
