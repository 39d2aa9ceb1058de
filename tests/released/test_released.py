"""What a released poslp wrote still opens, whole. Each folder here was written by that release, and never changes.

0.1.0 is commit fb95f0f, and 0.2.0 is e7af0cd, which still called itself 0.1.0.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import poslp
from poslp import cli
from poslp.formats import results

HERE = Path(__file__).parent
EXPECTED = {
    f"{index.parent.name}/{name}": facts
    for index in HERE.glob("*/expected.json")
    for name, facts in json.loads(index.read_text()).items()
}


def load(name):
    return pickle.loads((HERE / f"{name}.pickle").read_bytes())


def oracle(dual):
    columns = np.array([[2.0, 0, 1, 1], [0, 3, 1, 0], [1, 0, 1, 2]])
    return columns[:, np.argmax(dual @ columns)], 1


def options_for(name):
    return {"oracle": oracle} if name.endswith("oracle") else {}


def first_names(names):
    return None if names is None else repr(list(names)[:3])


@pytest.mark.parametrize("name", EXPECTED)
def test_a_pickle_opens_whole_and_is_still_a_proof(name):
    problem, result = load(name)
    assert EXPECTED[name] == {
        "problem": repr(problem),
        "status": str(result.status),
        "objective": repr(result.objective),
        "bound": repr(result.bound),
        "checks": len(result.history),
        "columns": first_names(problem.column_names),
        "rows": first_names(problem.row_names),
    }
    assert str(result.status) in repr(result)
    poslp.verify(problem, result, **options_for(name))


@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.endswith("stalled")])
def test_a_pickled_problem_solves_from_its_pickled_result(name):
    problem, result = load(name)
    again = poslp.solve(problem, start=result, **options_for(name))
    poslp.verify(problem, again, **options_for(name))
    assert again.status == (result.status if result.status in ("infeasible", "unbounded") else "solved")


def test_the_densest_nodes_of_a_pickled_problem():
    assert set(poslp.graphs.densest_nodes(*load("0.1.0/densest-subgraph"))) >= {"Ann", "Bo", "Cy"}


def test_a_pickled_interruption():
    problem, interruption = load("0.1.0/interrupted")
    assert isinstance(interruption, poslp.Interrupted)
    poslp.verify(problem, interruption.result)


@pytest.mark.parametrize("path", sorted(HERE.glob("*/*.*.json")), ids=lambda path: path.name)
def test_a_json_result(path, monkeypatch):
    """It is named after the file that was solved."""
    monkeypatch.chdir(path.parent)
    if ".lp" in path.name:
        pytest.importorskip("highspy")
    record, (result, source) = json.loads(path.read_text()), results.read_json(path)
    assert (result.x.tolist(), result.dual.tolist(), source) == (record["x"], record["dual"], record["source"])
    assert [each.passes for each in result.history] == [each["passes"] for each in record["history"]]
    solved = str(path.with_suffix(""))
    assert cli.main(["verify", solved, str(path)]) == 0
    flags = [word for name, value in source.items() if value for word in (f"--{name}", value)]
    code = {"infeasible": 4, "unbounded": 5}.get(record["status"], 0)
    assert cli.main(["solve", solved, "--start", str(path), *flags]) == code


def test_a_json_result_with_an_oracles_columns():
    problem, pickled = load("0.2.0/oracle")
    result = results.read_json(HERE / "0.2.0" / "oracle.json")[0]
    poslp.verify(problem, result, oracle=oracle)
    assert (result.x.tolist(), result.bound) == (pickled.x.tolist(), pickled.bound)
