"""Every kind of input is read rightly and left alone, and bad input is named."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from promises import both_ways
from reference import assert_solves
from scipy import sparse

import poslp

A = np.array([[1.0, 0, 2, 0], [0, 3, 1, 0], [4, 0, 0, 5]])
FORMATS = ["csr", "csc", "coo", "bsr", "lil", "dok", "dia"]


def stored(problem):
    return (problem.P if problem.kind == "packing" else problem.C).to_scipy().toarray()


def raw(kind, data, indices, indptr, shape=(3, 4)):
    """A compressed matrix of exactly these arrays, which SciPy's constructor would check or convert."""
    matrix = kind(shape)
    matrix.data, matrix.indices, matrix.indptr = np.asarray(data), np.asarray(indices), np.asarray(indptr)
    return matrix


def rebuilt(change):
    M = sparse.csr_array(A)
    return raw(sparse.csr_array, change(M.data), change(M.indices), change(M.indptr))


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1)


MATRICES = {
    **{f"{name}_{kind}": getattr(sparse, f"{name}_{kind}")(A) for name in FORMATS for kind in ("array", "matrix")},
    "dense": A,
    "lists": A.tolist(),
    "tuples": tuple(map(tuple, A.astype(int).tolist())),
    "fractions": [[Fraction(int(a)) for a in row] for row in A],
    "numpy matrix": A.view(np.matrix),
    "fortran": np.asfortranarray(A),
    "strided": np.repeat(A, 2, axis=1)[:, ::2],
    "backwards": A[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": read_only(A),
    "big-endian": A.astype(">f8"),
    "nothing masked": np.ma.array(A),
    "negative zeros": np.where(A == 0, -0.0, A),
    "blocks": sparse.bsr_array(A, blocksize=(3, 2)),
    "sparse read-only": rebuilt(read_only),
    "sparse strided": rebuilt(lambda array: np.repeat(array, 2)[::2]),
    "sparse unaligned": rebuilt(unaligned),
    "64-bit indices": rebuilt(lambda array: array.astype(np.int64) if array.dtype.kind == "i" else array),
    "unsorted": raw(sparse.csr_array, [2.0, 1, 1, 3, 5, 4], [2, 0, 2, 1, 3, 0], [0, 2, 4, 6]),
    "duplicates": raw(sparse.csr_array, [1.0, 1, 1, 3, 1, 4, 2, 3], [2, 0, 2, 1, 2, 0, 3, 3], [0, 3, 5, 8]),
    "stored zeros": raw(sparse.csr_array, [1.0, 0, 2, 3, 1, 4, 0, 5], [0, 1, 2, 1, 2, 0, 1, 3], [0, 3, 5, 8]),
    "spare room": raw(sparse.csr_array, [1.0, 2, 3, 1, 4, 5, -1], [0, 2, 1, 2, 0, 3, 99], [0, 2, 4, 6]),
    "a negative duplicate": sparse.coo_array(([1, 2, 3, 1, 4, 7, -2], ([0, 0, 1, 1, 2, 2, 2], [0, 2, 1, 2, 0, 3, 3]))),
}


@both_ways
@pytest.mark.parametrize("name", MATRICES)
def test_kinds_of_matrix(build, name):
    matrix = MATRICES[name]
    before = pickle.dumps(matrix)
    problem = build(matrix)
    assert np.array_equal(stored(problem), A)
    assert problem.nnz == 6
    poslp.verify(build(A), poslp.solve(problem, 0.1))
    assert pickle.dumps(matrix) == before


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.csc_array, sparse.coo_array])
@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8, np.int32, np.uint64, np.float32, np.longdouble])
def test_dtypes(form, dtype):
    assert np.array_equal(stored(poslp.covering(form(A.astype(dtype)))), A.astype(dtype))


@pytest.mark.parametrize("value", [True, np.int8(100), np.uint8(200), 1.0])
def test_duplicates_sum_as_in_the_callers_product(value):
    data = np.array([value, value])
    for M in (sparse.coo_array((data, ([0, 0], [0, 0]))), raw(sparse.csc_array, data, [0, 0], [0, 2], (1, 1))):
        assert stored(poslp.packing(M))[0] == M @ np.ones(1) == 2 * float(value)


