"""ESRI's ASCII raster, with the .prj beside it.

One of ordinary size is read here and not by rasterio, for two reasons. It must open without the `gis` extra,
of which rasterio is a part. And people save it in encodings such as UTF-16, which GDAL does not take. Of a
raster that is far larger than a site, rasterio reads a window.
"""

import re
import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.input_file import InputFile, install_line, library
from hpcwind.io.files.raw import opened
from hpcwind.io.files.text import read_text
from hpcwind.io.gis import raster
from hpcwind.io.gis.crs import parse_crs
from hpcwind.io.gis.projection import WIDEST_DEG, Frame
from hpcwind.io.gis.soundings import Soundings
from hpcwind.problem.sites.foundations import MAX_SOUNDINGS

_KEY = re.compile(r"[ \t]*([a-z_]+)[ \t]+(\S+)[ \t\r]*\n", re.IGNORECASE)
_OLD_Z_UNITS = {"FEET": "ft", "METERS": "m"}


def read_ascii_raster(file: InputFile, sites: Floats, frame: Frame) -> Soundings | None:
    """Its cells as soundings; None if the file is no such raster, since `.asc` also names tables."""
    with opened(file.path) as stream:
        heading, _ = _heading(stream.read(2000).decode("ascii", "replace").lstrip())
    text = None if _is_large(heading) else read_text(file.path).lstrip()
    if text is not None and text[:5].lower() not in ("ncols", "nrows"):
        return None
    file.forbid("part", "columns", "where")
    file = _with_its_projection(file, frame)
    if text is None:
        return raster.read_window(file, "AAIGrid", sites, frame)
    places, values, note = _cells(file.path, text)
    extent = np.array([places.min(axis=0), places.max(axis=0)])
    if file.crs:
        box = raster.site_box(file, file.crs, extent, sites, frame)
        if parse_crs(file.crs, file.path).is_geographic and np.ptp(extent, axis=0).max() > WIDEST_DEG:
            near = (np.abs(places - box.mean(axis=0)) <= np.ptp(box, axis=0) / 2 + _cell_size(places)).all(
                axis=1
            )
            raster.cell_step(file.path, int(near.sum()))
            places = places[near]
            values = values[near]
    else:
        raster.check_bare_metres(file, extent.mean(axis=0), sites)
    soundings = raster.as_soundings(file, places, values, None, file.crs, frame)
    soundings.notes.insert(0, note)
    return soundings


def _is_large(heading: dict[str, str]) -> bool:
    columns = heading.get("ncols", "")
    rows = heading.get("nrows", "")
    return columns.isdigit() and rows.isdigit() and int(columns) * int(rows) > MAX_SOUNDINGS


def _cell_size(places: Floats) -> float:
    return max(float(np.diff(np.unique(axis)).max(initial=0)) for axis in places.T)


def _with_its_projection(file: InputFile, frame: Frame) -> InputFile:
    beside = next((p for p in map(file.path.with_suffix, (".prj", ".PRJ")) if p.is_file()), None)
    if not beside:
        return file
    text = read_text(beside).strip()
    if (unit := re.search(r"(?im)^\s*zunits\s+(FEET|METERS)\b", text)) and not file.units:
        file = replace(file, units={"depth": _OLD_Z_UNITS[unit[1].upper()]})
    if file.crs:
        return file
    if not frame.crs and not find_spec("pyproj"):
        warn(
            f"{beside}: is not read, so the raster is taken to be in the case's metres; for that: "
            f"{install_line('gis')}"
        )
        return file
    return replace(file, crs=_from_old_prj(beside, text) if text.lower().startswith("projection") else text)


def _from_old_prj(path: Path, text: str) -> str:
    """ArcInfo's lines of `Projection`, `Zone` and so on. GDAL reads them only beside a raster."""
    rasterio = library("rasterio", "gis", path)
    with tempfile.TemporaryDirectory() as folder:
        (stub := Path(folder) / "cell.asc").write_text(
            "ncols 1\nnrows 1\nxllcorner 1\nyllcorner 1\ncellsize 1\n0\n"
        )
        stub.with_suffix(".prj").write_text(text + "\n")
        with rasterio.open(stub, driver="AAIGrid") as cell:
            if cell.crs and (cell.crs.is_projected or cell.crs.is_geographic):
                return str(cell.crs.to_wkt())
    raise InputError(f"{path}: its projection is not understood. Give the raster's `crs` beside `file`.")


def _heading(text: str) -> tuple[dict[str, str], int]:
    """Its keys, and where the cells begin."""
    keys = {}
    end = 0
    while (found := _KEY.match(text, end)) and found[1].lower() != "nan":
        keys[found[1].lower()] = found[2].replace(",", ".")
        end = found.end()
    return keys, end


def _cells(path: Path, text: str) -> tuple[Floats, Floats, str]:
    """Their middles and values, and a note."""
    keys, end = _heading(text)
    try:
        columns = int(keys["ncols"])
        rows = int(keys["nrows"])
        # GDAL writes dx and dy where the cells are not square.
        sizes = [float(keys.get(f"d{axis}") or keys["cellsize"]) for axis in "xy"]
        first = [
            float(keys[f"{axis}llcenter"])
            if f"{axis}llcenter" in keys
            else float(keys[f"{axis}llcorner"]) + size / 2
            for axis, size in zip("xy", sizes, strict=True)
        ]
        depths = np.array(text[end:].replace(",", ".").split(), dtype=np.float64)
        depths[(depths == float(keys.get("nodata_value", -9999))) | np.isinf(depths)] = np.nan
    except KeyError as error:
        raise InputError(f"{path}: the raster's heading lacks {error}. Add it.") from None
    except ValueError as error:
        raise InputError(
            f"{path}: the raster holds something other than a number ({error}). Correct it."
        ) from None
    size = " by ".join(dict.fromkeys(f"{side:g}" for side in sizes))
    if (
        len(depths) != columns * rows
        or not min(columns, rows, *sizes) > 0
        or not np.isfinite([*first, *sizes]).all()
    ):
        raise InputError(
            f"{path}: has {len(depths):,} cells, but its heading gives {columns} by {rows} of size {size}. "
            "Correct it."
        )
    row, column = np.divmod(np.arange(len(depths)), columns)
    places = np.column_stack([first[0] + column * sizes[0], first[1] + (rows - 1 - row) * sizes[1]])
    return places, depths, f"a raster of {columns:,} by {rows:,} cells of {size}"
