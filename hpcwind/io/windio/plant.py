"""What a windIO plant has built: its layout, substations and cables, in the forms of windIO 1 and 2."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.gis.projection import Frame
from hpcwind.io.windio.document import numbers, part
from hpcwind.io.windio.edges import Edge, edge_nodes
from hpcwind.io.windio.places import in_metres
from hpcwind.problem.checks import check_same_length, frozen_array
from hpcwind.problem.geometry import MAX_COORDINATE_M

Places = tuple[Floats, tuple[str, ...]]  # in the case's metres, with their names


def layouts_of(farm: Any) -> list[Any]:
    """A farm's layouts as a list. windIO 1 has them by name, as in `initial_layout`."""
    layouts = farm.get("layouts") or []
    if isinstance(layouts, list):
        return layouts
    if "coordinates" in layouts:
        return [layouts]
    return [layouts[name] for name in sorted(layouts, key=lambda name: name != "initial_layout")]


def read_layout(path: Path, frame: Frame, crs: str | None = None) -> Places:
    """The first layout in the case's metres, and its names. A `crs` of the user's goes before the file's."""
    with part(path) as system:
        farms = farms_of(system)
        if not (layouts := [layout for farm in farms for layout in layouts_of(farm)]):
            raise InputError(
                f"{path}: has no windIO `layouts`. Name the plant's file, or a table of x and y."
            )
        if len(layouts) > 1:
            warn(f"{path}: has {len(layouts)} layouts; the first is used")
        points = _points("layouts", layouts[0]["coordinates"])
        names = tuple(map(str, layouts[0].get("turbine_identifiers") or ()))
        if names:
            check_same_length("layouts", x=points[:, 0], turbine_identifiers=names)
        if len(set(map(str, layouts[0].get("turbine_types") or ()))) > 1:
            warn(
                f"{path}: its turbine_types differ, but all are taken to have the case's curves and hub "
                "height"
            )
        if np.ptp(numbers(layouts[0]["coordinates"].get("z", 0))) > 1:
            warn(f"{path}: the turbines' z is not applied; all are taken to stand on level ground")
        return in_metres(path, layouts[0]["coordinates"], points, frame, crs), names


def read_substations(path: Path, frame: Frame, crs: str | None = None) -> Places:
    """Their places in the case's metres. There may be none."""
    with part(path) as system:
        entries = farms_of(system)[0].get("electrical_substations") or []
        entries = [
            e.get("electrical_substation", e) for e in (entries if isinstance(entries, list) else [entries])
        ]
        if any(entry.get("capacity") is not None for entry in entries):
            warn(f"{path}: the substations' capacity is not applied; max_feeders limits what one takes")
        places = [entry["coordinates"] for entry in entries]
        points = [
            in_metres(path, place, _points("electrical_substations", place), frame, crs) for place in places
        ]
        names = [
            str(entry.get("name") or "") for entry, own in zip(entries, points, strict=True) for _ in own
        ]
        return np.vstack([np.zeros((0, 2)), *points]), tuple(names) if any(names) else ()


def read_collection(path: Path) -> dict[str, Any]:
    """`electrical_collection_array` as it stands, or nothing."""
    with part(path) as system:
        return dict(farms_of(system)[0].get("electrical_collection_array") or {})


class PlantEdge(NamedTuple):
    """One cable of a plant."""

    nodes: Edge
    ends: Floats  # [end, xy] in the case's metres
    kind: int | None  # its place in `cable_type`
    type_name: str  # empty if none is given


def read_edges(path: Path, frame: Frame) -> list[PlantEdge]:
    """The plant's cables. Raises `InputError` if their numbering cannot be told."""
    turbines, names = read_layout(path, frame)
    places = np.vstack([turbines, read_substations(path, frame)[0]])
    collection = read_collection(path)
    with part(path):
        kinds = (collection.get("cables") or {}).get("cable_type") or []
        listed = collection.get("edges") or []
        edges = []
        for entry, nodes in zip(listed, edge_nodes(path, listed, places, names, len(turbines)), strict=True):
            stated: Any = entry[2] if len(entry) > 2 else ""
            # A type is given by its name, or else by its place in the list.
            kind = kinds.index(stated) if stated in kinds else stated if stated in range(len(kinds)) else None
            name = stated if kind is None else kinds[kind]
            edges.append(
                PlantEdge(
                    nodes=nodes,
                    ends=places[list(nodes)],
                    kind=kind,
                    type_name=name if isinstance(name, str) else f"type {name}",
                )
            )
    return edges


def farms_of(system: Any) -> list[Any]:
    """The farms of a system, of which there may be a list; or the farm that a file holds alone."""
    farms = system.get("wind_farm", system)
    return farms if isinstance(farms, list) else [farms]


def _points(key: str, coordinates: Any) -> Floats:
    x, y = (numbers(coordinates[axis]).ravel() for axis in "xy")
    check_same_length(key, x=x, y=y)
    return frozen_array(key, np.column_stack([x, y]), -MAX_COORDINATE_M, MAX_COORDINATE_M)
