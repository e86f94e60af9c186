"""P-values and groups, as the results, the summary, the report and the command line give them."""

import io
import json
import warnings
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import pycmi
from pycmi.cli import main
from pycmi.models.cmi.significance import ScoreTests

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUICK = {"draws": 40, "burn": 30, "chains": 2, "n_jobs": 1}
TWINS = ["=twin", "<b>twin"]


@pytest.fixture(scope="module")
def data():
    """Twins that tell the same, a strong effect, and one of 2.5 standard errors."""
    columns = np.random.default_rng(0).standard_normal((600, 7))
    cause, first, second, strong, faint, idle, noise = np.linalg.qr(columns)[0].T * np.sqrt(600)
    twins = dict(zip(TWINS, (cause + 0.01 * first, cause + 0.01 * second), strict=True))
    y = cause + strong + 2.5 / np.sqrt(600) * faint + noise
    return pd.DataFrame({"y": y, **twins, "strong": strong, "faint": faint, "idle": idle, "one": 1})


@pytest.fixture(scope="module")
def results(data):
    with warnings.catch_warnings(action="ignore"):
        return pycmi.CMI(data.y, data.drop(columns="y")).fit(seed=0, **QUICK)


def test_every_way_of_asking_gives_one_pvalue_whatever_the_seed(results, data):
    pvalues = results.pvalues
    assert pvalues["strong"] < 1e-20 and 0.005 < pvalues["faint"] < 0.05 and pvalues["one"] == 1
    assert results.test("faint").pvalue == pvalues["faint"] and results.test("one").pvalue == 1
    assert results.summary_frame().iloc[:, -1].equals(pvalues)
    direct = pycmi.ci_test("y", "faint", [*TWINS, "strong", "idle"], data=data, seed=5, **QUICK)
    assert direct.pvalue == pytest.approx(pvalues["faint"], rel=1e-3)
    assert results.test(TWINS).pvalue < 1e-20 < 0.05 < pvalues[TWINS].min()


@pytest.mark.parametrize("adjust", ["holm", "fdr_bh"])
def test_selection_by_pvalue(results, adjust):
    assert results.select(alpha=0.05) == ["strong", "faint"]
    for alpha in 0.01, 0.07, 0.2:
        passed = multipletests(results.pvalues, alpha, adjust)[0]
        assert results.select(alpha=alpha, adjust=adjust) == list(results.pvalues.index[passed])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": "holm"}, "give their level"),
        ({"alpha": 0.05, "fdr": 0.1}, "leave out"),
        ({"alpha": 5}, "alpha must be"),
        ({"alpha": 0.05, "adjust": "BH"}, "'fdr_bh'"),
    ],
)
def test_a_muddled_rule_is_refused(results, options, message):
    with pytest.raises(ValueError, match=message):
        results.select(**options)


def test_the_hierarchy_finds_the_twins_as_a_group(results):
    hierarchy = results.hierarchy(alpha=0.01)
    assert hierarchy.selected == [TWINS, ["strong"]]
    frame = hierarchy.frame
    below, above = frame.iloc[1:], frame.iloc[frame.parent[1:]]
    assert above.significant.all() and (below.adjusted.to_numpy() >= above.adjusted).all()
    assert (frame.adjusted >= np.minimum(frame.pvalue * 5 / frame["size"], 1)).all()
    labels = [text.get_text() for text in hierarchy.plot().axes[0].get_yticklabels()]
    plt.close()
    assert any(text.startswith(", ".join(TWINS)) for text in labels)
    assert "<b>" in repr(hierarchy) and "<b>" not in hierarchy._repr_html_()


def test_the_summary_and_the_report_name_the_faint_and_the_groups(results, tmp_path):
    notes = " ".join(results.summary().notes)
    assert "but no star: faint." in notes and "star: (=twin, <b>twin)." in notes
    assert f"{results.pvalues['faint']:.3f}" in str(results.test("faint").summary())
    results.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("<td>faint</td>") == 1 and "<b>twin" not in page
    assert "&lt;b&gt;twin" in page.partition('id="groups"')[2].partition("</ul>")[0]


def test_a_saved_file_holds_the_pvalues(results, monkeypatch):
    results.save(file := io.BytesIO())
    file.seek(0)
    loaded = pycmi.load(file)
    assert loaded.test(TWINS).pvalue == results.test(TWINS).pvalue
    monkeypatch.delattr(ScoreTests, "pvalue")
    assert loaded.pvalues.equals(results.pvalues)


def test_a_file_of_the_first_format_gives_pvalues():
    old = pycmi.load(Path(__file__).parent / "version_1" / "CMI.pycmi")
    assert old.pvalues[old.selected].max() < 0.01
    assert old.pvalues.equals(old.model.fit(seed=0, **QUICK).pvalues)


def test_the_published_model_points_to_the_default():
    old = pycmi.load(Path(__file__).parent / "version_1" / "KunihamaDunson.pycmi")
    for ask in lambda: old.pvalues, lambda: old.mutual_information().pvalue, old.hierarchy:
        with pytest.raises(ValueError, match=r"pycmi\.CMI"):
            ask()
    assert "pvalue" not in old.summary_frame() and "p-value" not in str(old.summary())


def test_the_command_line_selects_and_prints_groups(results, tmp_path, capsys):
    results.save(path := str(tmp_path / "fit.pycmi"))

    def show(*options):
        assert main(["show", path, *options]) == 0
        return capsys.readouterr().out

    assert show("--alpha", "0.01", "--adjust", "holm").endswith("adjusted by holm: strong\n")
    document = json.loads(show("--alpha", "0.05", "--hierarchy", "--format", "json"))
    assert document["significant"] == ["strong", "faint"]
    assert TWINS in [row["group"] for row in document["hierarchy"] if row["selected"]]
    assert "'=twin, <b>twin" in show("--hierarchy", "--format", "csv")
    assert main(["show", path, "--adjust", "holm"]) == 2


def test_scikit_learn_selects_by_pvalue(results, data):
    from sklearn.feature_selection import SelectFdr, SelectKBest

    from pycmi.integrations.sklearn import CMISelector, cmi_scores

    x = data.drop(columns="y")
    selector = CMISelector(alpha=0.05, random_state=0, **QUICK).fit(x, data.y)
    assert list(selector.get_feature_names_out()) == ["strong", "faint"]
    scores, pvalues = cmi_scores(x.to_numpy(), data.y, **QUICK)
    assert np.array_equal(scores, results.params) and np.array_equal(pvalues, results.pvalues)
    quick = partial(cmi_scores, **QUICK)
    for chooser in SelectKBest(quick, k=1), SelectFdr(quick, alpha=0.01):
        assert list(chooser.fit(x, data.y).get_feature_names_out()) == ["strong"]
