"""Computing a term such as log(a) or I(a > a.median()), one operation at a time.

Each step keeps track of the gaps, since a comparison with one is False. A step that sums up a
column, such as its median, is replaced by its value. The code that remains is the term's recipe:
it treats new rows as it treated these.
"""

import ast
import re
import warnings
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pycmi.data.design import Design
from pycmi.data.formula.functions import FUNCTIONS, SCALINGS, for_arithmetic, lag, widened
from pycmi.data.formula.syntax import (
    QUOTED,
    SCOPES,
    called,
    columns_in,
    map_operands,
    parse,
)
from pycmi.data.names import locate, require_distinct
from pycmi.exceptions import DataError, DataWarning

# What R users write, and Python would compute as something else without a word.
_FALSE_FRIENDS = {
    r"\^": "Write a power with **, since ^ is exclusive or in Python.",
    r"[<>=][^(),]*[&|]|[&|][^(),]*[<>=]": (
        "Put each comparison in brackets, as in (a > 1) & (b < 2), since & and | bind first."
    ),
}
_NO_CURVES = "The model finds curves by itself, so name the plain column"
_FOREIGN_FUNCTIONS = {
    "cbind": "For several responses, write y1 + y2 ~ a.",
    "factor": "For categories, write C(g).",
    "ifelse": "Write np.where(condition, a, b).",
    "offset": "Name the exposure as a predictor, or divide the response by it: I(y / t) ~ a.",
    **dict.fromkeys(("lo", "ns", "rcs", "s", "te", "ti"), f"{_NO_CURVES}."),
}
_TESTS_GAPS = re.compile(r"(is|not)(nan?|null|finite)")
_FILLS_OR_MOVES_GAPS = re.compile(r"fillna|[fb]fill|interpolate|combine_first|nan\w+|lag|shift")
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.USub)


class Transformed(NamedTuple):
    values: pd.Series
    recipe: str
    notes: list[Warning]


class _Step(NamedTuple):
    value: Any
    code: ast.expr
    gaps: Any = False  # or a mask of the rows


def select(name: str, frame: pd.DataFrame) -> pd.Series:
    """Return the one column of that name. Other columns may share theirs."""
    names = list(frame.columns)
    require_distinct(each for each in names if str(each) == name)
    return frame.iloc[:, locate(name, names)]


