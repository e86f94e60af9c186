"""From a formula to the columns that it selects."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.sanitize_tokens import sanitize_tokens
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Factor, Token

from pycmi.data.design import columns_used, design_columns, read_design
from pycmi.data.formula.syntax import QUOTED, column_of, columns_in, is_safe, parse
from pycmi.data.formula.transforms import select, transform
from pycmi.data.frames import as_frame, has_index
from pycmi.data.names import listing, locate
from pycmi.data.table import Table
from pycmi.data.validation import table_from_frames
from pycmi.exceptions import DataError, DataWarning

_HIGHLIGHTS = re.compile(r"\x1b\[[\d;]*m|[⧛⧚]")
_NO_POWERS = "The model finds curves by itself, so name the plain column instead of a power."
_FOREIGN_SIGNS = {
    "^": _NO_POWERS,
    "|": "Each predictor is tested given the others, so join them all with +, not |.",
    "**": _NO_POWERS,
}

# The variables of each term on one side of the ~.
Side = list[list[str]]


def table_from_formula(
    formula: str,
    data: Any,
    *,
    scales: Mapping[Any, str] | None = None,
    missing: str = "model",
    **design: Any,
) -> Table:
    """Validate the columns of ``data`` that a formula such as ``"y ~ . - id"`` selects."""
    if not isinstance(formula, str):
        raise DataError(f"The formula must be text such as 'y ~ a + b', not {formula!r:.40}.")
    frame = as_frame(data, "data", "x")
    declared = design_columns(design, frame, frame if has_index(data) else range(len(frame)))
    declared = {argument: column.set_axis(frame.index) for argument, column in declared.items()}
    collected, used = read_design(declared), columns_used(declared, frame)
    # The parser sees stand-ins, so that no name can pass for syntax, such as a column named 1.
    stand_ins = {f"column {j}": name for j, name in enumerate(frame.columns)}
    try:
        tokens = _tokens(formula, stand_ins)
        dot = [key for key in _not_on_the_left(tokens, stand_ins) if stand_ins[key] not in used]
        sides, named = _sides(formula, tokens, dot), _sides(formula, tokens, [])[1]
    except DataError:
        raise
    except Exception as error:  # The parser has more ways to fail than its own kind of error.
        signs = [sign for sign in _FOREIGN_SIGNS if sign in QUOTED.sub("_", formula)]
        advice = _FOREIGN_SIGNS[signs[0]] if signs else "Put `backticks` around unusual names."
        cause = _HIGHLIGHTS.sub("", str(error))
        raise DataError(f"The formula {formula!r} cannot be read. {advice} {cause}") from None

    left, right = map(_variables, sides)
    computed = {
        key: transform(key, frame, design=collected) for key in left + right if key not in stand_ins
    }

    def columns(keys: list[str]) -> pd.DataFrame:
        chosen = {
            stand_ins.get(key, key): (
                computed[key].values if key in computed else select(str(stand_ins[key]), frame)
            )
            for key in keys
        }
        return pd.DataFrame(chosen, index=frame.index, copy=False)

    table = table_from_frames(
        columns(left),
        columns(right),
        scales=scales,
        missing=missing,
        swept_in={stand_ins[key] for key in set(right) - set(_variables(named))},
        unused=list(frame.columns),
        design=declared,
        source=frame,
    )
    notes = _notes_on_operators(tokens, sides, stand_ins)
    notes += [note for term in computed.values() for note in term.notes]
    recipes = {key: term.recipe for key, term in computed.items() if is_safe(term.recipe)}
    if collected.dependent:  # New rows come without the groups and times that a lag needs.
        recipes = {key: code for key, code in recipes.items() if not re.search(r"\blag\(", code)}
    return replace(table, notes=(*notes, *table.notes), recipes=recipes)


def _tokens(formula: str, stand_ins: Mapping[str, Hashable]) -> list[Token]:
    """Split a formula, and check every name, even one that is only subtracted."""
    keys, names = list(stand_ins), list(stand_ins.values())
    tokens = list(sanitize_tokens(tokenize(formula)))
    for token in tokens:
        if token.kind is Token.Kind.PYTHON and (name := column_of(parse(token.token))) is not None:
            token.token, token.kind = name, Token.Kind.NAME
        if token.kind is Token.Kind.NAME:
            token.token = keys[locate(token.token, names)]
        elif token.kind is Token.Kind.VALUE and token.token in ("0", "1"):
            token.token = "1"  # There is no intercept to add or remove.
        elif token.kind is Token.Kind.VALUE:
            raise SyntaxError(f"{token.token} is not a name.")
    return tokens


def _written(tokens: list[Token]) -> tuple[list[Token], list[Token]]:
    """Return the variables as they were typed, before the ~ and after it."""
    sides: tuple[list[Token], list[Token]] = ([], [])
    side = 0
    for token in tokens:
        if token.kind in (Token.Kind.NAME, Token.Kind.PYTHON):
            sides[side].append(token)
        elif "~" in token.token:
            side = 1
    return sides


def _not_on_the_left(tokens: list[Token], stand_ins: Mapping[str, Hashable]) -> list[str]:
    """Return what a dot stands for."""
    names = [str(name) for name in stand_ins.values()]
    used: set[str] = set()
    for token in _written(tokens)[0]:
        is_name = token.token in stand_ins
        used |= {str(stand_ins[token.token])} if is_name else columns_in(parse(token.token, names))
    return [key for key, name in zip(stand_ins, names, strict=True) if name not in used]


def _sides(formula: str, tokens: list[Token], dot: list[str]) -> list[Side]:
    parser = DefaultFormulaParser(include_intercept=False, feature_flags={"twosided"})
    context = {"__formulaic_variables_available__": dot, "__formulaic_variables_used_lhs__": []}
    tree = parser.get_ast_from_tokens(tokens, context=context)
    terms: Any = parser.get_terms_from_ast(tree, context=context)
    if not hasattr(terms, "lhs"):
        raise DataError(f"The formula {formula!r} has no response. Write it as 'y ~ a + b'.")
    literal = Factor.EvalMethod.LITERAL
    return [
        [[each.expr for each in term.factors if each.eval_method is not literal] for term in side]
        for side in (terms.lhs, terms.rhs)
    ]


def _variables(side: Side) -> list[str]:
    return list(dict.fromkeys(key for term in side for key in term))


def _notes_on_operators(
    tokens: list[Token], sides: list[Side], stand_ins: Mapping[str, Hashable]
) -> list[Warning]:
    """Point out the parts of a formula that have no effect, and may have been meant as sums."""
    notes: list[Warning] = []
    if joined := _variables([term for side in sides for term in side if len(term) > 1]):
        notes.append(
            DataWarning(
                f"The formula joins {listing(stand_ins.get(key, key) for key in joined)} by :, * "
                "or /, which act as + here: the model finds interactions itself, and gives them "
                "no row of their own. Write a + b, or for a product or ratio as one column, "
                "I(a * b) or I(a / b)."
            )
        )
    has_dot = any(token.kind is Token.Kind.OPERATOR and "." in token.token for token in tokens)
    left, right = (Counter(token.token for token in side) for side in _written(tokens))
    idle = [key for key in left if left[key] == 1 and key not in _variables(sides[0])]
    known = {*_variables(sides[1]), *(stand_ins if has_dot else ())}
    if idle := idle + [key for key in right if right[key] == 1 and key not in known]:
        notes.append(
            DataWarning(
                f"The formula takes away {listing(stand_ins.get(key, key) for key in idle)}, "
                "which it never held, so this has no effect. For a difference, write I(a - b)."
            )
        )
    return notes
