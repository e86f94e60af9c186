"""The default model's encoding and terms as plain arrays, and checks on what a file returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pycmi._kernels.cmi.sweep import CONSTANTS
from pycmi.data.measures import is_unordered
from pycmi.data.table import Table
from pycmi.mixture import Arrays
from pycmi.models.arrays import Layout, check_layout, check_values
from pycmi.models.cmi.basis.scores import Score
from pycmi.models.cmi.basis.terms import Term
from pycmi.models.cmi.basis.variables import Variable
from pycmi.models.cmi.collection import collect
from pycmi.models.cmi.distributions.gaps import Gaps
from pycmi.models.cmi.encoding import Encoded, Response, censoring, input_columns, score_inputs
from pycmi.models.cmi.responses import Part, Scale
from pycmi.models.cmi.shared import shared_layout
from pycmi.models.cmi.switches import EXPERT

Record = dict[str, Any]


def to_arrays(data: Encoded, gaps: Gaps, terms: Sequence[Term]) -> Arrays:
    """Each kind of record has one array for each field, and one of the records' lengths in it."""
    variables = list(dict.fromkeys(variable for term in terms for variable, _ in term.factors))
    numbers = {variable: k for k, variable in enumerate(variables)}
    records: dict[str, list[Record]] = {
        "table": [{"order": data.order, "filled": data.inputs[data.missing], "gaps": gaps.values}],
        "score": [vars(score) for score in data.scores if score],
        "response": [
            {"position": r.position, "parts": len(r.parts), "classes": r.classes}
            | (vars(r.scale) if r.scale else {"scores": np.empty(0), "normal": np.empty(0)})
            for r in data.responses
        ],
        "part": [vars(part) for part in data.parts],
        "variable": [vars(variable) for variable in variables],
        "term": [
            {"factors": np.array([(numbers[v], band) for v, band in term.factors], np.intp)}
            for term in terms
        ],
    }
    arrays = {}
    for kind, some in records.items():
        for field in some[0] if some else ():
            values = [np.ravel(record[field]) for record in some]
            arrays[f"{kind}.{field}"] = np.concatenate(values)
            arrays[f"{kind}.{field}.lengths"] = np.array([len(value) for value in values])
    return arrays


def from_arrays(arrays: Arrays, table: Table) -> tuple[Encoded, Gaps, tuple[Term, ...]]:
    """Raise ValueError unless the arrays fit the table."""
    try:
        data, gaps = _read_encoding(arrays, table)
        variables = [
            _read_variable(record, len(data.inputs)) for record in _read(arrays, "variable")
        ]
        _require(within(arrays["term.factors"][::2], len(variables)), "terms")
        terms = tuple(
            Term(
                tuple((variables[k], band) for k, band in record["factors"].reshape(-1, 2).tolist())
            )
            for record in _read(arrays, "term")
        )
        bands = (0 <= band < v.bands for term in terms for v, band in term.factors)
        _require(all(bands) and len(set(terms)) == len(terms) > 0, "terms")
        _require(all(term.allowed for term in terms), "terms")
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError("the mixture's encoding does not fit the table") from error
    return data, gaps, terms


def _read(arrays: Arrays, kind: str) -> list[Record]:
    names = [name for name in arrays if name.startswith(f"{kind}.") and name.count(".") == 1]
    fields = {}
    for name in names:
        array, lengths = arrays[name], arrays[f"{name}.lengths"]
        _require((lengths >= 0).all() and lengths.sum() == len(array), f"{kind}s")
        fields[name.partition(".")[2]] = np.split(array, np.cumsum(lengths)[:-1])
    return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]


def _read_encoding(arrays: Arrays, table: Table) -> tuple[Encoded, Gaps]:
    (whole,), responses = _read(arrays, "table"), _read(arrays, "response")
    positions = [record["position"].item() for record in responses]
    _require(sorted(positions) == list(range(len(table.responses))), "responses")
    columns, order = input_columns(table, positions), whole["order"].astype(np.intp, casting="safe")
    counts = 1 if table.design.freq_weights is None else table.design.freq_weights
    _require(
        within(order, table.nobs) and np.all(np.bincount(order, None, table.nobs) <= counts), "rows"
    )
    _require(np.all(np.diff(table.design.take(order).sequence(len(order))) == 1), "rows")
    stored = [_read_score(record) for record in _read(arrays, "score")]
    scores = tuple(None if is_unordered(column) else stored.pop(0) for column in columns)
    inputs = score_inputs(columns, scores, order)
    missing = np.isnan(inputs)
    inputs[missing] = whole["filled"]
    parts = [_read_part(record, len(order)) for record in _read(arrays, "part")]
    encoded = tuple(
        Response(
            position,
            tuple(parts.pop(0) for _ in range(record["parts"].item())),
            Scale(record["scores"], record["normal"]) if len(record["scores"]) else None,
            record["classes"],
        )
        for position, record in zip(positions, responses, strict=True)
    )
    level_counts = np.array([len(c.levels) * is_unordered(c) for c in columns])
    collected = collect(table, order), censoring(table, order)
    data = Encoded(order, scores, level_counts, inputs, missing, encoded, *collected)
    for response, count in zip(encoded, level_counts[data.predictors :], strict=True):
        _check_response(response, count)
    cell_rows, cell_inputs = np.nonzero(missing[: data.predictors].T)
    values = whole["gaps"].reshape(len(cell_rows), -1 if len(cell_rows) else 1).astype(float)
    check_values({"inputs": inputs, "completions": values})
    _require(len(data.answered) > 0, "responses")
    return data, Gaps(cell_rows, cell_inputs, values)


