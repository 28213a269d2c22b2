"""Taking points from one coordinate system to another, with one datum shift for the whole site.

Left to itself, PROJ chooses an operation for each point, and outside every operation's area it drops the
shift between the datums. A site across such an edge would be torn by a hundred metres or more.
"""

import functools
import warnings
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.input_file import library
from hpcwind.io.gis.crs import LONGITUDE_LATITUDE

Place = tuple[float, float]  # longitude and latitude
_SEARCHED_DEG = (0.25, 1, 4)  # around a site that no shift covers


def transform(points: Floats, source: Any, target: Any, where: object, place: Place | None = None) -> Floats:
    """Takes points from one system to another. x or longitude comes first, whatever order the systems define.

    Args:
        points: [point, xy].
        source, target: the systems, in any form that pyproj takes.
        where: the file or key that messages name.
        place: all the points take the datum shift that suits it. Without one, the answer is only roughly
            right.

    Raises:
        InputError: if there is no way between the two systems.
    """
    pyproj = library("pyproj", "gis", where)
    try:
        operation, doubt = _operation(pyproj, pyproj.CRS(source), pyproj.CRS(target), place)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{where}: cannot be projected ({error}). Check its crs.") from None
    if doubt:
        warn(f"{where}: {doubt}")
    return np.column_stack(operation.transform(points[:, 0].tolist(), points[:, 1].tolist()))


@functools.lru_cache(maxsize=32)
def _operation(pyproj: Any, source: Any, target: Any, place: Place | None) -> tuple[Any, str]:
    """With what is doubtful about it."""
    chooser = pyproj.Transformer.from_crs(source, target, always_xy=True)
    if place is None:
        return chooser, ""
    there = pyproj.Transformer.from_crs(LONGITUDE_LATITUDE, source, always_xy=True).transform(*place)
    if not np.isfinite(chooser.transform(*there)).all():
        return chooser, ""  # the caller sees that the site is out of reach
    try:
        chosen = chooser.get_last_used_operation()
    except pyproj.exceptions.ProjError:  # there is nothing to do between the two
        return chooser, ""
    if "ballpark" not in chosen.description.lower():
        return chosen, ""
    datums = f"between {source.datum.name} and {target.datum.name}"
    for margin in _SEARCHED_DEG:
        if nearby := _shift_within(pyproj, source, target, place, margin):
            return nearby, (
                f"no shift {datums} is defined at the site, so that of the area beside it is used; "
                "positions may be some metres off"
            )
    if abs(source.ellipsoid.semi_major_metre - target.ellipsoid.semi_major_metre) < 1:
        return chosen, ""  # the datums on WGS 84's ellipsoid agree to a metre or two
    return chosen, (
        f"no shift {datums} is known, so positions may be 100 m or more off; "
        "give both systems by their EPSG codes, or project the file in your GIS"
    )


def _shift_within(pyproj: Any, source: Any, target: Any, place: Place, margin_deg: float) -> Any:
    """The best one whose area comes this near to the place; None if there is none."""
    longitude, latitude = place
    west = (longitude + -1 * margin_deg + 180) % 360 - 180
    east = (longitude + 1 * margin_deg + 180) % 360 - 180
    area = pyproj.aoi.AreaOfInterest(
        west, max(latitude - margin_deg, -90), east, min(latitude + margin_deg, 90)
    )
    with warnings.catch_warnings(action="ignore"):  # that a better one would need a grid file
        group = pyproj.transformer.TransformerGroup(
            source, target, always_xy=True, area_of_interest=area, allow_ballpark=False
        )
    return next(iter(group.transformers), None)
