"""Small tables and GIS layers, written for a test."""

import json

import numpy as np
import shapely

import hpcwind
from hpcwind import load_case
from tests.support.cases import FAULTS, write_case
from tests.support.onshore import SPECTRUM, TURBINE
from tests.support.reading import with_warnings

CRS = "EPSG:25832"


EAST, NORTH = 500_000, 6_000_000


SQUARE = [[EAST, NORTH], [EAST + 2000, NORTH], [EAST + 2000, NORTH + 2000], [EAST, NORTH + 2000]]


AREA = {"boundary": SQUARE, "spacing_m": 500, "setback_m": 0}


NOISE = {"sound_power_db": SPECTRUM}


def point(east, north, *height):
    """So many metres from the square's first corner."""
    return shapely.Point(EAST + east, NORTH + north, *height)


def write_table(path, shapes, **columns):
    """A row for each corner of each shape, with the shape's value in each column."""
    lines = [",".join(["x", "y", *columns])]
    for index, shape in enumerate(shapes):
        for x, y in shapely.get_coordinates(shape).tolist():
            lines.append(",".join(map(str, [x, y, *(values[index] for values in columns.values())])))
    path.write_text("\n".join(lines) + "\n")
    return path.name


def write_layer(path, shapes, **columns):
    features = [
        {
            "type": "Feature",
            "properties": {name: values[index] for name, values in columns.items()},
            "geometry": shape.__geo_interface__,
        }
        for index, shape in enumerate(shapes)
    ]
    crs = {"type": "name", "properties": {"name": CRS}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path.name


def write_shapes(folder, suffix, shapes, **columns):
    """As a table or as a layer, by the `suffix`. Returns the file's name."""
    write = write_table if suffix == "csv" else write_layer
    return write(folder / f"shapes.{suffix}", shapes, **columns)


def square_case(folder, **changes):
    """The case on the square, and its warnings."""
    keys = {
        "crs": CRS,
        "sites": {"area": AREA},
        "turbine": TURBINE,
        "substations": [{"x": EAST + 1100, "y": NORTH + 900}],
    }
    return with_warnings(load_case, write_case(folder, **keys | changes))


LAYOUT = np.array([[EAST + 300, NORTH + 300], [EAST + 900, NORTH + 1300]])


def evaluated(name, cables=None, case_file="case.yaml"):
    folder = FAULTS / name

    def evaluate():
        case = load_case(folder / case_file)
        return hpcwind.evaluate(case, folder / "layout.csv", cables=cables and folder / cables)

    return with_warnings(evaluate)
