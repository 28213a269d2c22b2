"""Which nodes the edges of a windIO plant join. The format does not say how they are numbered."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn

_CLEARLY_SHORTER = 0.9

Edge = tuple[int, int]  # as a design numbers its nodes: the turbines, and then the substations


class _Numbering(NamedTuple):
    text: str
    nodes: dict[Any, int]  # by the file's number


def edge_nodes(
    path: Path, edges: Sequence[Sequence[Any]], places: Floats, turbine_names: Sequence[str], turbines: int
) -> list[Edge]:
    """The two nodes of each edge.

    The IEA reference plants count the turbines from 0, and the substations from −1 down or on from the last
    turbine. Another numbering is taken, with a warning, if only that one fits, or if it fits clearly better.

    Args:
        path: the file, for messages.
        edges: as the file has them. An end may also be a turbine's identifier.
        places: [node, xy]: the turbines, and then the substations.
        turbine_names: their identifiers, if they have any.
        turbines: how many of the places are theirs.

    Raises:
        InputError: if no numbering fits.
    """
    named = {name: turbine for turbine, name in enumerate(turbine_names)}
    numberings = list(_numberings(turbines, len(places) - turbines))
    readings: dict[str, list[Edge]] = {}
    for numbering in numberings:
        nodes = named | numbering.nodes
        if all(edge[0] in nodes and edge[1] in nodes for edge in edges):
            readings[numbering.text] = [(nodes[edge[0]], nodes[edge[1]]) for edge in edges]
    usual = numberings[0]
    if not readings:
        known = named | usual.nodes
        number = next(n for n, edge in enumerate(edges, 1) if edge[0] not in known or edge[1] not in known)
        raise InputError(f"{path}: edge {number} ends at no turbine or substation. Count {usual.text}.")

    def misfit(text: str) -> tuple[bool, float]:
        """Real plans list all their edges one way round, and have short cables."""
        length_m = sum(math.dist(places[start], places[end]) for start, end in readings[text])
        handicap = 1.0 if text == usual.text else 1 / _CLEARLY_SHORTER
        return not _lead_one_way(readings[text], turbines), handicap * length_m

    best = min(readings, key=misfit)
    if best != usual.text and usual.text in readings and misfit(best)[1] > misfit(usual.text)[1]:
        best = usual.text
    if best != usual.text:
        warn(
            f"{path}: the edges' numbering is taken to count {best}, which fits the layout best; to be sure, "
            f"count {usual.text}"
        )
    return readings[best]


def _numberings(turbines: int, substations: int) -> Iterator[_Numbering]:
    def nodes(first_turbine: int, *substation_numbers: range) -> dict[Any, int]:
        numbers = {first_turbine + turbine: turbine for turbine in range(turbines)}
        for counted in substation_numbers:
            numbers |= {number: turbines + index for index, number in enumerate(counted)}
        return numbers

    downward = range(-1, -1 - substations, -1)
    after = range(turbines, turbines + substations)
    after_one = range(turbines + 1, turbines + 1 + substations)
    yield _Numbering("the turbines from 0, and the substations from −1 down", nodes(0, downward, after))
    yield _Numbering("the substations first, from 0", nodes(substations, range(substations)))
    yield _Numbering("the substations first, from 1", nodes(substations + 1, range(1, substations + 1)))
    yield _Numbering("the turbines from 1", nodes(1, downward, after_one))


def _lead_one_way(edges: Sequence[Edge], turbines: int) -> bool:
    """Whether every turbine and no substation begins an edge, or else ends one. Rings have further edges."""
    inner = [edge for edge in edges if min(edge) < turbines]
    return any({edge[end] for edge in inner} == set(range(turbines)) for end in (0, 1))
