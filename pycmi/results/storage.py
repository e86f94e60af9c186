"""Saved results: what goes into the file, and the checks on what comes out."""

from collections.abc import Hashable, Iterable
from dataclasses import asdict, dataclass
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from pycmi import exceptions
from pycmi.arguments import number_between
from pycmi.data.decisions import decisions_of, with_decisions
from pycmi.data.design import restore_design
from pycmi.data.table import Column, Table
from pycmi.exceptions import DataWarning
from pycmi.inference.fit import Fit, Specification
from pycmi.mixture import Arrays
from pycmi.sampling.archive import FilePath, Format, Header, nest, unnest
from pycmi.sampling.posterior import Draws
from pycmi.sampling.settings import Settings

FORMAT = Format("pycmi results", 2)

_NOTE_CLASSES = {
    name: kind
    for name, kind in vars(exceptions).items()
    if isinstance(kind, type) and issubclass(kind, Warning)
}


@dataclass(frozen=True, eq=False)
class Saved:
    """What a file holds: a ``Fit``, but for the code of its mixture."""

    model: Specification
    mixture: str
    decisions: Arrays
    settings: Settings
    chains: list[Arrays]
    information: Draws
    allowance: float
    version: str
    notes: tuple[Warning, ...]
    pvalues: list[float]  # for each predictor, or empty


def write(fit: Fit, target: FilePath | BinaryIO) -> None:
    """Write results, with all that is needed to answer new questions."""
    model, table, posterior = fit.model, fit.table, fit.posterior
    assert posterior.each is not None
    header = {
        "pycmi": fit.version,
        "model": model.kind,
        "mixture": posterior.mixture.name,
        "allowance": float(fit.allowance),
        "origin": dict(model.origin),
        "fit_notes": encode_notes(fit.notes),
        "components": model.components,
        "prior": dict(model.prior),
        "settings": asdict(posterior.settings),
        "names": [encode_name(name) for name in table.names],
        "dropped": table.dropped,
        "design": dict(table.design.names),
        "decisions": decisions_of(table),
        "notes": encode_notes(table.notes),
    }
    arrays = {"information": posterior.each} | nest("encoding", posterior.mixture.decisions())
    arrays |= nest("design", table.design.declared)
    if fit.pvalues:
        arrays["pvalues"] = fit.pvalues.each()
    if isinstance(table.index.dtype, np.dtype) and table.index.dtype.kind == "i":
        arrays["rows"] = table.index.to_numpy(np.int64)
    else:
        header["rows"] = [encode_name(label) for label in table.index]
        if isinstance(table.index, pd.DatetimeIndex):
            header["row_times"] = str(table.index.dtype)
    for role, columns in {"responses": table.responses, "predictors": table.predictors}.items():
        header[role] = [
            {"name": encode_name(c.name), "scale": c.scale, "levels": c.levels, "dated": c.dated}
            for c in columns
        ]
        arrays |= nest(role, {str(j): column.values for j, column in enumerate(columns)})
    for c, chain in enumerate(posterior.chains):
        arrays |= nest(f"posterior/{c}", chain)
    FORMAT.write(target, header, arrays)


def read(header: Header, arrays: Arrays) -> Saved:
    """Return the content of an open file."""
    decisions = None if header["version"] == 1 else dict(header["decisions"])
    table = with_decisions(_read_table(header, arrays), decisions)
    if header["version"] == 1:
        header = header | _implied_by_format_1(table, arrays)
    origin = {label: str(text) for label, text in header["origin"].items()}
    return Saved(
        Specification(header["model"], table, header["components"], header["prior"], origin),
        header["mixture"],
        unnest("encoding", arrays),
        *_read_draws(header, arrays),
        number_between("allowance", header["allowance"], 0, np.inf),
        str(header["pycmi"]),
        decode_notes(header["fit_notes"]),
        _read_pvalues(arrays, table),
    )


def _read_pvalues(arrays: Arrays, table: Table) -> list[float]:
    if "pvalues" not in arrays:
        return []
    pvalues = arrays["pvalues"]
    if pvalues.shape != (len(table.predictors),) or not np.all((pvalues >= 0) & (pvalues <= 1)):
        raise ValueError("the p-values do not fit the predictors")
    return [float(pvalue) for pvalue in pvalues]


