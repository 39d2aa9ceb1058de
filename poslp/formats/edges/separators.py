"""Finds what separates the fields of an edge list, and splits it there."""

from __future__ import annotations

import re

from poslp.formats.edges.columns import named_ends
from poslp.formats.edges.layout import ASK_SEPARATOR, SEPARATOR_WORDS
from poslp.formats.edges.sample import Sample
from poslp.formats.fields import Fields
from poslp.formats.text import Text

SPACE = b" "  # stands for any run of white space
_USUAL = {b"\t": "tabs", b";": "semicolons", b",": "commas", b"|": "bars"}
_STAND_IN = b"\x1f"  # for a separator of several bytes, since Fields splits at one
# The separator is told from the last lines, since the first may be a title. So many lines show a pattern, and they
# are looked for in so many bytes.
_SAMPLE_LINES, _SAMPLE_BYTES = 30, 8000
_DECLARATION = re.compile(rb'\s*"?sep=(.)"?[ \t]*(?=\n)')  # as Excel reads it
_TWO_NUMBERS = re.compile(rb"\s*[\d.]+\s+[\d.]+(\s|$)")
_COMMA_OUTSIDE_NUMBER = re.compile(rb"(?<!\d),|,(?!\d)")
_QUOTED_OR_REMARK = re.compile(rb'("[^"\n]*")|[ \t]#[^\n]*| -[->]? ')  # a comment after an edge, or an arrow in it


def describe(separator: bytes) -> str:
    return "spaces" if separator == SPACE else _USUAL.get(separator, repr(separator.decode(errors="replace")))


def find_separator(text: Text, given: str | None) -> bytes:
    """`text` has no comment lines."""
    if given is not None:
        return SEPARATOR_WORDS.get(given, given).encode()
    if declared := _DECLARATION.match(text.data):
        return declared[1]
    data = text.data.rstrip()
    tail = data[max(0, data.rfind(b"\n", 0, max(0, len(data) - _SAMPLE_BYTES))) :].split(b"\n")
    lines = [re.sub(rb'"[^"]*"', b"q", line) for line in tail if line.strip(b" \t,;|")][-_SAMPLE_LINES:]
    found = [separator for separator in _USUAL if _splits_most(lines, separator)]
    if b"\t" in found and _only_aligned(data, lines):
        found.remove(b"\t")
    if len(found) > 1 and (headed := [separator for separator in found if _has_header(data, separator)]):
        return headed[0]
    if len(found) > 1:
        found = [separator for separator in found if len({line.count(separator) for line in lines}) == 1] or found
    if b"," in found and not any(map(_COMMA_OUTSIDE_NUMBER.search, lines)):  # they may be decimal commas
        if len(found) > 1:
            found.remove(b",")
        elif all(len(line.split()) == len(lines[0].split()) > 1 for line in lines):
            found.append(SPACE)
    if len(found) > 1 and found[0] != b"\t":  # a tab is hardly ever part of a name
        cause = f"the fields could be separated by {' or by '.join(map(describe, found))}"
        if not (likeliest := _likeliest(lines, found)):
            raise text.error(len(data), f"{cause}: {ASK_SEPARATOR}")
        text.warn(len(data), f"{cause}. They are split at {describe(likeliest)}; to settle it, {ASK_SEPARATOR}")
        return likeliest
    return found[0] if found else SPACE


def _likeliest(lines: list[bytes], found: list[bytes]) -> bytes | None:
    """The separator that gives the first two columns most nodes in common, or else the one that names hold least."""

    def overlap(separator: bytes) -> float:
        rows = (line.split(None if separator == SPACE else separator) for line in lines)
        return Sample([cell.strip().decode(errors="replace") for cell in row] for row in rows).overlap(0, 1)

    best = max(found, key=overlap)
    if any(overlap(other) < overlap(best) for other in found):
        return best
    if b"," in found and all(line.count(b",") == line.count(b", ") for line in lines):  # as in "Lee, Al;Day, Bo"
        found = [separator for separator in found if separator != b","]
    # A separator that comes only after two of another kind is rather within a third column.
    heads = [line.split(found[0])[0] for line in lines]
    return None if any(all(head.count(other) > 1 for head in heads) for other in found[1:]) else found[0]


def _splits_most(lines: list[bytes], separator: bytes) -> bool:
    split = [line for line in lines if separator in line.rstrip(b" \t" + separator)]
    return 2 * len(split) > len(lines) and not any(_TWO_NUMBERS.match(line.split(separator)[0]) for line in split)


def _only_aligned(data: bytes, lines: list[bytes]) -> bool:
    """Whether tabs just line the columns up: they follow another separator, or come in runs between single words."""
    rows = [line.split(b"\t") for line in lines if b"\t" in line.rstrip()]
    if all(row[0].endswith((b",", b";", b"|")) for row in rows):
        return True
    words = not any(b" " in cell.strip() for row in rows for cell in row)
    return words and not data.lstrip(b"\n").startswith(b"\t") and any(b"" in row[:2] for row in rows)


def _has_header(data: bytes, separator: bytes) -> bool:
    first = data[:_SAMPLE_BYTES].lstrip().partition(b"\n")[0]
    return bool(named_ends([cell.decode(errors="replace") for cell in first.split(separator)]))


def split(text: Text, separator: bytes, quoted: bool = True) -> Fields:
    data = text.data
    if declared := _DECLARATION.match(data):
        data = b"\n" * declared[0].count(b"\n") + data[declared.end() :]
    for ending in (b";\n", b",\n"):  # as after each statement of a program
        if data.endswith(ending) and separator != ending[:1] and 2 * data.count(ending) > data.count(b"\n"):
            data = data.replace(ending, b"\n")
    if separator == SPACE:
        if quoted and (b"#" in data or b" -" in data):
            data = _QUOTED_OR_REMARK.sub(rb"\1 ", data)
        return Fields(Text(text.name, data), None, quoted)
    if len(separator) > 1:
        data = re.sub(rb'("[^"\n]*")|' + re.escape(separator), lambda match: match[1] or _STAND_IN, data)
        separator = _STAND_IN
    return Fields(Text(text.name, data), separator, quoted)
