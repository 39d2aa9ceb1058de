"""OR-Library set cover files."""

import bz2

import pytest
from reference import assert_solves

import poslp

BY_ROWS = "3 4\n2 3 4 5\n2 1 4\n2\n1 2\n2 3 4\n"
BY_COLUMNS = "3 4\n2 2 1 2\n3 1 2\n4 1 3\n5 2 1 3\n"


def read(tmp_path, content):
    (tmp_path / "cover").write_bytes(content if isinstance(content, bytes) else content.encode())
    return poslp.read(tmp_path / "cover")


@pytest.mark.parametrize("layout", [BY_ROWS, BY_COLUMNS])
@pytest.mark.parametrize(
    "encode", [str.encode, lambda s: bz2.compress(s.encode()), lambda s: s.replace("\n", "\r\n").encode("utf-16")]
)
def test_both_layouts_are_told_apart_by_content(tmp_path, layout, encode):
    problem = read(tmp_path, encode(layout))
    assert problem.C.to_scipy().toarray().tolist() == [[1, 0, 0, 1], [1, 1, 0, 0], [0, 0, 1, 1]]
    assert_solves(problem, 1e-6, 6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BY_ROWS[:-3], "line 6: the file is truncated"),
        (BY_COLUMNS[:-3], "line 5: the file is truncated"),
        (BY_COLUMNS.replace("4 1 3", "4 1 9"), "line 4: a row must be a whole number from 1 to 3"),
        (BY_COLUMNS.replace("4 1 3", "x 1 3"), "line 4: .* 'x'"),
        (BY_COLUMNS.replace("4 1 3", "-4 1 3"), "line 4: column 3 has the negative cost"),
        ("2000000000 1\n1 1 1\n", "absurd"),
        ("source,target\n", "--problem"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content)
