"""The constructor and ``fit`` that both models share, which drive every stage."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd

from pycmi.arguments import whole_number
from pycmi.data import make_table, table_from_formula
from pycmi.data.frames import SOURCE
from pycmi.data.names import listing
from pycmi.data.table import Column, Scale, Table
from pycmi.exceptions import ConvergenceWarning, warn
from pycmi.inference.convergence import time_notes, unconverged
from pycmi.inference.fit import Fit, Specification
from pycmi.inference.notes import together_notes
from pycmi.inference.pvalues import PValues
from pycmi.inference.question import Question
from pycmi.inference.relation import Explainer
from pycmi.mixture import Arrays, Mixture
from pycmi.results.fitted import CMIResults
from pycmi.results.storage import Saved
from pycmi.results.tested import CITestResult
from pycmi.sampling.archive import FilePath, Header, digest
from pycmi.sampling.blas import single_threaded_blas
from pycmi.sampling.posterior import Posterior, Query
from pycmi.sampling.progress import Progress
from pycmi.sampling.run import Plan, run

MOST_COMPONENTS = 1000


class Model(ABC):
    """A mixture model of a response and its predictors.

    Parameters
    ----------
    endog : array_like
        The response. Without a name it is called ``y``.
    exog : array_like
        The predictors, one in each column. Without names they are ``x1``, ``x2``, ...
    scales : mapping, optional
        The scale of any column, by name: "continuous", "positive", "count", "percent",
        "binary", "ordinal" or "categorical". The others are inferred from their values.
    missing : {"model", "drop", "raise"}
        Whether incomplete rows are kept as missing at random, left out, or an error.
    components : int, optional
        The number of components in the mixture.
    prior : dataclass, optional
        Hyperparameters, in the model's own prior class.
    groups, time, freq_weights, weights, status : array_like or name, optional
        How the rows were collected, as in `CMI`.

    Raises
    ------
    DataError
        If the data cannot be used.
    """

    _kind: ClassVar[str]
    _default_components: ClassVar[int]
    _keeps_error_rates: ClassVar[bool] = True
    _default_run: ClassVar[dict[str, int]]
    _prior_class: ClassVar[type[Any]]

    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        scales: Mapping[Any, str] | None = None,
        missing: str = "model",
        components: int | None = None,
        prior: Any = None,
        groups: Any = None,
        time: Any = None,
        freq_weights: Any = None,
        weights: Any = None,
        status: Any = None,
    ) -> None:
        table = make_table(
            endog,
            exog,
            scales=scales,
            missing=missing,
            groups=groups,
            time=time,
            freq_weights=freq_weights,
            weights=weights,
            status=status,
        )
        self._set_up(table, components, prior, describe_origin(exog, scales, missing))
        warn(table.notes)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        scales: Mapping[Any, str] | None = None,
        missing: str = "model",
        components: int | None = None,
        prior: Any = None,
        groups: Any = None,
        time: Any = None,
        freq_weights: Any = None,
        weights: Any = None,
        status: Any = None,
    ) -> Self:
        """Create a model from a formula and a table.

        Parameters
        ----------
        formula : str
            Such as ``"y ~ age + region"``. A dot stands for all other columns, and backticks
            quote a name. A categorical column stays one predictor.
        data : DataFrame
            The columns that the formula names.
        scales, missing, components, prior
            As in the constructor.
        groups, time, freq_weights, weights, status : array_like or name, optional
            As in `CMI`. A column of ``data`` that serves as one is left out of the dot.
            ``lag(x, k)`` is x at k steps of ``time`` earlier, within the group.

        Returns
        -------
        Model
            The model, ready to fit.

        Examples
        --------
        >>> sample = pycmi.datasets.case2(200, seed=0)
        >>> table = sample.exog.assign(y=sample.endog)
        >>> pycmi.CMI.from_formula("y ~ x1 + x4 + x7", table).exog_names
        ['x1', 'x4', 'x7']
        """
        table = table_from_formula(
            formula,
            data,
            scales=scales,
            missing=missing,
            groups=groups,
            time=time,
            freq_weights=freq_weights,
            weights=weights,
            status=status,
        )
        origin = describe_origin(data, scales, missing) | {"Formula": formula}
        model = from_table(cls, table, components, prior, origin)
        warn(table.notes)
        return model

    def _set_up(
        self, table: Table, components: int | None, prior: Any, origin: Mapping[str, str]
    ) -> None:
        self._specify(table, components, prior, origin)
        _ = self._mixture  # What the model does not cover is refused now, not by fit.

    def _specify(
        self, table: Table, components: int | None, prior: Any, origin: Mapping[str, str]
    ) -> None:
        if components is None:
            components = self._default_components
        if prior is None:
            prior = self._prior_class()
        if not isinstance(prior, self._prior_class):
            raise TypeError(f"prior must be a pycmi.{self._prior_class.__name__}, not {prior!r}.")
        self._table = table
        self._components = whole_number("components", components, 1, MOST_COMPONENTS)
        self._prior = prior
        values = {name: np.asarray(value).item() for name, value in asdict(prior).items()}
        self._specification = Specification(self._kind, table, self._components, values, origin)

    @cached_property
    def _mixture(self) -> Mixture:
        """The mixture of new fits. A loaded model builds it only if it is fitted again."""
        with single_threaded_blas:
            return self._make_mixture()

    @abstractmethod
    def _make_mixture(self) -> Mixture:
        """Build the mixture of ``self._table``, or refuse what the model does not cover."""

    def _rebuild_mixture(self, name: str, decisions: Arrays) -> Mixture:
        """Build the mixture that saved draws belong to, from its ``name`` and its ``decisions``.

        Override this if the model has had several mixtures, or if encoding makes choices. The
        arrays come from a file: raise ValueError unless they fit the table.
        """
        return self._mixture

    def _pvalues(self) -> PValues | None:
        """Return the model's frequentist tests, if it has any. They need no sampling."""
        return None

    def _explainer(self, fit: Fit) -> Explainer | None:
        """Return what shows a fit's effects, predictions and checks, if the model has them."""
        return None

    def _refit(self, responses: Sequence[Column], seed: int) -> Fit:
        """Fit some of the responses with default settings, and warn if the chains disagree."""
        table = replace(self._table, responses=tuple(responses), notes=())
        model = from_table(type(self), table, self.components, self.prior)
        fit = model._sample(None, seed=seed)
        names = listing([response.name for response in responses])
        warn(
            [
                ConvergenceWarning(f"In the new fit of {names} for effects and predictions: {note}")
                for note in CMIResults(model, fit).notes
                if isinstance(note, ConvergenceWarning)
            ]
        )
        return fit

    def _run_lengths(self) -> Mapping[str, int]:
        """Return the draws, burn, thin and chains of a default run."""
        return self._default_run

    def _most_sweeps(self) -> int:
        """Return the sweeps to which a default run may grow; 0 keeps it at its first length."""
        return 0

    def _sample(self, query: Query | None, **options: Any) -> Fit:
        predictors, most_sweeps = len(self._table.predictors), self._most_sweeps()
        plan = Plan(
            self._mixture, predictors, self._run_lengths(), most_sweeps, unconverged, self._describe
        )
        posterior = run(plan, query, **options)
        fit = Fit(self._specification, posterior, self._mixture.allowance, self._keeps_error_rates)
        fit = replace(fit, pvalues=self._pvalues())
        return replace(fit, notes=(*time_notes(posterior), *self._group_notes(fit)))

    def _group_notes(self, fit: Fit) -> tuple[Warning, ...]:
        return together_notes(fit)

    def _describe(self) -> Header:
        model, columns = self._specification, (*self._table.responses, *self._table.predictors)
        roles = {"responses": len(self._table.responses), "scales": [c.scale for c in columns]}
        values = {str(j): column.values for j, column in enumerate(columns)}
        data = digest(roles, values | self._table.design.declared)
        prior = {name: float(value) for name, value in model.prior.items()}
        return {"model": model.kind, "data": data, "components": model.components, "prior": prior}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.nobs} rows, {len(self.exog_names)} predictors>"

    @property
    def components(self) -> int:
        """The number of components in the mixture."""
        return self._components

    @property
    def prior(self) -> Any:
        """The hyperparameters."""
        return self._prior

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._table.nobs

    @property
    def endog_names(self) -> list[Hashable]:
        """The names of the responses."""
        return [column.name for column in self._table.responses]

    @property
    def exog_names(self) -> list[Hashable]:
        """The names of the predictors, in the order given."""
        return list(self._table.names)

    @property
    def scales(self) -> dict[Hashable, Scale]:
        """The scale, given or inferred, of each response and each predictor that varies."""
        return {c.name: c.scale for c in (*self._table.responses, *self._table.predictors)}

    def fit(
        self,
        *,
        draws: int | None = None,
        burn: int | None = None,
        thin: int | None = None,
        chains: int | None = None,
        seed: int | None = None,
        n_jobs: int | None = None,
        progress: Progress = None,
        checkpoint: FilePath | None = None,
        max_time: float | None = None,
    ) -> CMIResults:
        """Sample the posterior, and measure what each predictor adds to the others.

        With none of ``draws``, ``burn`` and ``thin`` given, ``CMI`` runs longer for as long as
        its chains disagree, up to a limit. ``results.settings`` holds the final lengths.

        Parameters
        ----------
        draws : int, optional
            Draws to keep from each chain. The model has its own default for this argument
            and the next three.
        burn : int, optional
            Sweeps to discard at the start of each chain.
        thin : int, optional
            Sweeps for each kept draw.
        chains : int, optional
            Independent chains, from dispersed starts.
        seed : int, optional
            Fixes the draws on one machine, whatever ``n_jobs`` is. Without it a seed is
            drawn, and recorded in the results.
        n_jobs : int, optional
            Cores to use; -1 means all. The default is all, or one inside a joblib or Dask worker.
        progress : bool or callable, optional
            Whether to show a bar; by default only in a terminal or a notebook. A function is
            called instead as ``progress(stage, done, total)``, from the calling thread,
            several times a second. If it raises an exception, the fit stops with it.
        checkpoint : path, optional
            A file that keeps the run as it goes. The same call resumes from it, and ends with
            the draws of an unbroken run.
        max_time : float, optional
            Seconds after which to return. A run that would take longer is shortened, and warns.
            Its draws then depend on the machine's speed, but ``results.settings`` repeats them.

        Returns
        -------
        CMIResults
            Estimates, intervals, evidence and the posterior for further questions.

        Raises
        ------
        DataError
            If the fit cannot fit in memory, or the checkpoint belongs to another fit.

        Warns
        -----
        ConvergenceWarning
            If the chains disagree about something that matters, or time ran out.
        RedundancyWarning
            If the predictors that are not selected tell much together.
        TruncationWarning
            If the mixture may need more components.
        """
        fit = self._sample(
            None,
            draws=draws,
            burn=burn,
            thin=thin,
            chains=chains,
            seed=seed,
            n_jobs=n_jobs,
            progress=progress,
            checkpoint=checkpoint,
            max_time=max_time,
        )
        results = CMIResults(self, fit)
        warn(results.notes[len(self._table.notes) :])
        return results


