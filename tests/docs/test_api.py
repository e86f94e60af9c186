import inspect

import pytest

from docs import make_api


def public_objects():
    for module in make_api.MODULES:
        for name, value in make_api.exports(module):
            yield f"{module}.{name}", value
            if inspect.isclass(value):
                for member, attribute in make_api.members(value):
                    yield f"{module}.{name}.{member}", attribute


def faults(value):
    """List what a docstring lacks: a summary, or an entry for each parameter and no other."""
    written = value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)
    if not written or written.startswith(f"{getattr(value, '__name__', None)}("):
        return ["no docstring"]  # A dataclass makes one up from its signature.
    if not callable(value) or make_api.is_result(value):
        return []
    entries = {"param": set(), "other_param": set(), "attribute": set()}
    for row in make_api.parse(value).params:
        entries[row.args[0]] |= {name.strip(" *\\") for name in row.arg_name.split(",")}
    taken = {parameter.name for parameter in make_api.parameters(value)}
    open_ended = any(each.kind is each.VAR_KEYWORD for each in make_api.parameters(value))
    undocumented = taken - set.union(*entries.values())
    unknown = set() if open_ended else entries["param"] - taken
    return [f"{name} is undocumented" for name in sorted(undocumented)] + [
        f"{name} is no parameter" for name in sorted(unknown)
    ]


def test_the_reference_is_current():
    if make_api.PAGE.read_text(encoding="utf-8") != make_api.render():
        pytest.fail("docs/api.md is out of date: run make api")


def test_every_public_name_has_a_numpydoc_docstring():
    assert {name: faults(value) for name, value in public_objects() if faults(value)} == {}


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