def _implied_by_format_1(table: Table, arrays: Arrays) -> Header:
    # Such a file may name a subclass, so the draws tell which model it is.
    kind = "CMI" if "posterior/0/heads" in arrays else "KunihamaDunson"
    complete = ~np.any([np.isnan(column.values) for column in table.responses], axis=0)
    rows = np.count_nonzero(np.delete(complete, table.copied))
    allowance = min(max(500 / rows, 1), 5) if kind == "CMI" else 1
    implied = {"model": kind, "mixture": f"{kind} 1", "allowance": allowance}
    return implied | {"origin": {}, "fit_notes": []}


def _read_draws(header: Header, arrays: Arrays) -> tuple[Settings, list[Arrays], Draws]:
    settings, information = Settings(**header["settings"]), arrays["information"]
    shape = (settings.chains, settings.draws, len(header["predictors"]))
    if information.shape != shape or not np.isfinite(information).all():
        raise ValueError("the information does not fit the settings")
    chains = [unnest(f"posterior/{c}", arrays) for c in range(settings.chains)]
    if any(chain["occupied"].shape != (settings.draws,) for chain in chains):
        raise ValueError("a chain has the wrong number of draws")
    return settings, chains, information


def _read_table(header: Header, arrays: Arrays) -> Table:
    rows = len(arrays["responses/0"])
    responses, predictors = (
        tuple(_read_column(c, arrays[f"{role}/{j}"], rows) for j, c in enumerate(header[role]))
        for role in ("responses", "predictors")
    )
    names = tuple(decode_name(name) for name in header["names"])
    if len(set(names)) < len(names) or len({c.name for c in predictors}) < len(predictors):
        raise ValueError("two predictors share a name")
    notes = decode_notes(header["notes"])
    design = restore_design(unnest("design", arrays), dict(header.get("design", {})), rows)
    dropped, labels = int(header.get("dropped", 0)), _read_labels(header, arrays)
    if labels is not None and len(labels) != rows:
        raise ValueError("the rows' labels do not fit the table")
    return Table(responses, predictors, names, notes, dropped, design=design, labels=labels)


def _read_labels(header: Header, arrays: Arrays) -> pd.Index | None:
    if "rows" not in header:
        return pd.Index(arrays["rows"].astype(np.int64)) if "rows" in arrays else None
    if "row_times" in header:
        return pd.DatetimeIndex(header["rows"], dtype=header["row_times"])
    return pd.Index([decode_name(label) for label in header["rows"]])


def _read_column(entry: Header, values: np.ndarray, rows: int) -> Column:
    """Rebuild a column, holding it to what the kernels take for granted."""
    name, scale, levels = decode_name(entry["name"]), entry["scale"], entry["levels"]
    if values.dtype != np.float64 or values.shape != (rows,):
        raise ValueError(f"the column {name!r} has the wrong type or length")
    seen = np.unique(values[~np.isnan(values)])
    coded = np.array_equal(seen, np.arange(len(levels)))
    in_scale = {
        "continuous": not levels,
        "positive": not levels and (seen > 0).all(),
        "count": not levels and ((seen >= 0) & (seen == np.floor(seen))).all(),
        "percent": not levels and ((seen >= 0) & (seen <= 100)).all(),
        "binary": coded and len(levels) == 2,
        "ordinal": coded,
        "categorical": coded,
    }
    if not (in_scale[scale] and len(seen) >= 2 and np.isfinite(seen).all()):
        raise ValueError(f"the values of {name!r} do not fit its scale")
    values.flags.writeable = False
    return Column(name, scale, values, tuple(map(str, levels)), entry.get("dated") is True)


def encode_notes(notes: Iterable[Warning]) -> list[Header]:
    return [{"class": type(note).__name__, "text": str(note)} for note in notes]


def decode_notes(notes: list[Header]) -> tuple[Warning, ...]:
    return tuple(_NOTE_CLASSES.get(note["class"], DataWarning)(str(note["text"])) for note in notes)


def encode_name(name: Hashable) -> Any:
    """Keep the kinds of name that JSON can hold, and turn any other into its text."""
    if isinstance(name, tuple):
        return [encode_name(part) for part in name]
    plain = name.item() if isinstance(name, np.generic) else name
    return plain if plain is None or isinstance(plain, str | int | float) else str(name)


def decode_name(name: Any) -> Hashable:
    return tuple(decode_name(part) for part in name) if isinstance(name, list) else name
