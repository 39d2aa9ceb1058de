"""MPS and LP files, parsed by HiGHS."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from poslp.formats.text import FilePath, Text, read_text
from poslp.problem import Problem
from poslp.rewrite.general import GeneralLP, Translation

_ENDINGS = {"mps": "ENDATA", "lp": "End"}
# HiGHS warns of these and reads on, which would solve another model than the file's.
_LOSSES = re.compile(r"ignored|duplicate|not defined|not found|same name", re.I)
_NUMBER = rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|[iI]nf(?:inity)?)"
_SECTION = re.compile(rb"\n[A-Za-z]")
# Not a marker, and either its last field is no number or one with a comma precedes the last pair.
_BAD_LINE = re.compile(
    rb"\n[ \t](?![^\n]*'MARKER')(?=[^\n]*\S)(?:(?![^\n]*[ \t]" + _NUMBER + rb"[ \t]*$)"
    rb"|(?=[^\n]*[ \t][-+\d.]*,[\d.]+[ \t]+\S+[ \t]+\S+[ \t]*$))[^\n]*",
    re.M,
)


def read_model(path: FilePath, format: str) -> Problem:
    text = read_text(path)
    _check_text(text, format)
    model = _parse(text, format)
    lp = model.lp_
    if model.hessian_.dim_:
        raise ValueError(f"{text.name} has a quadratic objective, and poslp solves only linear programs")
    lower = np.array(lp.col_lower_)
    kinds = np.array([kind.name for kind in lp.integrality_], str)
    if relaxed := np.count_nonzero(kinds != "kContinuous"):
        lower[np.char.startswith(kinds, "kSemi") & (lower > 0)] = 0
        message = (
            f"{text.name}: {relaxed:,} integer or semi-continuous variables are relaxed; this is the LP relaxation"
        )
        warnings.warn(message, stacklevel=3)
    matrix = lp.a_matrix_
    A = sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=(lp.num_row_, lp.num_col_))
    general = GeneralLP(
        np.array(lp.col_cost_), A, np.array(lp.row_lower_), np.array(lp.row_upper_), lower, np.array(lp.col_upper_),
        lp.row_names_ or range(lp.num_row_), lp.col_names_ or range(lp.num_col_),
        maximise=lp.sense_.name == "kMaximize", offset=lp.offset_,
    )  # fmt: skip
    try:
        return Translation(general, absorb=bool((lower < 0).any())).problem
    except ValueError as error:
        raise type(error)(f"{text.name}: {error}") from None


def _check_text(text: Text, format: str) -> None:
    """Refuse what HiGHS would silently read a part of."""
    ending = _ENDINGS[format]
    if not re.search(rb"(?:^|\s)" + ending.encode() + rb"\s", text.data, re.I):
        raise text.error(len(text.data) - 1, f"the file is truncated, or is not an {format.upper()} file: no {ending}")
    if format == "mps":
        _check_mps_numbers(text)
    elif b"," in text.data or "\u2212".encode() in text.data:
        code = text.without_comments(b"\\\\")
        if number := re.search(rb"(?<=[\s=])(?:[-+]?[\d.]*,\d[\d.,eE+-]*|\xe2\x88\x92\S*)(?=\s)", code.data):
            raise code.error(number.start(), f"{number[0].decode()!r} is not a number: write them as -1234.5")


def _check_mps_numbers(text: Text) -> None:
    """HiGHS reads as much of a field as looks like a number. Every line of these sections ends in one."""
    for section in re.finditer(rb"\n(?:COLUMNS|RHS|RANGES)[ \t]*(?=\n)", text.data):
        following = _SECTION.search(text.data, section.end())
        if line := _BAD_LINE.search(text.data, section.end(), following.start() if following else len(text.data)):
            words = line[0].decode(errors="replace").split()
            wrong = next((word for word in words[:0:-2] if not re.fullmatch(_NUMBER, word.encode())), words[-1])
            raise text.error(line.start() + 1, f"{wrong!r} is not a number: write them as -1234.5")


def _parse(text: Text, format: str) -> Any:
    try:
        import highspy
    except ModuleNotFoundError:
        raise ImportError(f"reading {text.name} needs highspy: pip install highspy") from None
    try:
        source = text.data.decode()
    except UnicodeDecodeError:
        source = text.data.decode("cp1252", "replace")  # only names and comments can be affected
    # HiGHS misses some spellings of a sense that stands on the keyword's own line.
    source = re.sub(r"\nOBJSENSE[ \t]+(M..)\w*", r"\nOBJSENSE\n \1", "\n" + source, count=1)[1:]
    highs, log = highspy.Highs(), []
    highs.cbLogging.subscribe(lambda event: log.append(" ".join(event.message.split())))
    for option, value in (("log_to_console", False), ("small_matrix_value", 1e-12), ("large_matrix_value", np.inf)):
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"model.{format}")
        copy.write_bytes(source.encode())
        status = highs.readModel(str(copy))
    complaints = [line.replace(str(copy), text.name) for line in log if line.startswith(("ERROR", "WARNING"))]
    if status == highspy.HighsStatus.kError or any(map(_LOSSES.search, complaints)):
        raise ValueError(f"{text.name} is not a valid {format.upper()} file. {' '.join(complaints[:3])}".strip())
    if not highs.getNumCol():
        raise ValueError(f"{text.name} is not a valid {format.upper()} file: it has no variables")
    return highs.getModel()
