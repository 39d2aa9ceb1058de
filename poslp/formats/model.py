"""MPS and LP files, parsed by HiGHS and checked against what they declare."""

from __future__ import annotations

import dataclasses
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Mask
from poslp.formats.declared import SPACE_IN_NAME, Declared
from poslp.formats.lp import KEYWORDS, declared_lp, names_in
from poslp.formats.mps import declared_mps
from poslp.formats.text import Text
from poslp.model import Model
from poslp.problem import Problem
from poslp.rewrite.chain import as_it_stands, rewritten
from poslp.rewrite.refusal import MOST_SIGNED

# Older ones silently drop constants and repeated terms in LP files, and misread bounds and free rows in MPS files.
# pyproject.toml asks for the same version.
OLDEST_HIGHSPY = (1, 16, 1)
# HiGHS warns of these and reads on, which would solve another model than the file's.
_LOSSES = re.compile(r"ignored|duplicate|not defined|not found|same name|fixed format", re.I)
# It also counts the bounds of integer variables that it takes for fractions, such as 10E20. Those it keeps.
_NO_LOSS = re.compile(r"ignored 0 duplicate values and \d+ fractional integer bounds")
_QUOTATION = re.compile(r'"[^"]*"|`[^`]*`|-->.*')  # the file's own words, within such a warning
RELAXED_UNLESS = "integer variables are relaxed, unless you solve with"
_CALLER = 4  # frames from a warning up to the code that called poslp.read


def read_model(text: Text, format: str) -> Problem | Model:
    try:
        text.data.decode()
    except UnicodeDecodeError:  # only names and comments can be affected
        text = Text(text.name, text.data.decode("cp1252", "replace").encode())
    declared = declared_mps(text) if format == "mps" else declared_lp(text)
    parsed = _parse(text.name, declared.source, format)
    if parsed.hessian_.dim_:
        raise ValueError(f"{text.name} has a quadratic objective, and poslp solves only linear programs")
    lp = parsed.lp_
    names = lp.col_names_
    _check(text.name, format, lp, names, declared)

    lower, upper = np.array(lp.col_lower_), np.array(lp.col_upper_)
    kinds = np.array([kind.name for kind in lp.integrality_] or ["kContinuous"] * len(names), str)
    binary = _among(names, declared.binary)
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    semi = np.char.startswith(kinds, "kSemi") | _among(names, declared.semi)  # such a variable may also be 0
    lower[semi], upper[semi] = np.minimum(lower[semi], 0), np.maximum(upper[semi], 0)
    integer = binary | np.isin(kinds, ("kInteger", "kSemiInteger"))
    if (negative := _among(names, declared.negative)).any():
        lower[negative] = -np.inf
        message = "has an upper bound below 0 and no lower bound, so it may be any lower, as in CPLEX and CBC"
        warnings.warn(
            f"{text.name}: {names[int(negative.argmax())]} {message}. Give it an MI or LO bound", stacklevel=_CALLER
        )
    if count := np.count_nonzero(semi):
        message = f"{count:,} semi-continuous variables are relaxed: each may be anywhere between 0 and its bounds"
        warnings.warn(f"{text.name}: {message}", stacklevel=_CALLER)
    if count := np.count_nonzero(integer):
        warnings.warn(f"{text.name}: {count:,} {RELAXED_UNLESS} integer=problem.integer", stacklevel=_CALLER)

    matrix, row_names = lp.a_matrix_, lp.row_names_
    if SPACE_IN_NAME in declared.source:
        names, row_names = ([name.replace(SPACE_IN_NAME.decode(), " ") for name in each] for each in (names, row_names))
    A = sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=(lp.num_row_, lp.num_col_))
    if format == "lp" and (idle := integer & (np.diff(A.indptr) == 0) & (np.array(lp.col_cost_) == 0)).any():
        message = f"the integer variable {names[int(idle.argmax())]} is in no row and has no cost. Is it misspelt?"
        warnings.warn(f"{text.name}: {message}", stacklevel=_CALLER)
    model = Model(
        np.array(lp.col_cost_), A, np.array(lp.row_lower_), np.array(lp.row_upper_), lower, upper,
        row_names or range(lp.num_row_), names, maximise=declared.maximise, offset=lp.offset_,
        integer=integer if integer.any() else None, rows_as_bounds=bool((lower < 0).any()),
        notes=(text.note(declared.reading),),
    )  # fmt: skip
    try:
        translation = as_it_stands(model := model.checked())
        if translation is None or translation.has_divided:
            model = dataclasses.replace(model, rows_as_bounds=False)
            if model.nnz > MOST_SIGNED:
                rewritten(model)  # which may refuse it
            return model
    except ValueError as error:
        raise type(error)(f"{text.name}: {error}") from None
    names = list(translation.problem.row_names or ())
    return dataclasses.replace(translation.problem, row_names=names, notes=model.notes, integer=model.integer)


