"""Reading a case file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io import case_schema as schema
from hpcwind.io import columns, windio_in
from hpcwind.io.examples import find_case
from hpcwind.io.tables import Table, read_table
from hpcwind.io.wind_table import read_wind_table
from hpcwind.io.yaml_file import Section, YamlFile
from hpcwind.problem import climate, geometry
from hpcwind.problem.case import CableType, Case, Economics, LayoutRules, Substation
from hpcwind.problem.checks import frozen_array
from hpcwind.problem.turbine import CubicTurbine, CurveTurbine, Turbine
from hpcwind.problem.wind import Wake, Wind

Entry = TypeVar("Entry")
_FAR_SUBSTATION_M = 300e3


def load_case(path: str | os.PathLike[str]) -> Case:
    """Reads a case file, or the bundled example of that name. Raises `InputError` on bad input."""
    return build_case(YamlFile.read(find_case(path)))


def build_case(file: YamlFile) -> Case:
    spec = file.parse(schema.CaseFile)
    with file.locating_errors():
        turbine = _turbine(file, spec.turbine)
        substations = _entries("substations", Substation, spec.substations)
        substation_xy = np.array([(s.x, s.y) for s in substations]).reshape(-1, 2)
        sites, boundaries, exclusions = _sites(file, spec.sites, turbine)
        _check_placement(sites, substation_xy, turbine)
        return Case(
            name=spec.name or file.path.stem,
            sites=geometry.without_repeats(sites, substation_xy),
            layout=LayoutRules(**spec.layout.model_dump()),
            turbine=turbine,
            wind=_wind(file, spec.wind, turbine),
            wake=Wake(spec.wake.expansion),
            cables=_entries("cables", CableType, spec.cables),
            substations=substations,
            economics=Economics(**spec.economics.model_dump()),
            boundaries=tuple(boundaries),
            exclusions=tuple(exclusions),
        )


def _entries(
    key: str, kind: type[Entry], sections: list[schema.Cable] | list[schema.Substation]
) -> tuple[Entry, ...]:
    entries = []
    for index, section in enumerate(sections):
        try:
            entries.append(kind(**section.model_dump()))
        except BadValueError as error:
            raise BadValueError(f"{key}.{index}.{error.key}", error.problem) from None
    return tuple(entries)


def _sites(file: YamlFile, spec: schema.Sites, turbine: Turbine) -> tuple[Floats, list[Floats], list[Floats]]:
    spec.one_of("sites", "grid", "points", "file", "area")
    if spec.grid:
        for axis, (low, high) in (("x", spec.grid.x), ("y", spec.grid.y)):
            if high < low:
                raise BadValueError(f"sites.grid.{axis}", f"must be [low, high], but is [{low:g}, {high:g}].")
        return geometry.grid_sites(spec.grid.x, spec.grid.y, spec.grid.nx, spec.grid.ny), [], []
    if not spec.area:
        points = columns.read_points(file.resolve(spec.file)) if spec.file else spec.points or ()
        return frozen_array("sites.points", points).reshape(-1, 2), [], []
    spec.area.one_of("sites.area", "boundary", "windio")
    if spec.area.windio:
        boundaries, exclusions = windio_in.read_outlines(file.resolve(spec.area.windio))
    else:
        boundaries, exclusions = [np.reshape(spec.area.boundary or (), (-1, 2))], []
    exclusions = [np.reshape(polygon, (-1, 2)) for polygon in spec.area.exclusions or ()] + exclusions
    if not sum(map(len, boundaries)):
        raise BadValueError("sites.area", "has no boundary. Give at least 3 corners.")
    geometry.check_metres("sites.area", np.vstack(boundaries), turbine.rotor_diameter_m)
    return geometry.area_sites(boundaries, spec.area.spacing_m, exclusions), boundaries, exclusions


def _check_placement(sites: Floats, substations: Floats, turbine: Turbine) -> None:
    if not len(sites):
        return
    geometry.check_site_count("sites", len(sites), "Thin them out.")
    geometry.check_metres("sites", sites, turbine.rotor_diameter_m)
    for index, nearest in enumerate(geometry.distances(substations, sites).min(axis=1)):
        if nearest > _FAR_SUBSTATION_M:
            far = f"is {nearest / 1000:,.0f} km from the nearest site"
            if np.abs(substations[index]).max() <= 360 and substations[index].any():
                raise BadValueError(
                    f"substations.{index}", f"{far}: it looks like latitude and longitude. Use metres."
                )
            warn(f"substation S{index + 1} {far}; check that both use the same coordinates")


def _turbine(file: YamlFile, spec: schema.Turbine) -> Turbine:
    spec.one_of("turbine", "cubic", "curve", "windio")
    if spec.windio:
        spec.forbid("turbine", "windio", "rotor_diameter_m", "hub_height_m")
        return windio_in.read_turbine(file.resolve(spec.windio))
    rotor = {**spec.require("turbine", "rotor_diameter_m"), "hub_height_m": spec.hub_height_m}
    if not spec.curve:
        return CubicTurbine(**rotor, **spec.require("turbine", "cubic")["cubic"].model_dump())
    wanted = (columns.SPEED, columns.POWER, columns.THRUST)
    with _columns(file, "turbine.curve", spec.curve, wanted, sort=True) as curve:
        return CurveTurbine(**rotor, **curve)


def _wind(file: YamlFile, spec: schema.Wind, turbine: Turbine) -> Wind:
    spec.one_of("wind", "sectors", "table", "series", "windio")
    edges = climate.default_edges_ms(turbine) if spec.speed_bin_edges_ms is None else spec.speed_bin_edges_ms
    binning = climate.Binning(np.array(edges), spec.subdivisions, spec.normalize, spec.series_sectors)
    if spec.sectors:
        wanted = (columns.DIRECTION, columns.FREQUENCY, columns.WEIBULL_SCALE, columns.WEIBULL_SHAPE)
        with _columns(file, "wind.sectors", spec.sectors, wanted) as sectors:
            return climate.from_weibull(binning, **sectors)
    if spec.series:
        table = read_table(file.resolve(spec.series.file), (columns.DIRECTION, columns.SPEED), gaps=True)
        with _blaming("wind.series", table):
            return climate.from_series(binning, **table.columns)
    if spec.table:
        spec.forbid("wind", "table, whose speeds are its bins", "speed_bin_edges_ms")
        return _wind_from_table(file, spec.table, binning)
    return windio_in.read_wind(file.resolve(spec.windio or ""), binning)


def _wind_from_table(file: YamlFile, spec: schema.WindTable, binning: climate.Binning) -> Wind:
    names = ("direction_deg", "speed_ms", "probability")
    if spec.file:
        spec.forbid("wind.table", "file", *names)
        with _blaming("wind.table", Table(file.resolve(spec.file), [], {})):
            return climate.from_table(binning, *read_wind_table(file.resolve(spec.file)))
    table = spec.require("wind.table", *names)
    for index, row in enumerate(table["probability"]):
        if len(row) != len(table["speed_ms"]):
            raise BadValueError(f"wind.table.probability.{index}", "needs one value for each speed.")
    return climate.from_table(binning, **table)


@contextmanager
def _columns(
    file: YamlFile, key: str, spec: Section, wanted: tuple[columns.Column, ...], sort: bool = False
) -> Iterator[dict[str, Any]]:
    """The same columns, whether they are inline or in a file."""
    names = [column.name for column in wanted]
    if (name := getattr(spec, "file", None)) is None:
        yield spec.require(key, *names)
        return
    spec.forbid(key, "file", *names)
    table = read_table(file.resolve(name), wanted)
    if sort:
        order = np.argsort(table.columns[names[0]], kind="stable")
        table = Table(
            table.path, [table.lines[i] for i in order], {n: table.columns[n][order] for n in names}
        )
    with _blaming(key, table):
        yield table.columns


@contextmanager
def _blaming(key: str, table: Table) -> Iterator[None]:
    """Points an error under `key` at the table's file and line."""
    try:
        yield
    except BadValueError as error:
        if not error.key.startswith(key):
            raise
        column, _, row = error.key.removeprefix(key).lstrip(".").partition(".")
        line = f", line {table.lines[int(row)]}" if row and table.lines else ""
        raise InputError(f"{table.path}{line}: {column or key}: {error.problem}") from None
