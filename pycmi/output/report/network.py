"""The page of a graph, or of a diagram's check."""

from pycmi.inference.rule import ALPHA
from pycmi.output.network.drawing import draw
from pycmi.output.network.findings import Network, largest_first, p_text, verdict
from pycmi.output.network.picture import picture
from pycmi.output.report import check_name, embedded, write_page
from pycmi.sampling.archive import FilePath

_MOST_OTHERS = 500


def write_network(network: Network, path: FilePath) -> None:
    """Write the page. A file already at the path stays whole until the new one is complete."""
    check_name(path)
    edges, tests = network.edges, network.tests
    others = edges[~edges["selected"]] if tests is None else tests[~tests["violated"]]
    content = {
        "network": network,
        "diagram": tests is not None,
        "verdict": [] if tests is None else verdict(network),
        "arrows": largest_first(edges) if tests is not None else [],
        "others": others.nsmallest(_MOST_OTHERS, "pvalue").to_dict("records"),
        "other_count": len(others),
        "picture": embedded(lambda: picture(draw(network), None), "svg+xml"),
        "notes": [(type(note).__name__, str(note)) for note in network.notes],
        "interval": f"{1 - ALPHA:.0%}",
        "p_text": p_text,
    }
    write_page("network.html", content, path)
