"""Any R test as a Python callable, and the result that all of them return."""

import math
from dataclasses import dataclass, field
from typing import Any

from pycmi.arguments import whole_number
from pycmi.rbridge import _session
from pycmi.rbridge._matrices import as_matrices
from pycmi.sampling.settings import fresh_seed

_LEVEL = 0.05
_R_SEEDS = 2**31


@dataclass(frozen=True)
class RTestResult:
    """The outcome of a test run in R.

    Attributes
    ----------
    method : str
        The name of the test.
    statistic : float
        The test statistic.
    pvalue : float or None
        None for a method that only selects, as the lasso does.
    reject : bool
        Whether ``pvalue`` is at most 0.05, or the method's own verdict where it has one.
    nobs : int
        The rows used.
    seed : int
        What R's ``set.seed`` was given.
    details : dict of str to float
        The other numbers that the test returns.
    """

    method: str
    statistic: float
    pvalue: float | None
    reject: bool
    nobs: int
    seed: int
    details: dict[str, float] = field(repr=False)


@dataclass(frozen=True)
class RTest:
    """An R function as a test that Python can call, pickle and send to other processes.

    Parameters
    ----------
    source : str
        R code for a function of the numeric matrices ``x``, ``y`` and, if it conditions, ``z``.
        It returns an ``htest``, or a list with ``statistic`` and either ``p.value`` or a logical
        ``reject``. Other single numbers in the list become the result's ``details``. This is
        code that R runs: pass data and settings as arguments, never by pasting them in here.
    package : str, optional
        The R package that the function needs, for the error raised when it is missing.

    Examples
    --------
    >>> from pycmi.rbridge import RTest
    >>> kendall = RTest('function(x, y) cor.test(x, y, method = "kendall")')
    >>> kendall(range(10), range(10)).reject
    True
    """

    source: str
    package: str | None = None

    def __call__(
        self, x: Any, y: Any, z: Any = None, *, seed: int | None = None, **options: Any
    ) -> RTestResult:
        """Run the test.

        Parameters
        ----------
        x, y, z : array_like, Series or DataFrame
            One or more columns each, without missing values. Ordered categories reach R as their
            ranks, and others as indicator columns.
        seed : int, optional
            For R's ``set.seed``, modulo 2**31. By default one is drawn, and recorded.
        **options
            Further arguments of the R function: numbers, bools, strings, or lists of them.

        Returns
        -------
        RTestResult

        Raises
        ------
        ImportError
            If R, rpy2 or the package is missing.
        DataError
            If the data cannot be used.
        RuntimeError
            If R raises an error, or the test has no answer.
        """
        _session.require(self.package)
        seed = fresh_seed() if seed is None else whole_number("seed", seed, 0) % _R_SEEDS
        matrices = {role: frame.to_numpy() for role, frame in as_matrices(x, y, z).items()}
        method, numbers = _session.call(self.source, matrices | options, seed)

        statistic = numbers.pop("statistic", math.nan)
        pvalue = numbers.pop("p.value", None)
        reject = numbers.pop("reject", math.nan if pvalue is None else pvalue <= _LEVEL)
        if math.isnan(statistic) or math.isnan(reject) or not 0 <= (pvalue or 0) <= 1:
            raise RuntimeError(
                f"{method or 'The R function'} gave statistic = {statistic} and p.value = {pvalue}"
                " for these data. Each must be a single number, and the second a probability."
            )
        nobs = len(matrices["x"])
        return RTestResult(method or "R test", statistic, pvalue, bool(reject), nobs, seed, numbers)
