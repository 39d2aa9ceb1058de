"""What an MPS file declares, read apart from HiGHS, which passes over what it does not understand."""

from __future__ import annotations

import re

import numpy as np

from poslp.arrays import Indices
from poslp.formats.declared import SOS_REFUSAL, SPACE_IN_NAME, Declared, is_maximum
from poslp.formats.fields import Fields
from poslp.formats.text import Text

_WIDTHS = {"ROWS": (2,), "COLUMNS": (3, 5), "RHS": (2, 3, 4, 5), "RANGES": (3, 5), "BOUNDS": (2, 3, 4)}
_FORMS = {
    "ROWS": "a row's type and name",
    "COLUMNS": "a column, and one or two rows with a value each",
    "RHS": "a set's name, and one or two rows with a value each",
    "RANGES": "a set's name, and one or two rows with a value each",
    "BOUNDS": "a bound's type, a set's name, a column and a value",
}
_SETTINGS = {"OBJSENSE": "OBJSENSE", "OBJSENS": "OBJSENSE", "OBJNAME": "OBJNAME"}  # sections of one word
_QUADRATIC = "the model is quadratic, and poslp solves only linear programs"
_REFUSED = {
    **dict.fromkeys(("SOS", "SETS", "SOS1", "SOS2"), SOS_REFUSAL),
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), _QUADRATIC),
}
# HiGHS takes any line that begins with one of these for a new section, and skips what follows.
_RESERVED = {b"NAME", b"OBJSENSE", b"QSECTION", b"QCMATRIX", b"CSECTION"}
_NUMBER = re.compile(rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|inf(?:inity)?)", re.I)
_PULP_SENSE = re.compile(rb"(?:\s*\*[^\n]*\n)*?\s*\*[ \t]*SENSE[ \t]*:[ \t]*(\w+)", re.I)
# A line of fixed format has a type, two names, a number, a name and a number, each in columns of its own.
_FIXED_LINE = re.compile(rb" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_FIXED_LENGTH = 61

Sections = dict[str, range]  # the records below each heading


def declared_mps(text: Text) -> Declared:
    file = _File(text)
    if (
        file.misshapen() is not None
        and (joined := _names_joined(text))
        and (fixed := _File(joined)).misshapen() is None
    ):
        file = fixed
    if fault := file.misshapen():
        raise fault
    return file.declared()


def _names_joined(text: Text) -> Text | None:
    """A file in fixed format, in which names may hold spaces, as one in free format. None if it is not fixed.

    HiGHS has a reader for that format too, but it drops bounds such as BV and SC.
    """
    lines = text.data.split(b"\n")
    for number, line in enumerate(lines):
        if line.startswith(b" ") and len(line.split()) > 1 and b"'MARKER'" not in line:
            if not (cells := _FIXED_LINE.fullmatch(line.ljust(_FIXED_LENGTH))):
                return None
            lines[number] = b" ".join([b"", *(cell.strip().replace(b" ", SPACE_IN_NAME) for cell in cells.groups())])
    return Text(text.name, b"\n".join(lines))


class _File:
    def __init__(self, text: Text) -> None:
        self.text, data = text, b"\n" + text.data
        if b"\n*" in data:
            data = re.sub(rb"\n\*[^\n]*", b"\n", data)
        self.fields = Fields(Text(text.name, data[1:]))
        self.sections: Sections = {}
        self.settings: dict[str, int] = {}  # the field that holds the value of each
        self._find_sections()

    def _find_sections(self) -> None:
        fields = self.fields
        first, width = fields.first, fields.width
        headings = self._headings()
        if "ENDATA" not in headings.values():
            raise self.text.error(len(self.text.data) - 1, "the file is truncated, or is not an MPS file: no ENDATA")
        if 0 not in headings:
            raise fields.error(0, "an MPS file begins with NAME or ROWS. A comment needs * before it")
        ended = False
        for (record, name), following in zip(headings.items(), [*list(headings)[1:], len(first)], strict=True):
            below, heading = range(record + 1, following), first[record]
            if ended:
                if name in _WIDTHS or name in _SETTINGS or name in _REFUSED:
                    raise fields.error(heading, f"{name} stands after ENDATA, where it would be ignored")
            elif name in self.sections or _SETTINGS.get(name) in self.settings:
                raise fields.error(heading, f"there is a second {name} section")
            elif name in _WIDTHS:
                self.sections[name] = below
            elif name in _SETTINGS:
                if width[record:following].sum() != 2:
                    raise fields.error(heading, f"{name} must be followed by one word")
                self.settings[_SETTINGS[name]] = heading + 1
            elif name == "ENDATA":
                ended = True
            elif name in _REFUSED:
                if below:
                    raise fields.error(heading, _REFUSED[name])
            elif name != "NAME":
                raise fields.error(heading, f"{fields.word(heading)!r} is no section that poslp reads")
            elif below:
                raise fields.error(first[below[0]], "expected a section such as ROWS. A comment needs * before it")
        for name in ("ROWS", "COLUMNS"):
            if not self.sections.get(name):
                raise ValueError(f"{self.text.name} is not a valid MPS file: it has no {name}")

    def _headings(self) -> dict[int, str]:
        """A heading is alone on its line, but for a few that take a word or, as NAME does, any number."""
        fields, headings = self.fields, dict[int, str]()
        length = fields.end[fields.first] - fields.start[fields.first]
        candidates = (fields.width == 1) | ((fields.width == 2) & (length >= len("OBJNAME")))
        candidates[:3] = True  # NAME may follow OBJSENSE and its value
        for record in np.flatnonzero(candidates).tolist():
            name, alone = fields.word(fields.first[record]).upper(), fields.width[record] == 1
            is_value = headings.get(record - 1) in _SETTINGS and fields.width[record - 1] == 1
            named = name == "NAME" and "ROWS" not in headings.values()
            if not is_value and (alone or named or name in _SETTINGS or name in _REFUSED):
                headings[record] = name
        return headings

    def _lines(self, section: str) -> tuple[Indices, Indices]:
        """The first field and the width of each line in the section."""
        records = self.sections.get(section, range(0))
        return self.fields.first[records.start : records.stop], self.fields.width[records.start : records.stop]

    def misshapen(self) -> ValueError | None:
        """The error for the first line with a field too many or too few."""
        for section in self.sections:
            first, width = self._lines(section)
            if (wrong := ~np.isin(width, _WIDTHS[section])).any():
                line = int(np.argmax(wrong))
                sos = self.fields.raw(first[line] + width[line] - 1).startswith(b"'SOS")
                return self.fields.error(first[line], SOS_REFUSAL if sos else f"expected {_FORMS[section]}")
        return None

    def declared(self) -> Declared:
        fields, (rows, _) = self.fields, self._lines("ROWS")
        free = rows[fields.bytes[fields.start[rows]] == ord("N")] + 1  # the names of the rows that limit nothing
        objective = self._objective(free)
        columns = self._columns()
        for section in ("RHS", "RANGES"):
            first, width = self._lines(section)
            self._check_names(first)
            self._check_one_set(section, first[width % 2 == 1])
            self._check_numbers(np.concatenate([first + width - 1, (first + width - 3)[width > 3]]))
        maximise, why = self._sense()
        aim = "no objective row" if objective is None else f"row {fields.word(objective)!r}"
        reading = f"MPS, {'maximising' if maximise else 'minimising'} {aim}{why}"
        semi, negative = self._bounds(columns)
        return Declared(
            self._source(objective), reading, maximise, columns, len(rows) - len(free), semi, negative=negative
        )

    def _sense(self) -> tuple[bool, str]:
        """Whether to maximise, and what says so."""
        said = {}
        if (field := self.settings.get("OBJSENSE")) is not None:
            if (maximum := is_maximum(self.fields.raw(field))) is None:
                raise self.fields.error(field, f"the sense must be MAX or MIN, not {self.fields.word(field)!r}")
            said[maximum] = ", as OBJSENSE says"
        if (comment := _PULP_SENSE.match(self.text.data)) and (maximum := is_maximum(comment[1])) is not None:
            said.setdefault(maximum, ", as the comment *SENSE says")
            if len(said) > 1:
                raise self.text.error(comment.start(1), "this comment and OBJSENSE disagree: delete one of them")
        return next(iter(said.items()), (False, ", as no sense is given"))

    def _objective(self, free: Indices) -> int | None:
        """The field that names the objective among the rows."""
        if (field := self.settings.get("OBJNAME")) is None:
            return int(free[0]) if len(free) else None
        if self.fields.raw(field) not in (names := self.fields.strings(free)):
            raise self.fields.error(field, f"OBJNAME is {self.fields.word(field)!r}, but no row of type N is called so")
        return int(free[names.index(self.fields.raw(field))])

    def _columns(self) -> set[bytes]:
        fields, (first, width) = self.fields, self._lines("COLUMNS")
        markers = np.isin(first + 1, fields.find(b"'MARKER'", 0))
        for field in first[markers] + 2:
            if fields.raw(field).startswith(b"'SOS"):
                raise fields.error(field, SOS_REFUSAL)
        self._check_names(first[markers])
        first, width = first[~markers], width[~markers]
        self._check_numbers(np.concatenate([first + 2, first[width == 5] + 4]))
        return set(self._check_names(first))

    def _check_names(self, first: Indices) -> list[bytes]:
        """The different words that begin these lines."""
        fields = self.fields.distinct(first)[0]
        names = self.fields.strings(fields)
        for field, name in zip(fields.tolist(), names, strict=True):
            if name.upper() in _RESERVED:
                raise self.fields.error(field, f"HiGHS would take {name.decode()!r} for a section: rename it")
        return names

    def _check_numbers(self, chosen: Indices) -> None:
        fields = self.fields
        others = fields.distinct(np.sort(chosen[~fields.digits(chosen)[1]]))[0]
        for field, word in zip(others.tolist(), fields.strings(others), strict=True):
            if not _NUMBER.fullmatch(word):
                raise fields.error(field, f"{fields.word(field)!r} is not a number: write them as -1234.5")

    def _check_one_set(self, section: str, names: Indices) -> None:
        """The format lets a file hold alternatives, of which a solver takes one. HiGHS would mix them."""
        if len(sets := self.fields.distinct(names)[0]) > 1:
            one, other = map(self.fields.word, sets[:2])
            raise self.fields.error(
                sets[1], f"{section} has the sets {one!r} and {other!r}: delete one, or give them one name"
            )

    def _bounds(self, columns: set[bytes]) -> tuple[set[bytes], set[bytes]]:
        """Check them, and return the columns that are semi-continuous, which HiGHS forgets at a later LI; and those
        whose only bound is an upper one below 0.
        """
        fields, (first, width) = self.fields, self._lines("BOUNDS")
        kinds = np.array(fields.strings(first), "S3")
        valued = ~np.isin(kinds, (b"BV", b"FR", b"MI", b"PL"))
        self._check_numbers((first + width - 1)[valued])
        # Three fields with no value are a type, a set and a column, unless the third is a value that nobody needs.
        in_set = width == 4
        unsure = (width == 3) & ~valued
        in_set[unsure] = [name in columns for name in fields.strings(first[unsure] + 2)]
        self._check_one_set("BOUNDS", first[in_set] + 1)
        if in_set.any() and fields.raw(field := first[in_set][0] + 1) in columns:
            raise fields.error(
                field, f"the set of bounds and a column are both called {fields.word(field)!r}: rename one"
            )
        named = first + 1 + in_set
        for field, name in zip(named.tolist(), fields.strings(named), strict=True):
            if name not in columns:
                raise fields.error(field, f"there is a bound on {fields.word(field)!r}, which is not in COLUMNS")
        semi = np.isin(kinds, (b"SC", b"SI"))
        for field in (first + width - 1)[semi]:
            if not float(fields.raw(field).lower().replace(b"d", b"e")):
                raise fields.error(
                    field, "a semi-continuous bound of 0 means no limit to some solvers: write 1e30 for that"
                )
        uppers = np.flatnonzero(
            np.isin(kinds, (b"UP", b"UI")) & (fields.bytes[fields.start[first + width - 1]] == ord("-"))
        )
        below = [k for k in uppers.tolist() if float(fields.raw(first[k] + width[k] - 1).lower().replace(b"d", b"e"))]
        has_lower = np.isin(kinds, (b"LO", b"LI", b"MI", b"FR", b"FX", b"BV")) & bool(below)
        return set(fields.strings(named[semi])), set(fields.strings(named[below])) - set(
            fields.strings(named[has_lower])
        )

    def _source(self, objective: int | None) -> bytes:
        """The sections that HiGHS is to read, with the objective as the first row, since that is the one it takes."""
        fields, data, parts = self.fields, self.fields.text.data, [b"NAME"]
        for section in _WIDTHS:
            first, width = self._lines(section)
            if len(first):
                start, end = fields.start[first[0]], fields.end[first[-1] + width[-1] - 1]
                lines = data[start:end]
                if section == "ROWS" and objective is not None:
                    begin, finish = fields.start[objective - 1], fields.end[objective]
                    lines = data[begin:finish] + b"\n " + data[start:begin] + data[finish:end]
                parts += [section.encode(), b" " + lines]
        return b"\n".join([*parts, b"ENDATA\n"])
