"""Run each page's ```python examples in order, as a reader would paste them."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tests.rbridge.requirements import needs

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:|#)([^)#\s]+)[^)]*\)")
WRITTEN = re.compile(r'\.(?:save|savefig|report|to_csv)\("([^"]+)"')
JUNK = re.compile(r" at 0x[0-9a-f]+>|^None$|\bnan\b", re.MULTILINE)
R_PACKAGES = {"rbridge.": "base", "dcov_test": "energy", "hhg_test": "HHG", "lasso_test": "glmnet"}

# What each page must print, as patterns. They follow from how the data were made, and hold for any
# sound sampler. In the simulated cases, y depends on x1, x4 and x7.
STARRED = [rf"^{name} +continuous .* \*$" for name in ("x1", "x4", "x7")]
EXPECTED = {
    "README.md": [r"Observations: +944", r"^PID .* \*$", r"^\['PID'", r"^I\(y; x \| given\)"],
    "data.md": ["'visits': 'count'", "'yearly income': 'positive'", "'region': 'categorical'"],
    "effects.md": [r"^x1 +falling$", r"^x4 +rising$", r"^x7 +curved$", "obs_ci_lower"],
    "designs.md": [
        r"^Groups: +11 \(firm\)",
        r"^realgdp .* \*$",
        r"^\['value'.*\]$",
        r"^Counted rows: +8,419",
        r"^\['age', 'selfLR'\]\n\['selfLR'\]$",
        r"^Censored: +24 ",
    ],
    "files.md": [r"^age +float64$"],
    "graphs.md": [r"^dose -- stress .* curved +\*$", "^True$", r"^sleep \.\. stress .* violated$"],
    "integrations.md": [*STARRED, "a --> c", "b --> c", "c --> d", r"\('c', 'd'\)"],
    "model-kunihama-dunson.md": [r"^\[.*'x1'.*'x7'.*\]$"],
    "p-values.md": [r"^\['dose'.*\]$", "Groups of Related", r"\['weight', 'bmi'\]\]$"],
    "r.md": [r"^partial distance covariance ", "method=\"Kendall's rank.*reject=True"],
    "results.md": [*STARRED, r"^\['x1', 'x4', 'x7'\]$", r"\) 1\.0 True$", "not rejected"],
    "saved-results.md": [r"I\(y; x1, x2 \| x4\): estimate=0\.[0-2]"],
    "studies.md": [r"type1 +power +auc", r"Spearman +[\d. ]+$", r"AQM +[\d. ]+$"],
}


def examples(page):
    """Return the examples, padded so that a traceback gives the line of the page."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, found.start(1)) + found[1] for found in EXAMPLE.finditer(text)
    ]


def case(page):
    code = "".join(examples(page))
    marks = [needs(package) for call, package in R_PACKAGES.items() if call in code]
    return pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", [case(page) for page in PAGES if examples(page)])
def test_the_examples_run(page, tmp_path, monkeypatch, request, capsys):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    request.addfinalizer(lambda: plt.close("all"))
    namespace = {"__name__": "__main__"}
    output = ""
    for example in examples(page):
        exec(compile(example, str(page), "exec"), namespace)
        printed = capsys.readouterr().out
        assert printed.strip() or "print(" not in example
        output += printed
        for name in WRITTEN.findall(example):
            assert Path(name).stat().st_size > 0
    assert not JUNK.search(output), output
    patterns = EXPECTED.get(page.name, [])
    assert [each for each in patterns if not re.search(each, output, re.MULTILINE)] == [], output


def test_every_page_that_prints_has_its_output_checked():
    assert {page.name for page in PAGES if "print(" in "".join(examples(page))} == set(EXPECTED)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = LINK.findall(page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
