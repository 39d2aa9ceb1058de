"""Splits a text into fields and parses them, in array operations. Each field remembers where it stood."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np

from poslp.arrays import Indices, Mask, Vector
from poslp.formats.text import Text

_NEWLINE, _SPACE, _QUOTE, _ZERO = b'\n "0'
_MOST_DIGITS = 18  # what always fits in an int64
_LONG_FIELD = 128  # bytes; beyond this, hashing a field at once is quicker than comparing it piece by piece
_DECIMAL_COMMA = re.compile(rb"[-+]?(\d*,(\d{1,2}|\d{4,})|(0|\d{4,})?,\d+|\d,\d+[eE][-+]?\d+)")


class Fields:
    """The fields of a text that are not empty, in order. A record is a line that has some.

    They are split at white space, or else at `separator` and then trimmed. With `quoted`, nothing in double
    quotes is split.
    """

    def __init__(self, text: Text, separator: bytes | None = None, quoted: bool = False) -> None:
        self.text, self.separator = text, separator
        self.bytes = data = np.frombuffer(text.data, np.uint8)
        gap = data <= _SPACE
        breaks = data == _NEWLINE
        if separator:
            breaks |= data == separator[0]
            gap |= breaks
        quoted = quoted and b'"' in text.data
        if quoted:
            outside = ~self._inside_quotes(gap)
            gap &= outside
            breaks &= outside
        changes = np.flatnonzero(np.diff(gap, prepend=True))
        self.start, self.end = changes[0::2], changes[1::2]
        stops = np.flatnonzero(breaks)
        before = np.searchsorted(self.start, stops)  # how many words precede each break
        if separator:
            self._join_words(before, data[stops] == _NEWLINE)
        else:
            self._line_ends = before
        if quoted:
            wrapped = (data[self.start] == _QUOTE) & (data[self.end - 1] == _QUOTE)
            self.start, self.end = self.start + wrapped, self.end - wrapped
        self.line_widths = np.diff(self._line_ends, prepend=0)  # for every line, blank ones too
        self.width = self.line_widths[self.line_widths > 0]  # for each record, how many fields it has
        self.first = np.cumsum(self.width) - self.width  # and the first of them

    def _inside_quotes(self, gap: Mask) -> Mask:
        is_quote = self.bytes == _QUOTE
        quotes = np.flatnonzero(is_quote)
        opening, closing = quotes[0::2], quotes[1::2]
        edge = gap | is_quote
        stray = np.concatenate([opening[~edge[opening - 1]], closing[~edge[closing + 1]], opening[len(closing) :]])
        if len(stray):
            at = opening[np.searchsorted(opening, stray.min(), side="right") - 1]
            raise self.text.error(at, 'a quote is not closed. Within a name, write it twice: "12"" disk"')
        return np.logical_xor.accumulate(is_quote)

    def _join_words(self, before: Indices, ends_line: Mask) -> None:
        """Make one field of the words between two breaks, and note its column."""
        first_word = np.concatenate([[0], before[:-1]])
        filled: Mask = before > first_word
        self.start, self.end = self.start[first_word[filled]], self.end[before[filled] - 1]
        last_cells = np.flatnonzero(ends_line)
        cells = np.diff(last_cells, prepend=-1)
        places: Indices = np.arange(len(before)) - np.repeat(last_cells + 1 - cells, cells)
        self.column = places[filled]
        self._line_ends = np.cumsum(filled, dtype=np.intp)[last_cells]
        self.cells = cells[np.diff(self._line_ends, prepend=0) > 0]

    @cached_property
    def cells(self) -> Indices:
        """For each record, how many cells it has, empty ones too."""
        return self.width

    @cached_property
    def column(self) -> Indices:
        """For each field, its place in its line, from 0."""
        return np.arange(len(self)) - np.repeat(self.first, self.width)

    def __len__(self) -> int:
        return len(self.start)

    def raw(self, field: int) -> bytes:
        return self.text.data[self.start[field] : self.end[field]]

    def word(self, field: int) -> str:
        """One field, to compare with a keyword or to show in a message."""
        word = self.raw(field).decode(errors="replace")
        return word if len(word) <= 60 else word[:57] + "..."

    def words(self, record: int) -> list[str]:
        return [self.word(field) for field in range(self.first[record], self.first[record] + self.width[record])]

    def row(self, record: int) -> list[str]:
        """A record's words, with "" in its empty cells."""
        places = self.column[self.first[record] :][: self.width[record]].tolist()
        words = dict(zip(places, self.words(record), strict=True))
        return [words.get(place, "") for place in range(places[-1] + 1)]

    def find(self, word: bytes, since: int) -> Indices:
        """The fields that are this word, from the field `since` on."""
        if since >= len(self) or self.text.data.find(word, self.start[since]) < 0:
            return np.zeros(0, np.intp)
        found = since + np.flatnonzero(self.end[since:] - self.start[since:] == len(word))
        for place, byte in enumerate(word):
            found = found[self.bytes[self.start[found] + place] == byte]
        return found

    def error(self, field: int, cause: str) -> ValueError:
        return self.text.error(self.start[field], cause)

    def strings(self, chosen: Indices) -> list[bytes]:
        data = self.text.data
        return [data[a:b] for a, b in zip(self.start[chosen].tolist(), self.end[chosen].tolist(), strict=True)]

    def distinct(self, chosen: Indices) -> tuple[Indices, Indices]:
        """The first of the chosen fields with each content, in order, and the place among those of every one."""
        start, length = self.start[chosen], self.end[chosen] - self.start[chosen]
        windows = np.ndarray(len(self.bytes), "<u8", self.text.data + bytes(8), strides=(1,))
        group = np.zeros(len(chosen), np.int64)
        live, offset, groups = np.arange(len(chosen)), 0, 1
        # Each round splits the groups by their fields' next bytes: as many as fit in a key beside the group.
        while len(live) and offset < _LONG_FIELD:
            size = (64 - (groups - 1).bit_length()) // 8
            spare = 64 - 8 * np.minimum(length[live] - offset, size).clip(1)
            word = windows[start[live] + offset] << spare.astype(np.uint64) >> spare.astype(np.uint64)
            key = word * (length[live] > 0) | group[live].astype(np.uint64) << np.uint64(8 * size % 64)
            order = np.argsort(key)
            group[live[order]] = groups + np.cumsum(np.diff(key[order], prepend=key[order[:1]]) != 0)
            groups, offset = int(group.max()) + 1, offset + size
            live = live[length[live] > offset]
        longer: dict[bytes, int] = {}
        group[live] = [groups + longer.setdefault(word, len(longer)) for word in self.strings(chosen[live])]
        first = np.full(groups + len(longer), len(chosen))
        first[group[::-1]] = np.arange(len(chosen))[::-1]
        opens = first[group] == np.arange(len(chosen))
        return chosen[opens], (np.cumsum(opens) - 1)[first[group]]

    def digits(self, chosen: Indices) -> tuple[Indices, Mask]:
        """Each field's value, and whether it is all digits, as it must be for the value to mean anything."""
        start = self.start[chosen]
        length = self.end[chosen] - start
        value, plain = np.zeros(len(start), np.int64), np.zeros(len(start), bool)
        length[(length > _MOST_DIGITS) | (self.bytes[start] - np.uint8(_ZERO) > 9)] = 0
        for size in np.flatnonzero(np.bincount(length)[1:]) + 1:
            group = np.flatnonzero(length == size)
            at, total, largest = start[group], np.zeros(len(group), np.int64), np.zeros(len(group), np.uint8)
            for place in range(size):
                digit = self.bytes[place:].take(at) - np.uint8(_ZERO)
                np.maximum(largest, digit, out=largest)
                total *= 10
                total += digit
            value[group], plain[group] = total, largest <= 9
        return value, plain

    def numbers(self, chosen: Indices, what: str, infinite: bool = False) -> Vector:
        """The fields as numbers, which may be "inf" only with `infinite`. `what` names one of them in a message."""
        whole, plain = self.digits(chosen)
        value = whole.astype(np.float64)
        if not plain.all():
            value[~plain] = self._decimals(chosen[~plain], what, infinite)
        return value

    def _decimals(self, chosen: Indices, what: str, infinite: bool = False) -> Vector:
        words = self.strings(chosen)
        # 1,5 has one meaning, and where it occurs so has 1,500.
        if any(b"," in word and _DECIMAL_COMMA.fullmatch(word) for word in words[:10_000]):
            words = [word.replace(b".", b"?").replace(b",", b".") for word in words]
        if b"_" in self.text.data:  # Python would take 1_0 for 10
            words = [word.replace(b"_", b"?") for word in words]
        value = np.full(len(words), np.nan)
        try:
            value = np.array(list(map(float, words)))
        except ValueError:
            value[: next(i for i, word in enumerate(words) if not is_number(word))] = 0
        wrong = ~np.isfinite(value)
        if infinite:
            wrong[[at for at in np.flatnonzero(value == np.inf) if b"inf" in words[at].lower()]] = False
        if wrong.any():
            field = chosen[np.argmax(wrong)]
            hint = ". Write numbers as 1234.5" if re.search(rb"\d[,.' ]\d", self.raw(field)) else ""
            raise self.error(field, f"{what} must be a finite number, but is {self.word(field)!r}{hint}")
        return value

    def integers(self, chosen: Indices, what: str, low: int = 0, high: int = 10**_MOST_DIGITS) -> Indices:
        """The fields as whole numbers from `low` to `high`."""
        value, plain = self.digits(chosen)
        if not plain.all():
            decimal = self._decimals(chosen[~plain], what)
            value[~plain] = np.where(decimal % 1 == 0, decimal.clip(low - 1, 2.0 * high + 1), low - 1)
        wrong = (value < low) | (value > high)
        if wrong.any():
            field = chosen[np.argmax(wrong)]
            raise self.error(field, f"{what} must be a whole number from {low} to {high:,}, but is {self.word(field)}")
        return value


def is_number(word: bytes | str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
