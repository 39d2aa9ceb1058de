"""The constraints of a VIPR file. A derived one is written only once another needs it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, TextIO

Number = int | Fraction
Terms = dict[int, Any]  # a coefficient for each of some variables
Uses = list[tuple["Line", Any]]  # each with its multiplier


class Line:
    """terms · x ≥ least, by a `rule` from the lines that it `uses`. With a `sign` of −1 it is written negated.

    An "uns" line uses two conclusions, each followed by the assumption that it no longer needs.
    """

    __slots__ = "assumes", "index", "least", "rule", "sign", "terms", "uses"

    def __init__(
        self, terms: Terms, least: Number, rule: str, uses: Uses | Callable[[], Uses] | None = None, sign: int = 1
    ) -> None:
        self.terms, self.least, self.rule, self.uses, self.sign = terms, least, rule, uses or [], sign
        self.index: int | None = None
        self.assumes = 0  # a bit for each open assumption that it rests on

    @property
    def is_absurd(self) -> bool:
        return not self.terms and self.least > 0


def assumptions(form: Terms, value: int, depth: int) -> tuple[Line, Line]:
    """form · x ≤ value, and form · x ≥ value + 1. No other that is open may have this depth."""
    pair = Line(negated(form), -value, "asm", sign=-1), Line(form, value + 1, "asm")
    pair[0].assumes = pair[1].assumes = 1 << depth
    return pair


def negated(terms: Terms) -> Terms:
    return {i: -a for i, a in terms.items()}


def sparse(pairs: Iterable[tuple[Any, Number]]) -> str:
    listed = [f"{i} {a}" for i, a in pairs if a]
    return " ".join([str(len(listed)), *listed])


class Derivations:
    """Writes the lines that follow so many `given` ones. Those over `objective` name it as the format wants."""

    def __init__(self, file: TextIO, given: int, objective: Terms) -> None:
        self.file, self.given, self.objective, self.count = file, given, objective, 0
        self.needed_whole: set[int] = set()  # the variables that a rounding or a split has taken to be

    def write(self, last: Line) -> Line:
        waiting = [last]
        while waiting:
            line = waiting.pop()
            if line.index is None:
                uses = line.uses = line.uses() if callable(line.uses) else line.uses
                if missing := [each for each, _ in uses if each.index is None]:
                    waiting += [line, *missing]
                else:
                    self._write(line, uses)
        return last

    def _write(self, line: Line, uses: Uses) -> None:
        for each, _ in uses:
            line.assumes |= each.assumes
        if line.rule == "uns":
            line.assumes &= ~uses[1][0].assumes
            reason = " ".join(str(each.index) for each, _ in uses)
        else:
            merged: Terms = {}
            for each, multiplier in uses:
                merged[each.index] = merged.get(each.index, 0) + multiplier * each.sign * line.sign  # type: ignore[index, arg-type]
            reason = sparse(merged.items()) if line.rule != "asm" else ""
        if line.rule in ("asm", "rnd"):
            self.needed_whole.update(line.terms)
        terms = "OBJ" if line.terms is self.objective else sparse((i, line.sign * a) for i, a in line.terms.items())
        line.index, line.uses, self.count = self.given + self.count, [], self.count + 1
        sense = "G" if line.sign > 0 else "L"
        self.file.write(f"d{line.index} {sense} {line.sign * line.least} {terms} {{ {line.rule} {reason} }} -1\n")
