"""Start the embedded R, and call functions in it.

Only ``rpy2.rinterface`` is used. It is the part that rpy2 3.5 and 3.6 share, and it does not
depend on the conversion rules that other code may have switched on.
"""

import importlib
import os
import shutil
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

_INSTALL_R = "Install R (on Debian or Ubuntu: apt install r-base-core r-base-dev)"
_INSTALL_RPY2 = (
    'For R up to 4.5, run: pip install "pycmi[r]", which brings rpy2 3.5. '
    'For a later R, run: pip install "rpy2>=3.6.7".'
)

# Runs a test under its own seed, leaves the session's random numbers as they were, and returns
# conditions as values. The test sees symbols, since many deparse their arguments for a title.
_GUARDED_CALL = """
function(test, arguments, seed) {
  outer_seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(
    if (is.null(outer_seed)) rm(".Random.seed", envir = globalenv())
    else assign(".Random.seed", outer_seed, globalenv())
  )
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  warned <- character()
  remember <- function(condition) {
    warned <<- union(warned, conditionMessage(condition))
    invokeRestart("muffleWarning")
  }
  run <- function() {
    test <- eval(str2expression(test), new.env(parent = globalenv()))
    symbols <- sapply(names(arguments), as.name)
    result <- unclass(do.call(test, symbols, envir = list2env(arguments)))
    if (!is.list(result)) stop("the function must return an htest or a named list")
    single <- function(is_type) Filter(function(part) is_type(part) && length(part) == 1, result)
    numbers <- vapply(c(single(is.numeric), single(is.logical)), as.double, 0)
    list(
      names = as.character(names(numbers)), numbers = numbers,
      method = as.character(single(is.character)[["method"]])
    )
  }
  outcome <- tryCatch(
    withCallingHandlers(run(), warning = remember),
    error = function(condition) list(error = conditionMessage(condition))
  )
  c(outcome, list(warned = warned))
}
"""

# R is one interpreter, which two threads must never enter together.
_lock = threading.RLock()


def available(package: str | None = None) -> bool:
    """Tell whether R can be started, and has a package.

    Parameters
    ----------
    package : str, optional
        The name of an R package, such as ``"HHG"``.

    Returns
    -------
    bool
    """
    try:
        require(package)
    except ImportError:
        return False
    return True


def package_version(package: str) -> str:
    """Return the version of an R package, to cite beside its results.

    Parameters
    ----------
    package : str
        The name of an R package, or ``"base"`` for R itself.

    Returns
    -------
    str

    Raises
    ------
    ImportError
        If R, rpy2 or the package is missing.
    """
    with _lock:
        require(package)
        return str(_start().baseenv["getNamespaceVersion"](package)[0])


def require(package: str | None = None) -> None:
    """Raise an ImportError that says what to install, unless R runs and has the package."""
    with _lock:
        r = _start()
        if package is not None and not r.baseenv["requireNamespace"](package, quietly=True)[0]:
            raise ImportError(
                f"The R package {package} is not installed, or does not load. "
                f'In R, run: install.packages("{package}")'
            )


def call(source: str, arguments: Mapping[str, Any], seed: int) -> tuple[str, dict[str, float]]:
    """Call an R function that returns a list; give back its ``method`` and its single numbers."""
    with _lock:
        r = _start()
        values = r.baseenv["list"](**{name: _to_r(name, arguments[name]) for name in arguments})
        reply = r.evalr(_GUARDED_CALL)(source, values, seed)
        outcome = {name: list(part) for name, part in zip(reply.names, reply, strict=True)}
    for message in outcome["warned"]:
        warnings.warn(f"R: {message}", RuntimeWarning, stacklevel=4)
    if "error" in outcome:
        raise RuntimeError(f"R: {outcome['error'][0]}")
    # A list without names has numbers but no names for them.
    return "".join(outcome["method"]), dict(zip(outcome["names"], outcome["numbers"], strict=False))


def _to_r(name: str, value: Any) -> Any:
    r = _start()
    if isinstance(value, np.ndarray) and value.ndim == 2:
        labels = r.StrSexpVector([f"{name}{j + 1}" for j in range(value.shape[1])])
        cells = r.FloatSexpVector(value.ravel(order="F").tolist())
        return r.baseenv["matrix"](
            cells, nrow=len(value), dimnames=r.baseenv["list"](r.NULL, labels)
        )
    if value is None:
        return r.NULL
    vector = np.atleast_1d(value)
    if vector.ndim == 1 and vector.dtype.kind in "bUiuf":
        kinds = {"b": r.BoolSexpVector, "U": r.StrSexpVector}
        return kinds.get(vector.dtype.kind, r.FloatSexpVector)(vector.tolist())
    raise TypeError(f"{name} must be None, a number, a bool, a string, or a list of one of these.")


@cache
def _start() -> ModuleType:
    home = os.environ.get("R_HOME")
    if home and not (Path(home) / "library" / "base").is_dir():
        # R would end the whole process on starting.
        raise ImportError(f"R_HOME is {home}, which holds no R. {_INSTALL_R}, or correct R_HOME.")
    try:
        with _environment_kept():
            r = importlib.import_module("rpy2.rinterface")
            r.initr()
    except Exception as error:  # rpy2 raises half a dozen types, cffi's among them
        if not home and not shutil.which("R"):
            cause = f"R was not found. {_INSTALL_R} and put it on the PATH, or set R_HOME."
        elif isinstance(error, ModuleNotFoundError):
            cause = "pycmi.rbridge needs rpy2."
        else:
            cause = f"rpy2 could not start R ({error}). Its version must suit that of R."
        raise ImportError(f"{cause} {_INSTALL_RPY2}") from error
    return r


@contextmanager
def _environment_kept() -> Iterator[None]:
    """Undo what starting R sets for child processes.

    Under R's library path, a child Python such as a joblib worker can load the wrong libpython.
    """
    before = {name: os.environ.get(name) for name in ("LD_LIBRARY_PATH", "R_SESSION_TMPDIR")}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Environment variable .* redefined by R")
            yield
    finally:
        for name, value in before.items():
            # Assigning first also reaches a value that R set behind the back of os.environ.
            os.environ[name] = value or ""
            if value is None:
                del os.environ[name]
