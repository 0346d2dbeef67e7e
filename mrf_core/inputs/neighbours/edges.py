"""Edges as an (E, 2) array of positions: smaller first, rows sorted and unique."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.limits import MAX_LINKS

Edges = NDArray[np.int32]
NEIGHBOURS = "Neighbours: "  # starts every note about the graph


def tidy(pairs: Any) -> Edges:
    pairs = np.sort(np.asarray(pairs, np.int64).reshape(-1, 2), axis=1)
    codes = np.unique(_codes(pairs[pairs[:, 0] != pairs[:, 1]]))
    return np.column_stack([codes >> 32, codes & 0xFFFFFFFF]).astype(np.int32)


def joined(*edges: Any) -> Edges:
    return tidy(np.concatenate([np.asarray(part, np.int64).reshape(-1, 2) for part in edges]))


def without(edges: Edges, others: Edges) -> Edges:
    return edges[~np.isin(_codes(edges), _codes(others))]


def degrees(count: int, edges: Edges) -> NDArray[np.intp]:
    return np.bincount(edges.ravel(), minlength=count)


def components(count: int, edges: Edges) -> NDArray[np.int32]:
    """The connected piece of each region."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    matrix = coo_array((np.ones(len(edges), bool), tuple(edges.T)), shape=(count, count))
    return connected_components(matrix, directed=False)[1]


def neighbour_lists(count: int, edges: Edges) -> list[list[int]]:
    lists: list[list[int]] = [[] for _ in range(count)]
    for first, second in edges.tolist():
        lists[first].append(second)
        lists[second].append(first)
    return lists


def neighbours_by_id(ids: list[Any], edges: Edges) -> dict[Any, list[Any]]:
    lists = neighbour_lists(len(ids), edges)
    return {ids[own]: [ids[at] for at in others] for own, others in enumerate(lists)}


def check_link_count(count: int) -> None:
    if count > MAX_LINKS:
        raise InputError(
            f"More than {MAX_LINKS:,} pairs of regions would be neighbours.",
            Message(
                "Check that the shapes do not lie on top of each other, use a smaller gap, or set ",
                Option("neighbors", "knn"),
                ".",
            ),
        )


def _codes(pairs: NDArray[Any]) -> NDArray[np.int64]:
    return pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1]
