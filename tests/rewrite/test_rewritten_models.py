"""A rewritten model is the user's own in every result, file and check."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import poslp
from poslp.cli import main
from poslp.model import Model
from poslp.rewrite.chain import rewritten

# Two ovens share 12 loaves and 6 cakes. The small one takes twice as long, so both finish at 20, and 5 is for cleaning.
OVENS = """Minimize
 time: finish + 5
Subject To
 loaves: loaves_big + loaves_small - spare = 12
 cakes: cakes_big + cakes_small = 6
 hours: loaves_big + 3 cakes_big - busy = 0
 big: busy - finish <= 0
 small: 2 loaves_small + 6 cakes_small - finish <= 0
Bounds
 finish free
{}End
"""


@pytest.fixture
def ovens(tmp_path):
    pytest.importorskip("highspy")
    path = tmp_path / "ovens.lp"
    path.write_text(OVENS.format(""))
    return path


def test_names_values_duals_and_the_log(ovens, capsys):
    problem = pickle.loads(pickle.dumps(poslp.read(ovens)))
    result = poslp.solve(problem, exact=True, verbose=True)
    poslp.verify(problem, result)
    x = dict(zip(problem.column_names, result.x, strict=True))
    assert [result.objective, x["finish"], x["busy"], x["spare"]] == pytest.approx([25, 20, 20, 0])
    dual = dict(zip(problem.row_names, result.dual, strict=True))
    assert dual == pytest.approx({"loaves": 2 / 3, "cakes": 2, "hours": -2 / 3, "big": -2 / 3, "small": -1 / 3})
    assert (problem.shape, problem.integer) == ((5, 7), None)
    assert "solved by the simplex method alone, as it is small" in capsys.readouterr().out
    poslp.solve(problem, verbose=True)
    assert "2 variables substituted out; the min-max in finish" in capsys.readouterr().out


def test_the_command_line(ovens, tmp_path, capsys):
    saved = str(tmp_path / "ovens.json")
    assert main(["solve", str(ovens), "--output", saved]) == 0
    assert main(["solve", str(ovens), "--eps", "1e-4", "--start", saved]) == 0
    assert main(["verify", str(ovens), saved]) == 0
    assert "verified: solved, objective 25," in capsys.readouterr().out


def test_verify_rechecks_the_users_rows(ovens):
    problem = poslp.read(ovens)
    result = poslp.solve(problem, exact=True)
    early = result.x - (np.array(problem.column_names) == "finish")
    for change, cause in (
        ({"x": early, "objective": 24.0}, "violation in row"),
        ({"objective": 24.0}, "objective"),
        ({"bound": 26.0}, "proves only"),
        ({"dual": 1.01 * result.dual}, "variable finish has reduced cost"),
        ({"dual": -result.dual}, "wrong sign"),
        ({"status": "infeasible", "dual": 0 * result.dual}, "infeasibility"),
        ({"status": "unbounded"}, "not a ray"),
    ):
        with pytest.raises(poslp.VerificationError, match=cause):
            poslp.verify(problem, replace(result, **change))


def test_a_pickle_holds_the_model_alone(ovens):
    problem = poslp.read(ovens)
    saved = pickle.dumps((problem, poslp.solve(problem)))
    assert set(re.findall(rb"poslp[.a-z_]+", saved)) == {b"poslp.model", b"poslp.result"}


def test_a_files_marks_stay_whole(ovens):
    ovens.write_text(OVENS.format("General\n finish cakes_big cakes_small\n"))
    with pytest.warns(UserWarning, match="relaxed"):
        problem = poslp.read(ovens)
    assert set(np.array(problem.column_names)[problem.integer]) == {"finish", "cakes_big", "cakes_small"}
    assert poslp.solve(problem, exact=True).objective == pytest.approx(25)


@pytest.mark.parametrize("seed", range(10))
def test_a_whole_point_is_undone_to_a_whole_point(seed):
    """The bounds and the loads are not whole, so a careless rewrite would show."""
    rng = np.random.default_rng(seed)
    rows = np.vstack([rng.uniform(1, 2, (3, 4)), np.ones(4)])
    A = sparse.csr_array(np.column_stack([rows, [-1, -1, 0, 0]]))
    low, high = np.array([-np.inf, -np.inf, 2.5, 2]), np.array([0, 0, np.inf, np.inf])
    lower, upper = np.array([-1.5, 0, 0, 0, -np.inf]), np.array([2.5, 3, 3, 3, np.inf])
    lp = Model(np.eye(5)[4], A, low, high, lower, upper, range(4), range(5))
    chain = rewritten(lp, np.ones(5, bool))
    inner = chain.problem
    x = chain.undo_point(np.clip(rng.integers(9, size=5), np.ceil(inner.lower), np.floor(inner.upper)))
    assert (x == np.round(x)).all()


@pytest.mark.parametrize("options", [{}, {"eps": 1e-5}], ids=["exact", "eps"])
@pytest.mark.filterwarnings("ignore:a row is off")
@pytest.mark.parametrize(
    ("lp", "optimum"),
    [
        ({"c": [-7, 0.5, -2], "A_ub": [[1, 1, 1]], "b_ub": [2], "bounds": (0, 1)}, -9),
        ({"c": [3, -4, -1, 2], "A_eq": [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0]], "b_eq": [1, 1, 1]}, -5),
        ({"c": [2, 3, -0.5], "A_ub": [[-1, -2, 1], [-1, 0, 0]], "b_ub": [-6, -1]}, 9.5),
        ({"c": [0, -3, -2], "A_ub": [[-1, 1, 0], [-0.5, 0, 1]], "b_ub": [0, 0], "bounds": (0, 1)}, -4),
        ({"c": [1, 2], "A_ub": [[-1, -1]], "b_ub": [0], "bounds": (-3, 5)}, -3),
        ({"c": [1, 1], "A_ub": [[-1, -1]], "b_ub": [0], "bounds": (-3, 5)}, 0),
    ],
    ids=["negative bid", "signed costs", "surplus", "coverage", "shift", "optimum of 0"],
)
def test_known_optima(lp, optimum, options):
    result = poslp.linprog(**lp, options=options)
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=2e-5, abs=1e-12)


def test_a_negative_edge_is_never_matched():
    problem = poslp.graphs.matching([(0, 1), (1, 2), (3, 4)], [2, 3, -1])
    result = poslp.solve(problem, exact=True)
    poslp.verify(problem, result)
    assert (result.objective, result.x.tolist()) == (3, [0, 1, 0])
