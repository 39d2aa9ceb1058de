"""The benchmark runs, and judges the peers rightly. Nothing here asserts a speed."""

import importlib.util
import json
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from reference import highs_optimum, random_matrix
from scipy import sparse

from bench import instances, integer_instances, measure, page, peers, report, scaling, suite
from bench.instances import Instance
from bench.measure import Timing
from bench.peers import Run
from bench.solvers import Request, Worker


@pytest.fixture
def peers_installed():
    # Importing both into this process would fail.
    for package in ("highspy", "ortools", "pycft", "pyscipopt", "ot"):
        if importlib.util.find_spec(package) is None:
            pytest.skip(f"{package} is not installed")


def small(kind):
    rng = np.random.default_rng(0)
    A, c = random_matrix(rng, 8, 20, decades=1), rng.uniform(1, 5, 20)
    b = A @ rng.uniform(0.2, 0.8, 20)
    C, q = sparse.csr_array(sparse.vstack([np.ones((1, 20)), A[[5, 2, 0]]])), np.append(3, b[[5, 2, 0]])
    return {
        "covering": Instance.covering(A, b, c),
        "packing": Instance.packing(A, b, c),
        "min": Instance("min", A, b, C, q, c, 0.1, 1.0),
        "max": Instance("max", A, b, C, q, c, 0.1, 1.0),
        "lambda": Instance("lambda", A, b, C, q, 0 * c),
    }[kind]


@pytest.mark.parametrize("family", instances.GENERATORS)
def test_generators_are_seeded_and_of_the_size_asked(family):
    first, second = (instances.GENERATORS[family](20_000) for _ in range(2))
    assert first.problem().nnz == first.nnz == pytest.approx(20_000, rel=0.1)
    assert (first.P != second.P).nnz == (first.C != second.C).nnz == 0
    assert np.array_equal(first.c, second.c)


@pytest.mark.parametrize("kind", ["covering", "packing"])
def test_the_dual_has_the_same_optimum(kind):
    instance = small(kind)
    assert instance.dual().sense != instance.sense
    assert highs_optimum(instance.dual().problem()) == pytest.approx(highs_optimum(instance.problem()))


def test_without_data_only_generated_instances_are_offered():
    assert instances.names("pure", None) == ["uniform", "log-uniform"]
    with pytest.raises(ValueError, match="needs the folder"):
        instances.load("rail507")


def test_peers_get_an_equality_as_one_row():
    model = peers.Translation(small("min")).model
    assert model.A.shape == (9, 20)
    assert np.flatnonzero(model.low == model.high).tolist() == [0, 2, 5]


@pytest.mark.parametrize("kind", ["covering", "packing", "min", "max", "lambda"])
@pytest.mark.parametrize("solvers", [["simplex", "ipm", "pdlp", "hipdlp"], ["ortools"]], ids=["highs", "ortools"])
def test_a_peers_exact_answer_is_certified(peers_installed, kind, solvers):
    translation = peers.Translation(small(kind))
    with closing(Worker(translation.model)) as worker:
        for solver in solvers:
            assert translation.distance(worker.ask(Request(solver, False, 1e-8, 30, 1)), 1e-5) < 1e-5, solver


def test_a_ratio_to_peers_that_were_all_cut_off_is_a_lower_bound():
    runs = [Run(peer, False, 0.01, 6.0, None) for peer in peers.PEERS] + [Run("ipm", False, 0.1, 1.0, 0.005)]
    timings = dict.fromkeys([1e-2, 1e-3], Timing("solved", 0.5, 10, 1e6, []))
    entries = [report.Entry("pure", "one", (1, 1), 1, 0.01, timings, runs)]
    assert "50.0 products, 2.00 times the fastest peer" in report.table(entries, 1e-2)
    assert "50.0 products, >12.0 times the fastest peer" in report.table(entries, 1e-3)


