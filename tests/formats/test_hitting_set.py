"""PACE's hitting set files."""

import pytest

import poslp

SETS = "c three sets\np hs 4 3\n1 2\nc between\n2 3 3\n4\n"


@pytest.mark.parametrize("name", ["a.hgr", "a.txt"])
def test_the_sets_are_rows(tmp_path, name):
    (tmp_path / name).write_text(SETS)
    problem = poslp.read(tmp_path / name)
    result = poslp.solve(problem, integer=True)
    poslp.verify(problem, result)
    assert [label for label, value in zip(problem.column_names, result.x, strict=True) if value] == [2, 4]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n4\n", "\n", "truncated"),
        ("\n4\n", "\n5\n", "line 6: an element must be a whole number from 1 to 4"),
        ("4 3", "4 2", "too many lines"),
        ("p hs", "p ds", "begins with the line"),
        ("4 3", "4000000000 3", "absurd"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, cause):
    (tmp_path / "a.hgr").write_text(SETS.replace(old, new))
    with pytest.raises(ValueError, match=cause):
        poslp.read(tmp_path / "a.hgr")
