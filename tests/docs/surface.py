"""The public names. To accept a change: python -m tests.docs.surface > tests/docs/surface.txt"""

import inspect
import re
from functools import cached_property
from importlib import import_module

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
# Users receive these and never import them, so only their members are promised.
RETURNED = {
    "pycmi.results.effect": ["Effect"],
    "pycmi.results.graphs": ["DagResults", "GraphResults"],
    "pycmi.results.hierarchy": ["Hierarchy"],
    "pycmi.results.prediction": ["Prediction"],
}


def exports():
    """Yield each public class and function, with its full name."""
    for path in [*MODULES, *RETURNED]:
        module = import_module(path)
        for name in RETURNED.get(path) or module.__all__:
            value = getattr(module, name)
            if ours(value) and (inspect.isclass(value) or inspect.isroutine(value)):
                yield f"{path}.{name}", value


def members(cls):
    """Yield a class's public methods and properties, less those that other packages supply."""
    for name in sorted({name for base in cls.__mro__ if ours(base) for name in vars(base)}):
        value = getattr(cls, name, None)
        if not name.startswith("_") and (
            isinstance(value, property | cached_property)
            or (inspect.isroutine(value) and ours(value))
        ):
            yield name, value


def public_objects():
    for name, value in exports():
        yield name, value
        if inspect.isclass(value):
            yield from ((f"{name}.{member}", each) for member, each in members(value))


def ours(value):
    return str(getattr(value, "__module__", "")).partition(".")[0] == "pycmi"


def parameters(value):
    try:
        signature = inspect.signature(value)
    except ValueError:  # Exceptions have none.
        return []
    return [parameter for name, parameter in signature.parameters.items() if name != "self"]


def is_result(value):
    """Say whether this is a class that users read but never construct."""
    headings = re.findall(r"^(Parameters|Attributes)\n-", inspect.getdoc(value) or "", re.MULTILINE)
    returned = getattr(value, "__module__", None) in RETURNED
    return inspect.isclass(value) and (returned or headings == ["Attributes"])


def call(name, value):
    """Write the signature without annotations, naming any default that is a class or function."""
    if not callable(value) or is_result(value):
        return name
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters(value)])
    return name + re.sub(r"<(?:class|function) '?[\w.]*?(\w+)'?( at \w+)?>", r"\1", str(bare))


def listing():
    return [call(name, value) for name, value in public_objects()]


if __name__ == "__main__":
    print(*listing(), sep="\n")