def test_suite(peers_installed, monkeypatch, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(instances, "load", lambda name, data: small("covering"))
    saved, drawn = tmp_path / "runs.json", tmp_path / "gap.png"
    suite.main(["--only", "uniform", "--eps", "1e-1", "1e-2", "--json", str(saved), "--plot", str(drawn)])
    assert capsys.readouterr().out.count("times the fastest peer") == 2
    (entry,) = json.loads(saved.read_text())["instances"]
    assert {run["peer"] for run in entry["runs"]} == set(peers.PEERS)
    assert peers.fastest([Run(**run) for run in entry["runs"]], 1e-2)
    assert drawn.read_bytes().startswith(b"\x89PNG")


def test_scaling(capsys):
    scaling.main(["--sizes", "4e3", "5e3", "--eps", "0.5", "--repeats", "1", "--loop", "1"])
    printed = capsys.readouterr().out
    assert [printed.count(f"| {family} ") for family in instances.GENERATORS] == [6] * 4
    assert "linprog" in printed


def test_the_page_is_rewritten_between_its_marks(tmp_path):
    def block(command, figures):
        return f"```sh\n{command}\n```\n\n{page.BEGIN}\n{figures}\n{page.END}\n"

    path, commands = (
        tmp_path / "page.md",
        ["python -c 'print(1)'", "python -c 'print(6*7, \"HighsMipSolverData::\", sep=chr(10))'"],
    )
    path.write_text(f"## Prose\n{block(commands[0], 'old')}More.\n{block(commands[1], 'old')}")
    with pytest.raises(SystemExit):  # one page has one machine
        page.main(["--page", str(path), "--only", "6*7"])
    path.write_text(f"{measure.hardware()}\n{path.read_text()}")
    page.main(["--page", str(path), "--only", "6*7"])
    assert path.read_text().endswith(f"## Prose\n{block(commands[0], 'old')}More.\n{block(commands[1], '42')}")


def test_every_table_of_the_page_is_the_benchmarks():
    text = page.PAGE.read_text("utf-8")
    assert len(page.BLOCK.findall(text)) == text.count(page.BEGIN) > 10
    assert "\n|" not in page.BLOCK.sub("", text)


# For each script that has no test above: its arguments, constants that make it tiny, and something that it prints.
TINY_RUNS = {
    "ablation": ([], {}, "| damping"),
    "exact": (["--only", "diet", "--loop", "1"], {}, "Over 1 instances"),
    "flows": ([], {"_REGULAR": (12,)}, "over 1 networks"),
    "integer": (["--data", ".", "--only", "small", "--nnz", "4e3"], {"_LIMITS": (0.01, 0.02, 0.1)}, "| valued-cover"),
    "kernels": ([], {"_SIZES": (4000,), "_COPIED": 1000}, "matching"),
    "proofs": (["--models", "models.py", "--toys", "5"], {}, "Of 5 toys, poslp proves 5"),
    "reading": ([], {"_EDGES": 50, "_NODES": 20}, "| Matrix Market"),
    "rewrites": (["4e3"], {"PER_ROW": 10}, "| coverage"),
    "thesis": ([], {"_LEVELS": (0.5, 0.3), "_SPANS": (0, 1)}, "| lazy"),
    "transport": ([], {"_SIDES": (12,), "_BINS": 8}, "| barycentre"),
    "warm": ([], {}, "| log-uniform"),
}


def test_every_script_has_a_tiny_run():
    scripts = {path.stem for path in Path(suite.__file__).parent.glob("*.py") if "def main(" in path.read_text("utf-8")}
    assert scripts == {*TINY_RUNS, "suite", "scaling", "page", "ranks"}  # the last is run with MPI's tests


@pytest.mark.parametrize("name", TINY_RUNS)
def test_a_tiny_run(name, peers_installed, monkeypatch, capsys, tmp_path):
    (arguments, constants, printed), script = TINY_RUNS[name], importlib.import_module(f"bench.{name}")
    cover, set_cover = small("covering"), instances.set_cover
    known = integer_instances.Known("small", cover.problem(), np.ones(20, bool), 30.0)
    monkeypatch.setattr(instances, "load", lambda *_: cover)
    monkeypatch.setattr(instances, "set_cover", lambda nnz: set_cover(min(nnz, 4000)))
    monkeypatch.setattr(integer_instances, "load", lambda *_: known)
    (tmp_path / "models.py").write_text("from everyday import knapsack\nMODELS = {'knapsack': knapsack}\n")
    monkeypatch.setattr(sys, "argv", [name, *(str(tmp_path / each) if ".py" in each else each for each in arguments)])
    for constant, value in constants.items():
        monkeypatch.setattr(script, constant, value)
    script.main()
    assert printed in capsys.readouterr().out
