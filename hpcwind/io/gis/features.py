"""The points, lines or polygons that a GIS file is named for, in the case's metres."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.errors import InputError, suggest, warn
from hpcwind.io.files.column_use import ColumnUse
from hpcwind.io.files.input_file import InputFile, is_same_value
from hpcwind.io.gis.crs import parse_crs
from hpcwind.io.gis.layers import Layer, read_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.problem.geometry import MAX_COORDINATE_M

# A place is a point, or the outline of a building. A shape is anything.
Kind = Literal["point", "place", "polygon", "line", "shape"]
_LARGEST_BUILDING_M = 150  # among points, a larger outline is something else, such as the site
_OUR_KINDS = {
    "turbine",
    "substation",
    "cable",
    "link",
    "boundary",
    "exclusion",
    "lane",
    "receptor",
}  # in design.geojson
_TYPE = shapely.GeometryType
Z_ATTRIBUTE = "z (of the points)"


@dataclass(frozen=True, eq=False)
class Features:
    """One entry for each part of a feature."""

    shapes: np.ndarray
    numbers: np.ndarray  # of the features in their layer, from 1
    attributes: ColumnUse  # with a row for each part; the points' z is one of them
    notes: list[str]
    were_lines: Flags  # outlines that the file has as closed lines
    crs: str | None  # the file's own


class _Parts(NamedTuple):
    """What one layer holds of the wanted kind, and what else it holds."""

    shapes: np.ndarray
    owners: Ints  # their features
    were_lines: Flags
    left_out: list[str]  # in words


def chosen_layers(file: InputFile) -> list[Layer]:
    """The layer that the user names, or else all of the file's. Raises `InputError`."""
    layers = read_layers(file)
    if file.part is not None:
        names = [layer.name for layer in layers]
        if not (layers := [layer for layer in layers if layer.name.casefold() == file.part.casefold()]):
            raise InputError(f"{file.path}: has no layer '{file.part}'. {suggest(file.part, names)}")
    return layers


def read_features(
    file: InputFile, kind: Kind, frame: Frame, role: str | None = None, layers: list[Layer] | None = None
) -> Features:
    """Reads the features of one kind, from the one layer that has any.

    Whatever else could have been meant is named in a warning.

    Args:
        file: with the user's choices of layer and features.
        kind: the shapes that are wanted.
        frame: the case's projection.
        role: what the features are for. It chooses among those of a `design.geojson`.
        layers: the file's `chosen_layers`, if the caller has read them already.

    Raises:
        InputError: if no layer has such features, or several have.
    """
    layers = chosen_layers(file) if layers is None else layers
    parts_of = {layer: _parts(file, layer, kind, role) for layer in layers}
    found = [layer for layer, parts in parts_of.items() if len(parts.shapes)]
    if kind == "place":  # a layer of points goes before one of outlines
        found = [layer for layer in found if _are_points(parts_of[layer].shapes).any()] or found
    if not found:
        raise InputError(f"{file.path}: {_why_none(file, layers, kind)}")
    if len(found) > 1:
        names = [layer.name for layer in found]
        raise InputError(
            f"{file.path}: the layers {', '.join(map(repr, names))} all hold {kind}s. Choose with `layer:` "
            f"beside `file`, or write {file.path.name}#{names[0]}."
        )
    layer = found[0]
    parts = parts_of.pop(found[0])
    left_out = list(parts.left_out)
    if role == "exclusion":  # a wreck or a pipeline in a layer of its own is meant as well
        left_out += [
            f"{text} in the layer '{other.name}'" for other in parts_of for text in parts_of[other].left_out
        ]
    if left_out:
        may_buffer = kind == "polygon" and role != "boundary"
        fix = "; to keep clear of points and lines, add `buffer_m` beside `file`" if may_buffer else ""
        warn(f"{file.path}: left out {' and '.join(left_out)}{fix}")
    shapes, how = _in_metres(file, layer, parts.shapes, frame)
    attributes = _track_attributes(file, layer, parts)
    notes = [f"{len(shapes):,} {kind}(s) of the layer '{layer.name}', {how}"]
    return Features(
        shapes=shapes,
        numbers=parts.owners + 1,
        attributes=attributes,
        notes=notes,
        were_lines=parts.were_lines,
        crs=file.crs or layer.crs,
    )


def _track_attributes(file: InputFile, layer: Layer, parts: _Parts) -> ColumnUse:
    headers = list(layer.attributes)
    columns = [[values[owner] for owner in parts.owners] for values in layer.attributes.values()]
    is_point = _are_points(parts.shapes)
    heights = np.full(len(is_point), np.nan)
    heights[is_point] = shapely.get_coordinates(parts.shapes[is_point], include_z=True)[:, 2]
    if np.nan_to_num(heights).any():  # many programs write a z of 0 for every point
        headers.append(Z_ATTRIBUTE)
        columns.append(heights.tolist())
    use = ColumnUse(
        path=file.path,
        headers=headers,
        cells=lambda index: list(map(attribute_text, columns[index])),
        row_place=lambda row: f"feature {parts.owners[row] + 1}",
        noun="attribute",
        used={index for index, header in enumerate(headers) if header.casefold() in file.where},
    )
    if set(_texts(layer, "kind")) & _OUR_KINDS:
        use.set_aside("kind")
    # An attribute table often repeats the coordinates.
    use.set_aside(r"(point|utm)?(x|y|easting|northing|lon|long|longitude|lat|latitude)(coord|m)?")
    return file.track(use)


def _are_points(shapes: np.ndarray) -> Flags:
    return np.asarray(shapely.get_type_id(shapes) == _TYPE.POINT)


