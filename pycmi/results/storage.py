"""Saved results: what goes into the file, and the checks on what comes out."""

from collections.abc import Hashable
from dataclasses import asdict
from typing import Any, BinaryIO

import numpy as np

from pycmi.data.table import Column, Table
from pycmi.exceptions import DataWarning, RedundancyWarning
from pycmi.inference.fit import Fit, Specification
from pycmi.mixture import Arrays
from pycmi.sampling.archive import FilePath, Format, Header, nest, unnest
from pycmi.sampling.settings import Settings

FORMAT = Format("pycmi results", 1)

_NOTE_CLASSES = {kind.__name__: kind for kind in (DataWarning, RedundancyWarning)}


def write(fit: Fit, target: FilePath | BinaryIO) -> None:
    """Write results, with all that is needed to answer new questions."""
    model, table, posterior = fit.model, fit.table, fit.posterior
    assert posterior.each is not None
    header = {
        "pycmi": fit.version,
        "model": model.kind,
        "components": model.components,
        "prior": dict(model.prior),
        "settings": asdict(posterior.settings),
        "names": [_encode_name(name) for name in table.names],
        "dropped": table.dropped,
        "notes": [{"class": type(note).__name__, "text": str(note)} for note in table.notes],
    }
    arrays = {"information": posterior.each}
    for role, columns in {"responses": table.responses, "predictors": table.predictors}.items():
        header[role] = [
            {"name": _encode_name(c.name), "scale": c.scale, "levels": c.levels} for c in columns
        ]
        arrays |= nest(role, {str(j): column.values for j, column in enumerate(columns)})
    for c, chain in enumerate(posterior.chains):
        arrays |= nest(f"posterior/{c}", chain)
    FORMAT.write(target, header, arrays)


def read_model(header: Header, arrays: Arrays) -> Specification:
    """Return what an open file says of its model."""
    table = _read_table(header, arrays)
    return Specification(header["model"], table, header["components"], header["prior"], {})


def read_draws(header: Header, arrays: Arrays) -> tuple[Settings, list[Arrays], np.ndarray]:
    """Return an open file's settings, each chain's posterior, and the information."""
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
    names = tuple(_decode_name(name) for name in header["names"])
    if len(set(names)) < len(names) or len({c.name for c in predictors}) < len(predictors):
        raise ValueError("two predictors share a name")
    notes = (_NOTE_CLASSES.get(n["class"], DataWarning)(n["text"]) for n in header["notes"])
    return Table(responses, predictors, names, tuple(notes), int(header.get("dropped", 0)))


def _read_column(entry: Header, values: np.ndarray, rows: int) -> Column:
    """Rebuild a column, holding it to what the kernels take for granted."""
    name, scale, levels = _decode_name(entry["name"]), entry["scale"], entry["levels"]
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
    return Column(name, scale, values, tuple(map(str, levels)))


def _encode_name(name: Hashable) -> Any:
    """Keep the kinds of name that JSON can hold, and turn any other into its text."""
    if isinstance(name, tuple):
        return [_encode_name(part) for part in name]
    plain = name.item() if isinstance(name, np.generic) else name
    return plain if plain is None or isinstance(plain, str | int | float) else str(name)


def _decode_name(name: Any) -> Hashable:
    return tuple(_decode_name(part) for part in name) if isinstance(name, list) else name
