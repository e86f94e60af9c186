"""The data of Kunihama and Dunson (2014): simulation designs, and the crime data."""

from pycmi.datasets.crime import CrimeData, load_crime
from pycmi.datasets.simulated import Sample, case1, case2, case3, four_clouds, independent_normals

__all__ = [
    "CrimeData",
    "Sample",
    "case1",
    "case2",
    "case3",
    "four_clouds",
    "independent_normals",
    "load_crime",
]
