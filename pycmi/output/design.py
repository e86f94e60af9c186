"""What a summary or a report says of how the rows were collected."""

import numpy as np

from pycmi.data.design_checks import effective_rows
from pycmi.data.table import Table

_MEANINGS = {
    "groups": "Rows of one group share an effect, and the information is for a row of a new group.",
    "time": "The rows are in order of time, and the information is that given the past.",
    "freq_weights": "Each row stands for as many independent rows as its count.",
    "weights": "The weights are sampling weights, so the answer is about the population.",
    "status": "Censored responses are lower bounds, and the information is in what was seen.",
}


def design_facts(table: Table) -> dict[str, str]:
    """Return a line for each argument that was given, by its label."""
    design, facts = table.design, {}
    counts = np.ones(table.nobs) if design.freq_weights is None else design.freq_weights
    for argument, values in design.declared.items():
        match argument:
            case "groups":
                label, text = "Groups", f"{len(np.unique(values)):,}"
            case "time":
                label, text = "Times", f"{len(np.unique(values)):,}"
            case "freq_weights":
                label, text = "Counted rows", f"{values.sum():,.0f}"
            case "weights":
                label, text = "Weighted, worth", f"{effective_rows(design, table.nobs):,.0f} rows"
            case _:
                label, text = "Censored", f"{counts[values == 0].sum():,.0f}"
        facts[label] = f"{text} ({design.names[argument]})" if argument in design.names else text
    return facts


def design_remarks(table: Table) -> list[str]:
    return [_MEANINGS[argument] for argument in table.design.declared]