Kind = TypeVar("Kind", bound=Model)


def from_table(
    kind: type[Kind],
    table: Table,
    components: int | None = None,
    prior: Any = None,
    origin: Mapping[str, str] | None = None,
) -> Kind:
    """Create a model without raising the table's warnings."""
    model = kind.__new__(kind)
    model._set_up(table, components, prior, origin or {})
    return model


def describe_origin(data: Any, scales: Mapping[Any, str] | None, missing: str) -> dict[str, str]:
    """Describe the file that ``read_table`` made the data from, and the options for its columns."""
    source = data.attrs.get(SOURCE) if isinstance(data, pd.DataFrame) else None
    declared = f"scales={dict(scales)!r}, " if scales else ""
    options = {"Options": f"{declared}missing={missing!r}"}
    return {"First read with": str(source)} | options if source else options


def make_prior(kind: type[Model], values: Mapping[str, Any]) -> Any:
    """Return hyperparameters in a model's own prior class."""
    return kind._prior_class(**values)


def run_test(model: Model, tested: list[Hashable], **fit_options: Any) -> CITestResult:
    """Fit a model, and measure only what some predictors add to the others."""
    question = Question.parse(model._table, tested, None)
    result = CITestResult(model, model._sample(question.query, **fit_options), question)
    warn(result.notes[len(model._table.notes) :])
    return result


def fit_quietly(model: Model, **fit_options: Any) -> CMIResults:
    """Fit a model without raising the results' warnings."""
    return CMIResults(model, model._sample(None, **fit_options))


def restore(kind: type[Model], saved: Saved) -> CMIResults:
    """Rebuild the results of a fit from what a file holds."""
    stored, model = saved.model, kind.__new__(kind)
    model._specify(stored.table, stored.components, make_prior(kind, stored.prior), stored.origin)
    with single_threaded_blas:
        mixture = model._rebuild_mixture(saved.mixture, saved.decisions)
    if mixture.name != saved.mixture:
        raise ValueError(f"{stored.kind} has no mixture called {saved.mixture!r}")
    for chain in saved.chains:
        mixture.check(chain)
    posterior = Posterior(mixture, saved.settings, saved.chains, each=saved.information)
    facts = saved.allowance, kind._keeps_error_rates, saved.version, saved.notes
    if pvalues := model._pvalues():
        pvalues.singles.update(enumerate(saved.pvalues))
    return CMIResults(model, Fit(model._specification, posterior, *facts, pvalues))
