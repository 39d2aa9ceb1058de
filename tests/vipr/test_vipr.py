"""`write_proof`, against a checker of the tests' own, and against viprchk where that is on the path."""

import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from checker import Constraint, Proof
from everyday import KINDS
from reference import random_matrix

import poslp
from bench.proofs import toy
from poslp import cli


@pytest.fixture
def checked(tmp_path):
    def check(problem, result):
        poslp.write_proof(problem, result, path := tmp_path / "proof.vipr")
        proof = Proof(path.read_text())
        if shutil.which("viprchk"):
            assert "Successfully verified" in subprocess.run(["viprchk", path], capture_output=True, text=True).stdout
        assert (proof.claim == "infeas") == (result.status == "infeasible")
        if proof.claim != "infeas":
            bound = result.bound - problem.offset
            assert proof.way * (proof.claim[:: proof.way][0] - bound) >= -1e-9 * (1 + abs(bound)) or np.isinf(bound)
        return proof

    return check


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("name", KINDS)
def test_every_kind_of_model(checked, name, size):
    result = poslp.milp(**KINDS[name](size), options={"maxiter": 3e4}).result
    proof = checked(result.problem, result)
    assert proof.whole == set(np.flatnonzero(result.problem.integer))
    assert result.violation or proof.claim[1] == pytest.approx(result.objective)


@pytest.mark.parametrize("relaxed", [False, True])
def test_toys_of_all_signs(checked, relaxed):
    claims = []
    for seed in range(200):
        result = poslp.milp(**toy(seed) | ({"integrality": 0} if relaxed else {})).result
        claims += [checked(result.problem, result).claim] if result.status != "unbounded" else []
    assert 0 < claims.count("infeas") < 100 < len(claims)


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"integer": True}, {"max_passes": 0}], ids=str)
@pytest.mark.parametrize("kind", ["packing", "covering", "min", "max", "lambda", "negated"])
def test_positive_problems(checked, kind, options, rng):
    A, cost = random_matrix(rng, 8, 12, 0.4, decades=1), rng.integers(1, 99, 12) / 10
    load = A @ np.ones(12)
    problem = {
        "packing": poslp.packing(A, load, cost),
        "covering": poslp.covering(A, load, cost),
        "min": poslp.mixed(A, 2 * load, A, load, minimize=cost),
        "max": poslp.mixed(A, 2 * load, A, load, maximize=cost),
        "lambda": poslp.mixed(A[:4], 1, A[4:], load[4:]),
        "negated": replace(poslp.covering(A, load, cost), sign=-1.0, offset=7.5),
    }[kind]
    proof = checked(problem, poslp.solve(problem, **options))
    assert proof.way == (-1 if kind in ("packing", "max", "negated") else 1)


def test_decimals_are_read_as_written(checked, tmp_path):
    problem = poslp.packing([[0.07]], 7)
    proof = checked(problem, poslp.solve(problem, integer=True))
    assert (proof.given[-1], proof.claim) == (Constraint(-1, 7, {0: Fraction(7, 100)}), [100, 100])
    assert "shortest decimal" in (tmp_path / "proof.vipr").read_text().splitlines()[0]


def test_a_variable_that_is_whole_unasked_is_named(checked, tmp_path):
    rows = [[3, 5, -1, 0], [5, 3, 0, -1], [2, 2, 0, 0]], [-np.inf, -np.inf, 3], [0, 0, np.inf]
    result = poslp.milp([0, 0, 1, 2], integrality=[1, 1, 0, 0], constraints=rows).result
    proof = checked(result.problem, result)
    assert (len(proof.whole) > 2) == ("leaves these variables continuous" in (tmp_path / "proof.vipr").read_text())


def test_the_checker_itself_refuses_a_changed_number(checked, tmp_path):
    result = poslp.milp(**KINDS["knapsack"](1)).result
    bound = checked(result.problem, result).claim[0]
    text = (tmp_path / "proof.vipr").read_text()
    for old, new in (
        (f"range {bound}", f"range {bound + 1}"),
        ("INT 12\n0 ", "INT 11\n"),
        ("x0_high L 1", "x0_high L 2"),
    ):
        with pytest.raises(AssertionError):
            Proof(text.replace(old, new))


def test_what_cannot_be_written_leaves_the_file_alone(tmp_path):
    (path := tmp_path / "old").write_text("kept")
    endless, cover = poslp.packing([[0]], 1), poslp.covering([[1]])
    flow = poslp.flows.min_congestion([(0, 1)], {(0, 1): 1}, capacity=1)
    for problem, result, cause in (
        (endless, poslp.solve(endless), "unbounded"),
        (flow, poslp.solve(flow), "every column"),
        (cover, replace(poslp.solve(cover), bound=2.0), "bound is given as 2"),
    ):
        with pytest.raises((ValueError, poslp.VerificationError), match=cause):
            poslp.write_proof(problem, result, path)
    assert path.read_text() == "kept"


def test_the_command_line(tmp_path):
    (model := tmp_path / "m.lp").write_text("max\n 5 x + 4 y\nst\n 2 x + 2 y <= 3\ngeneral\n x y\nend\n")
    assert cli.main(["solve", str(model), "--integer", "--proof", str(tmp_path / "p")]) == 0
    proof = Proof((tmp_path / "p").read_text())
    assert (proof.names, proof.claim) == (["x", "y"], [5, 5])
    assert cli.main(["solve", str(model), "--proof", str(model)]) == 2
