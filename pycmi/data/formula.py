"""Formulas: formulaic parses them, and each variable that they name becomes one column."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.sanitize_tokens import sanitize_tokens
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Factor, Token
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from pycmi.data.frames import as_frame
from pycmi.data.names import locate, require_distinct
from pycmi.data.table import Table
from pycmi.data.validation import table_from_frames
from pycmi.exceptions import DataError

_HIGHLIGHTS = re.compile(r"\x1b\[[\d;]*m|[⧛⧚]")
_QUOTED = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'""")
# What R users write, and Python would compute as something else without a word.
_FALSE_FRIENDS = {
    r"\^": "Write a power with **, since ^ is exclusive or in Python.",
    r"[<>=][^(),]*[&|]|[&|][^(),]*[<>=]": (
        "Put each comparison in brackets, as in (a > 1) & (b < 2), since & and | bind first."
    ),
}
_FOREIGN_SIGNS = {
    "^": "The model finds curves by itself, so name the plain column instead of a power.",
    "|": "Each predictor is tested given the others, so join them all with +, not |.",
}
_HANDLES_GAPS = re.compile(r"\b((is|not)(nan?|null)|fillna|[fb]fill|interpolate|nan\w+)\(")


def table_from_formula(
    formula: str, data: Any, *, scales: Mapping[Any, str] | None = None, missing: str = "model"
) -> Table:
    """Validate the columns of ``data`` that a formula such as ``"y ~ . - id"`` selects."""
    if not isinstance(formula, str):
        raise DataError(f"The formula must be text such as 'y ~ a + b', not {formula!r:.40}.")
    frame = as_frame(data, "data", "x")
    require_distinct(frame.columns)
    # The parser sees stand-ins, so that no name can pass for syntax, such as a column named 1.
    stand_ins = {f"column {j}": name for j, name in enumerate(frame.columns)}
    try:
        tokens = _tokens(formula, stand_ins)
        left, right = _sides(formula, tokens, _not_on_the_left(tokens, stand_ins))
        _, named = _sides(formula, tokens, [])
    except (FormulaicError, SyntaxError) as error:
        signs = [sign for sign in _FOREIGN_SIGNS if sign in _QUOTED.sub("_", formula)]
        advice = _FOREIGN_SIGNS[signs[0]] if signs else "Put `backticks` around unusual names."
        cause = _HIGHLIGHTS.sub("", str(error))
        raise DataError(f"The formula {formula!r} cannot be read. {advice} {cause}") from None
    return table_from_frames(
        _evaluate(left, frame, stand_ins),
        _evaluate(right, frame, stand_ins),
        scales=scales,
        missing=missing,
        swept_in={stand_ins[factor.expr] for factor in set(right) - set(named)},
        unused=list(frame.columns),
    )


def _tokens(formula: str, stand_ins: Mapping[str, Hashable]) -> list[Token]:
    """Split a formula, and check every name, even one that is only subtracted."""
    keys, names = list(stand_ins), list(stand_ins.values())
    tokens = list(sanitize_tokens(tokenize(formula)))
    for token in tokens:
        if token.kind is Token.Kind.NAME:
            token.token = keys[locate(token.token, names)]
        elif token.kind is Token.Kind.VALUE and token.token in ("0", "1"):
            token.token = "1"  # There is no intercept to add or remove.
        elif token.kind is Token.Kind.VALUE:
            raise SyntaxError(f"{token.token} is not a name.")
    return tokens


def _not_on_the_left(tokens: list[Token], stand_ins: Mapping[str, Hashable]) -> list[str]:
    """Return what a dot stands for."""
    used: set[str] = set()
    for token in tokens:
        if token.kind is Token.Kind.OPERATOR and "~" in token.token:
            break
        used |= _variables(token)
    return [key for key, name in stand_ins.items() if used.isdisjoint((key, str(name)))]


def _variables(token: Token) -> set[str]:
    return {str(name) for each in token.required_variables for name in (each, each.root)}


def _sides(formula: str, tokens: list[Token], dot: list[str]) -> tuple[list[Factor], list[Factor]]:
    """Return the variables on each side. The mixture holds every interaction already."""
    parser = DefaultFormulaParser(include_intercept=False, feature_flags={"twosided"})
    context = {"__formulaic_variables_available__": dot, "__formulaic_variables_used_lhs__": []}
    tree = parser.get_ast_from_tokens(tokens, context=context)
    terms: Any = parser.get_terms_from_ast(tree, context=context)
    if not hasattr(terms, "lhs"):
        raise DataError(f"The formula {formula!r} has no response. Write it as 'y ~ a + b'.")
    left, right = (
        dict.fromkeys(
            factor
            for term in side
            for factor in term.factors
            if factor.eval_method is not Factor.EvalMethod.LITERAL
        )
        for side in (terms.lhs, terms.rhs)
    )
    return list(left), list(right)


def _evaluate(
    factors: list[Factor], frame: pd.DataFrame, stand_ins: Mapping[str, Hashable]
) -> pd.DataFrame:
    columns = {}
    for factor in factors:
        if factor.eval_method is Factor.EvalMethod.LOOKUP:
            columns[stand_ins[factor.expr]] = frame[stand_ins[factor.expr]]
        else:
            _reject_false_friends(factor.expr)
            columns[factor.expr] = _keep_gaps(_transform(factor.expr, frame), factor.expr, frame)
    return pd.DataFrame(columns, index=frame.index, copy=False)


def _reject_false_friends(expression: str) -> None:
    for pattern, advice in _FALSE_FRIENDS.items():
        if re.search(pattern, _QUOTED.sub("_", expression)):
            raise DataError(f"Cannot compute {expression!r}. {advice}")


def _transform(expression: str, frame: pd.DataFrame) -> pd.Series:
    columns = {str(name): series for name, series in frame.items()}
    functions = TRANSFORMS | {"C": pd.Categorical, "sqrt": np.sqrt, "log1p": np.log1p}
    try:
        # The logarithm of a negative number must not pass for a missing value.
        with np.errstate(invalid="raise", divide="ignore", over="ignore"):
            values = stateful_eval(expression, functions | columns, None, None, None)
    except NameError as error:
        if f"{error.name}(" not in expression:
            locate(error.name, list(frame.columns))
        raise DataError(f"Cannot compute {expression!r}: {error}.") from None
    except Exception as error:
        raise DataError(f"Cannot compute {expression!r}: {error}.") from error
    values = getattr(values, "__wrapped__", values)
    if np.shape(values) != (len(frame),):
        raise DataError(
            f"{expression!r} must give one value for each row. The model finds curves by "
            "itself, so name the plain column instead of splines or polynomials."
        )
    if isinstance(values, pd.Series) and not values.index.equals(frame.index):
        raise DataError(f"{expression!r} changes the order of the rows.")
    return pd.Series(values).set_axis(frame.index)


def _keep_gaps(column: pd.Series, expression: str, frame: pd.DataFrame) -> pd.Series:
    """A comparison with a gap is False, which would turn "missing" into a value."""
    if _HANDLES_GAPS.search(_QUOTED.sub("_", expression)):
        return column
    used = _variables(Token(expression, kind=Token.Kind.PYTHON))
    gaps = frame[[name for name in frame if str(name) in used]].isna().any(axis=1)
    return column.mask(gaps.to_numpy())
