"""The directed graph of a square matrix: an arrow from j to i for each entry (i, j) that is not zero."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from typing import Any

from sympy.utilities.iterables import strongly_connected_components

from symdemog.runtime.budget import checkpoint

Nodes = tuple[int, ...]
_MAX_LOOPS = 3_000


class Graph:
    def __init__(self, size: int, entries: Iterable[tuple[int, int]]) -> None:
        self._nodes, self._arrows = range(size), [(j, i) for i, j in sorted(entries)]

    @property
    def _library(self) -> Any:
        """It is slow to load, and a Jacobian needs only the components."""
        import networkx

        return networkx

    @cached_property
    def _graph(self) -> Any:
        graph = self._library.DiGraph()
        graph.add_nodes_from(self._nodes)
        graph.add_edges_from(self._arrows)
        return graph

    @cached_property
    def components(self) -> list[Nodes]:
        """The largest sets of nodes that all lead to one another."""
        return sorted(tuple(sorted(part)) for part in strongly_connected_components((self._nodes, self._arrows)))

    @cached_property
    def looped(self) -> list[Nodes]:
        """The components that hold a loop."""
        return [part for part in self.components if len(part) > 1 or self._graph.has_edge(part[0], part[0])]

    def depths(self, component: Nodes) -> dict[int, int]:
        """The fewest steps from the first node of a component to each of its nodes."""
        return dict(self._library.single_source_shortest_path_length(self._graph.subgraph(component), component[0]))

    def period(self, component: Nodes) -> int:
        """The greatest common divisor of the lengths of its loops, or 0 if it has none."""
        depths = self.depths(component)
        return math.gcd(*(depths[j] + 1 - depths[i] for j, i in self._graph.subgraph(component).edges))

    @property
    def is_primitive(self) -> bool:
        return len(self.components) == 1 and self.period(self.components[0]) == 1

    @cached_property
    def loops(self) -> list[Nodes] | None:
        """Each loop, from its smallest node, shortest first. None if there are too many to list."""
        return self.loops_up_to(_MAX_LOOPS)

    def loops_up_to(self, most: int) -> list[Nodes] | None:
        found = []
        for loop in islice(self._library.simple_cycles(self._graph), most + 1):
            checkpoint()
            start = loop.index(min(loop))
            found.append(tuple(loop[start:] + loop[:start]))
        return sorted(found, key=lambda loop: (len(loop), loop)) if len(found) <= most else None

    def downstream(self, nodes: Iterable[int]) -> set[int]:
        """These nodes, and all that they lead to."""
        return {found for node in nodes for found in (node, *self._library.descendants(self._graph, node))}

    def upstream(self, nodes: Iterable[int]) -> set[int]:
        """These nodes, and all that lead to them."""
        return {found for node in nodes for found in (node, *self._library.ancestors(self._graph, node))}


def arrows(loop: Nodes) -> list[tuple[int, int]]:
    """The entries along a loop."""
    return list(zip((*loop[1:], loop[0]), loop, strict=True))
