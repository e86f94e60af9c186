"""What the summaries of a fit and of a test say."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

from pycmi.data.names import listing
from pycmi.data.table import Table
from pycmi.results.diagnostics import mcse
from pycmi.results.layout import Grid, Summary
from pycmi.results.notes import MOST_RHAT, NEGLIGIBLE_GAP, matters
from pycmi.results.question import CITestResult
from pycmi.results.rule import EVIDENCE
from pycmi.results.text import joined
from pycmi.sampling.posterior import Draws

if TYPE_CHECKING:
    from pycmi.results.fitted import CMIResults

_MOST_NAMES = 20


def summarise_fit(results: "CMIResults", alpha: float) -> Summary:
    """Return the summary of a fit."""
    model, frame = results.model, results.summary_frame(alpha)
    scales = model.scales
    rows = [
        [name, scales.get(name, "unused"), *_numbers(row), "*" if row["selected"] else ""]
        for name, row in zip(model.exog_names, frame.to_dict("records"), strict=True)
    ]
    left, right = _facts(results)
    left["Selected"] = f"{frame['selected'].sum()} of {len(frame)}"
    right["Components in use"] = f"{results.occupied.mean():.1f} of {model.components}"
    notes = [
        "Each row is the information about the response, in nats, that the predictor adds to "
        f"all the others. A star marks the selected: P(>0) above {EVIDENCE}.",
        *close_calls(results._draws_by_name),
        *_harmless_rhats(results),
        *_warnings(results),
    ]
    table = Grid(rows, "llrrrrrrrl", ["", "scale", *_header(alpha), ""])
    return Summary("Conditional Mutual Information", left, right, table, notes)


def summarise_test(result: CITestResult, alpha: float) -> Summary:
    """Return the summary of one test."""
    lower, upper = result.conf_int(alpha)
    row: dict[Hashable, float] = {
        "mean": result.estimate,
        "sd": result.bse,
        "lower": lower,
        "upper": upper,
    }
    row |= {"prob_positive": result.prob_positive, **result.diagnostics.to_dict()}
    left, right = _facts(result)
    left["Independence"] = "rejected" if result.reject else "not rejected"
    given, others = _with_scales(result, result.given), len(result.model.exog_names) - len(result.x)
    if len(result.given) == others > _MOST_NAMES:
        given = f"all {others} other predictors"
    notes = [
        f"x: {_with_scales(result, result.x)}. Given: {given}.",
        f"Information is in nats. Independence is rejected when P(>0) is above {EVIDENCE}; "
        "a failure to reject it does not prove it.",
        *close_calls({"x": result.draws}),
        *_warnings(result),
    ]
    label = "I(y; x | given)" if result.given else "I(y; x)"
    table = Grid([[label, *_numbers(row)]], "lrrrrrrr", ["", *_header(alpha)])
    title = "Test of Conditional Independence" if result.given else "Test of Independence"
    return Summary(title, left, right, table, notes)


def _facts(result: "CMIResults | CITestResult") -> tuple[dict[str, object], dict[str, object]]:
    model, settings = result.model, result.settings
    left: dict[str, object] = {
        "Response": _with_scales(result, model.endog_names),
        "Model": type(model).__name__,
        "Observations": _rows_used(model._table),
    }
    right: dict[str, object] = {
        "Chains x draws": f"{settings.chains} x {settings.draws}",
        "Burn-in, thinning": f"{settings.burn}, {settings.thin}",
        "Seed": settings.seed,
    }
    return left, right


def _rows_used(table: Table) -> str:
    """Count the rows, with those that have gaps or were left out for them."""
    if table.dropped:
        return f"{table.nobs} ({table.dropped} dropped)"
    return f"{table.nobs} ({gaps} incomplete)" if (gaps := table.incomplete) else str(table.nobs)


def _with_scales(result: "CMIResults | CITestResult", names: list[Hashable]) -> str:
    scales = result.model.scales
    return (
        joined([f"{name} ({scales.get(name, 'unused')})" for name in names], _MOST_NAMES)
        or "nothing"
    )


def _header(alpha: float) -> list[str]:
    return ["mean", "sd", f"[{50 * alpha:g}%", f"{100 - 50 * alpha:g}%]", "P(>0)", "R-hat", "ESS"]


def _numbers(row: Mapping[Hashable, Any]) -> list[str]:
    nats = [f"{row[column]:z.4f}" for column in ("mean", "sd", "lower", "upper")]
    return [*nats, f"{row['prob_positive']:.3f}", f"{row['rhat']:.2f}", f"{row['ess_bulk']:.0f}"]


def close_calls(quantities: Mapping[Hashable, Draws]) -> list[str]:
    """Name the decisions that lie within two Monte Carlo errors of the rule's limit."""
    signs = {name: (draws > 0).astype(float) for name, draws in quantities.items()}
    close = [name for name, s in signs.items() if abs(s.mean() - EVIDENCE) < 2 * mcse(s)]
    if not close:
        return []
    return [
        f"P(>0) is within Monte Carlo error of {EVIDENCE} for {listing(close)}, so another seed "
        "may decide otherwise."
    ]


def _harmless_rhats(results: "CMIResults") -> list[str]:
    """Explain the high R-hats that raised no warning."""
    rows = zip(results._draws_by_name.items(), results.diagnostics["rhat"], strict=True)
    harmless = [name for (name, draws), rhat in rows if rhat > MOST_RHAT and not matters(draws)]
    if not harmless:
        return []
    return [
        f"R-hat is above {MOST_RHAT} for {listing(harmless)}, but there no chain comes near "
        f"selection and the chains' estimates agree within {NEGLIGIBLE_GAP} nats."
    ]


def _warnings(result: "CMIResults | CITestResult") -> list[str]:
    return [f"{type(note).__name__}: {note}" for note in result.notes]
