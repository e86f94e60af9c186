import inspect
import re
from pathlib import Path

from docstring_parser import numpydoc

from tests.docs import surface

HERE = Path(__file__).parent


def faults(value):
    """List what a docstring lacks: a summary, or an entry for each parameter and no other."""
    written = value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)
    if not written or written.startswith(f"{getattr(value, '__name__', None)}("):
        return ["no docstring"]  # A dataclass makes one up from its signature.
    if not callable(value) or surface.is_result(value):
        return []
    entries = {"param": set(), "other_param": set(), "attribute": set()}
    for row in numpydoc.parse(inspect.getdoc(value)).params:
        entries[row.args[0]] |= {name.strip(" *\\") for name in row.arg_name.split(",")}
    taken = {parameter.name for parameter in surface.parameters(value)}
    open_ended = any(each.kind is each.VAR_KEYWORD for each in surface.parameters(value))
    undocumented = taken - set.union(*entries.values())
    unknown = set() if open_ended else entries["param"] - taken
    return [f"{name} is undocumented" for name in sorted(undocumented)] + [
        f"{name} is no parameter" for name in sorted(unknown)
    ]


def test_the_public_surface_is_the_promised_one():
    promised = (HERE / "surface.txt").read_text(encoding="utf-8").splitlines()
    assert surface.listing() == promised, surface.__doc__


def test_the_reference_lists_every_public_name():
    page = (HERE.parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^   ~(pycmi\S+)$", page, re.MULTILINE)
    assert sorted(listed) == sorted(name for name, _ in surface.exports())


def test_every_public_name_has_a_numpydoc_docstring():
    assert {name: faults(value) for name, value in surface.public_objects() if faults(value)} == {}


def test_incomplete_docstrings_are_noticed():
    def renamed(new):
        """Do something.

        Parameters
        ----------
        old : int
            A number.
        """

    assert faults(lambda: None) == ["no docstring"]
    assert faults(renamed) == ["new is undocumented", "old is no parameter"]
