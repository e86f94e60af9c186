import csv
import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from statsmodels.iolib.summary import Summary

import pycmi
from pycmi.datasets import case1

pytestmark = pytest.mark.short_chains


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(params=["fit", "test"])
def awkward(request, awkward_fit):
    names = awkward_fit.model.exog_names
    return awkward_fit if request.param == "fit" else awkward_fit.test(names[:2])


def test_the_text_shows_the_fit_and_each_row(known_fit):
    summary = known_fit.summary()
    assert isinstance(summary, Summary)
    lines = str(summary).splitlines()
    assert max(map(len, lines)) <= 80
    assert re.search(r"Response: +y \(continuous\) +Chains x draws: +2 x 200", lines[2])
    rows = {line.split()[0]: line.split()[1:] for line in lines[9:14]}
    pvalue = ["1.000"] if isinstance(known_fit.model, pycmi.CMI) else []
    assert rows["ones"] == ["unused", *["0.0000"] * 4, "0.000", *pvalue, "1.00", "400"]
    scale, *numbers, star = rows["dose"]
    assert (scale, star) == ("continuous", "*")
    expected = known_fit.summary_frame().loc["dose"]
    assert list(map(float, numbers[:5])) == pytest.approx(list(expected[:5]), abs=5e-5)
    assert "DataWarning: Constant" in summary.extra_txt


@pytest.mark.parametrize(
    ("missing", "count"), [("model", r"100 \(7 incomplete\)"), ("drop", r"93 \(7 dropped\)")]
)
def test_incomplete_rows_are_counted_and_saved(missing, count):
    sample, file = case1(100, seed=0), io.BytesIO()
    y, x = sample.endog.mask(sample.endog.index < 4), sample.exog.copy()
    x.iloc[2:7, 0] = np.nan
    results = pycmi.CMI(y, x, missing=missing).fit(draws=5, burn=20, seed=0)
    results.save(file)
    for shown in results, results.test("x1"), pycmi.load(file.getvalue()):
        assert re.search(f"Observations: +{count}", str(shown.summary()))


def test_the_header_follows_alpha(known_fit):
    assert re.search(r"\[2\.5% +97\.5%\]", str(known_fit.summary(alpha=0.05)))


def test_a_tests_summary_states_the_question_and_the_verdict(known_fit):
    result = known_fit.test("dose", ["strong", "visits"])
    text = str(result.summary())
    assert "x: dose (continuous). Given: strong (continuous), visits (count)." in text
    assert re.search(r"Independence: +rejected", text)
    assert f"{result.estimate:.4f}" in text
    assert "not rejected" in str(known_fit.test("noise").summary())


def test_a_long_condition_is_summed_up(with_draws):
    results = with_draws(*np.zeros((22, 2, 10)))
    assert "Given: all 21 other predictors." in str(results.test("x1").summary())


def test_close_calls_and_harmless_rhats_are_noted(with_draws):
    uniform = np.random.default_rng(0).permutation(1000).reshape(2, 500) / 1000
    burst = 0.001 * uniform * (np.arange(1000) < 300).reshape(2, 500)
    notes = " ".join(with_draws(uniform - 0.048, uniform + 1, burst).summary().extra_txt.split())
    assert "within Monte Carlo error of 0.95 for 'x1', so" in notes
    assert "R-hat is above 1.05 for 'x3', but" in notes


def test_names_cannot_control_a_terminal(awkward):
    assert str(awkward.summary()).replace("\n", "").isprintable()


def test_names_are_inert_in_html(awkward):
    for source in (awkward.summary().as_html(), awkward._repr_html_()):
        page = Page(source)
        assert page.tags == {"table", "caption", "thead", "tr", "th", "td", "p", "br"}
        assert "<script>alert(1)</script>" in "".join(page.texts)


def test_names_are_inert_in_a_spreadsheet(awkward_fit):
    rows = list(csv.reader(io.StringIO(awkward_fit.summary().as_csv())))
    cells = [cell for row in rows for cell in row]
    assert {"'=SUM(A1)", "'@<b>_", "'+<i>$^$ (continuous)"} <= set(cells)
    assert r'comma, "quote"\nline \x1b[31m' in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_negative_numbers_stay_numbers(with_draws):
    summary = with_draws(np.full((2, 10), -0.25)).summary()
    assert ',"-0.2500",' in summary.as_csv()
    assert "& $-0.2500$ &" in summary.as_latex()


def test_names_are_inert_in_latex(awkward):
    latex = awkward.summary().as_latex()
    assert r"{[}a\_b\%{]} \$\textbackslash{}input\{x\}\$ \& \#" in latex
    assert not re.search(r"(?<!\\)[%#_^~<>]", latex)
    commands = {name for name in re.findall(r"\\([a-z]+)", latex) if not name.startswith("text")}
    assert commands == {"begin", "end", "multicolumn", "noindent"} | {
        f"{place}rule" for place in ("top", "mid", "bottom")
    }
