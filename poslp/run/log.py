"""The running table of `verbose=True`."""

from poslp.model import Model
from poslp.problem import Problem
from poslp.result import Progress, Result


def heading(problem: Problem | Model, settings: str, has_nodes: bool = False) -> str:
    return "\n".join([f"poslp: {repr(problem).strip('<>')}; {settings}", *problem.notes, columns(problem, has_nodes)])


def columns(problem: Problem | Model, has_nodes: bool = False) -> str:
    violation = f" {'violation':>9}" if problem.kind == "mixed" else ""
    nodes = f" {'nodes':>10}" if has_nodes else ""
    return f"{'passes':>10}{nodes} {'objective':>15} {'bound':>15} {'gap':>9}{violation} {'seconds':>9}"


def line(record: Progress, problem: Problem | Model, nodes: int | None = None) -> str:
    visited = "" if nodes is None else f" {nodes:10d}"
    violation = f" {record.violation:9.2e}" if problem.kind == "mixed" else ""
    return (
        f"{record.passes:10.1f}{visited} {record.objective:15.8g} {record.bound:15.8g} {record.gap:9.2e}{violation} "
        f"{record.seconds:9.3f}"
    )


def closing(result: Result) -> str:
    return f"{result.status}: {result._blame}" if result._blame else str(result.status)
