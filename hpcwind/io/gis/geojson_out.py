"""`design.geojson`: a design in longitude and latitude."""

import json
from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.io.gis.projection import LONGITUDE_LATITUDE, transform
from hpcwind.io.result_file import cable_rows, turbine_rows
from hpcwind.problem.case import Case
from hpcwind.problem.result import Valuation

FORMAT_VERSION = 1
_DECIMALS = 10  # a hundredth of a millimetre


def geojson_text(case: Case, valuation: Valuation) -> str:
    design, count = valuation.design, len(valuation.design)
    entries: list[tuple[str, dict[str, Any], shapely.Geometry]] = [
        *(("turbine", row, shapely.Point(row["x"], row["y"])) for row in turbine_rows(valuation)),
        *(
            ("substation", {"id": design.node_name(count + number), "x": x, "y": y}, shapely.Point(x, y))
            for number, (x, y) in enumerate(case.substation_xy.tolist())
        ),
        *(
            ("cable", row, shapely.LineString(path))
            for row, path in zip(cable_rows(valuation), valuation.cable_paths, strict=True)
        ),
        *(("boundary", {}, _anticlockwise(corners)) for corners in case.boundaries),
        *(("exclusion", {}, _anticlockwise(corners)) for corners in case.exclusions),
    ]
    shapes = shapely.transform(
        np.array([shape for *_, shape in entries], object),
        lambda points: transform(points, case.crs, LONGITUDE_LATITUDE, "design.geojson").round(_DECIMALS),
    )
    features = (
        {"type": "Feature", "properties": {"kind": kind, **row}, "geometry": shape.__geo_interface__}
        for (kind, row, _), shape in zip(entries, shapes, strict=True)
    )
    heading = json.dumps({"type": "FeatureCollection", "name": case.name, "format_version": FORMAT_VERSION})
    return heading[:-1] + ', "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"


def _anticlockwise(corners: Floats) -> shapely.Polygon:
    return shapely.Polygon(corners if shapely.LinearRing(corners).is_ccw else corners[::-1])
