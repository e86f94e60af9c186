"""The report, as headless Chromium shows it."""

import os
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

import pycmi
from pycmi.cli import main
from pycmi.datasets import case1

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHORT = {"draws": 60, "burn": 100, "thin": 1, "chains": 2, "seed": 31, "n_jobs": 1}
AWKWARD = [
    "<script>document.title = 'ran'</script>",
    '"><img src=x onerror=alert(1)>',
    "{{ 7 * 7 }} & $a_b%$",
    "年齢",
    "long" * 40,
]


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        give_up = pytest.fail if os.environ.get("PYCMI_REQUIRE_CHROMIUM") == "1" else pytest.skip
        give_up("Chromium and its driver are not installed.")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in "--headless", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND":
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def show(browser, tmp_path):
    """Open a report, and return a function from a CSS selector to the texts in view."""

    def show(results):
        results.report(tmp_path / "report.html")
        browser.get((tmp_path / "report.html").as_uri())
        assert browser.get_log("browser") == []  # Nothing failed to load or was blocked.
        widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
        assert len(widths) >= 2 and min(widths) > 0
        return lambda css: browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            ".filter(e => e.checkVisibility()).map(e => e.innerText.trim())",
            css,
        )

    return show


@pytest.fixture(scope="module")
def results():
    sample = case1(200, seed=0)
    return pycmi.CMI(sample.endog, sample.exog[["x1", "x2", "x4", "x7", "x10"]]).fit(**SHORT)


def test_the_findings_name_the_selected(show, results):
    texts = show(results)
    assert results.selected == ["x1", "x4", "x7"]
    assert texts(".headline")[0].startswith("3 of the 5 predictors")
    assert set(texts(".headline .name")) == {"y", "x1", "x4", "x7"}
    sentences = {text.split()[1]: text for text in texts("#effects figcaption")}
    assert len(texts("#effects img")) == len(sentences) == 3
    assert "mean of y falls" in sentences["x1"] and "mean of y rises" in sentences["x4"]
    assert texts("h2")[-1] == "Does the model fit?" and len(texts("#checks img")) == 4


@pytest.mark.parametrize(
    ("missing", "said"),
    [("model", "100 observations (4 incomplete)"), ("drop", "4 incomplete rows were left out")],
)
def test_incomplete_rows_are_counted(show, missing, said):
    sample = case1(100, seed=0)
    model = pycmi.CMI(sample.endog.mask(sample.endog.index < 4), sample.exog, missing=missing)
    assert said in show(model.fit(**SHORT))("body")[0]


def test_the_table_holds_the_results(show, results):
    texts = show(results)
    rows = [row.replace("\N{MINUS SIGN}", "-").split("\t") for row in texts("#estimates tbody tr")]
    expected = results.summary_frame().sort_values("mean", ascending=False)
    assert [row[0] for row in rows] == list(expected.index)
    for name, mean, interval, correlation, evidence, _, selected in rows:
        row = expected.loc[name]
        shown = [float(number) for number in (mean, *interval.split(" to "))]
        assert shown == pytest.approx(list(row[["mean", "lower", "upper"]]), abs=5.1e-5)
        assert float(evidence.rstrip("%")) == pytest.approx(100 * row["prob_positive"], abs=0.051)
        assert selected == ("yes" if row["selected"] else "no")
        if row["selected"]:
            assert -np.log(1 - float(correlation) ** 2) / 2 == pytest.approx(row["mean"], abs=0.01)
            assert correlation[0] == ("+" if name == "x4" else "-")


def test_the_page_says_how_to_repeat_the_fit(show, results):
    (text,) = show(results)("#repeat")
    assert "fit(draws=60, burn=100, thin=1, chains=2, seed=31)" in text
    assert f"pycmi {pycmi.__version__}" in text and f"numpy {np.__version__}" in text


