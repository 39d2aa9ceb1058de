"""The running table of `verbose=True`."""

from poslp.matrix import Work
from poslp.problem import Problem
from poslp.result import Progress, Result


def heading(problem: Problem, method: str, eps: float, work: Work) -> str:
    ranks = f"; this is the first of {work.ranks.size} ranks" if work.ranks.size > 1 else ""
    settings = f"method {method}, eps {eps:g}, threads {work.threads}{ranks}"
    return f"poslp: {repr(problem).strip('<>')}; {settings}\n{columns(problem)}"


def columns(problem: Problem) -> str:
    violation = f" {'violation':>9}" if problem.kind == "mixed" else ""
    return f"{'passes':>10} {'objective':>15} {'bound':>15} {'gap':>9}{violation} {'seconds':>9}"


def line(record: Progress, problem: Problem) -> str:
    violation = f" {record.violation:9.2e}" if problem.kind == "mixed" else ""
    return (
        f"{record.passes:10.1f} {record.objective:15.8g} {record.bound:15.8g} {record.gap:9.2e}{violation} "
        f"{record.seconds:9.3f}"
    )


def closing(result: Result) -> str:
    return f"{result.status}: {result._blame}" if result._blame else str(result.status)
