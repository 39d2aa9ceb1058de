"""Sets by name: every form gives the same problem, answers come back by name, and bad names are named."""

import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import poslp
from poslp import cli, sets

pd = pytest.importorskip("pandas")

ROUTES = {"red": {"ash", "elm"}, "blue": ["elm", "oak", "oak"], "green": ("oak", "ash"), "grey": ["yew", "ash"]}
COSTS = {"grey": 2, "green": 4, "blue": 3, "red": 2.5}
PAIRS = pd.DataFrame([(s, e, COSTS[s]) for s in ROUTES for e in sorted(ROUTES[s])], columns=["route", "stop", "cost"])


def best(problem):
    result = poslp.solve(problem, 1e-6, integer=True)
    poslp.verify(problem, result)
    return sets.chosen(problem, result), result.objective


@pytest.fixture
def listed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PAIRS.rename(columns={"route": "set", "stop": "element"})[["element", "cost", "set"]].to_csv("a.csv", index=False)
    return "a.csv"


@pytest.mark.parametrize("costs", [COSTS, pd.Series(COSTS), [2.5, 3, 4, 2], "cost"], ids=type)
@pytest.mark.parametrize("form", ["mapping", "series", "table", "categories", "array", "file"])
def test_every_form(form, costs, listed):
    given = {
        "mapping": ROUTES,
        "series": pd.Series(ROUTES),
        "table": PAIRS[["cost", "route", "stop"]],
        "categories": PAIRS.astype({"route": "category"}),
        "array": PAIRS.to_numpy()[:, :2],
        "file": Path(listed),
    }[form]
    if isinstance(costs, str) and form in ("mapping", "series", "array"):
        with pytest.raises(ValueError, match="costs names the column 'cost'"):
            sets.cover(given, costs)
        return
    problem = pickle.loads(pickle.dumps(sets.cover(given, costs)))
    assert (problem.column_names, problem.row_names) == (list(ROUTES), ["ash", "elm", "oak", "yew"])
    assert best(problem) == ({"blue": 1, "grey": 1}, 5)


def test_a_list_is_named_by_its_places_and_a_set_may_be_empty():
    assert best(sets.packing([[1, 2], [2, 3], [], np.array([3])], [5, 7, 1, 3])) == ({0: 1, 2: 1, 3: 1}, 9)
    assert best(sets.cover({})) == ({}, 0)


def test_the_lp_gives_amounts():
    problem = sets.cover({name: ROUTES[name] for name in ("red", "blue", "green")})
    assert sets.chosen(problem, poslp.solve(problem, exact=True)) == {"red": 0.5, "blue": 0.5, "green": 0.5}


@pytest.mark.parametrize("seed", range(20))
def test_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    family = {f"s{k}": set(rng.choice(12, rng.integers(1, 5)).tolist()) for k in range(8)}
    elements, costs = set().union(*family.values()), dict(zip(family, rng.integers(1, 9, 8).tolist(), strict=True))
    weights = {element: int(rng.integers(9)) for element in elements}
    choices = [
        (sum(map(costs.get, names)), [element for name in names for element in family[name]])
        for size in range(9)
        for names in itertools.combinations(family, size)
    ]
    assert best(sets.cover(family, costs))[1] == min(cost for cost, got in choices if set(got) == elements)
    assert best(sets.packing(family, costs))[1] == max(cost for cost, got in choices if len(set(got)) == len(got))
    taken, weight = best(sets.max_coverage(family, 9, costs, weights))
    assert weight == max(sum(map(weights.get, set(got))) for cost, got in choices if cost <= 9)
    assert sum(map(costs.get, taken)) <= 9
    assert sum(map(weights.get, set().union(*map(family.get, taken)))) == weight


def test_a_large_coverage_goes_through_the_rewrites(rng):
    pairs = pd.DataFrame({"set": rng.integers(3000, size=110_000), "element": rng.integers(20_000, size=110_000)})
    problem = sets.max_coverage(pairs.assign(people=pairs.element % 7), 100, weights="people")
    poslp.verify(problem, result := poslp.solve(problem, 0.05))
    assert (result.status, problem.column_names[-1][-8:]) == ("solved", " covered")


