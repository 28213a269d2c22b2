"""GeoJSON, KML, shapefiles and GeoPackages, as layers of shapes with their attributes."""

import json
import re
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import tostring

import numpy as np
import shapely
import shapely.geometry

from hpcwind.base.errors import InputError
from hpcwind.io.gis.projection import LONGITUDE_LATITUDE
from hpcwind.io.input_file import InputFile, library
from hpcwind.io.raw import ZIP, first_bytes, parse_xml, read_bytes, unzipped
from hpcwind.io.text import as_text, read_text

MAX_FEATURES = 1_000_000
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# GDAL goes by a file's contents, and some of its formats point to other files or hosts.
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    shapes: np.ndarray
    attributes: dict[str, list[Any]]
    crs: str | None


def holds_layers(file: InputFile) -> bool:
    if file.suffix == ".zip":
        return any(name.lower().endswith(".shp") for name in unzipped(file.path, read_bytes(file.path)))
    return file.suffix in (".geojson", ".json", ".kml", ".kmz", *_STARTS)


def read_layers(file: InputFile) -> list[Layer]:
    path = file.path
    if file.suffix in (".geojson", ".json"):
        return [_geojson(path)]
    if file.suffix in (".kml", ".kmz"):
        return _kml(path)
    if file.suffix in _STARTS:
        return _by_gdal(path, path.absolute())
    with tempfile.TemporaryDirectory() as folder:
        for name, data in unzipped(path, read_bytes(path)).items():
            if (suffix := Path(name).suffix.lower()) in _SHAPEFILE_PARTS:
                (Path(folder) / (Path(name).with_suffix(suffix).as_posix().replace("/", " "))).write_bytes(
                    data
                )
        return [layer for part in sorted(Path(folder).glob("*.shp")) for layer in _by_gdal(path, part)]


def _geojson(path: Path) -> Layer:
    try:
        document = json.loads(read_text(path))
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        _check_count(path, len(features))
        features = [each if each["type"] == "Feature" else {"geometry": each} for each in features]
        shapes = [each["geometry"] and shapely.geometry.shape(each["geometry"]) for each in features]
        properties = [each.get("properties") or {} for each in features]
        keys = dict.fromkeys(key for each in properties for key in each)
        attributes = {key: [each.get(key) for each in properties] for key in list(keys)[:1000]}
        crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else None
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Export it again."
        ) from None
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(
            f"{path}: is not GeoJSON ({type(error).__name__}: {error}). Export it again."
        ) from None
    layer = np.array([shape or None for shape in shapes], object)
    # The standard demands degrees, but programs write metres too.
    in_degrees = np.abs(shapely.get_coordinates(layer)).max(initial=0) <= 360
    return Layer(path.stem, layer, attributes, crs or (LONGITUDE_LATITUDE if in_degrees else None))


def _kml(path: Path) -> list[Layer]:
    if (data := read_bytes(path)).startswith(ZIP):
        members = unzipped(path, data)
        data = next((members[name] for name in members if name.lower().endswith(".kml")), b"")
    root = parse_xml(path, as_text(path, data))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element[:] = [child for child in element if not re.search("(NetworkLink|schemaUrl)$", child.tag)]
        element.attrib = {
            key: value for key, value in element.attrib.items() if key in ("id", "name", "type")
        }
    if root.tag != "kml":
        raise InputError(f"{path}: is XML, but not KML. Export it again.")
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder) / "layer.kml").write_bytes(tostring(root, "utf-8"))
        return _by_gdal(path, plain)


def _by_gdal(path: Path, source: Path) -> list[Layer]:
    start = first_bytes(path if source == path.absolute() else source)
    if not start.startswith(_STARTS.get(source.suffix.lower(), b"")):
        raise InputError(f"{path}: is not a {source.suffix} file, whatever its name says. Export it again.")
    pyogrio, layers = library("pyogrio", "gis", path), []
    try:
        with warnings.catch_warnings(action="ignore"):
            for number, (name, kind) in enumerate(pyogrio.list_layers(source)):
                if kind is not None:
                    meta, _, wkb, fields = pyogrio.raw.read(
                        source, layer=number, max_features=MAX_FEATURES + 1, datetime_as_string=True
                    )
                    _check_count(path, len(wkb))
                    attributes = {
                        key: column.tolist() for key, column in zip(meta["fields"], fields, strict=True)
                    }
                    layers.append(
                        Layer(name, shapely.from_wkb(wkb, on_invalid="fix"), attributes, meta["crs"])
                    )
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        parts = " A shapefile needs its .shx and .dbf beside it." if source.suffix.lower() == ".shp" else ""
        raise InputError(
            f"{path}: cannot be read ({str(error):.200}).{parts or ' Export it again.'}"
        ) from None
    return layers


def _check_count(path: Path, features: int) -> None:
    if features > MAX_FEATURES:
        raise InputError(f"{path}: has more than {MAX_FEATURES:,} features. Cut it to the site.")