B = np.array([2.0, 3, 5])
VECTORS = {
    "list": [2, 3, 5],
    "tuple": (2, 3.0, 5),
    "integers": B.astype(np.uint8),
    "float16": B.astype(np.float16),
    "column": B[:, None],
    "row": B[None, :],
    "nested column": [[2], [3], [5]],
    "matrix column": B[:, None].view(np.matrix),
    "sparse column": sparse.csc_array(B[:, None]),
    "strided": np.repeat(B, 2)[::2],
    "read-only": read_only(B),
    "objects": [Decimal(2), Fraction(3), 5],
}


@pytest.mark.parametrize("name", VECTORS)
def test_kinds_of_vector(name):
    v = VECTORS[name]
    before = pickle.dumps(v)
    problem = poslp.covering(np.eye(3), v, v, lower=v, upper=v)
    assert all(np.array_equal(part, B) for part in (problem.q, problem.c, problem.lower, problem.upper))
    assert_solves(problem, optimum=38)
    assert pickle.dumps(v) == before


@pytest.mark.parametrize("scalar", [2, 2.0, np.float32(2), np.int8(2), np.array(2), Fraction(2)])
def test_a_scalar_is_repeated(scalar):
    assert poslp.packing(A, scalar).p.tolist() == [2, 2, 2]


@pytest.mark.parametrize("dtype", ["float64", "int32", "Int64", "Float64", "object"])
def test_pandas_is_read_by_position(dtype):
    pandas = pytest.importorskip("pandas")
    problem = poslp.packing(pandas.DataFrame(A).astype(dtype), pandas.Series([2, 3, 5], index=[2, 0, 1], dtype=dtype))
    assert np.array_equal(problem.p, B)
    assert np.array_equal(stored(problem), A)


@pytest.mark.parametrize("last", [1, 1 + 2**-52])
def test_only_a_matrix_that_is_the_same_on_both_sides_is_kept_once(last):
    problem = poslp.mixed([[1, 2], [3, 1]], [4, 7], [[1, 2], [3, last]], [4, 7], minimize=1)
    assert (problem.P is problem.C) == (last == 1)
    assert poslp.solve(problem, exact=True).x == pytest.approx([2, 1])


def test_a_missing_value_in_pandas_is_named():
    pandas = pytest.importorskip("pandas")
    with pytest.raises((ValueError, TypeError), match=r"b\[1\] is (NaN|<NA>)"):
        poslp.packing(A, pandas.Series([2, None, 5], dtype="Int64"))


def test_negative_zero_is_zero():
    assert not np.signbit(poslp.packing(A, [-0.0, 1, 1]).p).any()


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_array, sparse.coo_array])
def test_a_problem_shares_no_memory_with_the_caller_or_a_result(form):
    M, b, lower = form(A.copy()), B.copy(), np.zeros(4)
    problem = poslp.packing(M, b, lower=lower)
    result = poslp.solve(problem)
    for array in (b, lower, result.x, result.dual, *(vars(M).values() if sparse.issparse(M) else [M])):
        if isinstance(array, np.ndarray):
            array[:] = 1
    assert np.array_equal(stored(problem), A)
    assert np.array_equal(problem.p, B)
    assert not problem.lower.any()


BAD_NUMBERS = [
    (np.nan, ValueError, "NaN"),
    (np.inf, ValueError, "inf"),
    (-np.inf, poslp.NotPositiveError, "-inf"),
    (-2.5, poslp.NotPositiveError, r"-2\.5.*HiGHS"),
    (-1e-300, poslp.NotPositiveError, "-1e-300"),
]


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
@pytest.mark.parametrize(("value", "error", "shown"), BAD_NUMBERS)
def test_a_bad_coefficient_is_named(form, value, error, shown):
    bad = A.copy()
    bad[2, 1] = value
    for name, call in {
        "A": poslp.covering,
        "P": lambda M: poslp.mixed(M, 1, A, 1),
        "C": lambda M: poslp.mixed(A, 1, M, 1),
    }.items():
        with pytest.raises(ValueError, match=f"^{name}.*row 2, column 1.*{shown}") as caught:
            call(form(bad))
        assert caught.type is error


