"""The figures that Kunihama and Dunson (2014) report in their paper and its supplement.

``table1`` and ``nulls`` are in percent. ``crime`` holds the selected predictors, with posterior
means and 90% intervals; ``crime-competitors`` lists selections by the paper's numbers, from 1.
"""

from importlib import resources

import pandas as pd


def read_published(name: str) -> pd.DataFrame:
    with resources.files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)