def test_the_page_names_the_file_and_the_options(show, known_table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known_table.to_csv("<b>a b.csv", index=False)
    table = pycmi.read_table("<b>a b.csv", footer_rows=0, na_values={"dose": [-9]})
    model = pycmi.CMI.from_formula("y ~ dose", table, scales={"dose": "continuous"}, missing="drop")
    assert show(model.fit(**SHORT))("#repeat dd")[:3] == [
        "read_table('<b>a b.csv', footer_rows=0, na_values={'dose': [-9]})",
        "scales={'dose': 'continuous'}, missing='drop'",
        "y ~ dose",
    ]
    options = "--response y --na-values 99 --draws 9 --burn 9 --save fit"
    assert main(["fit", "<b>a b.csv", *options.split()]) == 0
    assert show(pycmi.load("fit"))("#repeat dd")[0] == f"pycmi fit '<b>a b.csv' {options}"


def test_assumptions_and_warnings_are_shown(show):
    sample = case1(60, seed=0)
    exog = sample.exog[["x1", "x4"]].assign(ones=1, region=["north", "south", "west"] * 20)
    exog.loc[:6, "x4"] = np.nan
    results = pycmi.CMI(sample.endog, exog).fit(**SHORT | {"draws": 4})
    texts = show(results)
    assert {type(note) for note in results.notes} >= {pycmi.DataWarning, pycmi.ConvergenceWarning}
    assert sorted(texts("#warnings p")) == sorted(map(str, results.notes))
    assert "provisional" in texts("#findings .caution")[0]
    assert texts("#estimates tbody tr")[-1].startswith("ones\tnot used")
    numbers, labels = texts("#scales dd")
    assert f"x4 ({exog.x4.min():.4g} to {exog.x4.max():.4g})" in numbers.replace(
        "\N{MINUS SIGN}", "-"
    )
    assert (numbers.count("("), labels) == (3, "region (north, south, west)")
    assert "7 in x4" in texts("#scales")[0]


def test_a_long_table_folds_the_weakest_away(show, browser):
    x = np.random.default_rng(0).standard_normal((150, 68))
    texts = show(pycmi.CMI(3 * x[:, 67] + np.sin(np.arange(150)), x[:, 1:]).fit(**SHORT))
    names = texts("#estimates tbody th")
    assert (names[0], len(names)) == ("x67", 20)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    printed = texts("#estimates tbody th")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert len(printed) == 67
    browser.find_element(By.CSS_SELECTOR, "#estimates summary").click()
    assert sorted(texts("#estimates tbody th")) == sorted(f"x{j}" for j in range(1, 68))


@pytest.mark.parametrize(
    ("slope", "columns", "headline"),
    [
        (3, 1, "x1 carries information about y."),
        (0, 1, "There is no clear evidence that x1 carries information about y."),
        (0, 2, "There is no clear evidence that any one predictor"),
    ],
)
def test_other_outcomes_read_well(show, slope, columns, headline):
    noise, *x = np.random.default_rng(0).standard_normal((1 + columns, 80))
    texts = show(pycmi.CMI(slope * x[0] + noise, np.transpose(x)).fit(**SHORT))
    assert texts(".headline")[0].startswith(headline)


def test_the_published_model_carries_a_caution(show, results):
    sample = case1(seed=0)
    published = pycmi.KunihamaDunson(sample.endog, sample.exog[["x1", "x4"]]).fit(**SHORT)
    assert "select irrelevant predictors" in show(published)("#findings")[0]
    assert "select irrelevant predictors" not in show(results)("#findings")[0]


def test_names_stay_text_and_fit_a_phone(show, browser):
    sample = case1(60, seed=0)
    exog = sample.exog.iloc[:, :5].set_axis(AWKWARD, axis=1)
    exog["kind"] = pd.Categorical(AWKWARD[:3] * 20)
    response = "</title><b>y"
    texts = show(pycmi.CMI(sample.endog.rename(response), exog).fit(**SHORT))
    assert browser.title == f"What carries information about {response}?"
    assert sorted(texts("#estimates tbody th")) == sorted([*AWKWARD, "kind"])
    assert AWKWARD[0] in texts("#scales")[0]
    assert browser.find_elements(By.CSS_SELECTOR, "script, b") == []
    browser.set_window_size(400, 800)
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_a_saved_result_gives_the_same_page(results, tmp_path):
    figures = plt.get_fignums()
    results.save(tmp_path / "saved")
    results.report(tmp_path / "fitted.html")
    pycmi.load(tmp_path / "saved").report(str(tmp_path / "loaded.html"))
    assert (tmp_path / "fitted.html").read_bytes() == (tmp_path / "loaded.html").read_bytes()
    assert plt.get_fignums() == figures


def test_a_missing_folder_is_named(results, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent.report\.html"):
        results.report(tmp_path / "absent" / "report.html")


def test_a_name_of_another_format_is_refused(results, tmp_path):
    (tmp_path / "paper.pdf").write_text("kept")
    with pytest.raises(ValueError, match=r"end in \.html, not \.pdf"):
        results.report(tmp_path / "paper.pdf")
    assert (tmp_path / "paper.pdf").read_text() == "kept"


@pytest.mark.parametrize("diagram", [False, True])
def test_the_page_of_a_network(browser, tmp_path, diagram):
    first, second, third = AWKWARD[:3]
    a, error, noise = np.random.default_rng(0).standard_normal((3, 100))
    table = pd.DataFrame({first: a, second: a + error, third: noise})
    if diagram:
        results = pycmi.check_dag([(first, third), (second, third)], table, **SHORT)
    else:
        results = pycmi.graph(table, **SHORT)
    results.report(tmp_path / "network.html")
    browser.get((tmp_path / "network.html").as_uri())
    assert browser.get_log("browser") == [] and browser.title.endswith("?")
    assert browser.execute_script("return document.images[0].naturalWidth") > 0
    (row,) = (row.text for row in browser.find_elements(By.CSS_SELECTOR, "tr.selected"))
    assert first in row and second in row and row.endswith("rising")
    headline = browser.find_element(By.CLASS_NAME, "headline").text
    assert headline.startswith("The data contradict" if diagram else "1 of the 3 pairs")