VECTOR_ARGUMENTS = [
    ("b", 3, True, lambda v: poslp.packing(A, v)),
    ("b", 3, False, lambda v: poslp.covering(A, v)),
    ("c", 4, False, lambda v: poslp.packing(A, 1, v)),
    ("c", 4, False, lambda v: poslp.covering(A, 1, v)),
    ("p", 3, True, lambda v: poslp.mixed(A, v, A, 1)),
    ("q", 3, False, lambda v: poslp.mixed(A, 1, A, v)),
    ("minimize", 4, False, lambda v: poslp.mixed(A, 1, A, 1, minimize=v)),
    ("maximize", 4, False, lambda v: poslp.mixed(A, 1, A, 1, maximize=v)),
    ("lower", 4, False, lambda v: poslp.packing(A, lower=v)),
    ("upper", 4, True, lambda v: poslp.covering(A, upper=v)),
]


@pytest.mark.parametrize(("name", "length", "may_be_infinite", "call"), VECTOR_ARGUMENTS)
def test_a_bad_vector_is_named(name, length, may_be_infinite, call):
    for value, error, shown in BAD_NUMBERS:
        vector = np.where(np.arange(length) == 2, value, 1)
        if value == np.inf and may_be_infinite:
            assert call(vector).shape[1] == 4
            continue
        with pytest.raises(error, match=rf"^{name}\[2\] is.*{shown}"):
            call(vector)
        with pytest.raises(error, match=f"^{name} is.*{shown}"):
            call(value)
    for shape in [(length + 1,), (1,), (0,), (length, 2), (1, 1, length)]:
        with pytest.raises(ValueError, match=f"^{name} has shape .* {length} entries"):
            call(np.ones(shape))
    for wrong in (1j, np.ones(length, complex), "1", ["1"] * length, {0: 1}, [1, None] + [1] * (length - 2)):
        with pytest.raises(TypeError, match=f"^{name}.*real number"):
            call(wrong)


@pytest.mark.parametrize(
    ("matrix", "error", "message"),
    [
        (A.astype(complex), TypeError, "complex128"),
        (sparse.csr_array(A.astype(np.complex64)), TypeError, "complex64"),
        ([[Fraction(1), np.complex64(1j)]], TypeError, r"\[0, 1\] is .*1j"),
        ([[Fraction(1), "2"]], TypeError, r"\[0, 1\] is '2'"),
        ([[1, None]], TypeError, r"\[0, 1\] is None"),
        (None, TypeError, "is None"),
        ("model.mps", TypeError, "real numbers"),
        ([[1, 10**400]], ValueError, "row 0, column 1.*inf"),
        (np.array([[1, "1e400"]], np.longdouble), ValueError, "row 0, column 1.*inf"),
        (sparse.coo_array(([1e308, 1e308], ([0, 0], [1, 1]))), ValueError, "row 0, column 1.*inf"),
        ([[1, 2], [3]], ValueError, "not rectangular"),
        ([1, 2], ValueError, r"two dimensions.*\(2,\)"),
        (np.ones((2, 2, 2)), ValueError, "two dimensions"),
        (np.ma.masked_equal(A, 3), ValueError, "masked"),
        (sparse.coo_array((2**31, 1)), ValueError, "the most rows or columns"),
    ],
)
def test_what_is_not_a_real_matrix(matrix, error, message):
    with pytest.raises(error, match=f"^A.*{message}"):
        poslp.packing(matrix)


