"""Run the examples of the pages and docstrings, as a reader would paste them."""

import re
from pathlib import Path

import pytest

import pycmi
from docs import outputs
from tests.rbridge.requirements import needs

PAGES = [*outputs.PAGES, outputs.ROOT / "CHANGELOG.md", outputs.ROOT / "CONTRIBUTING.md"]
LINK = re.compile(r"\]\((?!\w+:|#)([^)#\s]+)[^)]*\)")
WRITTEN = re.compile(r'\.(?:save|savefig|report|to_csv)\("([^"]+)"')
JUNK = re.compile(r" at 0x[0-9a-f]+>|^None$|\bnan\b", re.MULTILINE)
NUMBER = re.compile(r"\s*-?\d+\.\d*(e-\d+)?\s*")
R_PACKAGES = {"rbridge.": "base", "dcov_test": "energy", "hhg_test": "HHG"}

# What each page must print, as patterns. They follow from how the data were made, and hold for any
# sound sampler. In the simulated cases, y depends on x1, x4 and x7.
STARRED = [rf"^{name} +continuous .* \*$" for name in ("x1", "x4", "x7")]
EXPECTED = {
    "README.md": [r"Observations: +944", r"^party .* \*$", "party rising"],
    "coming-from.md": [r"^dose .* curved$", r"^age .* spread$", r"^marker +0\.000 +0\.[1-9]\d*$"],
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
    "gallery.md": [
        "not rejected",
        r"^dose .* True",
        r"^weight .* False",
        r"fertiliser +watered +1",
    ],
    "graphs.md": [r"^dose -- stress .* curved +\*$", "^True$", r"^stress \.\. sleep .* violated$"],
    "integrations.md": [*STARRED, "a --> c", "b --> c", "c --> d", r"\('c', 'd'\)"],
    "model-kunihama-dunson.md": [r"^\[.*'x1'.*'x7'.*\]$"],
    "p-values.md": [r"^\['dose'.*\]$", "Groups of Related", r"\['weight', 'bmi'\]\]$"],
    "pitfalls.md": [
        r"^Selected: \[\]$",
        r"matter: \[\['left', 'right'\]\]$",
        r"suffices: \['(left|right)'\]$",
        r"groups=None: selected \['building'\]",
        r"groups=school: selected \[\]",
        r"given \['fame'\]: 0\.[4-6]",
        r"^100 rows: P\(>0\) = 0\.[0-8]",
        "'speed': 'spread'",
    ],
    "r.md": [r"^partial distance covariance ", "method=\"Kendall's rank.*reject=True"],
    "results.md": [*STARRED, r"= 1\.00, answer.reject=True$", "not rejected"],
    "saved-results.md": [r"I\(y; x1, x2 \| x4\): estimate=0\.[0-2]"],
    "studies.md": [r"type1 +power +auc", r"Spearman +[\d. ]+$", r"AQM +[\d. ]+$"],
    "tutorial.md": [r"^\['party', 'ideology', 'clinton'\]$", r"Independence: +rejected"],
}


def code(path):
    return "".join(source["code"] for source in outputs.find(path))


def cases(paths):
    for path in filter(code, paths):
        marks = [needs(package) for call, package in R_PACKAGES.items() if call in code(path)]
        yield pytest.param(path, id=str(path.relative_to(outputs.ROOT)), marks=marks)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", list(cases(PAGES)))
def test_a_page_runs_and_shows_its_output(page, monkeypatch):
    one_chain = pycmi.KunihamaDunson._default_run | {"chains": 1}
    monkeypatch.setattr(pycmi.KunihamaDunson, "_default_run", one_chain)
    printed = stored = ""
    for example in outputs.run(page, {}):
        source = example.source
        if "print(" in source["code"]:
            assert example.printed
            assert source["output"], "The page lacks an output: run make outputs"
        assert example.figure or not source["picture"]
        for name in WRITTEN.findall(source["code"]):
            assert Path(name).stat().st_size > 0
        printed, stored = printed + example.printed, stored + source["output"]
    for output in printed, stored:
        assert not JUNK.search(output), output
        patterns = EXPECTED.get(page.name, [])
        assert [each for each in patterns if not re.search(each, output, re.M)] == [], output


@pytest.mark.parametrize(
    "modules",
    [outputs.MODULES, pytest.param(outputs.R_MODULES, marks=needs())],
    ids=["Python", "R"],
)
def test_docstrings_show_their_output(modules):
    namespace = {"pycmi": pycmi}
    examples = [example for module in modules for example in outputs.run(module, namespace)]
    assert examples
    for example in examples:  # Decimals differ from one machine to the next.
        assert NUMBER.sub("#", example.output) == NUMBER.sub("#", example.source["output"])


def test_renewing_replaces_outputs_and_pictures_and_nothing_else(tmp_path):
    first, second = "```python\nx = 6\nprint(x * 7)\n```\n", "\nText.\n\n```python\nx = 1\n```\n"
    plot = "\n```python\nimport pylab\npylab.plot([x])\n```\n\n![A dot](figures/dot.png)\n"
    page = tmp_path / "page.md"
    page.write_text(f"{first}{second}\n```text\nstale\n```\n{plot}")
    (tmp_path / "figures").mkdir()
    outputs.renew(page, {})
    assert page.read_text() == f"{first}\n```text\n42\n```\n{second}{plot}"
    assert (tmp_path / "figures" / "dot.png").read_bytes().startswith(b"\x89PNG")


def test_every_page_that_prints_has_its_output_checked():
    assert {page.name for page in PAGES if "print(" in code(page)} == set(EXPECTED)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = LINK.findall(page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
