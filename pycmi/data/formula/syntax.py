"""The Python code inside a formula: what it names, and whether it is safe to keep in a file."""

import ast
import re
from collections.abc import Callable, Collection, Iterator
from copy import copy
from typing import Any, TypeVar
from unicodedata import normalize

Node = TypeVar("Node", bound=ast.AST)

QUOTED = re.compile(r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""")
SCOPES = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_CONTRASTS = {"Diff", "Helmert", "Poly", "Sum", "Treatment", "contr"}

# Each works on one row at a time, but for lag, and none reads a file or calls what it is given.
_SAFE_NAMES = "C I Q abs bool exp exp2 exp10 float int lag log log1p log2 log10 np round sqrt str"
_SAFE_ATTRIBUTES = """
    abs absolute arccos arcsin arcsinh arctan arctan2 arctanh astype between cbrt ceil clip cos
    day dayofweek dayofyear days digitize dt endswith eq exp expm1 fillna floor fmax fmin ge gt
    hour hypot isin isna isnan isnull le len log log10 log1p log2 logical_and logical_not
    logical_or lower lt map maximum minimum month ne notna notnull power quarter reciprocal round
    select sign sin sqrt square startswith str strip tan tanh upper weekday where year
"""
_SAFE_KEYWORDS = "categories decimals default inclusive k levels lower offset ordered right upper"
_SAFE_NODES = (
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.operator, ast.unaryop, ast.cmpop, ast.Call),
    *(ast.Constant, ast.List, ast.Tuple, ast.Dict, ast.Slice, ast.Load),
)


def parse(expression: str, columns: Collection[str] = ()) -> ast.expr:
    """Parse code, and write each column in it as Q('name'), so that none can hide a function."""
    code = QUOTED.sub(lambda m: f" Q({m[0][1:-1]!r}) " if m[0][0] == "`" else m[0], expression)
    spelt = {normalize("NFKC", name): name for name in columns} | {name: name for name in columns}
    tree = ast.parse(code.strip(), mode="eval").body

    def marked(node: ast.expr, bound: set[str]) -> ast.expr:
        match node:
            case ast.Name(name) if name in spelt and name not in bound:
                return ast.Call(ast.Name("Q", ast.Load()), [ast.Constant(spelt[name])], [])
            case ast.Call(ast.Attribute(ast.Name("np")) as function, [_, *_]):
                call = map_operands(node, lambda operand: marked(operand, bound))
                return ast.Call(function, call.args, call.keywords)
            case ast.Call(ast.Name("C") as function, [values, *options], keywords):
                # Information is the same under every choice of contrasts.
                options = [each for each in options if _CONTRASTS.isdisjoint(_names_in(each))]
                keywords = [each for each in keywords if each.arg != "contrasts"]
                node = ast.Call(function, [values, *options], keywords)
            case ast.Lambda(arguments):
                bound = bound | {each.arg for each in arguments.args}
        bound = bound.union(*(_names_in(loop.target) for loop in getattr(node, "generators", ())))
        return map_operands(node, lambda operand: marked(operand, bound))

    return marked(tree, set())


def map_operands(node: Node, change: Callable[[ast.expr], ast.expr]) -> Node:
    """Copy a node with each of its operands changed. The function that it calls is not one."""

    def changed(child: Any, field: str) -> Any:
        if isinstance(child, list):
            return [changed(each, field) for each in child]
        if not isinstance(child, ast.AST) or (field == "func" and isinstance(child, ast.Name)):
            return child
        joins = isinstance(child, ast.Slice | ast.Starred | ast.FormattedValue) or field == "func"
        if joins or not isinstance(child, ast.expr) or isinstance(node, ast.JoinedStr):
            return map_operands(child, change)
        return change(child)

    node = copy(node)
    for field, child in ast.iter_fields(node):
        setattr(node, field, changed(child, field))
    return node


def column_of(node: ast.AST) -> str | None:
    match node:
        case ast.Call(ast.Name("Q"), [ast.Constant(str() | int() as name)], []):
            return str(name)
    return None


def columns_in(node: ast.AST) -> set[str]:
    return {name for each in ast.walk(node) if (name := column_of(each)) is not None}


def _names_in(node: ast.AST) -> Iterator[str]:
    return (each.id for each in ast.walk(node) if isinstance(each, ast.Name))


def called(node: ast.AST) -> str:
    """Name the function or method that a node calls, if it does."""
    match node:
        case ast.Call(ast.Name(name) | ast.Attribute(_, name)):
            return name
    return ""


def is_safe(code: str) -> bool:
    """Tell whether code uses nothing but columns, constants and a fixed list of functions."""
    try:
        return all(map(_is_safe, ast.walk(parse(code))))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False


def _is_safe(node: ast.AST) -> bool:
    match node:
        case ast.Name(name):
            return name in _SAFE_NAMES.split()
        case ast.Attribute(_, name):
            return name in _SAFE_ATTRIBUTES.split()
        case ast.keyword(name):
            return name in _SAFE_KEYWORDS.split()
        case ast.Subscript(ast.Attribute(_, "str")):
            return True
    return isinstance(node, _SAFE_NODES) and not isinstance(node, ast.LShift)
