"""Reachability and components of a graph given as arrays of arcs.

networkx serves drawn diagrams. SciPy's compiled routines take over where they repay their import.
"""

from typing import Any

import networkx as nx
import numpy as np

from rpgt.model.diagram import Indices, Mask

LARGE = 5000


def digraph(size: int, source: Indices, target: Indices) -> "nx.DiGraph[int]":
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from(zip(source.tolist(), target.tolist(), strict=True))
    return graph


def _sparse(size: int, source: Indices, target: Indices) -> Any:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(source)), (source, target)), shape=(size, size))


def reachable(size: int, source: Indices, target: Indices, start: int) -> Mask:
    """The vertices that can be reached from `start`, itself included."""
    mask = np.zeros(size, dtype=bool)
    if size + len(source) < LARGE:
        mask[[start, *nx.descendants(digraph(size, source, target), start)]] = True
    else:
        from scipy.sparse.csgraph import breadth_first_order

        mask[breadth_first_order(_sparse(size, source, target), start, return_predecessors=False)] = True
    return mask


def components(size: int, source: Indices, target: Indices, *, strong: bool) -> Indices:
    """For each vertex, a number below `size` that it shares with the rest of its component."""
    if size + len(source) >= LARGE:
        from scipy.sparse.csgraph import connected_components

        graph = _sparse(size, source, target)
        return connected_components(graph, connection="strong" if strong else "weak")[1].astype(np.intp)
    find = nx.strongly_connected_components if strong else nx.weakly_connected_components
    labels = np.zeros(size, dtype=np.intp)
    for label, members in enumerate(find(digraph(size, source, target))):
        labels[list(members)] = label
    return labels


def closed_classes(members: Mask, source: Indices, target: Indices) -> list[Indices]:
    """The sets of `members` that communicate and are never left, each sorted, by their first vertex."""
    labels = components(len(members), source, target, strong=True)
    left = np.zeros(len(members), dtype=bool)
    origin = labels[source]
    left[origin[origin != labels[target]]] = True
    closed = np.flatnonzero(members & ~left[labels])
    return sorted(grouped(closed, labels[closed]), key=lambda group: group[0])


def grouped(items: Indices, labels: Indices) -> list[Indices]:
    """`items` split by label, in order of label, each group in its given order."""
    order = np.argsort(labels, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(labels[order])) + 1) if len(items) else []
