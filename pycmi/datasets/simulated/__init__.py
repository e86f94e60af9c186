"""Every simulated design, each a function that returns a `Sample`.

``paper`` has the paper's cases, ``varied`` the further ones of the study of peers, ``hard`` those
chosen to make a model fail, and ``known`` those whose informations are known.
"""

from pycmi.datasets.simulated.paper import case1, case2, case3, four_clouds, independent_normals
from pycmi.datasets.simulated.sample import Sample

__all__ = ["Sample", "case1", "case2", "case3", "four_clouds", "independent_normals"]
