"""The command line: `poslp solve` and `poslp verify`."""

from __future__ import annotations

import argparse
import json
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import poslp
from poslp import flows, graphs, plot, sets
from poslp.formats import PROBLEM_FORMATS, kept, results
from poslp.formats.edges.layout import Layout
from poslp.formats.graph_files import GRAPH_FORMATS, read_graph
from poslp.formats.model import RELAXED_UNLESS
from poslp.interfaces import exactness
from poslp.methods import METHODS
from poslp.model import Model
from poslp.network.model import FlowProblem
from poslp.problem import Problem
from poslp.result import Progress, Result
from poslp.run import log

_FLOW_PROBLEMS = ("min-congestion", "max-throughput")
_GRAPH_PROBLEMS = ("matching", "vertex-cover", "independent-set", "dominating-set", "densest-subgraph", *_FLOW_PROBLEMS)
_SET_PROBLEMS = ("set-cover", "set-packing", "max-coverage")
_PROBLEMS = (*_GRAPH_PROBLEMS, *_SET_PROBLEMS)
# The flags that a result records.
_SOURCE = ("problem", "weights", "format", "separator", "header", "columns", "demands", "budget")
_PASSED_ON = ("eps", "exact", "method", "time_limit", "threads", "seed")  # the flags that are arguments of solve
_HEADER = {None: None, "yes": True, "no": False}
_REFUTED, _BAD_INPUT, _UNFINISHED, _INTERRUPTED = 1, 2, 3, 130
_EXIT_CODES = {"solved": 0, "infeasible": 4, "unbounded": 5}
_EPILOG = (
    "exit codes: 0 solved or verified, 1 not verified, 2 bad input, 3 stopped short of eps, 4 infeasible, "
    "5 unbounded, 130 Ctrl-C"
)


def _parser() -> argparse.ArgumentParser:
    shared: dict[str, Any] = {"epilog": _EPILOG, "allow_abbrev": False}
    parser = argparse.ArgumentParser("poslp", description=poslp.__doc__, **shared)
    parser.add_argument("--version", action="version", version=f"poslp {poslp.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    solve = commands.add_parser(
        "solve", help="solve a model, a set cover file, or a problem on a graph or on sets", **shared
    )
    verify = commands.add_parser("verify", help="recheck the proof in a JSON result", **shared)
    for add in (solve.add_argument, verify.add_argument):
        add(
            "file",
            metavar="FILE",
            help="set cover, hitting set, MPS, LP or (with --problem) a graph or sets; may be compressed",
        )
        add("--problem", choices=_PROBLEMS, help="the problem to solve on a graph, or on pairs of set and element")
        add("--weights", metavar="NAME", help="the column of weights, costs or capacities; 'weight' if it has no name")
        add("--demands", metavar="PATH", help="for a flow problem: a file of source, target and amount")
        add("--budget", metavar="AMOUNT", help="for max-coverage: the most that the sets may cost")
        add(
            "--format",
            choices=[*PROBLEM_FORMATS, *GRAPH_FORMATS],
            help="by default, told from the name and the content",
        )
        add("--separator", metavar="TEXT", help="what separates an edge list's fields; also 'tab' or 'space'")
        add("--header", choices=("yes", "no"), help="whether an edge list's first line names its columns")
        add("--columns", metavar="A,B", help="an edge list's two columns of nodes, by name or by number from 1")
    verify.add_argument("result", metavar="RESULT", help="as written by --output")
    add = solve.add_argument
    add("--eps", type=float, help="the gap to prove (0.01; 0.0001 with --integer)")
    add(
        "--exact",
        action=argparse.BooleanOptionalAction,
        help="find an optimal vertex (by default, unless there is an --eps or it would take very long)",
    )
    add("--integer", action="store_true", help="whole numbers, for the variables that the file marks or else for all")
    add("--method", choices=list(METHODS), default="auto")
    add("--time-limit", type=float, metavar="SECONDS", help="for the solve, reading apart")
    add("--threads", type=int)
    add("--seed", type=int, default=0)
    add("--start", metavar="RESULT", help="begin from this JSON result")
    add("--output", metavar="PATH", help="write the whole result (.json), or names and values (.csv)")
    add("--proof", metavar="PATH", help="write the proof as a VIPR file, which other programs can check")
    add("--plot", metavar="PATH", help="draw objective, bound and gap over time (.png, .svg or .pdf)")
    add("--json", action="store_true", help="print the result's scalar fields as JSON")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", f".*{RELAXED_UNLESS}")  # `_solve` says that in the command line's terms
        warnings.showwarning = lambda message, *_, **__: _tell(f"note: {message}")
        try:
            return _solve(options) if options.command == "solve" else _verify(options)
        except poslp.VerificationError as error:
            _tell(f"not verified: {error}")
            return _REFUTED
        except OSError as error:
            _tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        except (ValueError, ImportError) as error:
            _tell(f"error: {error}")
        except MemoryError:
            _tell(f"error: there is not enough memory for {options.file}")
        except KeyboardInterrupt:
            _tell("interrupted")
            return _INTERRUPTED
    return _BAD_INPUT


def _tell(message: str) -> None:
    print(f"poslp: {message}", file=sys.stderr)


