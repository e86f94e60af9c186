"""Run the examples, and store what they print and draw: ``python -m docs.outputs [PAGE ...]``.

A page's ``python`` blocks run in order. The ``text`` block after one is its output, and an image
from ``figures/`` after that is its last figure. The docstrings' ``>>>`` lines likewise run in
order, from file to file, so that one fit serves many.
"""

import contextlib
import io
import re
import sys
import tempfile
import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
from matplotlib.figure import Figure
from nbclient import NotebookClient

import pycmi

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("vignettes/*.ipynb"))
# The other docstrings go on from the example of CMIResults.
MODULES = sorted(ROOT.glob("pycmi/**/*.py"), key=lambda path: (path.name != "fitted.py", path))
R_MODULES = sorted(ROOT.glob("rbridge/*.py"))
IN_PAGE = re.compile(
    r"^```python\n(?P<code>(?s:.*?))^```\n"
    r"(?P<output>\n```text\n(?s:.*?)^```\n|)"
    r"(?:\n!\[[^]]*\]\((?P<picture>[^)]*figures/[^)]+)\))?",
    re.MULTILINE,
)
IN_DOCSTRING = re.compile(
    r'^(?P<indent> +)>>> (?P<code>.*\n)(?P<output>(?:(?P=indent)(?!>>>|""").+\n)*)', re.MULTILINE
)


@dataclass(frozen=True)
class Example:
    source: re.Match[str]
    printed: str
    figure: Figure | None

    @property
    def output(self) -> str:
        """What it printed, as its file should hold it."""
        if self.source.re is IN_DOCSTRING:
            return textwrap.indent(self.printed, self.source["indent"])
        return self.printed and f"\n```text\n{self.printed}```\n"


def find(path: Path) -> list[re.Match[str]]:
    pattern = IN_PAGE if path.suffix == ".md" else IN_DOCSTRING
    return list(pattern.finditer(path.read_text(encoding="utf-8")))


def run(path: Path, namespace: dict[str, Any]) -> Iterator[Example]:
    """Run a file's examples in the current folder, as a reader would paste them."""
    plt.switch_backend("agg")
    for source in find(path):
        padding = "\n" * source.string.count("\n", 0, source.start("code"))  # for tracebacks
        mode = "exec" if source.re is IN_PAGE else "single"
        with (
            contextlib.redirect_stdout(io.StringIO()) as stream,
            pd.option_context("display.max_columns", None, "display.width", 100),
            warnings.catch_warnings(),
        ):
            warnings.showwarning = show_warning
            exec(compile(padding + source["code"], path, mode), namespace)
        lines = stream.getvalue().rstrip().splitlines()
        figure = plt.gcf() if plt.get_fignums() else None
        plt.close("all")
        yield Example(source, "".join(f"{line.rstrip()}\n" for line in lines), figure)


def show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(textwrap.fill(f"{category.__name__}: {message}", 80, subsequent_indent="    "))


def renew(path: Path, namespace: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        examples = list(run(path, namespace))
    text = path.read_text(encoding="utf-8")
    for example in reversed(examples):
        start, end = example.source.span("output")
        text = text[:start] + example.output + text[end:]
        if picture := example.source.groupdict().get("picture"):
            example.figure.savefig(path.parent / picture, dpi=110, bbox_inches="tight")
    path.write_text(text, encoding="utf-8")


def renew_notebook(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
    NotebookClient(notebook, record_timing=False).execute(cwd=path.parent)
    nbformat.write(notebook, path)


def main(pages: list[str]) -> None:
    for page in [Path(name).resolve() for name in pages] or [*filter(find, PAGES), *NOTEBOOKS]:
        print(page.name, flush=True)
        if page in NOTEBOOKS:
            renew_notebook(page)
        else:
            renew(page, {})
    if not pages:
        namespace = {"pycmi": pycmi}
        for module in filter(find, [*MODULES, *R_MODULES]):
            renew(module, namespace)


if __name__ == "__main__":
    main(sys.argv[1:])
