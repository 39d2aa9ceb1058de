"""Exact arithmetic on vectors of floats, in Python's integers. It is slow, and only `verify` uses it."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from poslp.arrays import Indices, Vector

_BITS = 53  # of a float's significand
_BATCH = 500_000  # entries that are held as Python objects at a time


@dataclass(frozen=True)
class Dyadic:
    """The numbers numerators[i] · 2^exponent."""

    numerators: np.ndarray
    exponent: int

    @classmethod
    def of(cls, values: Vector) -> Dyadic:
        """From finite floats."""
        significand, exponent = np.frexp(values)
        least = int(exponent.min(initial=0))
        numerators = np.ldexp(significand, _BITS).astype(np.int64).astype(object)
        return cls(numerators << (exponent - least).astype(object), least - _BITS)

    def at(self, exponent: int) -> np.ndarray:
        return self.numerators << (self.exponent - exponent)

    def __add__(self, other: Dyadic) -> Dyadic:
        least = min(self.exponent, other.exponent)
        return Dyadic(self.at(least) + other.at(least), least)

    def __sub__(self, other: Dyadic) -> Dyadic:
        return self + Dyadic(-other.numerators, other.exponent)

    def __mul__(self, other: Dyadic) -> Dyadic:
        return Dyadic(self.numerators * other.numerators, self.exponent + other.exponent)

    def total(self) -> Fraction:
        return sum(self.numerators.tolist()) * Fraction(2) ** self.exponent

    def fractions(self) -> list[Fraction]:
        unit = Fraction(2) ** self.exponent
        return [each * unit for each in self.numerators.tolist()]


def exact_inner(a: Vector, b: Vector) -> Fraction:
    """a · b, where 0 · ∞ is 0."""
    used = np.flatnonzero((a != 0) & (b != 0))
    batches = (used[first : first + _BATCH] for first in range(0, len(used), _BATCH))
    return sum(((Dyadic.of(a[each]) * Dyadic.of(b[each])).total() for each in batches), Fraction(0))


def exact_rows(A: Any, x: Vector, rows: Indices) -> Dyadic:
    """(A x)[rows], for a matrix in CSR or CSC."""
    sums = Dyadic(np.zeros(len(rows), object), 0)
    if not len(rows) or not len(A.data):
        return sums
    place = np.full(A.shape[0], -1)
    place[rows] = np.arange(len(rows))
    outer, inner = (place >= 0, x != 0) if A.format == "csr" else (x != 0, place >= 0)
    used, batch = np.flatnonzero(np.repeat(outer, np.diff(A.indptr)) & inner[A.indices]), max(_BATCH, len(rows))
    for each in (used[first : first + batch] for first in range(0, len(used), batch)):
        lines = np.searchsorted(A.indptr, each, side="right") - 1, A.indices[each]
        row, column = lines if A.format == "csr" else lines[::-1]
        terms, more = Dyadic.of(A.data[each]) * Dyadic.of(x[column]), np.zeros(len(rows), object)
        np.add.at(more, place[row], terms.numerators)
        sums += Dyadic(more, terms.exponent)
    return sums


def as_float(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf
