"""Saved files, the picture and the commands."""

import io
import json
from dataclasses import replace
from itertools import combinations

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pycmi
from pycmi.cli import main
from pycmi.results.graphs import GraphResults

SHORT = ["--draws", "40", "--burn", "30", "--seed", "0", "--jobs", "1"]


@pytest.mark.parametrize("name", ["found", "check"])
def test_a_saved_file_holds_everything(name, request):
    results, file = request.getfixturevalue(name), io.BytesIO()
    results.save(file)
    loaded = pycmi.load(file.getvalue())
    assert type(loaded) is type(results) and str(loaded.summary()) == str(results.summary())
    for table in ("edges", "tests")[: 1 + (name == "check")]:
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(results, table))


def test_a_diagram_with_nothing_to_test_and_numbers_for_names(chain, quietly, tmp_path):
    check = quietly(pycmi.check_dag, "0 -> 1", chain[["b", "c"]].set_axis([0, 1], axis=1))
    check.save(tmp_path / "check")
    loaded = pycmi.load(tmp_path / "check")
    assert not loaded.reject and loaded.tests.empty and "no independence" in str(loaded.summary())
    assert loaded.edges[["a", "b"]].to_numpy().tolist() == [[0, 1]]


def test_thirty_labels_do_not_collide(found):
    names = [f"{'blood pressure at rest $'[: 3 + 5 * (k % 6)]} {k}" for k in range(30)]
    pairs = [(names[a], names[b]) for a, b in nx.gnm_random_graph(30, 40, seed=0).edges]
    edges = found.edges.iloc[[0] * 40].assign(a=[a for a, _ in pairs], b=[b for _, b in pairs])
    edges["mean"] = np.linspace(0.01, 0.5, 40)
    network = replace(found._network, scales=dict.fromkeys(names, "count"), edges=edges)
    figure, again = GraphResults(network).plot(), GraphResults(network).plot()
    (ax,) = figure.axes
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 30 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert [t.get_position() for t in ax.texts] == [t.get_position() for t in again.axes[0].texts]
    assert len({line.get_linewidth() for line in ax.patches[:40]}) == 40
    plt.close("all")


def test_the_key_names_what_is_drawn(check):
    _, ax = plt.subplots()
    assert check.plot(ax=ax) is ax.figure
    key = [text.get_text() for text in ax.get_legend().get_texts()]
    assert key[:5] == ["Falling", "Curved", "No clear support", "Not measured", "Missing link"]
    plt.close("all")


def test_the_commands(chain, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    chain.rename(columns={"c": "=c"}).to_csv("table.csv", index=False)
    (tmp_path / "dag.txt").write_text('dag { b "=c" }', encoding="utf-16")
    outputs = ["--save", "saved", "--plot", "graph.png", "--report", "graph.html"]
    assert main(["graph", "table.csv", "--exclude", "a", "d", *outputs, *SHORT]) == 0
    printed = capsys.readouterr().out
    assert "1 of 3 pairs" in printed and plt.imread("graph.png").std() > 0
    assert main(["show", "saved"]) == 0 and capsys.readouterr().out == printed
    assert main(["show", "saved", "--format", "csv"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("'=c,b,")
    assert main(["check-dag", "table.csv", "--dag", "dag.txt", "--format", "json", *SHORT]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["reject"] is True and document["edges"] == []
    for arguments, message in [
        (["check-dag", "table.csv", "--dag", "dag.txt", "--save", "dag.txt"], "the diagram"),
        (["graph", "table.csv", "--status", "d"], "--censored"),
        (["graph", "table.csv", "--plot", "graph.doc"], ".png"),
        (["predict", "saved", "table.csv"], "holds a graph"),
    ]:
        assert main(arguments) == 2 and message in capsys.readouterr().err
