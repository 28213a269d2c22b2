"""What a coordinate reference system says of itself: its kind, its heights, its scale and its north."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.files.input_file import library

LONGITUDE_LATITUDE = "EPSG:4326"


class Vertical(NamedTuple):
    """The third axis of a system that has one."""

    name: str
    metres_per_unit: float
    positive: Literal["up", "down"]


def parse_crs(text: Any, where: object) -> Any:
    """The system's horizontal part, as a `pyproj.CRS`. Raises `InputError` about `where` if it is unknown."""
    crs = _whole_crs(text, where)
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"{where}: '{crs.name}' is neither a map projection nor longitude and latitude. Give another."
        )
    return crs


def vertical_axis(text: Any, where: object) -> Vertical | None:
    """The axis of the system's vertical datum, or None.

    A height above the ellipsoid does not count, since GIS programs assume that of any z.
    """
    crs = _whole_crs(text, where)
    if not crs.is_compound:
        return None
    datum = crs.sub_crs_list[1]
    axis = datum.axis_info[0]
    return Vertical(datum.name, axis.unit_conversion_factor, "down" if axis.direction == "down" else "up")


def why_not_metres(crs: Any) -> str | None:
    """Why a case's x and y cannot be in this system."""
    if crs.is_geographic:
        return f"{crs.name} is in degrees"
    if any(axis.unit_conversion_factor != 1 for axis in crs.axis_info):
        return f"{crs.name} is in {crs.axis_info[0].unit_name}, and not in metres"
    if sorted(axis.direction for axis in crs.axis_info[:2]) != ["east", "north"]:
        return f"the axes of {crs.name} do not point east and north"
    return None


def stretch(crs: Any, place: Floats, where: object) -> float:
    """By what share a metre on the map differs from one on the ground, at this place."""
    lengths = [length for _, length in _steps_on_the_ground(crs, place, where)]
    return float(np.abs(100 / np.array(lengths) - 1).max())


def convergence_deg(crs: Any, place: Floats, where: object) -> float:
    """The true bearing of the map's north. A true bearing less this is a bearing on the map."""
    return _steps_on_the_ground(crs, place, where)[1][0]


def utm_zone(longitude: float, latitude: float) -> str:
    """The EPSG code of a place's UTM zone."""
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"


def _whole_crs(text: Any, where: object) -> Any:
    pyproj = library("pyproj", "gis", where)
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{where}: '{str(text):.80}' is no known projection. Give one such as EPSG:32632."
        ) from None


def _steps_on_the_ground(crs: Any, place: Floats, where: object) -> list[tuple[float, float]]:
    """The true bearing and length of 100 of the map's units to its east, and to its north."""
    pyproj = library("pyproj", "gis", where)
    to_degrees = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    inverse = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    start, *ends = (
        np.array(inverse.transform(*(place + step).tolist())) * to_degrees
        for step in ([0, 0], [100, 0], [0, 100])
    )
    return [crs.get_geod().inv(*start.tolist(), *end.tolist())[::2] for end in ends]
