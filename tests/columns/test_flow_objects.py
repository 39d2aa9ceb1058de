"""Networks and demands in Python objects that could be misread."""

import networkx as nx
import pandas as pd
import pytest

from poslp.flows import min_congestion

RING = [(0, 1, 10), (1, 2, 10), (2, 0, 10)]


def capacities(network, *capacity):
    return min_congestion(network, {("s", "t"): 1}, *capacity).network.capacity.tolist()


def test_a_missing_value_is_not_made_up():
    graph = nx.DiGraph([("s", "a", {"capacity": 10}), ("a", "t", {})])
    with pytest.raises(ValueError, match="arc from 'a' to 't' has no 'capacity'"):
        capacities(graph.edges(data=True))
    with pytest.raises(ValueError, match="demand from 1 to 2 has no 'amount'"):
        min_congestion(RING, nx.DiGraph([(0, 1, {"amount": 2}), (1, 2, {})]))


def test_unit_capacities_are_told_unless_they_are_given(recwarn):
    assert capacities([("s", "t")], 1) == [1] and not recwarn
    assert capacities([("s", "t")]) == [1]
    assert "no capacities" in str(recwarn[0].message) and recwarn[0].filename == __file__


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_a_mapping_from_a_multigraphs_arcs(kind):
    graph = kind([("s", "t", {"c": 3}), ("s", "t", {"c": 5})])
    assert capacities(graph, nx.get_edge_attributes(graph, "c")) == [8]
    assert capacities(graph, {("s", "t"): 3}) == [6]


def test_keys_are_no_capacities():
    graph = nx.MultiDiGraph([("s", "t", {"capacity": 3}), ("s", "t", {"capacity": 5})])
    assert capacities(graph.edges(keys=True, data=True)) == capacities(graph.edges(data="capacity")) == [8]
    with pytest.warns(UserWarning, match="no capacities"):
        assert capacities(graph.edges) == [2]
    with pytest.warns(UserWarning, match="as a multigraph's keys do"):
        capacities(list(graph.edges))


def test_the_edges_of_an_undirected_graph():
    with pytest.warns(UserWarning, match="one-way"):
        assert capacities(nx.Graph([("s", "t", {"capacity": 3})]).edges(data=True)) == [3]


def test_pandas_objects():
    assert capacities(pd.DataFrame([("s", "a", 10), ("a", "t", 20)])) == [10, 20]
    assert capacities([("s", "a"), ("a", "t")], pd.Series({("a", "t"): 20, ("s", "a"): 10})) == [10, 20]


@pytest.mark.parametrize(
    ("demands", "reading", "amounts"),
    [
        ([[0, 1, 5], [1, 2, 9], [2, 0, 3]], "rows", [5, 9, 3]),
        ([[0, 1, 2], [1, 0, 1], [2, 1, 0]], "a matrix", [1, 2, 1, 1, 2, 1]),
    ],
)
def test_three_rows_on_three_nodes(demands, reading, amounts):
    with pytest.warns(UserWarning, match=f"taken as {reading}"):
        assert min_congestion(RING, demands).network.amount.tolist() == amounts