def _read_score(record: Record) -> Score:
    check_values(record, positive=("unit", "width"))
    _require(_rises(record["points"]) and _rises(record["scores"]), "scores")
    unit, centre, width = (record[name].item() for name in ("unit", "centre", "width"))
    return Score(unit, centre, width, record["points"], record["scores"])


def _check_response(response: Response, levels: int) -> None:
    classes, scale, parts = response.classes, response.scale, len(response.parts)
    if scale:
        check_values(vars(scale))
        _require(parts == 1 and len(scale.scores) == len(scale.normal), "responses")
    else:
        _require(within(classes, levels) and len(set(classes)) == parts + 1 > 1, "responses")


def _read_part(record: Record, rows: int) -> Part:
    weight, lower, upper, knots = (
        record[name].astype(float) for name in ("weight", "lower", "upper", "knots")
    )
    _require(len(weight) == len(lower) == len(upper) <= rows and (lower <= upper).all(), "parts")
    _require(2 < len(knots) <= CONSTANTS["MOST_SEGMENTS"] and (np.diff(knots) > 0).all(), "parts")
    _require(np.isinf(knots[[0, -1]]).all() and np.all((weight >= 0) & (weight < np.inf)), "parts")
    experts = int(record["experts"].item())
    _require(1 <= experts <= CONSTANTS["MOST_EXPERTS"], "parts")
    return Part(weight, lower, upper, knots, experts, bool(record["mixed"].item()))


def _read_variable(record: Record, inputs: int) -> Variable:
    check_values(record)
    sources, edges = (tuple(map(int, record[name])) for name in ("sources", "edges"))
    table = record["table"].astype(np.float32).reshape(edges[-1], len(record["points"]))
    _require(1 <= len(sources) <= 2 and min(sources) >= 0 and max(sources) < inputs, "variables")
    _require(edges[0] == 0 and (np.diff(edges) > 0).all() and table.shape[1] > 1, "variables")
    _require(_rises(record["points"]), "variables")
    a, b, c = record["mix"].tolist()
    return Variable(sources, (a, b, c), record["points"], table, edges, record["log_odds"].item())


def posterior_layout(data: Encoded, gaps: Gaps, draws: int, entries: int) -> Layout:
    parts = data.parts
    by_expert = draws, len(parts), max(part.experts for part in parts)
    return {
        "counts": (np.intc, (draws,)),
        "entries": (np.intc, (entries, 3)),
        "values": (np.float64, (entries,)),
        "slopes": (np.float64, (draws, len(parts), max(len(part.knots) - 1 for part in parts))),
        "shares": (np.float64, by_expert),
        "precisions": (np.float64, by_expert),
        "chosen": (np.uint8, (draws, len(gaps.rows))),
        "occupied": (np.intc, (draws,)),
        **shared_layout(data.collection, draws, len(parts)),
    }


def check_posterior(posterior: Arrays, data: Encoded, gaps: Gaps, terms: Sequence[Term]) -> None:
    """Raise ValueError unless the kernels can safely read it."""
    sizes = (np.size(posterior.get(name, ())) for name in ("counts", "values"))
    check_layout(posterior, posterior_layout(data, gaps, *sizes))
    check_values(posterior, positive=("slopes", "precisions"))
    _, parts, experts = posterior["shares"].shape
    counts, width = posterior["counts"], sum(term.width for term in terms)
    _require((counts >= 0).all() and counts.sum() == len(posterior["values"]), "counts")
    _require(within(posterior["entries"], np.array([parts, EXPERT + experts, width])), "entries")
    draw_of = np.repeat(np.arange(len(counts)), counts)
    _require(_rises(draw_of * parts + posterior["entries"][:, 0]), "entries")
    shares = posterior["shares"]
    _require((shares >= 0).all() and np.allclose(shares.sum(axis=2), 1), "shares")
    _require(within(posterior["chosen"], gaps.values.shape[1]), "completions")


def within(indices: NDArray[np.integer], limits: int | NDArray[np.integer]) -> bool:
    return bool(np.all((indices >= 0) & (indices < limits)))


def _rises(values: NDArray[Any]) -> bool:
    return bool(np.all(values[1:] >= values[:-1]))


def _require(condition: bool | np.bool_, name: str) -> None:
    if not condition:
        raise ValueError(f"the mixture's {name} hold impossible values")
