"""The floor plan of docs/architecture.md: who may import whom, and who may know of MPI."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import poslp

PACKAGE = Path(poslp.__file__).parent
# From the ground up. A part imports only from the layers beneath its own.
LAYERS = [
    {"arrays", "plot"},
    {"result", "_core", "_store"},
    {"errors", "parallel"},
    {"matrix"},
    {"problem"},
    {"model"},
    {"presolve", "rewrite", "network"},
    {"methods", "proof", "verify", "formats", "simplex"},
    {"branch", "vipr"},
    {"repair", "integer", "columns"},
    {"run", "graphs", "flows", "sets"},
    {"interfaces"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


SOURCES = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd", ".pxi")]
MODULES = {name_of(path) for path in SOURCES}


def imports(path):
    """All of them: also those inside functions, or only for type checking."""
    text = path.read_text(encoding="utf-8")
    found = set(re.findall(r"^\s*import (poslp[\w.]*)", text, re.M))
    for module, names in re.findall(r"^\s*from (poslp[\w.]*) c?import (\([^)]*\)|.*)", text, re.M):
        inner = (f"{module}.{name.split()[0]}" for name in names.strip("()").split(",") if name.strip())
        found |= {name if name in MODULES else module for name in inner}
    return found - {name_of(path)}


def part_of(module):
    return [*module.split("."), "__init__"][1]


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.relative_to(PACKAGE).as_posix())
def test_imports_point_downwards(path):
    own = part_of(name_of(path))
    assert not [name for name in imports(path) if part_of(name) != own and HEIGHT[part_of(name)] >= HEIGHT[own]]


def test_there_is_no_circle_within_a_part():
    graph = graphlib.TopologicalSorter()
    for path in SOURCES:
        graph.add(name_of(path), *imports(path))
    assert set(graph.static_order()) == MODULES


def imported_by(part):
    paths = [path for path in SOURCES if part_of(name_of(path)) == part]
    return {name.removeprefix("poslp.") for path in paths for name in imports(path) if part_of(name) != part}


def test_the_verifier_imports_nothing_of_the_solver():
    """It knows only the classes that hold the caller's data and the result."""
    data = {
        "problem",
        "model",
        "model.give",
        "model.scales",
        "model.certificate",
        "model.of_problem",
        "network.model",
        "matrix",
        "matrix.answers",
        "result",
    }
    assert imported_by("verify") <= data | {"arrays", "errors", "parallel.ranks"}


def test_the_judges_rest_on_no_method_repair_or_rewrite():
    assert {name.split(".")[0] for name in imported_by("proof")} <= {
        "arrays", "result", "_core", "_store", "parallel", "matrix", "problem", "model", "network",
    }  # fmt: skip


def test_only_the_ledger_decides_what_is_proved():
    claims = re.compile(r"(return| =| or|else) Status\.(solved|infeasible|unbounded)")
    assert {name_of(path) for path in SOURCES if claims.search(path.read_text(encoding="utf-8"))} == {
        "poslp.proof.ledger"
    }


def test_few_modules_are_loose():
    assert len(list(PACKAGE.glob("*.py"))) <= 10


def trees():
    return {name_of(path): ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES if path.suffix == ".py"}


def words(tree):
    return {getattr(node, field, "") for node in ast.walk(tree) for field in ("id", "attr", "name")}


def test_few_modules_know_of_ranks():
    assert {name for name, tree in trees().items() if words(tree) & {"ranks", "Ranks", "COMM_WORLD"}} == {
        "poslp.parallel.job",
        "poslp.parallel.ranks",
        "poslp.parallel.vectors",
        "poslp.repair.sharing",
        "poslp.verify",
        "poslp.verify.positive",
        "poslp.run.driver",
        "poslp.run.monitor",
    }


def test_no_collective_call_hides_in_a_property():
    functions = [node for tree in trees().values() for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    properties = [node for node in functions if any("property" in ast.unparse(each) for each in node.decorator_list)]
    assert properties
    assert not [node.name for node in properties if re.search(r"global_|ranks\.\w+\(", ast.unparse(node))]


def test_the_unbuilt_source_says_what_to_do(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "poslp", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    command = [sys.executable, "-S", "-c", "import poslp"]  # without site-packages, which may point to a built copy
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "pip install -e ." in done.stderr
