"""The Communities and Crime data, cut down to the columns that the paper analyses."""

import hashlib
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import pandas as pd

from pycmi.data.table import Scale
from pycmi.exceptions import DataError
from pycmi.extras import require

_FILE = "CommViolPredUnnormalizedData.txt"
_URL = f"https://archive.ics.uci.edu/ml/machine-learning-databases/00211/{_FILE}"
_SHAPE = (2215, 147)
_FINGERPRINT = "9892062d686390cb7519acfc6ccfdeb2e59515877b0c175d0cd33e665fcd29d7"

_VIOLENT = {"murders": 130, "rapes": 132, "robberies": 134, "assaults": 136}
_NONVIOLENT = {"burglaries": 138, "larcenies": 140, "autoTheft": 142, "arsons": 144}


@dataclass(frozen=True, eq=False)
class CrimeData:
    """Crimes in 1995 and census figures from 1990, for 2,215 communities of the United States.

    Attributes
    ----------
    responses : DataFrame
        Counts of eight crimes, then ``violent`` and ``nonviolent``, the sums of the first and
        the last four. A sum is missing where one of its parts is.
    predictors : DataFrame
        The paper's 68 predictors, in its order. None is missing.
    scales : dict
        The scale of each predictor, for a model's ``scales``.
    """

    responses: pd.DataFrame
    predictors: pd.DataFrame
    scales: dict[str, Scale]


def load_crime(path: str | os.PathLike[str] | None = None) -> CrimeData:
    """Load the crime data that the paper analyses.

    The source is *Communities and Crime Unnormalized*, by Michael Redmond, in the UCI Machine
    Learning Repository (doi:10.24432/C5PC8X, CC BY 4.0).

    Parameters
    ----------
    path : path, optional
        A copy of UCI's ``CommViolPredUnnormalizedData.txt``. Without one, the file (1.5 MB) is
        downloaded once to the user's cache folder, or to the folder that the environment
        variable ``PYCMI_DATA`` names. Downloading needs the extra ``datasets``.

    Returns
    -------
    CrimeData
        The 10 responses, the 68 predictors and their scales.

    Raises
    ------
    DataError
        If the file does not hold the published values.
    OSError
        If the file cannot be read or downloaded.
    """
    return _read_cached() if path is None else _read(Path(path).expanduser())


def _read_cached() -> CrimeData:
    """Read the cached file, downloading it first if there is none."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # a notebook bar that goes unused
        pooch = require("pooch", "datasets")
    cache = pooch.create(
        path=pooch.os_cache("pycmi"),
        env="PYCMI_DATA",
        base_url="",
        registry={_FILE: None},  # No checksum: copies differ in their line ends.
        urls={_FILE: _URL},
    )
    cached = Path(cache.abspath, _FILE)
    if cached.exists():
        return _read(cached)
    try:
        return _read(Path(cache.fetch(_FILE)))
    except DataError as error:
        cached.unlink()
        raise DataError(f"{error} The download was discarded; the next call tries again.") from None
    except OSError as error:
        raise OSError(
            f"Could not download {_URL} ({error}). Fetch it another way, and pass its path."
        ) from error


def _read(path: Path) -> CrimeData:
    columns = pd.read_csv(Path(__file__).with_name("crime_predictors.csv"), index_col="name")
    fields = _VIOLENT | _NONVIOLENT | columns["field"].to_dict()
    try:
        raw = pd.read_csv(path, header=None, na_values="?", encoding_errors="replace")
    except ValueError as error:
        _refuse(path, f"it does not read as comma-separated values ({str(error).strip()})")
    if raw.shape != _SHAPE:
        _refuse(path, f"its rows and fields number {raw.shape}, not {_SHAPE}")
    values = pd.DataFrame(
        {name: pd.to_numeric(raw[field - 1], errors="coerce") for name, field in fields.items()}
    )
    if _fingerprint(values) != _FINGERPRINT:
        _refuse(path, "some of its values differ from the published ones")

    responses = values[[*_VIOLENT, *_NONVIOLENT]].assign(
        violent=values[[*_VIOLENT]].sum(axis=1, skipna=False),
        nonviolent=values[[*_NONVIOLENT]].sum(axis=1, skipna=False),
    )
    scales = dict(zip(columns.index, columns["scale"], strict=True))
    return CrimeData(responses, values[columns.index], scales)


def _fingerprint(values: pd.DataFrame) -> str:
    """Hash the numbers, however the file spells them."""
    text = values.astype(float).to_csv(float_format="%.12g", lineterminator="\n", index=False)
    return hashlib.sha256(text.encode()).hexdigest()


def _refuse(path: Path, reason: str) -> NoReturn:
    raise DataError(f"{path} is not UCI's {_FILE}: {reason}.") from None
