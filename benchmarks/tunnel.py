"""The Causal Chambers' light tunnel: real measurements whose true edges are known.

Gamella, Peters and Bühlmann (2025), doi:10.1038/s42256-024-00964-x. The settings were drawn at
random, so a sensor depends on one, given the others, just where an edge joins them.
"""

import pandas as pd

from benchmarks.fitting import quiet_fit, settled
from benchmarks.measure import Options, Result, Results, Unavailable


def run(options: Options) -> Results:
    """Fit each sensor on all the settings. Seed k takes the kth thousand of rows."""
    if options.tunnel is None:
        raise Unavailable("--tunnel must name a folder with reference.csv and edges.csv")
    table = pd.read_csv(options.tunnel / "reference.csv")
    edges = pd.read_csv(options.tunnel / "edges.csv")
    n = options.size(1000, 100)
    first = options.seed % (len(table) // n) * n
    rows = table.iloc[first : first + n]
    settings = rows[edges["cause"].unique()]

    found, unsettled = set(), []
    for sensor in edges["effect"].unique():
        results = quiet_fit(rows[sensor], settings, seed=options.seed, **options.lengths)
        found |= {f"{setting} -> {sensor}" for setting in results.selected}
        if not settled(results):
            unsettled.append(sensor)

    true, label = set(edges["cause"] + " -> " + edges["effect"]), f"Light tunnel, {n:,} rows"
    detail = f"of {len(true)}; missed {listed(true - found)}"
    yield Result(f"{label}: true edges found", len(found & true), ">=", 27, detail)
    yield Result(f"{label}: false edges", len(found - true), "<=", 1, listed(found - true))
    yield Result(f"{label}: unsettled fits", len(unsettled), "<=", 1, listed({*unsettled}))


def listed(names: set[str]) -> str:
    return ", ".join(sorted(names)) or "none"
