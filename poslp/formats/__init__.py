"""Files: problems, graphs and results."""

import re

from poslp.formats import hitting_set
from poslp.formats.edges.foreign import refuse_foreign
from poslp.formats.model import read_model
from poslp.formats.orlib import LAYOUTS, read_orlib
from poslp.formats.text import FilePath, Text, read_text, suffix
from poslp.model import Model
from poslp.parallel.job import ends_job_on_error
from poslp.problem import Problem

PROBLEM_FORMATS = ("orlib", "scp", "rail", "mps", "lp", "hgr")

_COMMENTS = rb"(?:\s*[#%*\\][^\n]*\n)*\s*"
_BEGINNINGS = {
    "orlib": rb"[-+]?\d",
    "mps": rb"(?:NAME|ROWS|OBJSENSE?|OBJNAME)\s",
    "lp": rb"(?:min|max)(?:imi[sz]e|imum)?[\s:]",
}
_EDGES = re.compile(rb"\s*(?:[^\s,;]+[ \t,;]+[^\s,;]+(?:[ \t,;]+[^\s,;]+)?\s*\n){3}")  # lines of two or three fields
_IF_A_GRAPH = (
    "If it holds a graph, say which problem to solve on it: use poslp.graphs, or --problem on the command line. "
    "For pairs of set and element, use poslp.sets or --problem set-cover"
)


@ends_job_on_error()
def read(path: FilePath, format: str | None = None) -> Problem | Model:
    """Read an OR-Library set cover file, a PACE hitting set file, or an MPS or LP model. It may be compressed.

    format: "mps", "lp", "hgr", "orlib", or one of the latter's layouts, "scp" (by rows) and "rail" (by columns).
    By default it is told from the file's name and content.
    """
    if format is not None and format not in PROBLEM_FORMATS:
        raise ValueError(f"unknown format {format!r}: choose from {', '.join(map(repr, PROBLEM_FORMATS))}")
    text = read_text(path)
    refuse_foreign(text)
    format = format or {".mps": "mps", ".lp": "lp", ".hgr": "hgr"}.get(suffix(path)) or _format_by_content(text)
    if format in ("mps", "lp"):
        return read_model(text, format)
    if format == "hgr":
        return hitting_set.read_hitting_set(text)
    try:
        return read_orlib(text, format if format in LAYOUTS else None)
    except ValueError as error:
        if not _EDGES.match(text.without_comments().data):
            raise
        raise ValueError(f"{error}. {_IF_A_GRAPH}") from None


def _format_by_content(text: Text) -> str:
    if hitting_set.BEGINNING.match(text.data):
        return "hgr"
    comments = re.match(_COMMENTS, text.data)
    at = comments.end() if comments else 0
    for format, beginning in _BEGINNINGS.items():
        if re.compile(beginning, re.I).match(text.data, at):
            return format
    raise text.error(at, f"this is not how a set cover, MPS or LP file begins. {_IF_A_GRAPH}")
