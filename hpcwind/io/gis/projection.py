"""The projection of a case's metres, and the way to it from a file's own coordinates."""

from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.gis.crs import (
    LONGITUDE_LATITUDE,
    convergence_deg,
    parse_crs,
    stretch,
    utm_zone,
    why_not_metres,
)
from hpcwind.io.gis.transform import Place, transform

WIDEST_DEG = 20
DOUBTFUL_STRETCH = 0.004  # UTM stretches by 0.001 at the edge of a zone
_WORST_STRETCH = 0.02
_WORST_CONVERGENCE_DEG = 5  # UTM's north is up to 3° off at the edge of a zone
_DECIMALS = 4  # the last bits of a projection differ between machines, and a resume compares them all
# An edge that bows by less than the first is left straight; any other is followed to within the second.
_NOTICED_BOW_M = 1.0
_FOLLOWED_TO_M = 0.02
_SAME_DATUM_M = 5.0


class Frame:
    """The projection of a case's metres. Unless one is given, it is the first file's, or that file's UTM
    zone.

    `datum_place` is where the site lies. It is set by the first places that are seen.
    """

    def __init__(self, crs: str | None = None, datum_place: Place | None = None) -> None:
        self.crs = crs
        self.datum_place = datum_place
        if crs and (fault := why_not_metres(parse_crs(crs, "crs"))):
            raise InputError(
                f"crs: {fault}. Give the projection that the case's metres are in, such as EPSG:32632."
            )

    def to_metres(self, points: Floats, source: Any, where: object) -> tuple[Floats, str]:
        """Projects points from the system `source`. Returns them with a note on what was done."""
        crs = parse_crs(source, where)
        if crs.is_geographic:
            _check_degrees(points, where)
        self.settle(crs, np.median(points, axis=0), where)
        self._locate(points, crs, where)
        if crs.equals(self.crs, ignore_axis_order=True):
            return points, f"in {crs.name}"
        projected = transform(points, crs, self.crs, where, self.datum_place)
        if not np.isfinite(projected).all():
            raise InputError(f"{where}: lies outside the reach of {self.name}. Check both projections.")
        self.check_scale(np.median(projected, axis=0), where)
        return projected.round(_DECIMALS), f"projected from {crs.name} to {self.name}"

    def shapes_to_metres(self, shapes: np.ndarray, source: Any, where: object) -> tuple[np.ndarray, str]:
        """The same for shapes.

        An edge is straight in the file's own coordinates, so a long one gets corners along its course.
        """
        places = shapely.get_coordinates(shapes, include_z=True)
        places[:, :2], how = self.to_metres(places[:, :2], source, where)
        projected = shapely.set_coordinates(shapes.copy(), places)
        steps = self._steps_along_edges(shapes, source, where)
        # Segmentizing would repair an invalid polygon, which the caller must refuse.
        if len(bowed := np.flatnonzero((steps < np.inf) & shapely.is_valid(shapes))):
            finer = shapely.segmentize(shapes[bowed], steps[bowed])
            projected[bowed] = shapely.transform(finer, lambda xy: self.to_metres(xy, source, where)[0])
            how += ", with corners added along the long edges"
        return projected, how

    def note_site(self, places: Floats, where: object) -> None:
        """Learns where the site lies from places that the case gives in its own metres."""
        if self.crs and len(places):
            self._locate(places, self.crs, where)

    def settle(self, source: Any, middle: Floats, where: object) -> None:
        """Adopts a projection for a file that is in `source`, unless there is one already."""
        if self.crs:
            return
        longitude, latitude = transform(middle[None], source, LONGITUDE_LATITUDE, where)[0]
        if not np.isfinite(longitude):
            raise InputError(
                f"{where}: its coordinates do not fit {source.name}. Give the right one as `crs`."
            )
        self.crs = utm_zone(longitude, latitude)
        if why_not_metres(source) or not stretch(source, middle, where) < DOUBTFUL_STRETCH:
            return
        if (turned := abs(convergence_deg(source, middle, where))) < _WORST_CONVERGENCE_DEG:
            self.crs = source.to_string()
        else:
            warn(
                f"{where}: the north of {source.name} is {turned:.1f}° off true north there, so the case's "
                f"metres are taken to be in {self.name}; to keep it, give it as `crs`, with "
                "`wind.north: true`"
            )

    def check_scale(self, place: Floats, where: object) -> None:
        """Warns if the projection distorts distances at this place, and raises `InputError` if badly."""
        stretched = stretch(parse_crs(self.crs, where), place, where)
        problem = f"{where}: {self.name} distorts distances by {stretched:.1%} there"
        if not stretched < _WORST_STRETCH:
            raise InputError(
                f"{problem}. Give a local projection as `crs`, such as the site's UTM zone, and check that "
                "longitude and latitude are not swapped."
            )
        if stretched > DOUBTFUL_STRETCH:
            warn(f"{problem}; a local projection as `crs` would be truer")

    def has_a_datum_of_its_own(self, place: Floats, where: object) -> bool:
        """Whether the same longitude and latitude name another place in it than in WGS 84."""
        crs = parse_crs(self.crs, where)
        own = transform(place[None], crs, crs.geodetic_crs, where)[0].tolist()
        usual = transform(place[None], crs, LONGITUDE_LATITUDE, where)[0].tolist()
        return bool(crs.get_geod().inv(*own, *usual)[2] > _SAME_DATUM_M)

    @property
    def name(self) -> str:
        """The projection in words."""
        crs = parse_crs(self.crs, "crs")
        return f"{crs.name} ({self.crs})" if str(self.crs).upper().startswith("EPSG:") else str(crs.name)

    def _locate(self, points: Floats, crs: Any, where: object) -> None:
        if self.datum_place is None:
            place = transform(np.median(points, axis=0)[None], crs, LONGITUDE_LATITUDE, where)[0].round(6)
            self.datum_place = (float(place[0]), float(place[1])) if np.isfinite(place).all() else None

    def _steps_along_edges(self, shapes: np.ndarray, source: Any, where: object) -> Floats:
        """For each shape, how long its edges may be in the file's units; infinite if they are straight
        enough.
        """
        rings, owners = shapely.get_rings(shapes, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        edges = np.flatnonzero(ring[:-1] == ring[1:])
        steps = np.full(len(shapes), np.inf)
        if not len(edges):
            return steps
        start = corners[edges]
        end = corners[edges + 1]
        if parse_crs(source, where).is_geographic and np.abs(end - start).max() > 180:
            return steps  # it crosses the date line, so halfway between its numbers is not on the edge
        points = self.to_metres(np.vstack([start, end, (start + end) / 2]), source, where)[0].reshape(
            3, -1, 2
        )
        bows = shapely.distance(shapely.linestrings(points[:2].transpose(1, 0, 2)), shapely.points(points[2]))
        lengths = np.hypot(*(end - start).T)
        bowed = bows > _NOTICED_BOW_M
        # An edge's bow grows with the square of its length.
        np.minimum.at(
            steps, owners[ring[edges[bowed]]], lengths[bowed] * np.sqrt(_FOLLOWED_TO_M / bows[bowed])
        )
        return steps


def _check_degrees(points: Floats, where: object) -> None:
    if np.abs(points[:, 0]).max() > 360 or np.abs(points[:, 1]).max() > 90:
        raise InputError(
            f"{where}: should hold longitude and latitude, but has values beyond 360° and 90°. If they are "
            "swapped, correct that; if they are projected, give their `crs` beside `file`."
        )
    east = (points[:, 0] - points[0, 0] + 180) % 360
    if (span := max(np.ptp(east), np.ptp(points[:, 1]))) > WIDEST_DEG:
        raise InputError(
            f"{where}: spans {span:.0f}° of the globe. Cut it to the site; if it holds metres, give their "
            "`crs` beside `file`."
        )