def _read(path: str, source: dict[str, Any]) -> Problem | Model:
    problem, weights, format, separator, header, columns, demands, budget = (source[name] for name in _SOURCE)
    if header not in _HEADER:
        raise ValueError(f"--header must be yes or no, not {header!r}")
    pair = None if columns is None else columns.split(",")
    flow = problem in _FLOW_PROBLEMS
    layout = Layout(
        separator, _HEADER[header], pair, weights if flow or problem in ("matching", *_SET_PROBLEMS) else None
    )
    if (budget is None) == (problem == "max-coverage"):
        raise ValueError("--problem max-coverage needs --budget, and no other problem takes one")
    if flow and demands is None:
        raise ValueError(f"--problem {problem} needs --demands: a file of source, target and amount")
    if demands is not None and not flow:
        raise ValueError(f"--demands needs --problem {' or '.join(_FLOW_PROBLEMS)}")
    if problem is None:
        if weights is not None or format in GRAPH_FORMATS or layout.given:
            raise ValueError(f"a graph needs --problem: one of {', '.join(_PROBLEMS)}")
        return poslp.read(path, format)
    if problem not in _PROBLEMS or format not in (None, *GRAPH_FORMATS):
        raise ValueError(f"--problem {problem} does not go with --format {format}")
    if problem == "densest-subgraph" and weights is not None:
        raise ValueError("densest-subgraph takes no weights")
    graph = read_graph(path, format, layout)
    if flow:
        return getattr(flows, problem.replace("-", "_"))(graph, demands, weights or "capacity")
    unused = graph.edge_weights if problem in ("matching", *_SET_PROBLEMS) else graph.node_weights
    if weights is None and unused and problem != "densest-subgraph":
        _tell(f"note: every weight is taken as 1; to use the file's, pass --weights {next(iter(unused))}")
    pose = getattr(sets if problem in _SET_PROBLEMS else graphs, problem.removeprefix("set-").replace("-", "_"))
    return pose(graph, *([] if budget is None else [_amount(budget)]), *[weights] * (weights is not None))


def _amount(budget: str) -> float:
    try:
        return float(budget)
    except ValueError:
        raise ValueError(f"--budget must be a number, not {budget!r}") from None


def _check_target(flag: str, path: str | None, endings: tuple[str, ...], *sources: str | None) -> None:
    """Find out before the solve, not after it."""
    if path is None:
        return
    target = Path(path)
    if endings and target.suffix.lower() not in endings:
        raise ValueError(f"{flag} must end in {' or '.join(endings)}, but is {path}")
    if target.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise ValueError(f"{flag} {path} cannot be written: it must be a file in a folder that exists and is writable")
    if target.exists() and any(source and target.samefile(source) for source in sources):
        raise ValueError(f"{flag} {path} would overwrite the input")


def _solve(options: argparse.Namespace) -> int:
    _check_target("--output", options.output, (".json", ".csv"), options.file, options.demands)
    _check_target("--plot", options.plot, (".png", ".svg", ".pdf"), options.file)
    _check_target("--proof", options.proof, (), options.file)
    if options.proof and options.problem in _FLOW_PROBLEMS:
        raise ValueError("--proof cannot hold a flow: a VIPR file must list every column")
    if options.plot:
        plot.require_matplotlib()
    start = results.read_json(options.start)[0] if options.start else None
    source = {name: getattr(options, name) for name in _SOURCE}
    problem = _read(options.file, source)
    if start is not None and isinstance(problem, FlowProblem):
        try:
            start = results.read_json(options.start, problem)[0]
        except poslp.VerificationError as error:
            raise ValueError(f"--start {options.start} is for another problem: {error}") from None
    arguments = {name: getattr(options, name) for name in _PASSED_ON}
    if options.integer and options.problem == "densest-subgraph":
        _tell("note: with --integer each edge goes to one end whole, so the objective is the density rounded up")
    if options.integer:
        arguments["integer"] = True if problem.integer is None else problem.integer
    elif problem.integer is not None:
        _tell(f"note: {options.file}: {problem.integer.sum():,} {RELAXED_UNLESS} --integer")

    def show(record: Progress) -> None:
        print(log.line(record, problem), file=sys.stderr, flush=True)

    live = sys.stderr.isatty()
    if live:
        heading = "; ".join([repr(problem).strip("<>"), *problem.notes])
        print(heading, log.columns(problem), sep="\n", file=sys.stderr, flush=True)
    try:
        result = poslp.solve(problem, start=start, callback=show if live else None, **exactness.with_default(arguments))
        code = _EXIT_CODES.get(result.status, _UNFINISHED)
        if not options.integer:  # whose printout says so itself
            exactness.warn_if_short(problem, result, arguments, "--exact")
    except poslp.Interrupted as interruption:
        result, code = interruption.result, _INTERRUPTED
    try:
        _save(options, problem, result, source)
    finally:
        arcs = kept.bottleneck(result.problem, result) if isinstance(problem, FlowProblem) else ""
        print(json.dumps(results.scalars(result)) if options.json else f"{result}{arcs}")
    return code


def _save(options: argparse.Namespace, problem: Problem | Model, result: Result, source: dict[str, Any]) -> None:
    if options.output and options.output.lower().endswith(".csv"):
        results.write_csv(options.output, problem, result)
    elif options.output:
        results.write_json(options.output, problem, result, source)
    if options.plot:
        with results.replacing(options.plot) as draft:
            result._figure(on_screen=False).savefig(draft)
    if options.proof and result.status == "unbounded":
        _tell(f"note: {options.proof} is not written: VIPR proves only bounds and infeasibility")
    elif options.proof:
        poslp.write_proof(problem, result, options.proof)


def _verify(options: argparse.Namespace) -> int:
    result, source = results.read_json(options.result)
    problem = _read(options.file, {name: getattr(options, name) or source.get(name) for name in _SOURCE})
    if isinstance(problem, FlowProblem):
        result = results.read_json(options.result, problem)[0]
    poslp.verify(problem, result, verbose=True)
    return 0
