"""What a file in LP format declares, read apart from HiGHS."""

from __future__ import annotations

import itertools
import re

from poslp.formats.declared import SENSE, SOS_REFUSAL, Declared, is_maximum
from poslp.formats.text import Text

# A variable may be called like any of these, so the file's words alone cannot tell whether they are columns.
KEYWORDS = re.compile(
    SENSE + rb"|subject|to|such|that|s\.?t\.?|bounds?|free|inf(?:inity)?|bin(?:ary|aries)?|gen(?:erals?)?|integers?"
    rb"|semis?|continuous|end",
    re.I,
)
_NUMBER_OR_NAME = re.compile(rb"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|([^\s+\-*^<>=\[\]]+)")
_OBJECTIVE = re.compile(rb"\n[ \t]*(" + SENSE + rb")(?=\s)(?![ \t]*[-+<>=:])", re.I)
_LISTS = re.compile(
    rb"\n[ \t]*(bin(?:ary|aries)?|gen(?:erals?)?|integers?|bounds?"
    rb"|semis?|semi[-_ ]?continuous|sos[12]?|end)[ \t]*(?=\n)",
    re.I,
)
_BINARIES = re.compile(rb"(?<=\s)bin(?:ary|aries)?(?=\s)(?![ \t]*[-+<>=:])", re.I)
_HEADING = re.compile(rb"bin(?:ary|aries)?|gen(?:erals?)?|integers?|bounds?|semis?|semi[-_]?continuous|sos|end", re.I)
_BAD_NUMBER = re.compile(rb"(?<=[\s=])(?:[-+]?[\d.]*,\d[\d.,eE+-]*|\xe2\x88\x92\S*)(?=\s)")


def declared_lp(text: Text) -> Declared:
    code = Text(text.name, re.sub(rb"\\[^\n]*", b"", text.data))  # without comments
    data = b"\n" + code.data
    if data.rstrip()[-4:].lower() != b"\nend" and not re.search(rb"\send\s", data, re.I):
        raise text.error(len(text.data) - 1, "the file is truncated, or is not an LP file: no End")
    if (b"," in data or "\u2212".encode() in data) and (number := _BAD_NUMBER.search(code.data)):
        cause = f"{number[0].decode(errors='replace')!r} is not a number: write them as -1234.5"
        raise code.error(number.start(), cause)
    binary, headings = _binaries(data), list(_LISTS.finditer(data))
    for heading, following in itertools.pairwise(headings):
        word, content = heading[1].lower(), data[heading.end() : following.start()]
        # A variable that is alone on its line in a list may be called sos1, but then it occurs elsewhere too.
        if word.startswith(b"sos") and content.strip() and (word == b"sos" or data.count(heading[1]) == 1):
            raise code.error(heading.start(1) - 1, SOS_REFUSAL)
    # HiGHS knows one spelling of this heading, and takes the others for a variable. It refuses even an empty SOS.
    source = _LISTS.sub(_respelt, data)[1:] if any(heading[1][:1] in b"sS" for heading in headings) else code.data
    sense = _OBJECTIVE.search(data)
    maximise = bool(sense and is_maximum(sense[1]))
    aim = ("maximising" if maximise else "minimising") if sense else "with no objective"
    return Declared(source, f"LP format, {aim}", maximise, names_in(source), binary=binary)


def _binaries(data: bytes) -> set[bytes]:
    """The names from each heading of binary variables to the next heading, on whichever lines they stand."""
    names: set[bytes] = set()
    for section in _BINARIES.finditer(data):
        names.update(itertools.takewhile(lambda word: not _HEADING.fullmatch(word), data[section.end() :].split()))
    return names


def _respelt(heading: re.Match[bytes]) -> bytes:
    word = heading[1].lower()
    return b"\nsemi-continuous" if word.endswith(b"continuous") else b"\n" if word == b"sos" else heading[0]


def names_in(code: bytes) -> set[bytes]:
    """The words that are no numbers and no labels of rows."""
    *labelled, rest = code.split(b":")
    unlabelled = [words[0] for piece in labelled if len(words := piece.rsplit(None, 1)) == 2]
    distinct = set(b" ".join([*unlabelled, rest]).split())  # most recur, so this leaves little to search
    return set(_NUMBER_OR_NAME.findall(b" ".join(distinct))) - {b""}
