import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from pycmi.studies import plot_roc, plot_tradeoff, roc_curves, summarise


def replicates(relevant, selected, score, scenario="s", method="m"):
    """Build a study's table from arrays with a row for each data set."""
    sets, width = np.shape(selected)
    columns = {
        "replicate": np.repeat(range(sets), width),
        "relevant": np.tile(relevant, sets).astype(bool),
        "selected": np.ravel(selected).astype(bool),
        "score": np.ravel(score).astype(float),
    }
    return pd.DataFrame(columns).assign(
        scenario=scenario, method=method, engine="e", cpu_seconds=1.0, error=None
    )


def test_rates_match_a_count_by_hand():
    selected = [[1, 1, 1, 0, 0], [1, 0, 0, 0, 0], [0, 0, 0, 0, 0]]
    row = summarise(replicates([1, 1, 0, 0, 0], selected, selected)).loc["s", "m"]
    expected = {
        "type1": [1 / 3, 0, 0],
        "type2": [0, 1 / 2, 1],
        "power": [1, 1 / 2, 0],
        "ppv": [2 / 3, 1],  # Undefined where nothing is selected.
        "npv": [1, 3 / 4, 3 / 5],
        "accuracy": [4 / 5, 4 / 5, 3 / 5],
    }
    for name, rates in expected.items():
        assert row[name] == pytest.approx(100 * np.mean(rates))
        assert row[f"{name}_se"] == pytest.approx(100 * np.std(rates, ddof=1) / len(rates) ** 0.5)


@pytest.mark.parametrize("floor", [-np.inf, 0.0], ids=["distinct", "tied at zero"])
def test_auc_is_the_rank_statistic_and_its_error_the_spread(floor):
    rng, relevant = np.random.default_rng(0), np.arange(10) < 3
    scores = rng.normal(relevant, size=(200, 50, 10)).clip(floor)
    areas = [100 * roc_auc_score(np.tile(relevant, 50), score.ravel()) for score in scores]
    row = summarise(replicates(relevant, scores[0] > 1, scores[0])).loc["s", "m"]
    assert row["auc"] == pytest.approx(areas[0], abs=0.3)
    assert row["auc_se"] == pytest.approx(np.std(areas), rel=0.3)


def test_a_null_scenario_has_no_power_or_curve():
    null = replicates([0, 0], [[1, 0], [0, 0]], [[1, 0], [0, 0]])
    row = summarise(null).loc["s", "m"]
    assert row["type1"] == 25
    assert row[["power", "auc"]].isna().all()
    assert roc_curves(null).empty


def test_figures_draw_the_tables_numbers():
    selected = [[1, 1, 0], [0, 0, 0]]
    study = pd.concat(
        [
            replicates([1, 0, 0], selected, selected, "s", r"$\both$"),
            replicates([1, 0, 0], [[1, 0, 0]] * 2, selected, "t", r"$\both$"),
            replicates([1, 0, 0], selected, selected, "s", "one"),
        ],
        ignore_index=True,
    )
    figure = plot_tradeoff(study, {"average": ["s", "t"]})
    figure.draw_without_rendering()
    markers, labels = figure.axes[0].get_legend_handles_labels()
    assert labels == [r"$\both$"]
    assert markers[0].get_xydata().tolist() == [[12.5, 75]]
    curve = plot_roc(study).axes[0].lines[0].get_xydata()
    assert np.unique(curve, axis=0).tolist() == [[0, 0], [25, 50], [100, 100]]
