"""The points or the polygons that a GIS file is named for, in the case's metres."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely

from hpcwind.base.errors import InputError, suggest, warn
from hpcwind.io.gis.layers import Layer, read_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.input_file import InputFile
from hpcwind.problem.geometry import MAX_COORDINATE_M

Kind = Literal["point", "polygon"]


@dataclass(frozen=True, eq=False)
class Features:
    """One entry for each part of a feature."""

    shapes: np.ndarray
    numbers: np.ndarray  # of the features in their layer, from 1
    attributes: dict[str, list[Any]]
    notes: list[str]


def read_features(file: InputFile, kind: Kind, frame: Frame, role: str | None = None) -> Features:
    """If some features have the `role` as their `kind`, as in our own design.geojson, only those."""
    layers = read_layers(file)
    if file.part is not None:
        names = [layer.name for layer in layers]
        if not (layers := [layer for layer in layers if layer.name.casefold() == file.part.casefold()]):
            raise InputError(f"{file.path}: has no layer '{file.part}'. {suggest(file.part, names)}")
    found = [(layer, *parts) for layer in layers if len((parts := _parts(file, layer, kind, role))[0])]
    if not found:
        raise InputError(f"{file.path}: {_why_none(file, layers, kind)}")
    if len(found) > 1:
        names = [layer.name for layer, *_ in found]
        raise InputError(
            f"{file.path}: the layers {', '.join(map(repr, names))} all hold {kind}s. Choose with `layer:` "
            f"beside `file`, or write {file.path.name}#{names[0]}."
        )
    layer, shapes, owners, open_lines = found[0]
    if open_lines:
        warn(
            f"{file.path}: left out {open_lines} open line(s); to make one an outline, buffer it in your GIS"
        )
    shapes, how = _in_metres(file, layer, shapes, frame)
    attributes = {key: [values[owner] for owner in owners] for key, values in layer.attributes.items()}
    return Features(
        shapes, owners + 1, attributes, [f"{len(shapes):,} {kind}(s) of the layer '{layer.name}', {how}"]
    )


def attribute_text(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()


def _parts(file: InputFile, layer: Layer, kind: Kind, role: str | None) -> tuple[np.ndarray, np.ndarray, int]:
    """The shapes, their features, and how many lines were passed over. A closed line is an outline."""
    is_ours = role in layer.attributes.get("kind", ())
    wanted = np.ones(len(layer.shapes), bool)
    for key, value in (file.where or ({"kind": str(role)} if is_ours else {})).items():
        column = next((v for k, v in layer.attributes.items() if k.casefold() == key), [None] * len(wanted))
        wanted &= np.array([attribute_text(each).casefold() == value.casefold() for each in column], bool)
    shapes, owners = layer.shapes[wanted], np.flatnonzero(wanted)
    for _ in range(2):  # a collection may hold multi-part shapes
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owners = owners[index]
    types = np.where(shapely.is_empty(shapes), -1, shapely.get_type_id(shapes))
    if kind == "point":
        return shapes[types == shapely.GeometryType.POINT], owners[types == shapely.GeometryType.POINT], 0
    is_line = np.isin(types, (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING))
    is_ring = is_line & shapely.is_closed(shapes) & (shapely.get_num_coordinates(shapes) > 3)
    for index in np.flatnonzero(is_ring):
        shapes[index] = shapely.Polygon(shapes[index].coords)
    kept = is_ring | (types == shapely.GeometryType.POLYGON)
    return shapes[kept], owners[kept], int(np.sum(is_line & ~is_ring))


def _why_none(file: InputFile, layers: list[Layer], kind: Kind) -> str:
    for key, value in file.where.items():
        columns = [(k.casefold(), values) for layer in layers for k, values in layer.attributes.items()]
        seen = dict.fromkeys(attribute_text(each) for k, values in columns if k == key for each in values)
        if not seen:
            return f"has no attribute '{key}'. {suggest(key, dict(columns))}"
        if value.casefold() not in map(str.casefold, seen):
            return f"no feature has '{value}' as its {key}. {suggest(value, list(seen)[:50])}"
    others = sorted({shape.geom_type for layer in layers for shape in layer.shapes if shape is not None})
    return f"holds no {kind}s{', but ' + ', '.join(others) if others else ''}. Give a file that does."


def _in_metres(file: InputFile, layer: Layer, shapes: np.ndarray, frame: Frame) -> tuple[np.ndarray, str]:
    places = shapely.get_coordinates(shapes, include_z=True)
    if not (np.abs(places[:, :2]) < MAX_COORDINATE_M).all():
        raise InputError(f"{file.path}: no place on Earth has such coordinates. Export it again.")
    if crs := file.crs or layer.crs:
        places[:, :2], how = frame.to_metres(places[:, :2], crs, file.path)
    elif np.abs(places[:, :2]).max() <= 360:
        raise InputError(
            f"{file.path}: names no projection, and its coordinates could be degrees. Give its `crs` beside "
            "`file`: EPSG:4326 for longitude and latitude."
        )
    else:
        how = "taken to be in the case's metres"
        warn(f"{file.path}: names no projection, and is {how}; if it is not, give its `crs` beside `file`")
    return shapely.set_coordinates(shapes.copy(), places), how
