"""Independence tests from R's packages, run in a real R through rpy2.

Importing this module needs neither R nor rpy2: R starts with the first test.
"""

from pycmi.rbridge._comparison import compare
from pycmi.rbridge._methods import (
    dcov_test,
    gcm_test,
    hhg_test,
    lasso_test,
    pcm_test,
    pdcov_test,
)
from pycmi.rbridge._session import available, package_version
from pycmi.rbridge._wrapper import RTest, RTestResult

__all__ = [
    "RTest",
    "RTestResult",
    "available",
    "compare",
    "dcov_test",
    "gcm_test",
    "hhg_test",
    "lasso_test",
    "package_version",
    "pcm_test",
    "pdcov_test",
]