@pytest.mark.parametrize("width", [np.int32, np.int64])
@pytest.mark.parametrize(
    ("indices", "indptr", "message"),
    [
        ([0, 4, 1], [0, 1, 2, 3], "entry 1 has column index 4"),
        ([0, 1, -1], [0, 1, 2, 3], "entry 2 has column index -1"),
        ([-(2**31), 1, 2], [0, 1, 2, 3], "entry 0 has column index -2147483648"),
        ([0, 1, 2], [0, 2, 1, 3], "indptr"),
        ([0, 1, 2], [1, 1, 2, 3], "indptr"),
        ([0, 1, 2], [0, 1, 3], "indptr"),
        ([0, 1, 2], [0, 1, 2, 9], "indptr ends at 9"),
        ([0, 1, 2, 3], [0, 1, 2, 4], "3 values"),
    ],
)
def test_corrupt_compressed_matrices(width, indices, indptr, message):
    arrays = np.ones(3), np.array(indices, width), np.array(indptr, width)
    with pytest.raises(ValueError, match=f"^A is a corrupt.*{message}"):
        poslp.packing(raw(sparse.csr_array, *arrays))
    with pytest.raises(ValueError, match=f"^A is a corrupt.*{message.replace('column', 'row')}"):
        poslp.packing(raw(sparse.csc_array, *arrays, shape=(4, 3)))


def test_an_index_does_not_wrap_into_range():
    with pytest.raises(ValueError, match="index 4294967297"):
        poslp.packing(raw(sparse.csr_array, [1.0], np.array([2**32 + 1]), [0, 1, 1, 1]))


def test_other_corrupt_formats():
    coo, bsr, lil = sparse.coo_array(A), sparse.bsr_array(A, blocksize=(1, 2)), sparse.lil_array(A)
    coo.row[1] = bsr.indices[1] = lil.rows[0][1] = 7
    short = sparse.coo_array(A)
    short.data = short.data[:-1]
    for matrix in (coo, bsr, lil, short):
        with pytest.raises(ValueError, match=r"^A is a corrupt"):
            poslp.covering(matrix)


def test_arguments_that_disagree():
    with pytest.raises(ValueError, match=r"P has shape \(3, 4\) and C has shape \(4, 3\)"):
        poslp.mixed(A, 1, A.T, 1)
    with pytest.raises(ValueError, match="minimize or maximize, not both"):
        poslp.mixed(A, 1, A, 1, minimize=1, maximize=1)
    with pytest.raises(ValueError, match=r"lower\[2\] = 3.0 is above upper\[2\] = 2.0"):
        poslp.covering(A, lower=[0, 0, 3, 0], upper=2)
    with pytest.raises(TypeError, match=r"problem must come from .* ndarray"):
        poslp.solve(A)


@pytest.mark.parametrize(
    ("name", "out_of_range", "wrong_type"),
    [
        ("eps", [0, 9e-10, 1.5, -0.1, np.nan, np.inf], ["0.1", None, True, 1j]),
        ("method", ["simplex", "AUTO", None], []),
        ("schedule", ["fast", "theory"], []),  # "auto" has no printed constants
        ("threads", [0, -1, 10**6], [1.5, "2", True]),
        ("seed", [-1], [0.5, None]),
        ("time_limit", [-1, np.nan], ["1"]),
        ("max_passes", [-1, np.nan], ["1"]),
        ("callback", [], [3]),
        ("start", [], [np.ones(4)]),
    ],
)
def test_bad_options_are_refused_before_any_work(name, out_of_range, wrong_type, capsys):
    problem = poslp.packing(A)
    for value in out_of_range:
        with pytest.raises(ValueError, match=f"{name}.*{value}"):
            poslp.solve(problem, verbose=True, **{name: value})
    for value in wrong_type:
        with pytest.raises(TypeError, match=f"^{name} must be"):
            poslp.solve(problem, verbose=True, **{name: value})
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    "options",
    [
        {"eps": 1},
        {"eps": 1e-9},
        {"eps": np.float64(0.1)},
        {"threads": np.int8(3), "seed": np.uint64(2**63)},
        {"seed": 2**100},
        {"time_limit": np.inf, "max_passes": np.inf},
    ],
    ids=str,
)
def test_options_at_their_edges(options):
    assert_solves(poslp.covering(A), **options)
