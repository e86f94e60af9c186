import numpy as np
import pytest

import pycmi
from pycmi.inference.search import Search

pytestmark = pytest.mark.short_chains

RUN = {"draws": 100, "burn": 200, "thin": 2, "chains": 2, "seed": 0}


def test_a_selection_that_suffices_costs_one_pass(known_fit):
    found = known_fit.search()
    assert found.selected == ["strong", "dose"]
    rest = known_fit.test(["noise", "visits"])
    (step,) = found.path.to_dict("records")
    assert (step["subset"], step["size"], step["sufficient"]) == (("strong", "dose"), 2, True)
    assert (step["mean"], step["prob_positive"]) == (rest.estimate, rest.prob_positive)


def test_pure_noise_needs_no_predictor(model_class):
    y, *x = np.random.default_rng(0).standard_normal((4, 150))
    assert model_class(y, np.transpose(x)).fit(**RUN).search().selected == []


def test_the_search_finds_what_it_was_not_started_with(known_fit):
    found = Search(known_fit._fit, 0.95).run(needed=[])
    assert found.selected == ["strong", "dose"]
    path = found.path.set_index("subset")["sufficient"].to_dict()
    assert path[("strong", "dose")]
    assert not any(path[subset] for subset in [(), ("strong",)])


def test_candidates_that_were_ranked_too_high_are_dropped_again(known_fit, monkeypatch):
    noise, strong, visits, dose = 1, 0, 3, 2
    monkeypatch.setattr(Search, "_grow", lambda self, core: [noise, strong, visits, dose])
    assert Search(known_fit._fit, 0.95).run(needed=[]).selected == ["strong", "dose"]


def test_one_of_two_copies_is_enough(known_table):
    table = known_table.assign(copy=2 * known_table["strong"])
    with pytest.warns(pycmi.RedundancyWarning):
        results = pycmi.CMI.from_formula("y ~ .", table).fit(**RUN)
    assert results.search().selected in (["strong", "dose"], ["dose", "copy"])
