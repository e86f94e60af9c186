"""Many questions about one table at once: its graph, and whether a causal diagram holds."""

from pycmi.graphs.api import check_dag, graph

__all__ = ["check_dag", "graph"]
