"""Each byte is one word of a formula. Formulas are code, so no other words are ever run."""

import re

import numpy as np
import pandas as pd

from pycmi.data import table_from_formula

_SIGNS = "~+-*/:^|&.,()[]{}<>=!%`'\"\\#$@; \n012é"
_NAMES = "y a b g day C I Q Treatment log np.sqrt scale center bs ns poly cbind s offset isna"
_PHRASES = [
    "**",
    "==",
    "%in%",
    "levels=",
    "df=",
    "`my a`",
    "'my a'",
    "'u'",
    "0.5",
    "None",
    ".abs()",
]
WORDS = [*_SIGNS, *_NAMES.split(), *_PHRASES]

_RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "y": _RNG.normal(size=14),
        "a": [np.nan, *_RNG.gamma(2, size=13)],
        "b": _RNG.poisson(3, 14).astype(np.int8),
        "g": [*"uvw" * 4, "u", None],
        "day": pd.date_range("2024-01-01", periods=14),
        "my a": _RNG.normal(size=14),
        "Treatment": pd.Categorical([*"uv" * 7]),
    }
)


def seeds():
    for formula in (
        "y ~ . - a",
        "y + a ~ b * g + `my a`",
        "log ( a ) ~ I ( b ** 2 ) + scale ( y )",
        "y ~ C ( g , levels= [ 'u' ] ) + Q ( 'my a' )",
        "cbind ( y , b ) ~ a : g + { a / 2 } + bs ( a , df= 2 )",
        "y ~ I ( Treatment == 'u' ) + ( a + b ) ^ 2",
    ):
        yield bytes(map(WORDS.index, re.findall(r"`.*?`|'.*?'|\S+", formula)))


def run(data):
    table_from_formula("".join(WORDS[byte % len(WORDS)] for byte in data[:60]), DATA)
