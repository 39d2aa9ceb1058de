"""Results on disk: a versioned JSON file that holds the whole proof, or a CSV of names and values."""

from __future__ import annotations

import base64
import contextlib
import csv
import json
import math
import os
import re
import shutil
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from poslp.formats import kept
from poslp.formats.text import FilePath, read_text
from poslp.model import Model
from poslp.model.certificate import Certificate
from poslp.network.model import FlowProblem
from poslp.problem import Problem
from poslp.result import Progress, Result, Status

FORMAT, VERSION = "poslp-result", 1
_HOW = "Write one with --output NAME.json"
_FIGURES = ("objective", "bound", "gap", "violation", "passes", "seconds")
_CERTIFICATE = {"kinds": "u1", "numbers": "<f8", "start": "<i8", "places": "<i4", "values": "<f8"}  # each in base 64
# What a spreadsheet would turn into a formula, a date, a truth value, an error or another number.
_MISREAD = re.compile(
    r"(?![1-9]\d{0,10}$|0$)[-=+@'\s\d.,(#%]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W?\d",
    re.I,
)
# Where the decimal mark is a comma, a spreadsheet splits at semicolons and so begins a cell within a name.
_INNER_FORMULA = re.compile(r'([;\t\n])(?=[ "]*[-=+@])')


def scalars(result: Result) -> dict[str, Any]:
    """JSON has no infinity, so that is the string "inf" or "-inf"."""
    figures = {name: _strict(getattr(result, name)) for name in _FIGURES}
    return {
        "status": str(result.status),
        **figures,
        "iterations": result.iterations,
        "method": result.method,
        "exact": result.exact,
    }


def _strict(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A file to write that takes the place of `path` only once it is whole."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        yield target
        return
    draft = target.with_name(f".{target.stem}.{os.getpid()}{target.suffix}")
    try:
        yield draft
        with open(draft, "r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: FilePath, problem: Problem | Model, result: Result, source: dict[str, Any]) -> None:
    """`source` has the options with which the problem was read."""
    record = {"format": FORMAT, "version": VERSION, **scalars(result), "eps": result._eps, "cause": result._blame}
    record["source"] = source
    names = (result.problem or problem).column_names
    record |= {"names": None if names is None else list(names), **kept.to_record(result)}
    record |= {"x": result.x.tolist(), "dual": result.dual.tolist()}
    if result._integer is not None:
        record["integer"] = result._integer.tolist()
    if result._point is not None:
        record["point"] = result._point.tolist()
    if result._certificate is not None:
        record["certificate"] = _packed(result._certificate)
    record["history"] = [{name: _strict(value) for name, value in each._asdict().items()} for each in result.history]
    with replacing(path) as draft:
        draft.write_text(json.dumps(record, allow_nan=False) + "\n", encoding="utf-8")


def read_json(path: FilePath, problem: Problem | Model | None = None) -> tuple[Result, dict[str, Any]]:
    """The result and its source. A flow's result gets its paths only if its `problem` is given."""
    text = read_text(path)
    try:
        record = json.loads(text.data)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{text.name} is not a JSON result, or is truncated ({error}). {_HOW}") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(f"{text.name} is not a result file. {_HOW}")
    if (version := record.get("version")) != VERSION:
        cause = "needs a newer poslp" if isinstance(version, int) and version > VERSION else "no poslp writes"
        raise ValueError(f"{text.name} has format version {version!r}, which {cause}")
    try:
        history = [
            Progress._make(int(each[name]) if name == "iterations" else float(each[name]) for name in Progress._fields)
            for each in record["history"]
        ]
        result = Result(
            status=Status(record["status"]),
            x=np.array(record["x"], dtype=np.float64),
            dual=np.array(record["dual"], dtype=np.float64),
            iterations=int(record["iterations"]),
            method=str(record["method"]),
            history=history,
            _eps=float(record["eps"]),
            _blame=str(record["cause"]),
            _integer=np.array(record["integer"], dtype=bool) if "integer" in record else None,
            exact=record.get("exact") is True,
            _point=np.array(record["point"], dtype=np.float64) if "point" in record else None,
            problem=kept.from_record(record, problem),
            _layout=None,
            _certificate=_unpacked(record["certificate"]) if "certificate" in record else None,
            _nodes=0,
            **{name: _figure(record, name) for name in _FIGURES},
        )
        source = dict(record["source"])
        if result.x.ndim != 1 or result.dual.ndim != 1:
            raise ValueError("x and dual must be lists of numbers")
        if not all(value is None or isinstance(value, str) for value in source.values()):
            raise ValueError("each option in source must be a string or null")
        return result, source
    except KeyError as error:
        raise ValueError(f"{text.name} is damaged: it has no field {error}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{text.name} is damaged: {error}") from None


def _packed(certificate: Certificate) -> dict[str, Any]:
    """As decimals, a large tree would take longer to read than to check."""
    parts = {name: np.asarray(getattr(certificate, name), kind) for name, kind in _CERTIFICATE.items()}
    return {"level": _strict(certificate.level)} | {
        name: base64.b64encode(each.data).decode() for name, each in parts.items()
    }


def _unpacked(record: dict[str, Any]) -> Certificate:
    parts = (np.frombuffer(base64.b64decode(record[name], validate=True), kind) for name, kind in _CERTIFICATE.items())
    return Certificate(_figure(record, "level"), *parts)


def _figure(record: dict[str, Any], name: str) -> float:
    try:
        return float(record[name])
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number, but is {json.dumps(record[name]):.60}") from None


def write_csv(path: FilePath, problem: Problem | Model, result: Result) -> None:
    """A line a variable, or for a flow an arc or a path; none if there is no point. An edge takes two columns."""
    heading, rows = _table(result.problem or problem, result)
    with replacing(path) as draft, open(draft, "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(heading)
        if result._has_values:
            writer.writerows(rows)


def _table(problem: Problem | Model, result: Result) -> tuple[tuple[str, ...], Iterator[list[Any]]]:
    if isinstance(problem, FlowProblem):
        flows = kept.flow_rows(problem, result)
        return kept.FLOW_COLUMNS, ([*map(_as_text, row[:3]), *row[3:-1], _as_text(row[-1])] for row in flows)
    names: Any = problem.column_names or range(len(result.x))
    edges = len(names) > 0 and isinstance(names[0], tuple)
    values = zip(names, result.x.tolist(), strict=True)
    rows = ([*map(_as_text, name if edges else [name]), value] for name, value in values)
    return ("source", "target", "value") if edges else ("name", "value"), rows


def _as_text(name: Any) -> str:
    text = _INNER_FORMULA.sub(r"\1'", str(name))
    money = text and unicodedata.category(text[0]) == "Sc"
    return f"'{text}" if money or _MISREAD.match(text) else text