def transform(
    expression: str, frame: pd.DataFrame, *, bare_names: bool = True, design: Design | None = None
) -> Transformed:
    """Compute one column, which is missing wherever a value that it needs is.

    A recipe has no ``bare_names``: it writes each column as Q('name').
    """
    for pattern, advice in _FALSE_FRIENDS.items():
        if bare_names and re.search(pattern, QUOTED.sub("_", expression)):
            raise DataError(f"Cannot compute {expression!r}. {advice}")
    try:
        tree = parse(expression, [str(name) for name in frame.columns if bare_names])
        # The logarithm of a negative number must not pass for a missing value.
        with (
            np.errstate(invalid="raise", divide="ignore", over="ignore"),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", DataWarning)
            step = _compute(tree, frame, design or Design())
        values = _as_column(step, expression, frame.index)
    except DataError:
        raise
    except NameError as error:
        if f"{error.name}(" not in expression:
            locate(error.name, list(frame.columns))
        advice = _FOREIGN_FUNCTIONS.get(error.name or "", "NumPy's functions start with np.")
        raise DataError(f"Cannot compute {expression!r}: {error}. {advice}") from None
    except Exception as error:
        raise DataError(f"Cannot compute {expression!r}: {error}.") from error
    said = dict.fromkeys(str(each.message) for each in caught if each.category is DataWarning)
    notes: list[Warning] = [DataWarning(f"In {expression!r}, {text}.") for text in said]
    return Transformed(values, ast.unparse(step.code), notes)


def _compute(tree: ast.expr, frame: pd.DataFrame, design: Design) -> _Step:
    """Whole numbers stay whole only where floats will not do: as text, and bit by bit."""
    as_text = bool(re.search(r"\bstr(ing)?\b|\bf['\"]|\.format\b", ast.unparse(tree)))
    try:
        return _Computation(tree, frame, design, whole=as_text).step(tree)
    except (TypeError, IndexError):
        return _Computation(tree, frame, design, whole=True).step(tree)


def _as_column(step: _Step, expression: str, index: pd.Index) -> pd.Series:
    values = getattr(step.value, "__wrapped__", step.value)
    if np.shape(values) != (len(index),):
        raise DataError(
            f"{expression!r} must give one value for each row. {_NO_CURVES} instead of splines "
            "or polynomials."
        )
    if isinstance(values, pd.Series) and not values.index.equals(index):
        raise DataError(f"{expression!r} changes the order of the rows.")
    return pd.Series(values).set_axis(index).mask(np.broadcast_to(step.gaps, len(index)))


class _Computation:
    def __init__(self, tree: ast.expr, frame: pd.DataFrame, design: Design, *, whole: bool) -> None:
        self._rows, self._whole = len(frame), whole
        self._names = FUNCTIONS | {
            "Q": lambda name: widened(select(str(name), frame), whole=whole).copy(),
            "lag": partial(lag, design),
        }
        # Code that asks where a column is blank deals with those gaps itself.
        self._tested = set().union(*(columns_in(n) for n in ast.walk(tree) if _tests_gaps(n)))

    def step(self, node: ast.expr) -> _Step:
        operands: list[_Step] = []

        def stand_in(operand: ast.expr) -> ast.expr:
            operands.append(self.step(operand))
            return ast.Name(f"_{len(operands) - 1}", ast.Load())

        operation = code = node
        if isinstance(node, SCOPES):
            operands = [self.step(parse(f"Q({name!r})")) for name in columns_in(node)]
        else:
            operation = map_operands(node, stand_in)
            codes = (operand.code for operand in operands)
            code = map_operands(node, lambda _: next(codes))
        values = [self._prepared(operand, node) for operand in operands]

        match node:
            case ast.Call(ast.Name(name), [_, *_]) if name in SCALINGS:
                middle, spread = self._run(operation, values, **{name: SCALINGS[name]})
                recipe = f"(({ast.unparse(operands[0].code)}) - {middle!r}) / {spread!r}"
                return _Step((values[0] - middle) / spread, parse(recipe), operands[0].gaps)
        value = self._run(operation, values)
        gaps = np.zeros(self._rows, dtype=bool)
        for operand in () if _FILLS_OR_MOVES_GAPS.fullmatch(called(node)) else operands:
            gaps |= operand.gaps
        if self._is_column(value):
            return _Step(value, code, gaps | (pd.isna(np.asarray(value)) & self._is_untested(node)))
        if not _is_summary(value):
            return _Step(value, code, gaps)
        if gaps.any() and np.any(pd.isna(value)):
            value = self._run(operation, [v[~gaps] if self._is_column(v) else v for v in values])
        return _Step(value, parse(repr(np.asarray(value).tolist())))

    def _prepared(self, operand: _Step, node: ast.expr) -> Any:
        value, operator = operand.value, getattr(node, "op", None)
        if isinstance(operator, ast.Pow) and isinstance(value, int):
            return float(value)  # A tower of whole numbers would never end.
        if isinstance(operator, _ARITHMETIC) or called(node) in SCALINGS:
            value = for_arithmetic(value, text_too=not self._whole)
        sees_gaps = called(node) in SCALINGS or _FILLS_OR_MOVES_GAPS.fullmatch(called(node))
        if sees_gaps and isinstance(value, pd.Series) and self._is_column(value):
            value = widened(
                value.mask(np.broadcast_to(operand.gaps, self._rows)), whole=self._whole
            )
        return value

    def _run(self, operation: ast.expr, values: list[Any], **others: Callable[..., Any]) -> Any:
        code = compile(ast.fix_missing_locations(ast.Expression(operation)), "<formula>", "eval")
        return eval(code, self._names | others | {f"_{k}": v for k, v in enumerate(values)})

    def _is_column(self, value: Any) -> bool:
        return getattr(value, "shape", None) == (self._rows,)

    def _is_untested(self, node: ast.expr) -> bool:
        return self._tested.isdisjoint(columns_in(node))


def _tests_gaps(node: ast.AST) -> bool:
    """Tell whether a call is a test for gaps, or is handed a function that holds one."""
    scopes = [each for each in (node, *ast.iter_child_nodes(node)) if isinstance(each, SCOPES)]
    calls = [node, *(each for scope in scopes for each in ast.walk(scope))]
    return any(_TESTS_GAPS.fullmatch(called(each)) for each in calls)


def _is_summary(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "biuf" and value.size <= 100
    return isinstance(value, Real | str | np.bool_)
