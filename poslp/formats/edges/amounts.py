"""Amounts as spreadsheets save them: 1,250.5 or $1250.5 or 1.250,5 €. A column is read if only one meaning fits."""

from __future__ import annotations

import re
from bisect import bisect_left

import numpy as np

from poslp.arrays import Indices, Vector
from poslp.formats.fields import Fields

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|kr\.?|zł)"
_AMOUNT = re.compile(rf"([-+]?)({_CURRENCY}?) ?([-+]?)([\d.,](?:[\d.,'’_ ]*\d)?(?:[eE][-+]?\d+)?) ?({_CURRENCY}?)")
_UNLIMITED = ("inf", "+inf", "infinity", "∞")
# For each decimal mark, a number in which other marks group the thousands, or in India the lakhs.
_NUMBERS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{other}'’_ ])(?:\d{{3}}\1|\d\d\1(?<=,))*\d{{3}})(?:[{mark}]\d+)?(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_POINT_CURRENCIES = {"$", "£"}  # in which $1,250 is never a dollar and a quarter


def is_amount(word: str) -> bool:
    return _meanings([word]) != []


def read_amounts(fields: Fields, chosen: Indices, what: str) -> Vector:
    """`what` names one of them in a message. They may be infinite."""
    try:
        return fields.numbers(chosen, what, infinite=True)
    except ValueError as error:
        refusal = error
    firsts, places = fields.distinct(chosen)
    words = [_decoded(word) for word in fields.strings(firsts)]
    meanings = _meanings(words)
    if len(meanings) == 1:
        return np.array(meanings[0])[places]
    if meanings:
        at, point, comma = next((at, *two) for at, two in enumerate(zip(*meanings, strict=True)) if two[0] != two[1])
        cause = f"{words[at]!r} could be {point:.15g} or {comma:.15g}. Write numbers as 1234.5"
        raise fields.error(firsts[at], f"{what} of {cause}")
    if not any(map(is_amount, words)):
        raise refusal
    if (at := next((at for at, word in enumerate(words) if not is_amount(word)), -1)) >= 0:
        raise fields.error(firsts[at], f"{what} must be a number such as 1234.5, but is {fields.word(firsts[at])!r}")
    at = _first_misfit(words)
    cause = "has another currency or decimal mark than those above. Write numbers as 1234.5"
    raise fields.error(firsts[at], f"{what} of {fields.word(firsts[at])!r} {cause}")


def _decoded(word: bytes) -> str:
    try:
        return word.decode()
    except UnicodeDecodeError:
        return word.decode("cp1252", "replace")


def _meanings(words: list[str]) -> list[list[float]]:
    """The distinct readings of all the words: with a decimal point, with a decimal comma, both or neither."""
    parts = {word: _AMOUNT.fullmatch(" ".join(word.replace("−", "-").split())) for word in words}
    found = {word: part for word, part in parts.items() if part and not (part[1] and part[3])}
    currencies = {part[2] + part[5] for part in found.values()} - {""}
    if len(currencies) > 1 or any(word not in found and word.lower() not in _UNLIMITED for word in words):
        return []
    meanings: list[list[float]] = []
    for mark, number in _NUMBERS.items():
        if all(number.fullmatch(part[4]) for part in found.values()):
            plain = str.maketrans(mark, ".", ".,'’_ ".replace(mark, ""))
            value = {word: float(part[1] + part[3] + part[4].translate(plain)) for word, part in found.items()}
            meaning = [value.get(word, np.inf) for word in words]
            if meaning not in meanings and np.isfinite(list(value.values())).all():
                meanings.append(meaning)
    return meanings[:1] if currencies & _POINT_CURRENCIES else meanings


def _first_misfit(words: list[str]) -> int:
    """The first word that cannot be read in the same way as those before it."""
    return bisect_left(range(len(words)), True, key=lambda at: not _meanings(words[: at + 1]))
