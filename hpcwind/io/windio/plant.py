"""What a windIO plant has built: its layout, substations and cables, in the forms of windIO 1 and 2."""

from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.gis.projection import Frame
from hpcwind.io.windio.document import numbers, part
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
        farms = _farms(system)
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
        if np.ptp(numbers(layouts[0]["coordinates"].get("z", 0))) > 1:
            warn(f"{path}: the turbines' z is not applied; all are taken to stand on level ground")
        return in_metres(path, layouts[0]["coordinates"], points, frame, crs), names


def read_substations(path: Path, frame: Frame, crs: str | None = None) -> Places:
    """Their places in the case's metres. There may be none."""
    with part(path) as system:
        entries = _farms(system)[0].get("electrical_substations") or []
        entries = [
            e.get("electrical_substation", e) for e in (entries if isinstance(entries, list) else [entries])
        ]
        if any(entry.get("capacity") is not None for entry in entries):
            warn(f"{path}: the substations' capacity is not applied; max_feeders limits what one takes")
        places = [entry["coordinates"] for entry in entries]
        points = [
            in_metres(path, place, _points("electrical_substations", place), frame, crs) for place in places
        ]
        return np.vstack([np.zeros((0, 2)), *points]), ()


def read_collection(path: Path) -> dict[str, Any]:
    """`electrical_collection_array` as it stands, or nothing."""
    with part(path) as system:
        return dict(_farms(system)[0].get("electrical_collection_array") or {})


def read_edges(path: Path, frame: Frame) -> list[tuple[Floats, str]]:
    """Each cable's two ends as [end, xy] in the case's metres, with the name of its type.

    Turbines count from 0. Substations count from −1 down, or on from the last turbine.
    """
    turbines, collection = read_layout(path, frame)[0], read_collection(path)
    substations, edges = read_substations(path, frame)[0], []
    nodes = dict(enumerate([*turbines, *substations])) | {-1 - i: xy for i, xy in enumerate(substations)}
    with part(path):
        kinds = (collection.get("cables") or {}).get("cable_type") or []
        for number, (start, end, *kind) in enumerate(collection.get("edges") or (), 1):
            if start not in nodes or end not in nodes:
                raise InputError(
                    f"{path}: edge {number} ends at no turbine or substation. Count them from 0."
                )
            name = (
                kinds[kind[0]]
                if kind and kind[0] not in kinds and kind[0] in range(len(kinds))
                else (kind or [""])[0]
            )
            edges.append(
                (np.array([nodes[start], nodes[end]]), name if isinstance(name, str) else f"type {name}")
            )
    return edges


def _farms(system: Any) -> list[Any]:
    farms = system.get("wind_farm", system)
    return farms if isinstance(farms, list) else [farms]


def _points(key: str, coordinates: Any) -> Floats:
    x, y = (numbers(coordinates[axis]).ravel() for axis in "xy")
    check_same_length(key, x=x, y=y)
    return frozen_array(key, np.column_stack([x, y]), -MAX_COORDINATE_M, MAX_COORDINATE_M)
