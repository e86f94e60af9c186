"""The bytes are edits to a saved result, whose checksum is then made to fit."""

import io
import json
import zipfile
from functools import cache
from pathlib import Path

import atheris
import numpy as np

from pycmi import CMI, KunihamaDunson, load
from pycmi.sampling.archive import digest

NUMBERS = [0, -1, 1, 2, 3, 0.5, 1e-320, 1e308, 10**6, 2**31, 2**62, np.nan, np.inf, -np.inf]
VALUES = [*NUMBERS, 10**30, None, True, "", "y", "CMI", "binary", "ordinal", [], [[]], [1], {}]
DTYPES = ["?", "i1", "u1", "i4", "i8", "u8", "f2", "f4", "f8", ">f8"]


@cache
def originals():
    """Return files of the first format, and of the present one."""
    folder = Path(__file__).parents[1] / "results" / "version_1"
    files = [path.read_bytes() for path in sorted(folder.glob("*.pycmi"))]
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=30), {"a": rng.normal(size=30), "g": rng.choice([*"uvw"], 30)}
    for model in (CMI(y, x), KunihamaDunson(y, x["a"])):
        saved = io.BytesIO()
        model.fit(draws=8, burn=8, chains=2, seed=0, n_jobs=1, progress=False).save(saved)
        files.append(saved.getvalue())
    return [dict(np.load(io.BytesIO(file))) for file in files]


def seeds():
    rng = np.random.default_rng(0)
    return [rng.bytes(size) for _ in originals() for size in (1, 6, 6, 6, 12, 12)]


def run(data):
    choices = atheris.FuzzedDataProvider(data[:40])
    arrays = dict(choices.PickValueInList(originals()))
    header = json.loads(arrays.pop("header.json"))
    del header["sha256"]
    while choices.remaining_bytes() and arrays:
        if choices.ConsumeBool():
            _edit_header(header, choices)
        else:
            _edit_array(arrays, choices)
    file = io.BytesIO()
    np.savez(file, **arrays)
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("header.json", json.dumps(header | {"sha256": digest(header, arrays)}))
    str(load(file.getvalue()).summary())


def _places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list):
            yield from _places(child)


def _edit_header(header, choices):
    node, key = choices.PickValueInList(list(_places(header)))
    if choices.ConsumeIntInRange(0, 5):
        node[key] = json.loads(json.dumps(choices.PickValueInList(VALUES)))
    else:
        del node[key]


def _edit_array(arrays, choices):
    name = choices.PickValueInList(sorted(arrays))
    array = arrays.pop(name).copy()
    number = np.array(choices.PickValueInList(NUMBERS)).astype(array.dtype)
    match choices.ConsumeIntInRange(0, 6):
        case 0 if array.size:
            array.flat[choices.ConsumeIntInRange(0, array.size - 1)] = number
        case 1:
            array[...] = number
        case 2:
            array = array.astype(choices.PickValueInList(DTYPES))
        case 3 if array.ndim:
            array = array[: choices.ConsumeIntInRange(-2, 2)]
        case 4:
            array = array.T if array.ndim > 1 else array[None]
        case 5:
            array = arrays[choices.PickValueInList(sorted(arrays))] if arrays else array
        case _:
            return
    arrays[name] = array
