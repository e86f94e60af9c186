"""What the default model keeps of a table: scores, variables and the responses' parts."""

import numpy as np
import pytest
from numpy import inf, nan
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

import pycmi
from pycmi.data import make_table
from pycmi.models.cmi.basis.scores import FAR, fit_score
from pycmi.models.cmi.basis.terms import Rows, Term
from pycmi.models.cmi.basis.variables import curve, levels
from pycmi.models.cmi.encoding import encode
from pycmi.models.cmi.responses import class_order, class_parts, ordered_part

NORMAL, OTHER = default_rng(0).normal(size=(2, 600))
COLUMNS = {
    "normal": NORMAL,
    "lognormal": np.exp(2 * NORMAL),
    "cauchy": NORMAL / OTHER,
    "two clusters": NORMAL + 40 * (OTHER > 0.8),
    "many zeros": np.maximum(NORMAL, 0),
    "counts": np.floor(np.exp(1 + NORMAL)),
    "three values": np.digitize(NORMAL, [-1, 0.2]) * 1.0,
    "an outlier": np.r_[NORMAL[1:], 1e12],
    "forty orders of magnitude": np.sign(OTHER) * 10 ** (7 * NORMAL),
}


@pytest.fixture(params=COLUMNS)
def column(request):
    return COLUMNS[request.param]


class TestScores:
    def test_they_keep_the_order_and_are_tame(self, column):
        scores = fit_score(column)(np.sort(column))
        assert np.all(np.diff(scores) >= 0)
        assert np.abs(scores).max() <= FAR + 1
        ranks = ndtri((rankdata(np.sort(column)) - 0.5) / len(column))
        assert np.corrcoef(scores, ranks)[0, 1] > 0.9

    @pytest.mark.parametrize("unit", [1e-150, 3.7, 1e150])
    def test_units_do_not_matter(self, column, unit):
        assert_allclose(
            fit_score(unit * column)(unit * column), fit_score(column)(column), atol=1e-7
        )

    def test_the_inverse_returns_the_values(self, column):
        score = fit_score(column)
        inner = column[np.abs(score(column)) < FAR]
        assert_allclose(score(score.inverse(score(inner))), score(inner), atol=1e-7)

    def test_a_normal_column_gains_no_noise_from_its_ranks(self):
        values = 3 * NORMAL + 70
        assert_allclose(
            fit_score(values)(values), (NORMAL - NORMAL.mean()) / NORMAL.std(), atol=1e-6
        )

    def test_a_lognormal_column_is_bent_smoothly_to_nearly_its_logarithm(self):
        score, logs = fit_score(COLUMNS["lognormal"]), np.linspace(-4, 4, 200)
        assert np.corrcoef(score(COLUMNS["lognormal"]), NORMAL)[0, 1] > 0.99
        assert np.abs(np.diff(np.log(np.diff(score(np.exp(logs)))))).max() < 0.05

    def test_gaps_stay_gaps_and_new_values_stay_within_the_range(self):
        score = fit_score(np.r_[NORMAL, nan])
        assert_allclose(
            score(np.array([-1e300, nan, 1e300])), np.sort(score(NORMAL))[[0, 0, -1]] * [1, nan, 1]
        )


class TestVariables:
    def test_a_curves_functions_are_centred_orthogonal_and_scaled_by_band(self):
        values = np.round(NORMAL * 8) / 8  # few enough to be the points of the table
        variable = curve(values, (0,))
        functions = variable.functions(values[None], 99).astype(float)
        products = functions @ functions.T / len(values)
        assert variable.edges == (0, 1, 3, 8, 20, 40)
        assert_allclose(functions.mean(axis=1), 0, atol=1e-5)
        assert_allclose(products, np.diag(products.diagonal()), atol=1e-5)
        assert_allclose(np.add.reduceat(products.diagonal(), variable.edges[:-1]), 1, rtol=1e-5)
        assert_allclose(functions[0], (values - values.mean()) / values.std(), atol=1e-5)

    def test_that_nearly_holds_between_the_points(self, column):
        scores = fit_score(column)(column)
        variable = curve(scores, (0,))
        functions = variable.functions(scores[None], 99)
        assert_allclose(functions.mean(axis=1), 0, atol=1e-4)
        assert_allclose(np.add.reduceat(functions.var(axis=1), variable.edges[:-1]), 1, atol=0.25)

    @pytest.mark.parametrize("count", [2, 3, 4, 9])
    def test_few_values_get_just_the_functions_that_span_them(self, count):
        values = np.arange(600.0) % count
        functions = curve(values, (0,)).functions(values[None], 99)
        assert len(functions) == np.linalg.matrix_rank(functions) == count - 1

    def test_levels_are_centred_indicators_and_a_term_is_all_the_products(self):
        inputs = np.array([np.digitize(OTHER, [-1, 0.3]), NORMAL])
        group, line = levels(inputs[0], 0, 3), curve(NORMAL, (1,))
        indicators = inputs[0] == np.array([[1], [2], [0]])
        indicators = indicators - indicators.mean(axis=1, keepdims=True)
        expected = indicators[:, None] * line.functions(inputs, 3)[1:]
        design = Rows(inputs, (600,)).design([Term.of((line, 1), (group, 0))])
        assert_allclose(design, expected.reshape(6, -1), atol=1e-5)


