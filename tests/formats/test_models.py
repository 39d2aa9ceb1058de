"""MPS and LP files."""

import gzip
import sys

import pytest
from reference import assert_solves

import poslp
from poslp.formats import model

pytest.importorskip("highspy")
pytestmark = pytest.mark.filterwarnings("ignore:.*relaxed")

MPS = """NAME plant
{sense}ROWS
 N profit
 L wood
 G orders
COLUMNS
{opening} chairs profit 3 wood 1
 chairs orders 1
 tables profit 5 wood 2
 tables orders 1
{closing}RHS
 rhs wood 10 orders 2
 rhs profit -100
{ranges}ENDATA
"""
PLAIN = dict.fromkeys(("sense", "opening", "closing", "ranges"), "")
MAX = "OBJSENSE\n MAX\n"
LP = "\\ a comment, 1,5 long\nMinimize\n cost: - 3 a - 5 b + 4\nSubject To\n wood: - a - 2 b >= -10\nEnd\n"


def read(tmp_path, content, name="model.mps"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return poslp.read(path)


@pytest.mark.parametrize(
    ("parts", "optimum"),
    [
        ({}, 106),
        ({"sense": MAX}, 130),
        ({"sense": "OBJSENSE MAX\n"}, 130),
        ({"sense": "OBJSENSE\n MAXIMIZE\n"}, 130),
        ({"sense": "OBJSENSE MAXIMIZE\n"}, 130),
        ({"ranges": "RANGES\n r wood 4\n"}, 115),
        ({"sense": MAX, "ranges": "RANGES\n r orders 4\n"}, 126),
        ({"sense": MAX, "opening": " m 'MARKER' 'INTORG'\n", "closing": " m 'MARKER' 'INTEND'\n"}, 108),
    ],
)
def test_mps_in_its_own_sense_with_its_constant(tmp_path, parts, optimum):
    problem = read(tmp_path, MPS.format(**PLAIN | parts))
    assert assert_solves(problem, 1e-6, optimum).objective == pytest.approx(optimum, rel=1e-5)
    assert list(problem.column_names) == ["chairs", "tables"]
    assert set(problem.row_names) == {"wood", "orders"}


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (LP, "a.lp"),
        (LP, "a.txt"),
        (gzip.compress(LP.encode()), "a.LP.gz"),
        (LP.replace("\n", "\r\n").encode("utf-16"), "a.lp"),
    ],
)
def test_lp_with_everything_negated(tmp_path, content, name):
    problem = read(tmp_path, content, name)
    assert problem.kind == "packing"
    assert_solves(problem, 1e-6, -26)


def test_integrality_is_relaxed_with_a_notice(tmp_path):
    with pytest.warns(UserWarning, match="1 integer .* relaxed"):
        read(tmp_path, LP.replace("End", "General\n a\nEnd"), "a.lp")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ENDATA\n", "", "line 13: the file is truncated"),
        ("wood 2", "wood 2,5", "line 9: '2,5' is not a number"),
        ("wood 2", "wood two", "line 9: 'two' is not a number"),
        ("wood 2", "timber 2", "timber"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, MPS.format(**PLAIN).replace(old, new))


def test_without_highspy_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ImportError, match="pip install highspy"):
        read(tmp_path, LP, "a.lp")


def test_every_public_file(data, optima):
    for name, optimum in optima.items():
        problem = poslp.read(data / name)
        assert assert_solves(problem, 1e-3, optimum).objective == pytest.approx(optimum, rel=2e-3), name


@pytest.mark.filterwarnings("ignore:.*integer")
@pytest.mark.parametrize(("name", "optimum"), [("afiro", -464.753142857), ("harp2", -74353341.5023)])
def test_general_models_are_solved_but_not_by_the_thesis(data, name, optimum):
    model = poslp.read(data / "models" / "not_positive" / f"{name}.mps.gz")
    poslp.verify(model, result := poslp.solve(model))
    assert (result.exact, result.objective) == (True, pytest.approx(optimum, rel=1e-9))
    with pytest.raises(poslp.NotPositiveError, match=r"both signs.*HiGHS"):
        poslp.solve(model, method="mwu")


