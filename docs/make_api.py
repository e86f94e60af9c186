"""Write api.md from the docstrings of the public names. Run it with ``make api``."""

import inspect
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from docstring_parser import Docstring, DocstringMeta, DocstringParam, numpydoc

PAGE = Path(__file__).with_name("api.md")
MODULES = [
    "pycmi",
    "pycmi.datasets",
    "pycmi.sampling.cluster",
    "pycmi.compare",
    "pycmi.studies",
    "pycmi.rbridge",
    "pycmi.integrations.sklearn",
    "pycmi.integrations.causallearn",
    "pycmi.integrations.pgmpy",
]
TABLES = {"param": "Parameter", "other_param": "Parameter", "attribute": "Attribute"}


def exports(module_name: str) -> Iterator[tuple[str, Any]]:
    """Yield the classes and functions that a module makes public."""
    module = import_module(module_name)
    for name in module.__all__:
        value = getattr(module, name)
        if ours(value) and (inspect.isclass(value) or inspect.isroutine(value)):
            yield name, value


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """Yield a class's public methods and properties, less those that other packages supply."""
    for name in dict.fromkeys(name for base in cls.__mro__ if ours(base) for name in vars(base)):
        value = getattr(cls, name, None)
        if not name.startswith("_") and (
            isinstance(value, property | cached_property)
            or (inspect.isroutine(value) and ours(value))
        ):
            yield name, value


def ours(value: Any) -> bool:
    return str(getattr(value, "__module__", "")).partition(".")[0] == "pycmi"


def parameters(value: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        signature = inspect.signature(value)
    except ValueError:  # Exceptions have none.
        return []
    return [parameter for name, parameter in signature.parameters.items() if name != "self"]


def parse(value: Any) -> Docstring:
    return numpydoc.parse(inspect.getdoc(value) or "")


def is_result(value: Any) -> bool:
    """Say whether this is a class that users read but never construct."""
    return inspect.isclass(value) and {row.args[0] for row in parse(value).params} == {"attribute"}


def call(name: str, value: Any) -> str:
    """Write the signature without annotations, naming any default that is a class or function."""
    bare = [each.replace(annotation=each.empty) for each in parameters(value)]
    text = re.sub(
        r"<(?:class|function) '?[\w.]*?(\w+)'?( at \w+)?>", r"\1", str(inspect.Signature(bare))
    )
    return f"```text\n{name}{text}\n```" if bare else ""


def prose(text: str | None) -> str:
    return re.sub(r":\w+:`~?", "`", text or "").replace("``", "`").replace("::\n", ":\n")


def line(*parts: str | None) -> str:
    return " ".join(prose(": ".join(part for part in parts if part)).split())


def table(header: tuple[str, ...], rows: list[Any]) -> str:
    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "\n".join(f"| {' | '.join(map(escape, row))} |" for row in lines)


def escape(cell: str) -> str:
    return cell.replace("|", r"\|")


def cells(row: DocstringParam) -> tuple[str, str, str]:
    optional = ", optional" if row.is_optional else ""
    return f"`{row.arg_name}`", line(row.type_name) + optional, line(row.description)


def section(part: DocstringMeta) -> str:
    title = part.args[0].replace("_", " ").capitalize()
    if hasattr(part, "snippet"):
        return f"```pycon\n{part.snippet}\n```" if part.snippet else prose(part.description)
    if hasattr(part, "type_name"):
        return f"**{title}** {line(part.type_name, part.description)}"
    return f"**{title}**\n\n{prose(part.description)}"


def entry(heading: str, name: str, value: Any) -> Iterator[str]:
    doc = parse(value)
    yield f"{heading} `{name}`"
    if is_dataclass(value) or not is_result(value):
        yield call(name, value)
    yield prose(doc.short_description)
    yield prose(doc.long_description)
    for kind, title in TABLES.items():
        rows = [cells(row) for row in doc.params if row.args[0] == kind]
        yield table((title, "Type", "Meaning"), rows)
    yield from (section(part) for part in doc.meta if part.args[0] not in TABLES)


def class_members(name: str, cls: type, owners: dict[Any, str]) -> Iterator[str]:
    """Describe each member once, under the first class that has it, as ``owners`` records."""
    own, shared = {}, defaultdict(list)
    for member, value in members(cls):
        owner = owners.setdefault(getattr(value, "__func__", value), name)
        if owner == name:
            own[member] = value
        else:
            shared[owner].append(f"`{member}`")
    for owner, inherited in shared.items():
        yield f"As in `{owner}`: {', '.join(inherited)}."
    properties = [
        (f"`{member}`", line(inspect.getdoc(value)))
        for member, value in own.items()
        if not callable(value)
    ]
    yield table(("Property", "Meaning"), properties)
    for member, value in own.items():
        if callable(value):
            yield from entry("####", f"{name}.{member}", value)


def blocks() -> Iterator[str]:
    yield "# API reference"
    yield "What is listed here keeps working in later releases. All else is internal."
    yield "`make api` writes this page from the docstrings."
    yield "\n".join(f"- [`{module}`](#{module.replace('.', '')})" for module in MODULES)
    owners: dict[Any, str] = {}
    for module in MODULES:
        yield f"## `{module}`"
        yield prose(inspect.getdoc(import_module(module)))
        for name, value in exports(module):
            yield from entry("###", name, value)
            if inspect.isclass(value):
                yield from class_members(name, value, owners)


def render() -> str:
    return "\n\n".join(filter(None, blocks())) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
