"""Checks on the arrays that kernels index without any check of their own."""

from collections.abc import Collection, Mapping

import numpy as np

from pycmi.mixture import Arrays

Layout = Mapping[str, tuple[type[np.number], tuple[int, ...]]]


def check_layout(arrays: Arrays, layout: Layout) -> None:
    if arrays.keys() != layout.keys():
        raise ValueError(f"the mixture needs the arrays {sorted(layout)}, not {sorted(arrays)}")
    for name, (kind, shape) in layout.items():
        array = arrays[name]
        if array.dtype != kind or array.shape != shape or not array.flags.c_contiguous:
            raise ValueError(f"the mixture's {name} have the wrong type or shape")


def check_values(arrays: Arrays, positive: Collection[str] = ()) -> None:
    for name, array in arrays.items():
        if not np.isfinite(array).all() or (name in positive and (array <= 0).any()):
            raise ValueError(f"the mixture's {name} hold impossible values")