class TestResponses:
    def test_bounds_keep_the_order_and_the_knots_have_their_normal_shares(self, column):
        scores = np.sort(fit_score(column)(column))
        part, _ = ordered_part(scores, np.ones(600), 3)
        assert np.all(part.lower <= part.upper)
        assert np.all((part.upper[:-1] <= part.lower[1:]) | (np.diff(scores) == 0))
        shares = np.mean(part.upper[:, None] <= part.knots, axis=0)
        assert_allclose(shares, ndtr(part.knots), atol=1e-9)

    @pytest.mark.parametrize(("repeats", "interval"), [(5, False), (6, True), (200, True)])
    def test_a_value_in_a_hundredth_of_the_rows_is_an_interval(self, repeats, interval):
        scores = np.maximum(NORMAL, np.sort(NORMAL)[repeats - 1])
        part, _ = ordered_part(scores, np.ones(600), 3)
        assert_array_equal(part.lower < part.upper, (scores == scores.min()) & interval)
        assert part.experts == 3

    def test_two_values_are_a_yes_or_a_no_and_a_gap_is_not_seen(self):
        part, _ = ordered_part(np.array([0.2, 1.5, nan, 0.2, 0.2]), np.ones(5), 3)
        assert (part.binary, part.experts) == (True, 1)
        assert_array_equal(part.weight, [1, 1, 0, 1, 1])
        assert_array_equal(part.lower, [-inf, 0, -inf, -inf, -inf])
        assert_array_equal(part.upper, [0, inf, inf, 0, 0])

    def test_classes_become_questions_from_the_commonest_down(self):
        codes = np.array([1, 3, 3, nan, 0, 0, 0])
        assert class_order(codes).tolist() == [0, 3, 1]
        first, second = class_parts(codes, np.ones(7), class_order(codes))
        assert_array_equal(first.weight, [1, 1, 1, 0, 1, 1, 1])
        assert_array_equal(first.lower == 0, codes == 0)
        assert_array_equal(second.lower, [-inf, 0, 0])
        assert_array_equal(second.upper, [0, inf, inf])

    def test_they_are_chained_from_the_most_complete_down(self):
        y = np.c_[NORMAL, OTHER][:60]
        y[:5, 0] = y[4:6, 1] = nan
        data = encode(make_table(y, NORMAL[60:120]), 3)
        assert [response.position for response in data.responses] == [1, 0]
        unseen = [sorted(data.order[part.weight == 0]) for part in data.parts]
        assert unseen == [[4, 5], [0, 1, 2, 3, 4, 5]]
        assert sorted(data.order[data.answered]) == list(range(6, 60))

    def test_the_names_of_classes_change_nothing(self, mixed_table):
        y, x = mixed_table(["categorical"], rows=200)
        renamed = y.replace({"a": "z", "d": "0"})
        one, other = (encode(make_table(table, x), 3) for table in (y, renamed))
        assert_array_equal(one.order, other.order)
        assert_equal([vars(part) for part in one.parts], [vars(part) for part in other.parts])


def test_only_a_value_far_commoner_than_its_neighbours_gets_a_spike():
    y, rounded, inflated = np.random.default_rng(0).normal(size=(3, 400))
    x = np.c_[np.round(5 * rounded), np.maximum(inflated, 0)]
    assert np.unique(x[:, 0], return_counts=True)[1].max() > 20
    terms = pycmi.CMI(y, x)._mixture.predictors.library.terms
    assert [term.sources for term in terms if term.factors[0][0].log_odds < 0] == [(1,)]
