"""A windIO plant's coordinates in the case's metres. Any of its parts may name a `crs`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.gis.crs import parse_crs, stretch, why_not_metres
from hpcwind.io.gis.projection import DOUBTFUL_STRETCH, Frame
from hpcwind.io.windio.document import part


def stated_crs(path: Path, coordinates: Any) -> str | None:
    """The system of a part of the plant. A part that names none has the first that the plant does."""
    with part(path) as plant:
        crs = coordinates.get("crs") or _first_crs([plant.get("wind_farm", plant), plant.get("site")], set())
    return str(crs) if crs else None


def crs_for(path: Path, coordinates: Any, points: Floats, frame: Frame) -> str | None:
    """The system to project these points from; None if they are taken to be in the case's metres.

    Args:
        path: the windIO file.
        coordinates: the part of the file that the points are from.
        points: [point, xy], as the file has them.
        frame: the projection of the case's metres.
    """
    crs = stated_crs(path, coordinates)
    if not crs or not len(points):
        return None
    if frame.crs:
        return str(crs)
    if not find_spec("pyproj") and np.abs(points).max() > 360:
        return None  # its metres serve as the case's
    try:
        system = parse_crs(crs, path)
    except InputError as error:
        if not find_spec("pyproj"):
            raise
        warn(f"{str(error).partition('. Give')[0]}, so the coordinates are taken to be in the case's metres")
        return None
    if (
        not why_not_metres(system)
        and not (off := stretch(system, np.median(points, axis=0), path)) < DOUBTFUL_STRETCH
    ):
        warn(
            f"{path}: its crs distorts distances by {off:.1%}, but its coordinates are taken as true metres; "
            "to project them, give the case a local `crs`"
        )
        return None
    return str(crs)


def in_metres(path: Path, coordinates: Any, points: Floats, frame: Frame, crs: str | None = None) -> Floats:
    """The points in the case's metres.

    Args:
        path: the windIO file.
        coordinates: the part of the file that the points are from.
        points: [point, xy], as the file has them.
        frame: the projection of the case's metres.
        crs: the user's own word on their system, which goes before the file's.
    """
    crs = crs or crs_for(path, coordinates, points, frame)
    return frame.to_metres(points, crs, path)[0] if crs and len(points) else points


def _first_crs(entry: Any, visited: set[int]) -> Any:
    """Lists of numbers are not searched, and an alias only once."""
    if isinstance(entry, dict) and entry.get("crs"):
        return entry["crs"]
    inner = entry.values() if isinstance(entry, dict) else entry if isinstance(entry, list) else ()
    for each in inner:
        if isinstance(entry, list) and not isinstance(each, dict | list):
            break
        if isinstance(each, dict | list) and id(each) not in visited:
            visited.add(id(each))
            if crs := _first_crs(each, visited):
                return crs
    return None
