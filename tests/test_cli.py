"""The command line, and the files that it writes."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import poslp
from poslp import cli
from poslp.formats import results

STATIONS = Path(__file__).parents[1] / "examples" / "stations.txt"
VERSION_1 = Path(__file__).parent / "released" / "0.1.0" / "stations.txt.json"
SCALARS = {"status", "objective", "bound", "gap", "violation", "passes", "iterations", "seconds", "method", "exact"}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (cli.main(list(map(str, arguments))), *capsys.readouterr())


def test_whole_numbers_by_the_files_marks_or_for_all(run):
    Path("c5.txt").write_text("a b\nb c\nc d\nd e\ne a\n")
    out = run("solve", "c5.txt", "--problem", "independent-set", "--integer", "--json", "--output", "a.json")[1]
    assert [json.loads(out)[name] for name in ("status", "objective", "bound")] == ["solved", 2, 2]
    assert run("verify", "c5.txt", "a.json")[0] == 0
    Path("m.lp").write_text("max\n 3 x + y\nst\n 2 x + y <= 5\nbounds\n y <= 0.5\ngeneral\n x\nend\n")
    code, out, err = run("solve", "m.lp", "--integer", "--json", "--output", "a.json")
    assert (code, json.loads(out)["objective"], err) == (0, 6.5, "")
    assert run("verify", "m.lp", "a.json")[0] == 0
    code, out, err = run("solve", "m.lp", "--json")
    assert (json.loads(out)["objective"], err.count("--integer")) == (pytest.approx(7.5), 1)


def test_solve_verify_and_start(run):
    code, out, err = run("solve", STATIONS, "--eps", 1e-4, "--json", "--threads", 1, "--output", "a.json")
    printed = json.loads(out)
    assert (code, err, set(printed), os.listdir()) == (0, "", SCALARS, ["a.json"])
    assert run("verify", STATIONS, "a.json")[0] == 0
    same = poslp.solve(poslp.read(STATIONS), 1e-4, threads=1)
    assert results.read_json("a.json")[0].x.tobytes() == same.x.tobytes()
    warm = json.loads(run("solve", STATIONS, "--eps", 1e-3, "--json", "--start", "a.json")[1])
    assert warm["iterations"] < printed["iterations"] / 4


@pytest.mark.parametrize(
    ("change", "code", "cause"),
    [
        ({"bound": 1e9}, 1, "bound is given"),
        ({"x": [0] * 120}, 1, "violates row 1"),
        ({"version": 2}, 2, "newer"),
        ({"x": "no"}, 2, "damaged"),
        ({"x": 5}, 2, "damaged"),
        ({"source": {"columns": 5}}, 2, "damaged"),
        ({"source": {"header": "perhaps"}}, 2, "yes or no"),
    ],
)
def test_a_tampered_result(run, change, code, cause):
    Path("bad.json").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    outcome = run("verify", STATIONS, "bad.json")
    assert outcome[0] == code
    assert cause in outcome[2]


def test_names_stay_text_in_a_spreadsheet(run):
    Path("g.csv").write_text("source,target\n=1+1,007\n007,SEP2\nSEP2,Ann\nAnn,12\n")
    assert run("solve", "g.csv", "--problem", "vertex-cover", "--output", "x.csv")[0] == 0
    with open("x.csv", encoding="utf-8-sig") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=1+1", "'007", "'SEP2", "Ann", "12"]
    assert run("solve", "g.csv", "--problem", "densest-subgraph", "--output", "x.json")[0] == 0
    assert run("verify", "g.csv", "x.json")[0] == 0


def test_errors_money_and_inner_formulas_stay_text_too(run):
    Path("g.csv").write_text('source,target\n"#REF!",£20\nBo,x;@y\n', encoding="utf-8")
    assert run("solve", "g.csv", "--problem", "vertex-cover", "--output", "x.csv")[0] == 0
    with open("x.csv", encoding="utf-8-sig") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'#REF!", "'£20", "Bo", "x;'@y"]


def test_the_flags_that_settle_a_doubt_are_recorded_for_verify(run):
    Path("g.txt").write_text("id/p/q\n7/Ann/Bo\n8/Bo/Cy\n9/Cy/Di\n")
    solve = ["solve", "g.txt", "--problem", "matching", "--json", "--output", "a.json"]
    assert "--separator" in run(*solve)[2]
    assert "--columns" in run(*solve, "--separator", "/")[2]
    code, out, _ = run(*solve, "--separator", "/", "--header", "yes", "--columns", "p,3")
    assert (code, json.loads(out)["objective"]) == (0, pytest.approx(2, rel=0.01))
    assert results.read_json("a.json")[1].items() >= {"separator": "/", "header": "yes", "columns": "p,3"}.items()
    assert run("verify", "g.txt", "a.json")[0] == 0
    assert run("verify", "g.txt", "a.json", "--columns", "1,2")[0] != 0


def test_exit_codes(run):
    Path("none.txt").write_text("2 1\n1 1 1\n")
    code, out, _ = run("solve", "none.txt", "--json", "--output", "none.json")
    assert (code, json.loads(out)["bound"], run("verify", "none.txt", "none.json")[0]) == (4, "inf", 0)
    assert run("solve", STATIONS, "--time-limit", 0)[0] == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.txt"], "missing.txt: No such file"),
        ([STATIONS, "--eps", "7"], "eps must be in"),
        ([STATIONS, "--output", "no/such/folder.json"], "cannot be written"),
        ([STATIONS, "--output", "a.xlsx"], "must end in .json or .csv"),
        ([STATIONS, "--start", STATIONS], "not a JSON result"),
        (["g.csv"], "--problem"),
        (["g.txt"], "--problem"),
        (["g.csv", "--problem", "matching", "--output", "g.csv"], "would overwrite the input"),
    ],
)
def test_bad_input_is_one_line(run, arguments, cause):
    Path("g.csv").write_text("a,b\n")
    Path("g.txt").write_text("1 2\n2 3\n3 4\n4 5\n")
    code, out, err = run("solve", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "a.json").write_text("old")
    with pytest.raises(ZeroDivisionError), results.replacing(tmp_path / "a.json") as draft:
        draft.write_text(str(1 / 0))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.json", "old")]


def test_plots(run):
    pytest.importorskip("matplotlib").use("Agg")
    assert run("solve", STATIONS, "--plot", "gap.png")[0] == 0
    assert Path("gap.png").read_bytes().startswith(b"\x89PNG")
    result = poslp.solve(poslp.read(STATIONS), 1e-6)
    lines = {line.get_label(): line.get_ydata()[-1] for axes in result.plot().axes for line in axes.lines}
    assert lines == {"objective": result.objective, "bound": result.bound, "gap": result.gap, "eps": 1e-6}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_on_a_terminal_and_ctrl_c(run):
    screen, terminal = os.openpty()
    arguments = ["solve", STATIONS, "--eps", "1e-9", "--method", "mwu", "--output", "a.json", "--json"]
    environment = os.environ | {"PYTHONPATH": str(Path(poslp.__file__).parents[1])}
    with subprocess.Popen(
        [sys.executable, "-m", "poslp", *arguments], stdout=subprocess.PIPE, stderr=terminal, env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:  # fmt: skip
        os.close(terminal)
        with open(screen) as lines:
            heading, columns, *_ = [next(lines) for _ in range(4)]
            assert "stations.txt as OR-Library set cover in the rail layout" in heading
            assert "objective" in columns
            process.send_signal(signal.SIGINT)
            assert json.loads(process.communicate(timeout=60)[0])["status"] == "stopped"
    assert (process.returncode, run("verify", STATIONS, "a.json")[0]) == (130, 0)


def test_an_unbounded_result_keeps_its_point(run):
    pytest.importorskip("highspy")
    model = VERSION_1.with_name("spare.lp")
    assert run("solve", model, "--output", "a.json")[0] == 5
    assert sum(results.read_json("a.json")[0]._point) >= 6 * 0.99
    assert run("verify", model, "a.json")[0] == 0
