import numpy as np
import pandas as pd
import pytest

from pycmi import DataError
from pycmi.rbridge._matrices import as_matrices


def test_categories_become_ranks_or_indicators():
    x = pd.DataFrame(
        {
            "size": pd.Categorical(["s", "l", "m"] * 4, ["s", "m", "unused", "l"], ordered=True),
            "town": ["b", "a", "c"] * 4,
            "pet": ["dog", "cat", "dog"] * 4,
            "flag": [True, False, False] * 4,
            "dose": [0, 5, 5] * 4,
        }
    )
    assert as_matrices(x, range(12), None)["x"][:3].to_dict("list") == {
        "size": [0, 2, 1],
        "town=a": [0, 1, 0],
        "town=b": [1, 0, 0],
        "town=c": [0, 0, 1],
        "pet": [1, 0, 1],
        "flag": [1, 0, 0],
        "dose": [0, 5, 5],
    }


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([*range(11), np.nan], "missing in row 11"),
        (["a", "b"] * 5 + [None, "a"], "missing in row 10"),
        ([*range(11), np.inf], "inf in row 11"),
        ([*range(11), "oops"], "'oops' in row 11"),
        ([3] * 12, "x does not vary"),
        (range(13), "13 rows"),
        (pd.Series(range(12), range(1, 13)), "different indexes"),
        (list("abcdefghijkl"), "identifier"),
    ],
)
def test_unusable_columns_are_explained(x, message):
    with pytest.raises(DataError, match=message):
        as_matrices(x, pd.Series(range(12)), None)
