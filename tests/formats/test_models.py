"""MPS and LP files."""

import gzip
import sys

import pytest
from reference import assert_solves

import poslp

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
        ("wood 2", "wood -2", "row wood has coefficients of both signs"),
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
        for eps in (1e-2, 1e-3):
            assert assert_solves(problem, eps, optimum).objective == pytest.approx(optimum, rel=2 * eps), name


@pytest.mark.parametrize("name", ["afiro", "harp2"])
def test_general_models_are_refused(data, name):
    with pytest.raises(poslp.NotPositiveError, match=rf"{name}.*both signs.*HiGHS"):
        poslp.read(data / "models" / "not_positive" / f"{name}.mps.gz")
