"""What the four built-in studies take and give."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from pycmi.compare import Method, get_method
from pycmi.datasets.simulated.sample import Scenario
from pycmi.output.text import for_spreadsheet
from pycmi.studies.runner import run_study


@dataclass(frozen=True)
class Plan:
    """The work to add to a folder. ``fit_options`` go to pycmi's models only."""

    out: Path
    methods: Sequence[str]
    sets: int
    seed: int = 0
    n_jobs: int = -1
    permutations: int | None = None
    fit_options: Mapping[str, int] = field(default_factory=dict)

    def method(self, name: str, *, joint: bool = False) -> Method:
        return get_method(name, joint=joint, permutations=self.permutations, **self.fit_options)

    def simulate(
        self,
        scenarios: Mapping[str, Scenario],
        *,
        joint: bool = False,
        sets: Callable[[str, str], int] | None = None,
    ) -> pd.DataFrame:
        return run_study(
            scenarios,
            {name: self.method(name, joint=joint) for name in self.methods},
            sets=sets or self.sets,
            out=self.out,
            seed=self.seed,
            n_jobs=self.n_jobs,
        )


@dataclass(frozen=True)
class Findings:
    """A study's main table as text, and its tables and figures by the names of their files."""

    text: str
    tables: Mapping[str, pd.DataFrame]
    figures: Mapping[str, Figure]

    def write(self, folder: Path) -> None:
        for name, table in self.tables.items():
            cells = table.reset_index().astype(object)
            cells = cells.map(lambda cell: for_spreadsheet(cell) if isinstance(cell, str) else cell)
            cells.to_csv(folder / f"{name}.csv", index=False, float_format="%.5g")
        for name, figure in self.figures.items():
            figure.savefig(folder / f"{name}.png", dpi=120)


def as_text(table: pd.DataFrame, columns: Sequence[str]) -> str:
    """Print each rate as "ours ± its standard error (published)"."""

    def cell(row: "pd.Series[float]", name: str) -> str:
        if pd.isna(row[name]):
            return "-"
        if f"{name}_se" not in row:
            return f"{row[name]:.2f}" if name == "cpu_seconds" else str(row[name])
        error, published = row[f"{name}_se"], row.get(f"{name}_published", float("nan"))
        text = f"{row[name]:.1f}" + ("" if pd.isna(error) else f" ± {error:.1f}")
        return text + ("" if pd.isna(published) else f" ({published:.1f})")

    if table.empty:
        return "The folder holds no results."
    cells = [[cell(row, name) for name in columns] for _, row in table.iterrows()]
    return pd.DataFrame(cells, table.index, list(columns)).to_string()
