"""`design.geojson`: a design in longitude and latitude."""

import itertools
import json
from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.io.gis.crs import LONGITUDE_LATITUDE
from hpcwind.io.gis.transform import Place, transform
from hpcwind.io.results.writer import cable_table, receptor_rows, substation_rows, turbine_table
from hpcwind.problem.case import Case
from hpcwind.problem.outcome.valuation import Audit, Valuation
from hpcwind.problem.sites.patterns import lane_lines

FORMAT_VERSION = 1
_DECIMALS = 10  # a hundredth of a millimetre
_LONGEST_EDGE_M = 4000  # a longer line that is straight in degrees would stray by half a metre or more


def geojson_text(case: Case, valuation: Valuation, audit: Audit | None = None) -> str:
    """The turbines, substations, homes, cables, links, lanes and outlines, by `kind`. It needs a `crs`."""
    entries: list[tuple[str, dict[str, Any], shapely.Geometry]] = [
        *(("turbine", row, shapely.Point(row["x"], row["y"])) for row in turbine_table(valuation, audit)),
        *(("substation", row, shapely.Point(row["x"], row["y"])) for row in substation_rows(case, valuation)),
        *(("receptor", row, shapely.Point(row["x"], row["y"])) for row in receptor_rows(valuation)),
        *(
            ("cable" if row["load"] else "link", row, shapely.LineString(path))
            for row, path in zip(cable_table(case, valuation), valuation.cable_paths, strict=True)
        ),
        *(
            ("lane", {}, shapely.LineString(ends))
            for ends in lane_lines(valuation.design.pattern, case.boundaries)
        ),
        *(("boundary", {}, _anticlockwise(corners)) for corners in case.boundaries),
        *(
            ("exclusion", {"name": label.name} if label and label.name else {}, _anticlockwise(corners))
            for corners, label in itertools.zip_longest(case.exclusions, case.exclusion_labels)
        ),
    ]
    shapes = shapely.transform(
        shapely.segmentize(np.array([shape for *_, shape in entries], object), _LONGEST_EDGE_M),
        lambda xy: transform(xy, case.crs, LONGITUDE_LATITUDE, "design.geojson", _datum_place(case)).round(
            _DECIMALS
        ),
    )
    features = (
        {"type": "Feature", "properties": {"kind": kind, **row}, "geometry": shape.__geo_interface__}
        for (kind, row, _), shape in zip(entries, shapes, strict=True)
    )
    heading = json.dumps({"type": "FeatureCollection", "name": case.name, "format_version": FORMAT_VERSION})
    return heading[:-1] + ', "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"


def _datum_place(case: Case) -> Place:
    longitude, latitude = (
        case.datum_place or transform(case.sites[:1], case.crs, LONGITUDE_LATITUDE, "crs")[0]
    )
    return float(longitude), float(latitude)


def _anticlockwise(corners: Floats) -> shapely.Polygon:
    return shapely.Polygon(corners if shapely.LinearRing(corners).is_ccw else corners[::-1])
