"""Reading diagrams, and what they imply. Nothing here is fitted."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pycmi
from pycmi.graphs.claims import Stage
from pycmi.graphs.dagitty import parse
from pycmi.graphs.diagram import Diagram

EXPORTED = """dag {
bb="-0.5,-0.5,0.5,0.5"
"Blood pressure" [outcome,pos="0.3,-0.1"]
"say \\"when\\"" [pos="-0.2,0.1"]
Frailty [latent,pos="0.0,-0.3"]
age.group [adjusted,label="not, latent"]
dose [exposure,pos="-0.4,-0.1"]
Frailty -> "Blood pressure"
Frailty -> dose [pos="-0.2,-0.3"]
age.group -> dose
dose -> "Blood pressure"
}
"""


def implied(dag, columns, **stages):
    diagram = Diagram(dag, list(columns))
    return list(diagram.implied(dict.fromkeys(diagram.measured, Stage.ROWS) | stages))


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_the_editors_text(line_end):
    graph = parse(EXPORTED.replace("\n", line_end))
    assert set(graph) == {"Blood pressure", 'say "when"', "Frailty", "age.group", "dose"}
    assert [node for node, latent in graph.nodes(data="latent") if latent] == ["Frailty"]
    assert len(graph.edges) == 4 and set(graph.pred["dose"]) == {"Frailty", "age.group"}


@pytest.mark.parametrize(
    "text", ["a->b->c a->c", "dag{c<-b<-a;c<-a}", "dag G { {a b} -> c\na -> b [beta=-.5] }"]
)
def test_the_short_forms(text):
    assert set(parse(text).edges) == {("a", "b"), ("b", "c"), ("a", "c")}


@pytest.mark.parametrize(
    ("dag", "message"),
    [
        ("a -> b -> c -> a", "cycle: 'a' -> 'b' -> 'c' -> 'a'"),
        ([("a", "b"), ("b", "b")], "cycle: 'b' -> 'b'"),
        ("a -> Bb", "no column 'Bb'. Did you mean 'b'.*latent"),
        ("dag {\na -> b\nb -- c\n}", "Line 3 .* '--' where an arrow"),
        ("dag { a -> b", "nothing more where '}'"),
        ("dag { a -> }", "'}' where a name"),
        ("a [latent", r"'\[' where a name"),
        ("pag { a @-> b }", "only a dag"),
        ("", "two measured nodes"),
        (["ab", "bc"], "pair .cause, effect., not 'ab'"),
        (nx.Graph([("a", "b")]), "no direction"),
    ],
)
def test_a_fault_is_named(dag, message, chain):
    with pytest.raises(pycmi.DataError, match=message):
        pycmi.check_dag(dag, chain)


def test_every_form_of_a_diagram_implies_the_same():
    pairs = [("a", "b"), ("b", "c")]
    table = pd.DataFrame(pairs, columns=["cause", "effect"])
    for dag in pairs, pairs[::-1], nx.DiGraph(pairs), "a -> b -> c", table[["effect", "cause"]]:
        assert implied(dag, "abc") == [("c", "a", {"b"})]


def test_latent_nodes_leave_only_what_holds_without_them():
    assert implied("z -> x -> y; x <-> y", "xyz") == []
    assert implied("u [latent] a -> u -> b", "abu") == []
    assert implied("s [selected] a -> s <- b", "ab") == []
    # The earlier node m is a collider, and so is not given.
    assert ("y", "x", {"w"}) in implied("x <-> m <-> y; x -> w -> y", "xmyw")


@pytest.mark.parametrize("seed", range(10))
def test_a_pair_is_tested_just_when_some_measured_nodes_separate_it(seed):
    rng = np.random.default_rng(seed)
    order = rng.permutation(list("abcdefg")).tolist()
    graph = nx.DiGraph([pair for pair in combinations(order, 2) if rng.random() < 0.35])
    graph.add_nodes_from(order)
    graph.add_nodes_from("fg"[: seed % 3], latent=True)
    measured = {node for node, latent in graph.nodes(data="latent") if not latent}
    claims = implied(graph, order)
    assert all(nx.is_d_separator(graph, a, b, set(given)) for a, b, given in claims)
    assert all(given <= measured for *_, given in claims)
    separable = {
        frozenset((a, b))
        for a, b in combinations(measured, 2)
        for size in range(6)
        for given in combinations(measured - {a, b}, size)
        if nx.is_d_separator(graph, a, b, set(given))
    }
    assert {frozenset(claim[:2]) for claim in claims} == separable


def test_a_censored_node_is_only_ever_a_response():
    assert implied("a -> b -> c; t", "abct", t=Stage.CENSORED)[1:] == [
        ("t", other, set("abc") - {other}) for other in "abc"
    ]
    with pytest.raises(pycmi.DataError, match="'b' is censored"):
        implied("a -> b -> c", "abc", b=Stage.CENSORED)
