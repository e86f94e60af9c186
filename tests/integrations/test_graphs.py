"""The PC algorithms of causal-learn and pgmpy, on the graph a -> c <- b, c -> d."""

import numpy as np
import pandas as pd
import pytest
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT
from pgmpy.causal_discovery import PC

import pycmi
import pycmi.integrations.causallearn
from pycmi.integrations.pgmpy import CMITest

pytestmark = pytest.mark.filterwarnings("ignore::pycmi.ConvergenceWarning")

SHORT = {"draws": 100, "burn": 200, "thin": 2, "chains": 1, "seed": 0, "n_jobs": 1}
EDGES = {("a", "c"), ("b", "c"), ("c", "d")}


def simulate(seed):
    """Neither cause is correlated with c, so a linear test cannot find their edges."""
    a, b, first, second = np.random.default_rng(seed).standard_normal((4, 400))
    c = np.abs(a) + np.cos(1.5 * b) + 0.5 * first
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": 2 * np.tanh(c - 1) + second})


DATA = simulate(0)


def arrows(found):
    return {(DATA.columns[i], DATA.columns[j]) for i, j in found.find_fully_directed()}


def test_causal_learn_recovers_what_a_linear_test_misses():
    found = pc(DATA.to_numpy(), indep_test="pycmi", show_progress=False, **SHORT)
    assert arrows(found) == EDGES and found.G.get_num_edges() == 3
    assert arrows(pc(DATA.to_numpy(), indep_test="fisherz", show_progress=False)) != EDGES


@pytest.mark.parametrize("orient_rule", [None, "effect"])
def test_pgmpy_recovers_the_graph(orient_rule, pgmpy_test):
    search = PC(
        variant="stable",
        ci_test=pgmpy_test,
        significance_level=0.05,
        orient_rule=orient_rule,
        show_progress=False,
    )
    assert set(search.fit(DATA).causal_graph_.edges()) == EDGES


@pytest.fixture(scope="module")
def pgmpy_test():
    return CMITest(DATA, **SHORT)


def test_both_answer_from_the_fits_of_the_two_columns_in_either_order():
    fits = (pycmi.CMI.from_formula(f"{y} ~ .", DATA).fit(**SHORT) for y in "da")
    expected, back = (fit.test(x, "c") for fit, x in zip(fits, "ad", strict=True))
    for first, second in (0, 3), (3, 0):
        pvalue = CIT(DATA.to_numpy(), "pycmi", **SHORT)(first, second, (2,))
        assert pvalue == min(2 * expected.pvalue, 2 * back.pvalue, 1)
        test = CMITest(DATA, **SHORT)
        assert test(DATA.columns[first], DATA.columns[second], ["c"]) is (pvalue >= 0.05)
        assert (test.p_value_, test.effect_size_) == (pvalue, expected.estimate)


def test_a_search_keeps_one_model_for_each_complete_column():
    table = DATA.assign(b=DATA.b.mask(DATA.a > 1))
    test = CMITest(table)
    for question in ("a", "c", []), ("d", "a", ["c"]), ("c", "d", ["a"]), ("b", "d", ["c"]):
        test(*question)
    assert set(test._tests._models) == {"a", "c", "d"}
    alone = [pycmi.ci_test(y, x, "c", data=table, **TINY).pvalue for y, x in ("bd", "db")]
    assert test.p_value_ == min(2 * min(alone), 1)


def test_the_published_model_gives_its_posterior_tail():
    options = SHORT | {"model": pycmi.KunihamaDunson, "draws": 20, "burn": 20}
    expected = pycmi.ci_test("d", "a", data=DATA, **options)
    assert CIT(DATA.to_numpy(), "pycmi", **options)(0, 3) == 1 - expected.prob_positive


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="no option 'sead'"):
        CMITest(DATA, sead=1)


def test_declared_scales_reach_the_model():
    with pytest.raises(pycmi.DataError, match="positive"):
        CMITest(DATA, scales={"a": "positive"}, **SHORT)("a", "b")
    with pytest.raises(pycmi.DataError, match="positive"):
        CIT(DATA.to_numpy(), "pycmi", scales={0: "positive"}, **SHORT)(0, 1)
    with pytest.raises(pycmi.DataError, match="absent"):
        CMITest(DATA, scales={"absent": "count"})


def test_a_cache_file_is_refused(tmp_path):
    with pytest.raises(ValueError, match="cache_path"):
        CIT(DATA.to_numpy(), "pycmi", cache_path=str(tmp_path / "cache.json"))


TINY = SHORT | {"draws": 40, "burn": 40, "thin": 1}


@pytest.mark.parametrize("position", [0, 1, 2])
@pytest.mark.parametrize("idle", [1.0, np.nan, np.r_[1.0, 2.0, np.full(398, np.nan)]])
def test_a_column_that_does_not_vary_is_an_isolated_node(position, idle):
    table = DATA[["c", "d"]].copy()
    table.insert(position, "idle", idle)
    with pytest.warns(pycmi.DataWarning, match=f"Column {position} is constant") as warned:
        found = pc(table.to_numpy(), indep_test="pycmi", show_progress=False, **TINY)
    assert [str(note.message).count("joins it to no other") for note in warned].count(1) == 1
    assert found.G.get_num_edges() == 1 and not found.G.graph[position].any()


def test_pgmpy_refuses_gaps_but_searches_with_a_filled_copy():
    table = DATA[["c", "d"]].assign(d=DATA.d.mask(DATA.a > 1), site="north")
    test = CMITest(table, **TINY)
    search = PC(variant="stable", ci_test=test, significance_level=0.05, show_progress=False)
    with pytest.raises(ValueError, match="NaN"):
        search.fit(table)
    with pytest.warns(pycmi.DataWarning, match="'site' is constant"):
        graph = search.fit(table.ffill().bfill()).causal_graph_
    assert set(map(frozenset, graph.edges())) == {frozenset("cd")} and "site" in graph.nodes
    test("c", "d")
    assert test.effect_size_ == pycmi.ci_test("d", "c", data=table, **TINY).estimate


def test_a_column_that_is_constant_in_the_complete_rows_stops_nothing():
    table = pd.DataFrame({"smokes": DATA.a > 0, "packs": DATA.b.where(DATA.a > 0)})
    with pytest.warns(pycmi.DataWarning, match="'smokes' is constant in the complete rows"):
        assert CMITest(table, missing="drop")("packs", "smokes")


def test_masked_cells_are_missing():
    gaps = DATA[["c", "d"]].mask(DATA[["a", "b"]].to_numpy() > 1)
    masked = np.ma.masked_equal(gaps.fillna(-9).to_numpy(), -9)
    expected = pycmi.ci_test("d", "c", data=gaps, **TINY).estimate
    assert CIT(masked, "pycmi", **TINY)._tests(0, 1, []).estimate == expected
    test = CMITest({"c": masked[:, 0], "d": masked[:, 1]}, **TINY)
    assert not test("c", "d") and test.effect_size_ == expected
