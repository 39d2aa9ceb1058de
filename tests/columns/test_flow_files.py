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
TABBED = NET.replace("1 2 4 1 ;\n2 3 2 1 ;", "\t1\t2\t4\t\t9\t;\n\t2\t3\t2\t1\t9\t;")  # a length is left out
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
    code, out, _ = run("verify links.csv a.json")
    assert (code, out.splitlines()[0]) == (0, "verified: infeasible")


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
        (NET, TRIPS.replace("> 10", "> 1.0e+001"), 2.5),
        (TABBED, TRIPS, 2.5),
        (NET.replace("2 3 2", "2 70 2"), "<NUMBER OF ZONES> 2\nOrigin 1\n70 : 5;\n", 2.5),
        ("<FIRST THRU NODE> 2\n" + NET, TRIPS, 2.5),  # no path can enter the zone
        (NET, "O,D,Ton\n1,3,5\n", 2.5),
        (NET, "d_zone_id,o_zone_id,volume\n3,1,5\n", 2.5),
        ("source,target,capacity\ns,a,10\na,t,inf\n", "s t 5\n", 0.5),
        ("s a {'capacity': 10}\na t {'capacity': inf}\n", "s t 5\n", 0.5),
        ('from,to,Capacity (t)\ns,t,"1,000.0"\n', "from,to,amount\n,,t\ns,t,500\n", 0.5),
        ("p edge 3 2\ne 1 2 4\ne 2 3 2\n", "3 1 5\n1 3 5\n", 2.5),
        ("p edge 2 1\ne 1 2 2\ne 2 1 2\n", "2 1 5\n", 2.5),
        ("% sym posweighted\n1 2 2\n", "2 1 5\n", 2.5),
    ],
    ids=lambda text: ascii(text)[:24],
)
def test_formats(tmp_path, network, demands, least, recwarn):
    assert least_congestion(tmp_path, network, demands) == pytest.approx(least, 1e-6)
    assert not recwarn


@pytest.mark.parametrize(
    ("network", "demands", "least", "words"),
    [
        ("<FIRST THRU NODE> 3\n" + NET, TRIPS, 2.5, "through zones.*1 of them"),
        (NET.replace("NODES> 3", "NODES> 2"), TRIPS, 2.5, "line 6: <NUMBER OF NODES> is 2, but the file has 3"),
        ("p ds 3 2\n1 2\n2 3\n", "3 1 5\n", 5, "no capacities"),
        ("s t {}\n", "s t 5\n", 5, "no capacities"),
        (NET, "here,there,tons\n1,3,5\n", 2.5, "are taken; to settle it, begin it with the line source,target,amount"),
    ],
)
def test_doubts_are_told(tmp_path, network, demands, least, words):
    with pytest.warns(UserWarning, match=words):
        assert least_congestion(tmp_path, network, demands) == pytest.approx(least, 1e-6)


def test_a_file_of_arcs_stays_one_way(tmp_path):
    (path := tmp_path / "g.gr").write_text("p sp 2 1\na 1 2 4\n")
    assert poslp.solve(poslp.flows.min_congestion(path, {(2, 1): 1})).status == "infeasible"


def test_an_arc_without_its_capacity(tmp_path):
    with pytest.raises(ValueError, match="the arc from 'a' to 't' has no 'capacity'"):
        least_congestion(tmp_path, "s a {'capacity': 10}\na t {}\n", "s t 5\n")


@pytest.mark.parametrize(
    ("network", "demands", "words"),
    [
        (NET.removesuffix("2 3 2 1 ;\n"), TRIPS, "is 2, but the file has 1"),
        (NET.removesuffix(" 1 ;\n"), TRIPS, "line 6.*truncated"),
        (NET.replace("2 3 2", "2 -3 2"), TRIPS, "line 6: a node must be"),
        (TABBED.replace("\t3\t2", "\t3\t").replace("4\t\t", "4\t1\t"), TRIPS, "line 6: this link has no capacity"),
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
