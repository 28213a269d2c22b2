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

from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.encodings import encoding_of
from hpcwind.io.files.input_file import InputFile, library
from hpcwind.io.files.raw import ZIP, first_bytes, parse_xml, read_bytes, unzipped
from hpcwind.io.files.text import as_text, read_text
from hpcwind.io.gis.crs import LONGITUDE_LATITUDE

MAX_FEATURES = 1_000_000
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_DEFAULT_CODE_PAGES = (0, 0x57)  # none, and "ANSI"
# GDAL goes by a file's contents, and some of its formats point to other files or hosts.
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapes in the file's own coordinates, with a list of values for each attribute."""

    name: str
    shapes: np.ndarray
    attributes: dict[str, list[Any]]
    crs: str | None


def holds_layers(file: InputFile) -> bool:
    """Whether the file is one of these formats."""
    if file.suffix == ".zip":
        return any(name.lower().endswith(".shp") for name in unzipped(file.path, read_bytes(file.path)))
    return file.suffix in (".geojson", ".json", ".kml", ".kmz", *_STARTS)


def read_layers(file: InputFile) -> list[Layer]:
    """All its layers."""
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
    if own := {
        json.dumps(part["crs"])
        for each in features
        for part in (each, each["geometry"])
        if part and part.get("crs")
    } - {json.dumps(document.get("crs"))}:
        raise InputError(f"{path}: a feature has a crs of its own, {min(own):.80}. Export it again with one.")
    # The standard demands degrees, but programs write metres too.
    in_degrees = np.abs(shapely.get_coordinates(layer)).max(initial=0) <= 360
    return Layer(
        name=path.stem,
        shapes=layer,
        attributes=attributes,
        crs=crs or (LONGITUDE_LATITUDE if in_degrees else None),
    )


def _kml(path: Path) -> list[Layer]:
    if not (data := read_bytes(path)).startswith(ZIP):
        return _kml_document(path, data, 0)
    documents = [data for name, data in unzipped(path, data).items() if name.lower().endswith(".kml")]
    # An archive's links usually lead to its other documents.
    return [layer for each in documents or [b""] for layer in _kml_document(path, each, len(documents) - 1)]


def _kml_document(path: Path, data: bytes, links_read: int) -> list[Layer]:
    """GDAL gets a copy that points to no other file or host."""
    root = parse_xml(path, as_text(path, data))
    links = 0
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        links += sum(child.tag.endswith("NetworkLink") for child in element)
        element[:] = [child for child in element if not re.search("(NetworkLink|schemaUrl)$", child.tag)]
        element.attrib = {
            key: value
            for key, value in element.attrib.items()
            if key in ("id", "name", "type") or (key == "schemaUrl" and re.fullmatch(r"#[^/\\:]+", value))
        }
    if root.tag != "kml":
        raise InputError(f"{path}: is XML, but not KML. Export it again.")
    if links > links_read:
        warn(f"{path}: links to {links} other file(s), which are not read; save their features into it")
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder) / "layer.kml").write_bytes(tostring(root, "utf-8"))
        return _by_gdal(path, plain)


def _unstated_encoding(source: Path) -> str | None:
    """That of a shapefile's attributes, if it has no .cpg.

    A code page in the .dbf is often just a default.
    """
    if source.suffix.lower() != ".shp" or any(source.with_suffix(end).exists() for end in (".cpg", ".CPG")):
        return None
    table = next((p for end in (".dbf", ".DBF") if (p := source.with_suffix(end)).is_file()), None)
    data = read_bytes(table) if table else b""
    if len(data) < 32 or data[29] not in _DEFAULT_CODE_PAGES:
        return None
    return encoding_of(data[int.from_bytes(data[8:10], "little") :])


def _by_gdal(path: Path, source: Path) -> list[Layer]:
    start = first_bytes(path if source == path.absolute() else source)
    if not start.startswith(_STARTS.get(source.suffix.lower(), b"")):
        raise InputError(f"{path}: is not a {source.suffix} file, whatever its name says. Export it again.")
    pyogrio = library("pyogrio", "gis", path)
    layers = []
    try:
        with warnings.catch_warnings(action="ignore"):
            for number, (name, kind) in enumerate(pyogrio.list_layers(source)):
                if kind is not None:
                    meta, _, wkb, fields = pyogrio.raw.read(
                        source,
                        layer=number,
                        encoding=_unstated_encoding(source),
                        max_features=MAX_FEATURES + 1,
                        datetime_as_string=True,
                    )
                    _check_count(path, len(wkb))
                    attributes = {
                        key: column.tolist() for key, column in zip(meta["fields"], fields, strict=True)
                    }
                    layers.append(
                        Layer(
                            name=name,
                            shapes=shapely.from_wkb(wkb, on_invalid="fix"),
                            attributes=attributes,
                            crs=meta["crs"],
                        )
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
