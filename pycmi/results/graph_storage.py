"""Saved graphs and checks of diagrams, in the container of all saved results."""

from collections.abc import Hashable, Sequence
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from pycmi.arguments import number_between, whole_number
from pycmi.mixture import Arrays
from pycmi.output.network.findings import EDGES, TESTS, Network
from pycmi.results.storage import FORMAT, decode_name, decode_notes, encode_name, encode_notes
from pycmi.sampling.archive import FilePath, Header, nest, unnest

_KEY = "network"
_NAMES, _FLAGS = ("a", "b", "node", "other"), ("selected", "violated")


def holds_network(header: Header) -> bool:
    return _KEY in header


def write(network: Network, target: FilePath | BinaryIO) -> None:
    """Write a network. Its tables give each name as a position among the nodes."""
    names = [*network.scales, *network.unmeasured]
    places = {name: j for j, name in enumerate(names)}
    content: Header = {
        "names": list(map(encode_name, names)),
        "scales": list(network.scales.values()),
        "level": network.level,
        "nobs": network.nobs,
        "seed": network.seed,
        "facts": list(network.facts.items()),
        "origin": list(network.origin.items()),
        "notes": encode_notes(network.notes),
        "arrows": [[places[name] for name in pair] for pair in network.arrows],
        "untested": [[places[name] for name in pair] for pair in network.untested],
    }
    arrays: Arrays = {}
    for label, table in {"edges": network.edges, "tests": network.tests}.items():
        if table is not None:
            content[label] = table["relation"].tolist()
            kept = table.columns.drop("relation")
            arrays |= nest(label, {column: _encoded(table[column], places) for column in kept})
    FORMAT.write(target, {"pycmi": network.version, _KEY: content}, arrays)


def read(header: Header, arrays: Arrays) -> Network:
    """Return the content of an open file."""
    content = header[_KEY]
    names, scales = list(map(decode_name, content["names"])), list(map(str, content["scales"]))
    measured = names[: len(scales)]
    if len(set(names)) < len(names):
        raise ValueError("two nodes share a name")

    def table(label: str, columns: Sequence[str]) -> pd.DataFrame:
        stored = unnest(label, arrays) | {"relation": np.array(content[label], dtype=str)}
        if any(len(stored[column]) != len(content[label]) for column in columns):
            raise ValueError("the columns of a table differ in length")
        return pd.DataFrame({k: _decoded(k, stored[k], measured) for k in columns})

    return Network(
        dict(zip(measured, scales, strict=True)),
        number_between("level", content["level"], 0, 1),
        table("edges", EDGES),
        whole_number("nobs", content["nobs"], 1),
        whole_number("seed", content["seed"], 0),
        {str(label): str(text) for label, text in content["facts"]},
        {str(label): str(text) for label, text in content["origin"]},
        decode_notes(content["notes"]),
        str(header["pycmi"]),
        table("tests", TESTS) if "tests" in content else None,
        tuple((names[a], names[b]) for a, b in content["arrows"]),
        tuple(names[len(scales) :]),
        tuple((names[a], names[b]) for a, b in content["untested"]),
    )


def _encoded(column: "pd.Series[Any]", places: dict[Hashable, int]) -> np.ndarray:
    if column.name in _NAMES:
        return np.array([places[name] for name in column], np.int64)
    if column.name == "given":
        return np.array([[name in given for name in places] for given in map(set, column)], bool)
    return column.to_numpy()


def _decoded(column: str, values: np.ndarray, names: list[Hashable]) -> "pd.Series[Any]":
    if column in _NAMES:
        return pd.Series([names[j] for j in values], dtype=object)
    if column == "given":
        return pd.Series([tuple(names[j] for j in np.flatnonzero(v)) for v in values], dtype=object)
    return pd.Series(values).astype(
        {"relation": str}.get(column, bool if column in _FLAGS else float)
    )