@pytest.mark.parametrize(
    ("given", "costs", "cause"),
    [
        (ROUTES, {"red": 1, "blue": 1, "grey": 1}, "no number for the set 'green'"),
        (ROUTES, COSTS | {"pink": 1}, "costs has 'pink', but there is no such set"),
        (ROUTES, pd.Series([1, 2, 3, 4]), "costs has 0, 1, 2 and 1 more, but there is no such set"),
        (ROUTES, COSTS | {"red": None}, "no number for the set 'red'"),
        (ROUTES, pd.Series(COSTS | {"red": None}, dtype="Int64"), "no number for the set 'red'"),
        (ROUTES, COSTS | {"red": "2"}, "'2' for the set 'red', which is not a number"),
        (ROUTES, COSTS | {"red": -1}, "-1 for the set 'red', but must be at least 0"),
        (ROUTES, COSTS | {"red": np.inf}, "inf for the set 'red', but must be finite"),
        (ROUTES, [1, 2], "one for each of the 4 sets"),
        (PAIRS.assign(cost=range(9)), "cost", "both 0 and 1 for the set 'red'"),
        (PAIRS, "price", "choose from 'cost'"),
        (PAIRS.replace("yew", None), 1, "row 8 of sets has nothing in the column 'stop'"),
        (PAIRS[["route", "cost"]], "cost", "needs a column of sets and one of elements"),
        ({"red": "ash"}, 1, "the set 'red' must be a collection"),
        ({"red": [["ash"]]}, 1, "each element must be"),
        ({"red": [None]}, 1, "None or NaN"),
        (pd.Series([[1], [2]], ["a", "a"]), 1, "several that are called 'a'"),
        (sparse.eye(2), 1, "use poslp.covering"),
        (7, 1, "but is a int"),
    ],
)
def test_bad_input_is_named(given, costs, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sets.cover(given, costs)


def test_a_bad_budget_and_a_result_for_another_problem():
    with pytest.raises(ValueError, match="budget must be a number of at least 0, but is -1"):
        sets.max_coverage(ROUTES, -1)
    with pytest.raises(ValueError, match="the result has 1 variables"):
        sets.chosen(sets.cover(ROUTES), poslp.solve(sets.cover([[1]])))


def test_doubts_are_warned_of(listed):
    with pytest.warns(UserWarning, match="'route' and 'stop' are taken"):
        sets.cover(PAIRS.assign(driver="Kim"))
    Path("b.csv").write_text("lorry,town\nred,ash\nred,elm\nblue,elm\n")
    with pytest.warns(UserWarning, match="header"):
        sets.cover("b.csv")
    assert sets.cover(poslp.graphs.read("b.csv", header=True)).column_names == ["red", "blue"]


def test_each_column_of_a_file_has_its_own_kind_of_name(listed):
    Path("b.csv").write_text("set,element\nred,2\nred,1\nblue,2\n")
    assert sets.cover("b.csv").row_names == [2, 1]


@pytest.mark.parametrize(
    ("flags", "objective"),
    [("set-cover --weights cost", 5), ("set-packing", 2), ("max-coverage --weights cost --budget 2.4", 2)],
)
def test_the_command_line(listed, flags, objective, capsys):
    assert cli.main(f"solve {listed} --integer --json --output r.json --proof p --problem {flags}".split()) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == objective
    assert cli.main(["verify", listed, "r.json"]) == 0


@pytest.mark.parametrize("flags", ["max-coverage", "max-coverage --budget much", "set-cover --budget 2"])
def test_a_budget_is_for_max_coverage(listed, flags, capsys):
    assert cli.main(f"solve {listed} --problem {flags}".split()) == 2
    assert "--budget" in capsys.readouterr().err


@pytest.mark.filterwarnings("error")
def test_a_series_in_another_order_than_its_frame_is_warned_of():
    A, need = pd.DataFrame([[1, 2], [3, 4]], ["iron", "salt"], ["egg", "ham"]), pd.Series({"iron": 1, "salt": 2})
    price = pd.Series({"ham": 5, "egg": 1})
    poslp.covering(A, need, price[::-1])
    for pose, cause in (
        (lambda: poslp.covering(A, need, price), "c is taken by position, but its labels .* A's columns"),
        (lambda: poslp.packing(A, need[::-1]), "b is taken by position, but its labels .* A's rows"),
        (lambda: poslp.mixed(A, 9, A, 1, upper=price), "upper is taken by position"),
        (lambda: poslp.linprog(price, A, need), "c is taken by position"),
    ):
        with pytest.raises(UserWarning, match=cause):
            pose()
