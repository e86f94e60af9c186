"""One offline HTML page, for a reader who has not met the method."""

import base64
import io
import math
import platform
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pycmi.inference.convergence import LEAST_ESS, MOST_RHAT, doubts
from pycmi.inference.pvalues import LEVEL
from pycmi.inference.rule import ALPHA, EVIDENCE
from pycmi.output import effect_plots, evidence, fit_plots, plots
from pycmi.output.curves import Explanation
from pycmi.output.design import design_facts, design_remarks
from pycmi.output.findings import Findings
from pycmi.output.report.wording import about_effect, about_fit
from pycmi.output.text import joined, printable
from pycmi.sampling.archive import FilePath, replacing

_LIBRARIES = ("numpy", "scipy", "pandas")
# A longer table shows the selected predictors and the leading others, and folds the rest away.
_MOST_ROWS = 25
_LEADING_ROWS = 20
_OTHER_FORMATS = {".csv", ".doc", ".docx", ".json", ".md", ".pdf", ".png", ".tex", ".txt", ".xlsx"}


def check_name(path: FilePath) -> None:
    """Refuse a name under which the page would pass for a damaged file of another kind."""
    if (suffix := Path(path).suffix).lower() in _OTHER_FORMATS:
        raise ValueError(
            f"The report is an HTML page, so its name should end in .html, not {suffix}. "
            "A browser can print it to PDF."
        )


def write_report(
    findings: Findings, explanation: Callable[[], Explanation], path: FilePath
) -> None:
    """Write the page. A file already at the path stays whole until the new one is complete."""
    check_name(path)
    write_page("page.html", _content(findings) | _explained(explanation()), path)


def write_page(template: str, content: dict[str, Any], path: FilePath) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "printable": printable,
        "joined": joined,
        "nats": _nats,
        "pvalue": evidence.pvalue_text,
        "span": _span,
        "correlation": _correlation,
    }
    page = environment.get_template(template).render(content)
    with replacing(Path(path)) as file:
        file.write(page.encode(errors="backslashreplace"))


def _content(findings: Findings) -> dict[str, Any]:
    table, scales = findings.model.table, findings.scales
    rows = [
        {"name": name, "scale": scales.get(name), **row}
        for name, row in zip(findings.names, findings.frame.to_dict("records"), strict=True)
    ]
    rows.sort(key=lambda row: (not row["selected"], not row["scale"], -row["mean"]))
    selected = sum(row["selected"] for row in rows)
    shown = len(rows) if len(rows) <= _MOST_ROWS else max(selected, _LEADING_ROWS)
    leading = [row["name"] for row in rows[:shown] if row["scale"]]
    columns = [*table.responses, *table.predictors]
    missing = {column.name: int(np.isnan(column.values).sum()) for column in columns}
    return {
        "findings": findings,
        "model": findings.model.kind,
        "response": printable(joined(findings.responses)),
        "rows": rows,
        "shown": shown,
        "pvalues": "pvalue" in findings.frame,
        "level": LEVEL,
        "faint": evidence.faint(findings),
        "hidden_groups": evidence.hidden_groups(findings),
        "columns": columns,
        "missing": {name: count for name, count in missing.items() if count},
        "incomplete": table.incomplete,
        "dropped": table.dropped,
        "design": design_facts(table),
        "design_remarks": design_remarks(table),
        "notes": [(type(note).__name__, str(note)) for note in findings.notes],
        "doubt": max(doubts(findings.draws)).name,
        "interval_plot": embedded(lambda: plots.intervals(findings, leading, None), "svg+xml"),
        "trace_plot": embedded(lambda: plots.traces(findings, None), "png"),
        "rule": {"evidence": EVIDENCE, "level": 1 - ALPHA, "rhat": MOST_RHAT, "ess": LEAST_ESS},
        "versions": {
            "Python": platform.python_version(),
            **{library: version(library) for library in _LIBRARIES},
        },
    }


def _explained(explanation: Explanation) -> dict[str, Any]:
    effects = [
        about_effect(curve)
        | {"picture": embedded(partial(effect_plots.effects, [curve]), "svg+xml")}
        for curve in explanation.curves
    ]
    checks = []
    for check in explanation.checks:
        panels = fit_plots.PANELS.items()
        pictures = [
            (embedded(partial(fit_plots.alone, check, draw), "png"), text) for draw, text in panels
        ]
        checks.append(about_fit(check) | {"pictures": pictures})
    return {
        "effects": effects,
        "checks": checks,
        "signs": explanation.signs,
        "undrawn": explanation.undrawn,
    }


def embedded(plot: Callable[[], Figure], image_type: str) -> str:
    """Draw a figure into an address that holds it."""
    file = io.BytesIO()
    style = plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "pycmi"})
    with plt.ioff(), style, warnings.catch_warnings():
        # The table spells out every name, whatever Matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = plot()
        try:
            figure.savefig(file, format=image_type[:3], dpi=150, metadata={"Date": None})
        finally:
            plt.close(figure)
    return f"data:image/{image_type};base64,{base64.b64encode(file.getvalue()).decode()}"


def _nats(value: float) -> str:
    return f"{value:z.4f}".replace("-", "\N{MINUS SIGN}")


def _span(values: NDArray[np.float64]) -> str:
    ends = np.nanmin(values), np.nanmax(values)
    text = " to ".join(f"{end:.0f}" if 1000 <= abs(end) < 1e15 else f"{end:z.4g}" for end in ends)
    return text.replace("-", "\N{MINUS SIGN}")


def _correlation(nats: float, sign: int = 0) -> str:
    """Give the partial correlation at which normal variables share this much information."""
    prefix = {1: "+", 0: "", -1: "\N{MINUS SIGN}"}[sign]
    return f"{prefix}{math.sqrt(-math.expm1(-2 * max(nats, 0))):.2f}"
