"""A windIO plant's cable types. The format gives their capacity no unit."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.errors import InputError
from hpcwind.io.gis.projection import Frame
from hpcwind.io.windio import plant
from hpcwind.io.windio.document import part

_MOST_TURBINES_ON_A_CABLE = 40
_USUAL_LOADS = (3, 5, 8)
_COST_PER_M = 250
_COST_PER_M_AND_MW = 6


@dataclass(frozen=True)
class Guess:
    """A value that the plant does not state."""

    value: Any


def cable_types(system: Path, frame: Frame, turbines: int, rated_kw: float) -> list[dict[str, Any]]:
    """The `cables` of a case file. A value that the plant does not state is a `Guess`.

    Args:
        system: the windIO file.
        frame: the projection of the case's metres.
        turbines: how many the plant has.
        rated_kw: of one of them.
    """
    collection = plant.read_collection(system)
    try:
        edges = plant.read_edges(system, frame)
    except InputError:  # they only hint at the capacities' unit
        edges = []
    with part(system):
        cables = collection.get("cables") or {}
        kinds = cables.get("cable_type") or [f"{load} turbines" for load in _USUAL_LOADS]
        capacities = _capacities_kw(cables, kinds, edges, turbines, rated_kw)
        types = []
        for kind, capacity, cost in zip(
            kinds, capacities, cables.get("cost") or [None] * len(kinds), strict=True
        ):
            kw = capacity.value if isinstance(capacity, Guess) else capacity
            price = (
                Guess(round(_COST_PER_M + _COST_PER_M_AND_MW * kw / 1000)) if cost is None else float(cost)
            )
            name = kind if isinstance(kind, str) else f"type {kind}"
            types.append({"name": name, "capacity_kw": capacity, "cost_per_m": price})
        return types


def _capacities_kw(
    cables: Any, kinds: list[Any], edges: list[plant.PlantEdge], turbines: int, rated_kw: float
) -> list[Any]:
    if supplied := cables.get("turbines_supplied"):
        return [math.ceil(float(count) * rated_kw) for count in supplied]
    loads = _highest_loads(kinds, edges, turbines)
    if (stated := cables.get("capacity")) and None not in stated:
        # Watts are unmistakable. kW, MW and a number of turbines could also be amperes, or each other.
        for kw_per_unit in (1e-3, 1, 1e3, rated_kw):
            kw = np.array(stated, float) * kw_per_unit
            carried = kw / rated_kw + 1e-9
            if (carried >= np.maximum(loads, 1)).all() and (
                kw_per_unit < 1 or carried.max() <= _MOST_TURBINES_ON_A_CABLE
            ):
                return [value if kw_per_unit < 1 else Guess(value) for value in kw.round(6).tolist()]
    usual = np.interp(range(len(kinds)), np.linspace(0, len(kinds) - 1, len(_USUAL_LOADS)), _USUAL_LOADS)
    return [
        Guess(math.ceil((load or round(default)) * rated_kw))
        for load, default in zip(loads, usual, strict=True)
    ]


def _highest_loads(kinds: list[Any], edges: list[plant.PlantEdge], turbines: int) -> list[int]:
    """That each type carries in the plant's own network; 0 if unknown. Any other node is a substation."""
    links: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for edge in edges:
        if edge.kind is not None:
            first, second = (node if node < turbines else -1 for node in edge.nodes)
            links[first].append((second, edge.kind))
            links[second].append((first, edge.kind))
    outward = [-1]
    feeds = {-1: (-1, 0)}
    for node in outward:
        for other, kind in links[node]:
            if other not in feeds:
                feeds[other] = node, kind
                outward.append(other)
    load = dict.fromkeys(outward, 1)
    highest = [0] * len(kinds)
    for node in reversed(outward[1:]):
        parent, kind = feeds[node]
        highest[kind] = max(highest[kind], load[node])
        load[parent] = load[parent] + load[node]
    return highest