def attribute_text(value: Any) -> str:
    """An attribute's value as a table's cell would have it."""
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()


def _texts(layer: Layer, key: str) -> list[str]:
    """An attribute's values, in lower case."""
    values = next((v for k, v in layer.attributes.items() if k.casefold() == key), [None] * len(layer.shapes))
    return [attribute_text(value).casefold() for value in values]


def _wanted(file: InputFile, layer: Layer, role: str | None) -> tuple[Flags, list[str]]:
    """The features that `where` chooses, or else those whose `kind` is the role, as in our design.geojson."""
    wanted = np.ones(len(layer.shapes), bool)
    for key, value in file.where.items():
        wanted &= np.array([is_same_value(text, value) for text in _texts(layer, key)], bool)
    if file.where or "kind" not in layer.attributes or role not in (kinds := _texts(layer, "kind")):
        return wanted, []
    is_foreign = ~np.isin(kinds, list(_OUR_KINDS))
    has_role = np.equal(kinds, role)
    if role == "cable":
        has_role |= np.equal(kinds, "link")
    if role == "exclusion":  # a user's kinds, such as a shipping lane, say why it is one
        return has_role | is_foreign, []
    others = ", ".join(map(repr, sorted(set(kinds) - _OUR_KINDS)[:5]))
    return has_role, [f"{is_foreign.sum()} feature(s) whose kind is {others}"] if others else []


def _parts(file: InputFile, layer: Layer, kind: Kind, role: str | None) -> _Parts:
    """A closed line is an outline."""
    wanted, left_out = _wanted(file, layer, role)
    is_nowhere = wanted & (shapely.is_missing(layer.shapes) | shapely.is_empty(layer.shapes))
    if is_nowhere.any():
        left_out.append(
            f"{is_nowhere.sum()} feature(s) with no place, the first number {is_nowhere.argmax() + 1}"
        )
    shapes = layer.shapes[wanted]
    owners = np.flatnonzero(wanted)
    while (shapely.get_type_id(shapes) >= _TYPE.MULTIPOINT).any():  # a collection may hold others
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owners = owners[index]
    types = np.where(shapely.is_empty(shapes), -1, shapely.get_type_id(shapes))
    is_line = np.isin(types, (_TYPE.LINESTRING, _TYPE.LINEARRING))
    is_ring = is_line & shapely.is_closed(shapes) & (shapely.get_num_coordinates(shapes) > 3)
    sorts = {
        "point": types == _TYPE.POINT,
        "polygon": is_ring | (types == _TYPE.POLYGON),
        "open line": is_line & ~is_ring,
    }
    if kind == "shape":
        kept = types >= 0
        sorts = {}
    elif kind == "place":
        kept = sorts.pop("point")
        is_building = sorts["polygon"].copy()
        if kept.any():
            is_building &= _spans_m(file, layer, shapes) <= _LARGEST_BUILDING_M
        kept |= is_building
        sorts["polygon"] &= ~is_building
    else:
        kept = sorts.pop("open line" if kind == "line" else kind)
    left_out += [f"{np.sum(is_other)} {name}(s)" for name, is_other in sorts.items() if is_other.any()]
    for index in np.flatnonzero(is_ring & kept):
        shapes[index] = shapely.Polygon(shapes[index].coords)
    return _Parts(shapes=shapes[kept], owners=owners[kept], were_lines=is_ring[kept], left_out=left_out)


def _spans_m(file: InputFile, layer: Layer, shapes: np.ndarray) -> Floats:
    """Roughly how far each shape reaches, whether the layer is in metres or in degrees."""
    crs = file.crs or layer.crs
    metres_per_unit = 111e3 if crs and parse_crs(crs, file.path).is_geographic else 1.0
    bounds = shapely.bounds(shapes).reshape(-1, 2, 2)
    return np.asarray(metres_per_unit * np.ptp(bounds, axis=1).max(axis=1, initial=0))


def _why_none(file: InputFile, layers: list[Layer], kind: Kind) -> str:
    for key, value in file.where.items():
        columns = [(k.casefold(), values) for layer in layers for k, values in layer.attributes.items()]
        seen = dict.fromkeys(attribute_text(each) for k, values in columns if k == key for each in values)
        if not seen:
            return f"has no attribute '{key}'. {suggest(key, dict(columns))}"
        if not any(is_same_value(text, value) for text in seen):
            return f"no feature has '{value}' as its {key}. {suggest(value, list(seen)[:50])}"
    others = sorted({shape.geom_type for layer in layers for shape in layer.shapes if shape is not None})
    or_buffer = (
        " An exclusion or an obstacle may have `buffer_m` instead." if kind == "polygon" and others else ""
    )
    return (
        f"holds no {kind.replace('place', 'point')}s{', but ' + ', '.join(others) if others else ''}. Give "
        f"a file that does.{or_buffer}"
    )


def _in_metres(file: InputFile, layer: Layer, shapes: np.ndarray, frame: Frame) -> tuple[np.ndarray, str]:
    places = shapely.get_coordinates(shapes)
    if not (np.abs(places) < MAX_COORDINATE_M).all():
        raise InputError(f"{file.path}: no place on Earth has such coordinates. Export it again.")
    if crs := file.crs or layer.crs:
        return frame.shapes_to_metres(shapes, crs, file.path)
    if np.abs(places).max() <= 360:
        raise InputError(
            f"{file.path}: names no projection, and its coordinates could be degrees. Give its `crs` beside "
            "`file`: EPSG:4326 for longitude and latitude."
        )
    how = "taken to be in the case's metres"
    warn(f"{file.path}: names no projection, and is {how}; if it is not, give its `crs` beside `file`")
    return shapes, how
