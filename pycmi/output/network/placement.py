"""Where the nodes of a picture go, in inches. Nothing here is random.

Kamada and Kawai's layout gives the rough places. The nodes move from there to a lattice, on which
no labels touch. Then each in turn takes the best free place nearby, until none gains by moving.
"""

import math

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

Points = NDArray[np.float64]
Links = NDArray[np.intp]

GAP = 0.22  # between labels
_CLEARANCE = 0.07  # between a label and a line that passes it
_LEAST_WIDTH = 5.0
_REACHES = (1.6, 1.6, 1.0, 1.0, 0.6, 0.6, 0.3, 0.3, 0.15)  # of each round, in edge lengths
# Beside the squared relative errors of the distances, the cost of one fault of each kind.
_CROSSING, _STUB, _HIDDEN_LINE = 0.6, 1.0, 3.0
_SHORTEST = 0.4  # A shorter line is a stub, with little room for an arrowhead.
_MOST_REFINED = 400  # links; beyond this no arrangement is clear, and refining is slow


def place(sizes: Points, links: Links) -> Points:
    """Return the centres of labels of these (width, height). Those without links go below."""
    joined = np.unique(links)
    centres = np.zeros_like(sizes)
    if len(joined):
        centres[joined] = _arrange(sizes[joined], np.searchsorted(joined, links))
        centres[joined] -= (centres - sizes / 2)[joined].min(axis=0)
    width = max((centres + sizes / 2)[:, 0].max(), _LEAST_WIDTH)
    x, y, step = 0.0, -sizes[:, 1].max() / 2 - 1.5 * GAP, sizes[:, 1].max() + GAP / 2
    for j in np.setdiff1d(np.arange(len(sizes)), joined):
        if x and x + sizes[j, 0] > width:
            x, y = 0.0, y - step
        centres[j] = x + sizes[j, 0] / 2, y
        x += sizes[j, 0] + GAP / 2
    return centres


def _arrange(sizes: Points, links: Links) -> Points:
    graph = nx.empty_graph(len(sizes))
    graph.add_edges_from(links.tolist())
    length = 0.65 + 0.85 * sizes[:, 0].mean()
    wanted = length * _steps(graph)
    distances = {j: dict(enumerate(row)) for j, row in enumerate(wanted)}
    rough = np.array(list(nx.kamada_kawai_layout(graph, distances).values()))
    rough = rough @ np.linalg.eigh(rough.T @ rough)[1][:, ::-1]  # The long side lies flat.
    rough *= np.where(rough[0] > 0, -1, 1) * wanted.sum() / _apart(rough, rough).sum()
    centres = _on_lattice(rough, sizes.max(axis=0) + 1.01 * GAP)
    turns = np.exp(2j * math.pi * np.arange(12) / 12)
    moves = np.r_[0, turns, turns / 2 * np.exp(1j * math.pi / 12), turns / 4]
    for reach in _REACHES if len(links) <= _MOST_REFINED else ():
        for j in graph:
            places = centres[j] + reach * length * np.column_stack([moves.real, moves.imag])
            centres[j] = places[np.argmin(_costs(j, places, centres, sizes, links, wanted))]
    return centres


def _steps(graph: nx.Graph) -> Points:
    """Count the links between nodes. Separate parts lie as far apart as they need to."""
    steps: Points = nx.floyd_warshall_numpy(graph)
    linked = np.isfinite(steps)
    radii = np.where(linked, steps, 0).max(axis=1) / 2
    return np.where(linked, steps, 0.7 + 0.8 * (radii + radii[:, None]))


def _on_lattice(points: Points, cell: Points) -> Points:
    reach = np.ceil(np.abs(points).max(axis=0) / cell + math.sqrt(len(points)) / 2)
    columns, rows = np.meshgrid(*(np.arange(-k, k + 1) for k in reach))
    sites = np.column_stack([(columns + rows % 2 / 2).ravel(), rows.ravel()]) * cell
    return np.asarray(sites[linear_sum_assignment(_apart(points, sites) ** 2)[1]])


def _costs(
    j: int, places: Points, centres: Points, sizes: Points, links: Links, wanted: Points
) -> Points:
    """Rate the places to which one node could move."""
    others = np.delete(np.arange(len(centres)), j)
    own = (links == j).any(axis=1)
    neighbours, rest = links[own].sum(axis=1) - j, links[~own]
    stress = ((_apart(places, centres[others]) / wanted[j, others] - 1) ** 2).sum(axis=1)
    gaps = (np.abs(places[:, None] - centres) - (sizes[j] + sizes) / 2).max(axis=2)
    touching = (gaps[:, others] < GAP).any(axis=1)

    start, end = places[:, None, None], centres[neighbours][:, None]
    first, second = centres[rest[:, 0]], centres[rest[:, 1]]
    crossings = _separates(start, end, first, second) & _separates(first, second, start, end)
    hidden = passes(start, end, centres[others], sizes[others]) & (neighbours[:, None] != others)
    hides = passes(first, second, places[:, None], sizes[j])
    faults = _CROSSING * crossings.sum(axis=(1, 2))
    faults += _STUB * (gaps[:, neighbours] < _SHORTEST).sum(axis=1)
    faults += _HIDDEN_LINE * (hidden.sum(axis=(1, 2)) + hides.sum(axis=1))
    return np.where(touching, np.inf, stress + faults)


def passes(start: Points, end: Points, centre: Points, size: Points) -> NDArray[np.bool_]:
    """Say whether lines pass through labels, or too close to them."""
    half, along, offset = size / 2 + _CLEARANCE, (end - start) / 2, (start + end) / 2 - centre
    level = (np.abs(offset) < half + np.abs(along)).all(axis=-1)
    across = (half * np.abs(along[..., ::-1])).sum(axis=-1)
    return np.asarray(level & (np.abs(_cross(along, offset)) < across))


def _separates(start: Points, end: Points, first: Points, second: Points) -> NDArray[np.bool_]:
    return _cross(end - start, first - start) * _cross(end - start, second - start) < -1e-12


def _cross(u: Points, v: Points) -> Points:
    return np.asarray(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0])


def _apart(these: Points, those: Points) -> Points:
    return np.asarray(np.linalg.norm(these[:, None] - those, axis=2))
