"""The projection of a case's metres, and the way to it from a file's own coordinates."""

from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.input_file import library

LONGITUDE_LATITUDE = "EPSG:4326"
_WIDEST_DEG = 20
_DOUBTFUL_STRETCH, _WORST_STRETCH = 0.004, 0.02  # UTM stretches by 0.001 at the edge of a zone
_DECIMALS = 4  # the last bits of a projection differ between machines, and a resume compares them all


def parse_crs(text: Any, where: object) -> Any:
    pyproj = library("pyproj", "gis", where)
    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{where}: '{str(text):.80}' is no known projection. Give one such as EPSG:32632."
        ) from None
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"{where}: '{crs.name}' is neither a map projection nor longitude and latitude. Give another."
        )
    return crs


def transform(points: Floats, source: Any, target: Any, where: object) -> Floats:
    """x or longitude comes first, whatever order the projections define."""
    pyproj = library("pyproj", "gis", where)
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{where}: cannot be projected ({error}). Check its crs.") from None
    return np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))


class Frame:
    """Without a given projection it takes the first file's, or that file's UTM zone."""

    def __init__(self, crs: str | None = None) -> None:
        self.crs = crs
        if crs and (fault := _why_unfit(parse_crs(crs, "crs"))):
            raise InputError(
                f"crs: {fault}. Give the projection that the case's metres are in, such as EPSG:32632."
            )

    def to_metres(self, points: Floats, source: Any, where: object) -> tuple[Floats, str]:
        """With a note on what was done."""
        crs = parse_crs(source, where)
        if crs.is_geographic:
            _check_degrees(points, where)
        self.settle(crs, np.median(points, axis=0), where)
        if crs.equals(self.crs, ignore_axis_order=True):
            return points, f"in {crs.name}"
        projected = transform(points, crs, self.crs, where)
        if not np.isfinite(projected).all():
            raise InputError(f"{where}: lies outside the reach of {self.name}. Check both projections.")
        self.check_scale(np.median(projected, axis=0), where)
        return projected.round(_DECIMALS), f"projected from {crs.name} to {self.name}"

    def settle(self, source: Any, middle: Floats, where: object) -> None:
        if self.crs:
            return
        longitude, latitude = transform(middle[None], source, LONGITUDE_LATITUDE, where)[0]
        if not np.isfinite(longitude):
            raise InputError(
                f"{where}: its coordinates do not fit {source.name}. Give the right one as `crs`."
            )
        if not _why_unfit(source) and _stretch(source, middle, where) < _DOUBTFUL_STRETCH:
            self.crs = source.to_string()
        else:
            self.crs = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"

    def check_scale(self, place: Floats, where: object) -> None:
        stretch = _stretch(parse_crs(self.crs, where), place, where)
        problem = f"{where}: {self.name} distorts distances by {stretch:.1%} there"
        if not stretch < _WORST_STRETCH:
            raise InputError(
                f"{problem}. Give a local projection as `crs`, such as the site's UTM zone, and check that "
                "longitude and latitude are not swapped."
            )
        if stretch > _DOUBTFUL_STRETCH:
            warn(f"{problem}; a local projection as `crs` would be truer")

    @property
    def name(self) -> str:
        crs = parse_crs(self.crs, "crs")
        return f"{crs.name} ({self.crs})" if str(self.crs).upper().startswith("EPSG:") else str(crs.name)


def _why_unfit(crs: Any) -> str | None:
    if crs.is_geographic:
        return f"{crs.name} is in degrees"
    if any(axis.unit_conversion_factor != 1 for axis in crs.axis_info):
        return f"{crs.name} is in {crs.axis_info[0].unit_name}, and not in metres"
    if sorted(axis.direction for axis in crs.axis_info[:2]) != ["east", "north"]:
        return f"the axes of {crs.name} do not point east and north"
    return None


def _stretch(crs: Any, place: Floats, where: object) -> float:
    """How far a metre on the map is from one on the ground."""
    ends = transform(place + np.array([[0, 0], [100, 0], [0, 100]]), crs, crs.geodetic_crs, where)
    ends *= np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    lengths = [crs.get_geod().inv(*ends[0], *end)[2] for end in ends[1:]]
    return float(np.abs(100 / np.array(lengths) - 1).max())


def _check_degrees(points: Floats, where: object) -> None:
    if np.abs(points[:, 0]).max() > 360 or np.abs(points[:, 1]).max() > 90:
        raise InputError(
            f"{where}: should hold longitude and latitude, but has values beyond 360° and 90°. If they are "
            "swapped, correct that; if they are projected, give their `crs` beside `file`."
        )
    east = (points[:, 0] - points[0, 0] + 180) % 360
    if (span := max(np.ptp(east), np.ptp(points[:, 1]))) > _WIDEST_DEG:
        raise InputError(
            f"{where}: spans {span:.0f}° of the globe. Cut it to the site; if it holds metres, give their "
            "`crs` beside `file`."
        )
