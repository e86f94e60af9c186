"""The results of ``graph`` and of ``check_dag``."""

from typing import TYPE_CHECKING, Any, BinaryIO

import pandas as pd

from pycmi.output.network.findings import Network, verdict
from pycmi.results import graph_storage
from pycmi.sampling.archive import FilePath

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure

    from pycmi.output.layout import Summary


class NetworkResults:
    """What the results of a graph and of a diagram's check share.

    Attributes
    ----------
    nobs, seed : int
        The rows used, and the seed that repeats the analysis.
    scales : dict
        The scale of each measured node, or "unused" if it does not vary.
    notes : tuple of Warning
        The warnings about the data and the chains, which the summary repeats.
    version : str
        The version of pycmi that made the fits.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self.nobs, self.seed, self.scales = network.nobs, network.seed, dict(network.scales)
        self.notes, self.version = network.notes, network.version

    @property
    def edges(self) -> pd.DataFrame:
        """A row for each pair of a graph, or for each arrow a -> b between measured nodes.

        ``mean``, ``lower``, ``upper`` and ``prob_positive`` describe the information in nats,
        with a 90% interval. ``selected`` rests on ``adjusted``, which is ``pvalue`` corrected for
        the number of rows. ``relation`` says in a word how the two go together, and ``rhat`` and
        ``ess_bulk`` judge the chains.
        """
        return self._network.edges.copy()

    def summary(self) -> "Summary":
        """Tabulate the findings and the warnings.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.
        """
        from pycmi.output.network.summary import summarise

        return summarise(self._network)

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw the network, with width by information and colour by the kind of relation.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure of the size that the labels need.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. The same edges always give the same layout.
        """
        from pycmi.output.network.drawing import draw
        from pycmi.output.network.picture import picture

        return picture(draw(self._network), ax)

    def report(self, path: FilePath) -> None:
        """Write a self-contained HTML page that explains the results.

        Parameters
        ----------
        path : path
            Where to write.
        """
        from pycmi.output.report.network import write_network

        write_network(self._network, path)

    def save(self, path: FilePath | BinaryIO) -> None:
        """Write the results to one file for ``pycmi.load``. It holds none of the data.

        Parameters
        ----------
        path : path or binary file object
            Where to write. A file already there stays whole until the new one is complete.
        """
        graph_storage.write(self._network, path)

    def _repr_html_(self) -> str:
        return self.summary().as_html()


class GraphResults(NetworkResults):
    """Which pairs of columns depend on each other given all the rest."""

    def to_networkx(self) -> "nx.Graph":
        """Convert the selected edges.

        Returns
        -------
        networkx.Graph
            Every column with its ``scale``, and each edge with its row of ``edges``.
        """
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from((name, {"scale": s}) for name, s in self._network.scales.items())
        graph.add_edges_from((row.pop("a"), row.pop("b"), row) for row in self._network.selected)
        return graph

    def __repr__(self) -> str:
        network = self._network
        return f"<GraphResults: {len(network.scales)} columns, {len(network.selected)} edges>"


class DagResults(NetworkResults):
    """Whether the data contradict a causal diagram."""

    @property
    def reject(self) -> bool:
        """Whether any test is violated."""
        return bool(self._network.violations)

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each claim that ``node`` is independent of ``other``, with ``given`` known.

        The numbers are as in ``edges``. ``violated`` marks the arrows that the data ask for.
        """
        assert self._network.tests is not None
        return self._network.tests.copy()

    def __repr__(self) -> str:
        return f"<DagResults: {' '.join(verdict(self._network))}>"


def results_of(network: Network) -> GraphResults | DagResults:
    return GraphResults(network) if network.tests is None else DagResults(network)
