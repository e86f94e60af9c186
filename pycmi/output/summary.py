"""What the summaries of a fit and of a test say."""

from collections.abc import Hashable, Mapping
from typing import Any

from pycmi.data.table import Table
from pycmi.inference.rule import EVIDENCE
from pycmi.output.design import design_facts, design_remarks
from pycmi.output.evidence import DIFFERENCE, evidence_notes, pvalue_text
from pycmi.output.findings import Findings
from pycmi.output.layout import Grid, Summary
from pycmi.output.text import joined

_MOST_NAMES = 20


def summarise_fit(findings: Findings, shapes: Mapping[Hashable, str]) -> Summary:
    """Return the summary of a fit."""
    frame, scales = findings.frame, findings.scales
    rows = [
        [name, scales.get(name, "unused"), *_numbers(row), "*" if row["selected"] else ""]
        for name, row in zip(findings.names, frame.to_dict("records"), strict=True)
    ]
    left, right = _facts(findings)
    left["Selected"] = f"{frame['selected'].sum()} of {len(frame)}"
    right["Components in use"] = f"{findings.occupied:.1f} of {findings.model.components}"
    words = ", ".join(f"{name} {word}" for name, word in shapes.items())
    notes = [
        "Each row is the information about the response, in nats, that the predictor adds to "
        f"all the others. A star marks the selected: P(>0) above {EVIDENCE}.",
        *([f"Shapes: {words}."] if shapes else []),
        *evidence_notes(findings),
        *_cautions(findings),
    ]
    header = _header(findings)
    table = Grid(rows, f"ll{'r' * len(header)}l", ["", "scale", *header, ""])
    return Summary("Conditional Mutual Information", left, right, table, notes)


def summarise_test(findings: Findings, x: list[Hashable], given: list[Hashable]) -> Summary:
    """Return the summary of one test."""
    (row,) = findings.frame.to_dict("records")
    left, right = _facts(findings)
    left["Independence"] = "rejected" if row["selected"] else "not rejected"
    known, others = _with_scales(findings, given), len(findings.names) - len(x)
    if len(given) == others > _MOST_NAMES:
        known = f"all {others} other predictors"
    notes = [
        f"x: {_with_scales(findings, x)}. Given: {known}.",
        f"Information is in nats. Independence is rejected when P(>0) is above {EVIDENCE}; "
        "a failure to reject it does not prove it.",
        *([DIFFERENCE] if "pvalue" in row else []),
        *_cautions(findings),
    ]
    label = "I(y; x | given)" if given else "I(y; x)"
    header = _header(findings)
    table = Grid([[label, *_numbers(row)]], f"l{'r' * len(header)}", ["", *header])
    title = "Test of Conditional Independence" if given else "Test of Independence"
    return Summary(title, left, right, table, notes)


def _facts(findings: Findings) -> tuple[dict[str, object], dict[str, object]]:
    model, settings = findings.model, findings.settings
    left: dict[str, object] = {
        "Response": _with_scales(findings, findings.responses),
        "Model": model.kind,
        "Observations": _rows_used(model.table),
        **design_facts(model.table),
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


def _with_scales(findings: Findings, names: list[Hashable]) -> str:
    scales = findings.scales
    return (
        joined([f"{name} ({scales.get(name, 'unused')})" for name in names], _MOST_NAMES)
        or "nothing"
    )


def _header(findings: Findings) -> list[str]:
    limits = f"[{50 * findings.alpha:g}%", f"{100 - 50 * findings.alpha:g}%]"
    evidence = ["P(>0)", "p-val"] if "pvalue" in findings.frame else ["P(>0)"]
    return ["mean", "sd", *limits, *evidence, "R-hat", "ESS"]


def _numbers(row: Mapping[Hashable, Any]) -> list[str]:
    nats = [f"{row[column]:z.4f}" for column in ("mean", "sd", "lower", "upper")]
    pvalue = [pvalue_text(row["pvalue"])] if "pvalue" in row else []
    return [
        *nats,
        f"{row['prob_positive']:.3f}",
        *pvalue,
        f"{row['rhat']:.2f}",
        f"{row['ess_bulk']:.0f}",
    ]


def _cautions(findings: Findings) -> list[str]:
    return [
        *design_remarks(findings.model.table),
        *findings.remarks,
        *(f"{type(note).__name__}: {note}" for note in findings.notes),
    ]