def _among(names: list[str], chosen: set[bytes]) -> Mask:
    return np.array([name.encode() in chosen for name in names]) if chosen else np.zeros(len(names), bool)


def _check(name: str, format: str, lp: Any, columns: list[str], declared: Declared) -> None:
    """Refuse a model that is not the one in the file. An MPS file's sense and objective row are not left to HiGHS."""
    if not np.isfinite(lp.offset_):
        raise ValueError(f"{name}: the objective's constant is {lp.offset_}, but must be finite")
    if format == "mps":
        if (len(columns), lp.num_row_) != (len(declared.columns), declared.rows):
            raise ValueError(
                f"{name} has {len(declared.columns):,} columns and {declared.rows:,} rows, "
                f"but HiGHS read {len(columns):,} and {lp.num_row_:,}"
            )
        return
    if (lp.sense_.name == "kMaximize") != declared.maximise:
        raise ValueError(f"{name}: the sense is in doubt. Begin the file with Maximize or Minimize, alone on a line")
    lost = [word for word in declared.columns - {column.encode() for column in columns} if not KEYWORDS.fullmatch(word)]
    if lost and (lost := sorted(set(lost) - names_in(" ".join(columns).encode()))):
        raise ValueError(f"{name} has the variable {lost[0].decode()!r}, but HiGHS did not read it: rename it")


def _highspy(name: str) -> Any:
    oldest = ".".join(map(str, OLDEST_HIGHSPY))
    try:
        import highspy
    except ModuleNotFoundError:
        raise ImportError(f"reading {name} needs highspy {oldest} or later: pip install highspy") from None
    version = (highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR, highspy.HIGHS_VERSION_PATCH)
    if version < OLDEST_HIGHSPY:
        raise ImportError(
            f"reading {name} needs highspy {oldest} or later, since {'.'.join(map(str, version))} misreads some "
            "models: pip install --upgrade highspy"
        )
    return highspy


def _parse(name: str, source: bytes, format: str) -> Any:
    highspy = _highspy(name)
    highs, log = highspy.Highs(), []
    highs.cbLogging.subscribe(lambda event: log.append(" ".join(event.message.split())))
    for option, value in (("log_to_console", False), ("small_matrix_value", 1e-12), ("large_matrix_value", np.inf)):
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"model.{format}")
        copy.write_bytes(source)
        try:
            status = highs.readModel(str(copy))
        except UnicodeDecodeError:  # a complaint of HiGHS's has cut a character in two
            status = highspy.HighsStatus.kError
    complaints = [
        line.replace(str(copy), name)
        for line in log
        if line.startswith(("ERROR", "WARNING")) and not _NO_LOSS.search(line)
    ]
    losses = [line for line in complaints if line.startswith("ERROR") or _LOSSES.search(_QUOTATION.sub("", line))]
    if status == highspy.HighsStatus.kError or losses:
        raise ValueError(f"{name} is not a valid {format.upper()} file. {' '.join(losses[:3])}".strip())
    if not highs.getNumCol():
        raise ValueError(f"{name} is not a valid {format.upper()} file: it has no variables")
    return highs.getModel()
