"""Flows on the command line, and the files of networks."""

import csv
import json
from pathlib import Path

import pytest

import poslp
from poslp import cli

LINKS = "from,to,km,capacity\nOslo,Bonn,9,3\nBonn,Rome,9,2\nOslo,Linz,9,1\nLinz,Rome,9,4\nBonn,Linz,9,5\n"
DEMANDS = "source,target,amount\nOslo,Rome,8\n"
NET = "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n~ a b capacity\n1 2 4 1 ;\n2 3 2 1 ;\n"
TRIPS = (
    "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 10\n<END OF METADATA>\nOrigin 1\n 1 : 2; 2 : 3.0;\n 3 : 4;\nOrigin 2\n3:1;\n"
)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("links.csv").write_text(LINKS)
    Path("demands.csv").write_text(DEMANDS)
    return lambda line: (cli.main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize(("goal", "optimum"), [("min-congestion", 2), ("max-throughput", 4)])
def test_solve_verify_and_start(run, goal, optimum):
    solve = f"solve links.csv --problem {goal} --demands demands.csv"
    code, out, _ = run(f"{solve} --output a.json")
    assert code == 0 and "dearest    Oslo > Bonn" in out
    assert run("verify links.csv a.json")[0] == 0
    record = json.loads(Path("a.json").read_text())
    assert record["objective"] == pytest.approx(optimum, 0.01) and ["Oslo", "Linz", "Rome"] in record["names"]
    assert record["arcs"][0]["source"] == "Oslo" and record["arcs"][0]["price"] > 0

    assert run(f"{solve} --start a.json --eps 1e-6 --output a.csv")[0] == 0
    rows = list(csv.DictReader(Path("a.csv").read_text(encoding="utf-8-sig").splitlines()))
    direct = next(row for row in rows if row["path"] == "Oslo > Linz > Rome")
    assert float(direct["flow"]) == pytest.approx(2 if optimum == 2 else 1, 1e-4)
    assert [row["kind"] for row in rows[:6]] == ["arc"] * 5 + ["path"]

    record["names"][0] = ["Oslo", "Rome"]
    Path("a.json").write_text(json.dumps(record))
    code, _, err = run("verify links.csv a.json")
    assert code == 1 and "is no route" in err


def test_no_route(run):
    Path("demands.csv").write_text(DEMANDS + "Rome,Oslo,1\n")
    code, out, _ = run("solve links.csv --problem min-congestion --demands demands.csv --output a.json")
    assert code == 4 and "from 'Rome' to 'Oslo' has no route" in out
    assert run("verify links.csv a.json")[:2] == (0, "verified: infeasible\n")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--problem min-congestion", "needs --demands"),
        ("--problem matching --demands demands.csv", "--demands needs --problem"),
        ("--problem max-throughput --demands demands.csv --exact", "not supported"),
        ("--problem max-throughput --demands demands.csv --weights lanes", "no 'lanes', only 'km', 'capacity'"),
        ("--problem max-throughput --demands demands.csv --output demands.csv", "overwrite"),
        ("--problem max-throughput --demands links.csv", "which of the demands' columns"),
    ],
)
def test_misuse(run, flags, words):
    code, _, err = run(f"solve links.csv {flags}")
    assert code == 2 and words in err


def least_congestion(folder, network, demands):
    (folder / "network").write_text(network)
    (folder / "demands").write_text(demands)
    problem = poslp.flows.min_congestion(folder / "network", folder / "demands")
    result = poslp.solve(problem, 1e-6)
    poslp.verify(problem, result)
    return result.objective


@pytest.mark.parametrize(
    ("network", "demands", "least"),
    [
        (NET, TRIPS, 2.5),
        ("1 hub 2\nhub 2 4\n", "1 2 6\n", 3),  # 1 is a name in one file and a number in the other
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 1.5\n2 1 0.5\n", "1 2 6\n2 1 2\n", 3),
    ],
    ids=["tntp", "names", "mtx"],
)
def test_formats(tmp_path, network, demands, least):
    assert least_congestion(tmp_path, network, demands) == pytest.approx(least, 1e-6)


@pytest.mark.parametrize(
    ("network", "demands", "words"),
    [
        (NET.removesuffix("2 3 2 1 ;\n"), TRIPS, "is 2, but the file has 1"),
        (NET.removesuffix(" 1 ;\n"), TRIPS, "line 6.*truncated"),
        (NET.replace("2 3 2", "2 4 2"), TRIPS, "line 6.*from 1 to 3"),
        (NET, TRIPS.removesuffix("1;\n"), "line 8: expected"),
        (NET, TRIPS.replace("3.0", "many"), "line 5: a number of trips must be"),
    ],
)
def test_damaged_tntp(tmp_path, network, demands, words):
    with pytest.raises(ValueError, match=words):
        least_congestion(tmp_path, network, demands)


def test_trips_that_fall_short_of_their_total(tmp_path):
    with pytest.warns(UserWarning, match="add up to 9"):
        assert least_congestion(tmp_path, NET, TRIPS.removesuffix("Origin 2\n3:1;\n")) == pytest.approx(2, 1e-6)
