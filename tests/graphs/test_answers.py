"""What `graph` and `check_dag` find in data whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import pycmi
from pycmi.data import make_table
from pycmi.models.cmi.encoding import encode
from pycmi.models.cmi.lending import SharedConditionals
from pycmi.models.cmi.predictors import Predictors


def selected(results):
    return {a + b for a, b in results.edges.query("selected")[["a", "b"]].to_numpy()}


def test_the_edges_and_their_relations(found):
    edges = found.edges.set_index(["a", "b"])
    assert len(edges) == 10 and selected(found) == {"ab", "bc", "cd"}
    assert list(edges.query("selected")["relation"]) == ["curved", "falling", "rising"]
    assert (edges.query("selected")["lower"] > 0).all() and edges.notna().all(axis=None)
    assert edges.query("not selected")["mean"].abs().max() < 0.02
    np.testing.assert_allclose(edges["adjusted"], multipletests(edges["pvalue"], 0.05, "fdr_bh")[1])
    graph = found.to_networkx()
    assert len(graph) == 5 and graph.edges["b", "a"]["mean"] == edges.loc[("a", "b"), "mean"]


def test_a_pairs_pvalue_pays_for_both_directions(found, chain):
    short = {"data": chain, "draws": 1, "burn": 0, "chains": 1}
    with pytest.warns(pycmi.ConvergenceWarning):
        both = [pycmi.ci_test(y, x, ["a", "d", "noise"], **short).pvalue for y, x in ("bc", "cb")]
    pvalue = found.edges.set_index(["a", "b"]).loc[("b", "c"), "pvalue"]
    assert pvalue == pytest.approx(2 * min(both), rel=1e-3, abs=0)


def test_the_size_of_a_normal_edge(quietly):
    a, error = np.random.default_rng(1).standard_normal((2, 1000))
    (edge,) = quietly(pycmi.graph, {"a": a, "b": a + error}).edges.itertuples()
    truth = -np.log1p(-(np.corrcoef(a, a + error)[0, 1] ** 2)) / 2
    assert edge.lower < truth < edge.upper < edge.lower + 0.12


def test_neither_the_order_of_the_columns_nor_idle_ones_matter(found, chain, quietly):
    table = chain.iloc[:, ::-1].assign(ones=1, id=range(len(chain)))
    again = quietly(pycmi.graph, table)
    idle = (again.edges[["a", "b"]] == "ones").any(axis=1)
    pd.testing.assert_frame_equal(again.edges[~idle].reset_index(drop=True), found.edges)
    assert again.edges[idle][["mean", "pvalue"]].to_numpy().tolist() == [[0, 1]] * 5
    assert "'id' looks like an identifier" in str(again.notes[0]) and "'ones'" in str(
        again.notes[1]
    )


def test_a_copy_is_named_and_gaps_are_kept(chain, quietly):
    table = chain[["a", "b"]].assign(c=chain.c.mask(chain.noise > 1), z=2 * chain.a)
    results = quietly(pycmi.graph, table)
    assert selected(results) == {"az", "bc"} and results.nobs == 300
    (note,) = (note for note in results.notes if isinstance(note, pycmi.RedundancyWarning))
    assert "'a' and 'z' determine one another" in str(note)
    assert quietly(pycmi.graph, table[["b", "c"]], missing="drop").nobs == table.c.count()
    with pytest.raises(pycmi.DataError, match=r"'c' has .* missing"):
        pycmi.graph(table, missing="raise")


def test_a_true_diagram_stands(chain, quietly):
    check = quietly(pycmi.check_dag, [("a", "b"), ("b", "c"), ("c", "d")], chain)
    assert not check.reject and len(check.tests) == 3 and selected(check) == {"ab", "bc", "cd"}
    assert "do not contradict" in repr(check)


def test_a_missing_arrow_is_named(check):
    tests = check.tests
    assert check.reject and "an arrow d -> c" in repr(check)
    assert tests.loc[tests["mean"].idxmax(), ["node", "other"]].tolist() == ["c", "d"]
    assert "cannot be tested: a and d" in repr(check) and "u" not in {*tests.node, *tests.other}
    np.testing.assert_allclose(tests["adjusted"], multipletests(tests["pvalue"], 0.05, "holm")[1])
    assert len(check.edges) == 3 and selected(check) == {"ab", "bc"}


def test_counted_rows_weigh_as_their_copies(quietly):
    counts = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "n": [200, 50, 50, 200]})
    (edge,) = quietly(pycmi.graph, counts, freq_weights="n").edges.itertuples()
    assert edge.selected and edge.lower < 0.8 * np.log(1.6) + 0.2 * np.log(0.4) < edge.upper


def test_columns_that_describe_groups_are_compared_group_by_group(quietly):
    rng = np.random.default_rng(2)
    group = np.repeat(np.arange(60), 4)
    a, error = rng.standard_normal((2, 60))[:, group]
    table = pd.DataFrame({"a": a, "b": a + error, "c": a + rng.standard_normal(240), "g": group})
    results = quietly(pycmi.graph, table, groups="g")
    assert selected(results) == {"ab", "ac"}
    undeclared = quietly(pycmi.check_dag, "a -> c", table.assign(c=table.c + 2 * error))
    assert any(isinstance(note, pycmi.DependenceWarning) for note in undeclared.notes)
    alone = quietly(pycmi.graph, table[["a", "b"]][::4])
    assert results.edges["pvalue"][0] == alone.edges["pvalue"][0]


def test_one_column_may_be_censored(chain, quietly):
    limit = chain.noise - 1
    table = chain[["a", "b"]].assign(c=np.minimum(chain.c, limit), seen=chain.c < limit)
    results = quietly(pycmi.graph, table, status={"c": "seen"})
    assert selected(results) == {"ab", "bc"} and list(results.scales) == ["a", "b", "c"]
    with pytest.raises(pycmi.DataError, match="which one column is censored"):
        pycmi.graph(table, status="seen")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 5}, "fdr must be"),
        ({"draws": 0}, "draws must be"),
        ({"sead": 1}, "no option 'sead'"),
        ({"scales": {"e": "count"}}, "no column 'e'"),
        ({"missing": "fill"}, "missing must be"),
    ],
)
def test_a_bad_option_is_named(options, message, chain):
    with pytest.raises((TypeError, ValueError), match=message):
        pycmi.graph(chain, **options)


def test_too_little_data_is_refused(chain):
    for table, message in [
        (chain[["a"]], "two columns or more"),
        (chain[["a"]].assign(b=1), "two columns that vary.*'b'"),
        (chain[:5], "has 5 rows"),
    ]:
        with pytest.raises(pycmi.DataError, match=message):
            pycmi.graph(table)
    with pytest.raises(pycmi.DataError, match=r"too few values in 'b'.*latent"):
        pycmi.check_dag("a -> b -> c", chain.assign(b=np.nan))


def test_a_borrowed_conditional_is_the_fits_own(chain):
    def table(response):
        return make_table(chain[response], chain[["a", "b", "c", "noise"]].drop(columns=response))

    def means(cells, chances):
        return (cells.nodes * chances).sum(axis=1)

    fit = Predictors(encode(table("noise"), experts=1))
    common, rows = SharedConditionals(table("a")), fit.library.sample
    common.lend(table("noise"), fit, [1])
    own = means(*fit.conditional(1).distribution(fit.library.rows, rows))
    assert np.corrcoef(means(*fit.borrowed[1](rows)), own)[0, 1] > 0.98
    # A distribution that leans on the response is of no use to that response's fit.
    fit = Predictors(encode(table("c"), experts=1))
    common.lend(table("c"), fit, [1, 2])
    assert list(fit.borrowed) == [2]
