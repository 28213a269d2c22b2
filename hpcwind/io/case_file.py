"""Reading a case file."""

import os
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.io import case_schema as schema
from hpcwind.io import windio_in
from hpcwind.io.case_reading import Reading
from hpcwind.io.case_site import read_foundations, read_neighbours, read_routing
from hpcwind.io.case_wind import read_wind
from hpcwind.io.curve_file import CURVE_COLUMNS, read_curve
from hpcwind.io.examples import find_case
from hpcwind.io.points import points_of, read_point_table
from hpcwind.io.yaml_file import YamlFile
from hpcwind.problem import geometry
from hpcwind.problem.case import CableType, Case, Economics, LayoutRules, Substation, check_entry_count
from hpcwind.problem.checks import frozen_array
from hpcwind.problem.curves import tidy_curve
from hpcwind.problem.doubts import doubts
from hpcwind.problem.siting import check_substations, with_buildable_sites
from hpcwind.problem.turbine import CubicTurbine, CurveTurbine, Turbine
from hpcwind.problem.wind import Wake

Entry = TypeVar("Entry")
_FAR_SUBSTATION_M = 300e3


def load_case(path: str | os.PathLike[str]) -> Case:
    """Reads a case file, or the bundled example of that name. Raises `InputError` on bad input."""
    return build_case(YamlFile.read(find_case(path)))


def build_case(file: YamlFile) -> Case:
    spec, reading = file.parse(schema.CaseFile), Reading(file)
    reading.record(file.path, "case")
    with file.locating_errors():
        turbine = _turbine(reading, spec.turbine)
        substations = _entries("substations", Substation, spec.substations or [])
        substation_xy = np.array([(s.x, s.y) for s in substations]).reshape(-1, 2)
        sites, boundaries, exclusions = _sites(
            reading, spec.sites, turbine, "exclusions" in (spec.routing and spec.routing.obstacles or ())
        )
        is_free = spec.layout.placement == "free"
        if is_free and not boundaries:
            raise BadValueError("layout.placement", "is free, which needs sites.area to stand in. Add it.")
        _check_placement(sites, substation_xy, turbine)
        case = Case(
            name=spec.name or file.path.stem,
            sites=geometry.without_repeats(sites, substation_xy),
            layout=LayoutRules(**spec.layout.model_dump(exclude={"placement"})),
            turbine=turbine,
            wind=read_wind(reading, spec.wind, turbine, is_free),
            wake=Wake(model=spec.wake.model.lower(), **spec.wake.model_dump(exclude={"model"})),
            cables=_entries("cables", CableType, spec.cables or []),
            substations=substations,
            economics=Economics(**spec.economics.model_dump()),
            free_area=(tuple(boundaries), tuple(exclusions)) if is_free else None,
            routing=read_routing(spec, boundaries, exclusions),
            foundations=read_foundations(reading, spec.foundations) if spec.foundations else None,
            neighbours=read_neighbours(reading, spec.neighbours, turbine) if spec.neighbours else None,
            boundaries=tuple(boundaries),
            exclusions=tuple(exclusions),
            sources=tuple(reading.sources),
        )
        check_substations(case)
        case = with_buildable_sites(case)
    for doubt in doubts(case):
        warn(doubt)
    return case


def _entries(
    key: str, kind: type[Entry], sections: list[schema.Cable] | list[schema.Substation]
) -> tuple[Entry, ...]:
    check_entry_count(key, len(sections))
    entries = []
    for index, section in enumerate(sections):
        try:
            entries.append(kind(**section.model_dump()))
        except BadValueError as error:
            raise BadValueError(f"{key}.{index}.{error.key}", error.problem) from None
    return tuple(entries)


def _sites(
    reading: Reading, spec: schema.Sites, turbine: Turbine, exclusions_are_obstacles: bool
) -> tuple[Floats, list[Floats], list[Floats]]:
    spec.one_of("sites", "grid", "points", "file", "area")
    if spec.grid:
        for axis, (low, high) in (("x", spec.grid.x), ("y", spec.grid.y)):
            if high < low:
                raise BadValueError(f"sites.grid.{axis}", f"must be [low, high], but is [{low:g}, {high:g}].")
        return geometry.grid_sites(spec.grid.x, spec.grid.y, spec.grid.nx, spec.grid.ny), [], []
    if spec.file is not None:
        with reading.using("sites", read_point_table(reading.file.resolve(spec.file))) as table:
            return points_of(table), [], []
    if not spec.area:
        limit = geometry.MAX_COORDINATE_M
        return frozen_array("sites.points", spec.points or (), -limit, limit).reshape(-1, 2), [], []
    spec.area.one_of("sites.area", "boundary", "windio")
    if spec.area.windio:
        boundaries, exclusions = windio_in.read_outlines(reading.windio(spec.area.windio, "sites.area"))
    else:
        boundaries, exclusions = [np.reshape(polygon, (-1, 2)) for polygon in spec.area.boundary or ()], []
    exclusions = [np.reshape(polygon, (-1, 2)) for polygon in spec.area.exclusions or ()] + exclusions
    if not sum(map(len, boundaries)):
        raise BadValueError("sites.area", "has no boundary. Give at least 3 corners.")
    geometry.check_metres("sites.area", np.vstack(boundaries), turbine.rotor_diameter_m)
    return (
        geometry.area_sites(boundaries, spec.area.spacing_m, exclusions, exclusions_are_obstacles),
        boundaries,
        exclusions,
    )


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


def _turbine(reading: Reading, spec: schema.Turbine) -> Turbine:
    spec.one_of("turbine", "cubic", "curve", "windio")
    if spec.windio is not None:
        spec.forbid("turbine", "windio", "rotor_diameter_m", "hub_height_m")
        turbine = windio_in.read_turbine(reading.windio(spec.windio, "turbine"))
        return turbine if spec.rated_kw is None else replace(turbine, nameplate_kw=spec.rated_kw)
    rotor = spec.require("turbine", "rotor_diameter_m")
    rotor |= {"hub_height_m": spec.hub_height_m, "nameplate_kw": spec.rated_kw}
    if not spec.curve:
        return CubicTurbine(**rotor, **spec.require("turbine", "cubic")["cubic"].model_dump())
    names = [column.name for column in CURVE_COLUMNS]
    if spec.curve.file is None:
        return CurveTurbine(
            **rotor, **tidy_curve("turbine.curve", **spec.curve.require("turbine.curve", *names))
        )
    spec.curve.forbid("turbine.curve", "file", *names)
    with reading.using("turbine.curve", read_curve(reading.file.resolve(spec.curve.file))) as table:
        return CurveTurbine(**rotor, **tidy_curve(str(table.path), **table.columns))