@pytest.mark.parametrize(
    ("old", "new", "optimum", "said"),
    [
        ("NAME", "*SENSE:Maximize\nNAME", 130, "maximising row 'profit', as the comment"),
        ("NAME", "*SENSE:Minimize\nNAME", 106, "minimising"),
        ("NAME", "objsense maximise\nNAME", 130, "as OBJSENSE says"),
        ("ROWS", "OBJSENS\n* why not\nMax\nROWS", 130, "maximising"),
        ("ENDATA", "OBJSENSE\n MAXIMUM\nENDATA", 130, "maximising"),
        ("ROWS\n", "OBJNAME profit\nROWS\n N waste\n", 106, "row 'profit'"),
        (" L wood", " N waste\n L wood", 106, "row 'profit', as no sense is given"),
        ("ENDATA", "BOUNDS\n SC b tables 9\n LI b tables 4\nENDATA", 106, "minimising"),
        ("ENDATA", "SOS\nENDATA\nRemarks by the author", 106, "minimising"),
    ],
)
def test_mps_is_read_as_it_declares(tmp_path, old, new, optimum, said):
    problem = read(tmp_path, MPS.format(**PLAIN).replace(old, new))
    assert_solves(problem, 1e-6, optimum)
    assert said in problem.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("NAME", "*SENSE:Minimize\nOBJSENSE MAX\nNAME", "line 1: .*disagree"),
        ("ROWS", "OBJSENSE\n -1\nROWS", "line 3: the sense must be MAX or MIN"),
        ("ROWS", "OBJSENCE\n MAX\nROWS", "line 2: 'OBJSENCE' is no section"),
        ("ENDATA", "ENDATA\nOBJSENSE\n MAX", "line 15: OBJSENSE stands after ENDATA"),
        ("ROWS", "OBJNAME wood\nROWS", "line 2: .*no row of type N"),
        ("tables", "Name", "line 9: .*'Name' for a section"),
        ("rhs", "objsense", "line 12: .*for a section"),
        ("wood 2", "wood", "line 9: expected a column"),
        ("rhs profit", "other profit", "line 13: RHS has the sets 'rhs' and 'other'"),
        ("ENDATA", "BOUNDS\n UP b table 1\nENDATA", "line 15: .*'table', which is not in COLUMNS"),
        ("ENDATA", "BOUNDS\n BV chairs tables\nENDATA", "line 15: .*both called"),
        ("ENDATA", "BOUNDS\n SC b tables 0\nENDATA", "line 15: .*1e30"),
        ("ENDATA", "SOS\n S1 SOS s 1\n chairs 1\n tables 2\nENDATA", "line 14: .*SOS sets"),
        (" tables profit", " S2 s 'MARKER' 'SOSORG'\n tables profit", "line 9: .*SOS sets"),
        ("ENDATA", "QUADOBJ\n chairs chairs 1\nENDATA", "line 14: .*quadratic"),
    ],
)
def test_mps_that_highs_would_misread_is_refused(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, MPS.format(**PLAIN).replace(old, new))


def test_fixed_format_keeps_its_spaces_and_bounds(tmp_path):
    def line(kind, first, second="", value=""):
        return f" {kind:2} {first:8}  {second:8}  {value:>12}\n"

    rows = line("N", "gain") + line("L", "raw oak")
    columns = line("", "big desk", "gain", "-2") + line("", "big desk", "raw oak", "1")
    limits = "RHS\n" + line("", "rhs", "raw oak", "7") + "BOUNDS\n" + line("BV", "b", "big desk")
    problem = read(tmp_path, f"NAME\nROWS\n{rows}COLUMNS\n{columns}{limits}ENDATA\n")
    assert (problem.column_names, problem.row_names) == (["big desk"], ["raw oak"])
    assert_solves(problem, 1e-6, -2)


@pytest.mark.parametrize(
    ("sense", "rest", "optimum"),
    [
        ("MAXIMISE", "", 30),
        ("minimum", "Bounds\n 2 <= a <= 5\nGeneral\n b\nSemicontinuous\n a\n", 0),
        ("min", "Bounds\n 2 <= a <= 5\nsemi-continuous\n a\nSOS\n", 0),
        ("Max", "Bounds\n a <= 4\n b <= 4\nBinary\n a b\n", 8),
    ],
)
def test_lp_is_read_as_it_declares(tmp_path, sense, rest, optimum):
    problem = read(tmp_path, f"{sense}\n gain : 2 a + 5b + a\nst\n wood: a + 2 b <= 10\n{rest}End\n", "a.lp")
    assert problem.column_names == ["a", "b"]
    assert poslp.solve(problem, 1e-6).objective == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("End", "SOS\n s: S1:: a:1 b:2\nEnd", "line 6: .*SOS sets"),
        ("End", "General\n a\nSOS2\n a b\nEnd", "line 8: .*SOS sets"),
        (">= -10", "+ 10 >= 0", "constant on the left-hand side"),
    ],
)
def test_lp_that_highs_would_misread_is_refused(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, LP.replace(old, new), "a.lp")


@pytest.mark.parametrize(
    ("content", "name", "old", "new", "cause"),
    [
        (MPS.format(**PLAIN), "a.mps", b"tables orders", b"stools orders", "has 2 columns .* HiGHS read 3"),
        (LP, "a.lp", b"Minimize", b"Maximize", "sense is in doubt"),
        (LP, "a.lp", b" b ", b" a ", "the variable 'b', but HiGHS did not read it"),
    ],
)
def test_what_highs_returns_is_checked(tmp_path, monkeypatch, content, name, old, new, cause):
    parse = model._parse
    monkeypatch.setattr(model, "_parse", lambda name, source, format: parse(name, source.replace(old, new), format))
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content, name)


def test_an_old_highspy_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("highspy.HIGHS_VERSION_MINOR", 15)
    with pytest.raises(ImportError, match="upgrade highspy"):
        read(tmp_path, LP, "a.lp")
