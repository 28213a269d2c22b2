"""The outlines and the depths of a windIO site."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import warn
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.outlines import nested, outer_corners
from hpcwind.io.tables.columns import DEPTH
from hpcwind.io.windio.document import in_our_unit, numbers, part
from hpcwind.io.windio.places import crs_for, in_metres
from hpcwind.problem.checks import check_same_length
from hpcwind.problem.geometry import polygon

_CIRCLE_CORNERS = 72


def read_outlines(path: Path, frame: Frame) -> tuple[list[Floats], list[Floats]]:
    """The boundaries and the exclusions."""
    with part(path, "site") as site:
        # An excluded circle is covered whole by its polygon, and a bounding one holds its polygon.
        covering = 1 / np.cos(np.pi / _CIRCLE_CORNERS)
        boundaries = _outlines(path, site["boundaries"], 1.0, frame)
        exclusions = _outlines(path, site.get("exclusions") or {}, covering, frame)
        if unused := [key for key in ("roads", "elevation") if key in site]:
            warn(f"{path}: the site's {' and '.join(unused)} are not applied")
        if len(boundaries) > 1 and nested([polygon("boundaries", each) for each in boundaries]).size:
            warn(
                f"{path}: one boundary lies inside another, and changes nothing; give a hole as an exclusion"
            )
        return boundaries, exclusions


def read_depths(path: Path, frame: Frame) -> Floats:
    """[sounding, (x, y, depth)], from scattered points or a grid."""
    with part(path, "site", "bathymetry") as bathymetry:
        places = bathymetry.get("coordinates", bathymetry)
        x = numbers(places["x"])
        y = numbers(places["y"])
        depth = in_our_unit(path, bathymetry["depth"], DEPTH)
        if depth.ndim == 2:
            dims = bathymetry["depth"]["dims"]
            x, y = np.meshgrid(x, y, indexing="ij") if x.ndim == 1 else (x, y)
            depth = depth.transpose([dims.index("x"), dims.index("y")])
        check_same_length("bathymetry", x=x, y=y, depth=depth)
        points = in_metres(path, places, np.column_stack([x.ravel(), y.ravel()]), frame)
        return np.column_stack([points, depth.ravel()])


def _outlines(path: Path, shapes: Any, circle_scale: float, frame: Frame) -> list[Floats]:
    outlines = [_circle(path, shapes["circle"], circle_scale, frame)] if "circle" in shapes else []
    polygons = (shapes.get("polygons") or []) if outlines or not shapes else shapes["polygons"]
    for index, entry in enumerate(polygons):
        check_same_length(f"polygons.{index}", x=entry["x"], y=entry["y"])
        corners: Floats = np.array([entry["x"], entry["y"]], dtype=np.float64).T
        if crs := crs_for(path, entry, corners, frame):
            shape = np.array([polygon(f"polygons.{index}", corners)], object)
            projected = frame.shapes_to_metres(shape, crs, path)[0][0]
            # One that is in the case's projection already stays just as it is written.
            if not shapely.equals_exact(projected, shape[0]):
                corners = outer_corners(projected)
        outlines.append(corners)
    return outlines


def _circle(path: Path, circle: Any, scale: float, frame: Frame) -> Floats:
    """Its radius is in metres."""
    centre = circle["center"]
    radius = circle["radius"] * scale
    x, y = in_metres(path, centre, np.array([[centre["x"], centre["y"]]], np.float64), frame)[0].tolist()
    angles = np.linspace(0, 2 * np.pi, _CIRCLE_CORNERS, endpoint=False)
    # NumPy's last bits depend on the processor, and a resume compares them all.
    return np.array([(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in angles])
