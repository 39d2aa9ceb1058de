"""Measures docs/performance.md afresh: python -m bench.page --data DIR --models FILE

It runs each command of the page, and puts what that prints between the marks below it. All of it takes about an hour.
"""

from __future__ import annotations

import argparse
import importlib.metadata
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import poslp
from bench import measure

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "performance.md"
BEGIN, END = "<!-- written by bench.page -->", "<!-- end -->"
BLOCK = re.compile(rf"```sh\n([^\n]*)\n```\n\n{BEGIN}\n(.*?)\n?{END}", re.S)
_STRAY = "HighsMipSolverData::"  # debugging lines that SciPy's HiGHS prints even when it is told to be quiet
_PACKAGES = "numpy", "scipy", "highspy", "ortools", "pyscipopt", "pot"


def output_of(command: str, places: dict[str, Path | None]) -> str:
    """Without the line that names the machine, which the page has once."""
    words = [str(places.get(word, word)) for word in shlex.split(command)]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        words, cwd=ROOT, env=os.environ | {"PATH": path}, stdout=subprocess.PIPE, text=True, check=True
    )
    lines = [line for line in run.stdout.splitlines() if "--machine" in words or measure.hardware() not in line]
    lines = [line for line in lines if not line.startswith(_STRAY)]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip()


def machine() -> str:
    versions = (f"{package} {importlib.metadata.version(package)}" for package in _PACKAGES)
    return f"{measure.hardware()}; poslp {poslp.__version__}, {', '.join(versions)}."


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.page", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="the public instances")
    add("--models", type=Path, metavar="FILE", help="a Python file that makes the everyday models")
    add("--only", nargs="+", metavar="TEXT", help="just the commands that contain one of these")
    add("--page", type=Path, default=PAGE)
    add("--machine", action="store_true", help="only print the machine and the versions")
    options = parser.parse_args(arguments)
    if options.machine:
        return print(machine())
    text, places = options.page.read_text("utf-8"), {"DIR": options.data, "FILE": options.models}
    commands = [each for each, _ in BLOCK.findall(text) if any(part in each for part in options.only or [""])]
    if options.only and measure.hardware() not in text:
        parser.error("the page was measured on another machine, so all of it must be measured again")
    if missing := [name for name, path in places.items() if path is None and name in " ".join(commands).split()]:
        parser.error(f"these commands need {' and '.join(missing)}")
    for command in commands:
        print(command, file=sys.stderr, flush=True)
        figures = output_of(command, {name: path and path.resolve() for name, path in places.items()})
        text = options.page.read_text("utf-8")  # again, since its prose may have been edited meanwhile
        block = next(each for each in BLOCK.finditer(text) if each[1] == command)
        options.page.write_text(f"{text[: block.start(2)]}{figures}\n{END}{text[block.end() :]}", "utf-8")


if __name__ == "__main__":
    main()
