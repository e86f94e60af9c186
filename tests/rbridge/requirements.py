"""Skipping tests whose part of R is missing, unless it is one that must be there."""

import os
import shutil
import subprocess
from functools import cache

import pytest

from pycmi import rbridge

# Debian does not package these, so even PYCMI_REQUIRE_R=1 lets their tests be skipped.
CRAN_ONLY = {"HHG", "comets", "pcalg", "bnlearn"}


def needs(package="base"):
    """Mark a test that calls an R package through rpy2."""
    try:
        rbridge.package_version(package)
    except ImportError as error:
        return _skip(True, package, str(error))
    return _skip(False, package, "")


def needs_rscript(*packages):
    """Mark a test that runs R as a program of its own, with these packages."""
    absent = [package for package in ("base", *packages) if package not in _installed()]
    reason = (
        f"The R packages {absent} are not installed." if _installed() else "R is not installed."
    )
    return _skip(bool(absent), absent[0] if absent else "base", reason)


def _skip(absent, package, reason):
    required = os.environ.get("PYCMI_REQUIRE_R") == "1" and package not in CRAN_ONLY
    # A required test runs all the same, and fails with the error that says what is missing.
    return pytest.mark.skipif(absent and not required, reason=reason)


@cache
def _installed():
    if not shutil.which("Rscript"):
        return set()
    command = ["Rscript", "-e", "cat(.packages(all.available = TRUE))"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
