"""Reading a case file."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hpcwind.advice.unusual_values import doubts
from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.area import check_placement, read_sites, read_substations
from hpcwind.io.case.examples import find_case
from hpcwind.io.case.flicker import read_flicker
from hpcwind.io.case.frame import doubt_an_adopted_datum, on_the_map
from hpcwind.io.case.layout import read_fixed, read_pattern, read_rules, with_fixed_sites, without_repeats
from hpcwind.io.case.modes import read_operation
from hpcwind.io.case.noise import read_noise
from hpcwind.io.case.reading import Reading
from hpcwind.io.case.site import read_foundations, read_neighbours, read_routing
from hpcwind.io.case.turbine import read_turbine
from hpcwind.io.case.turbulence import read_turbulence
from hpcwind.io.case.wind import read_wind
from hpcwind.io.files.yaml_file import YamlFile
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.names import usable_names
from hpcwind.problem.case import Case
from hpcwind.problem.checks import check_entry_count
from hpcwind.problem.energy.wind import MOST_STRENGTH, Wake
from hpcwind.problem.layout import Layout
from hpcwind.problem.money.economics import Economics
from hpcwind.problem.money.market import FactorsBySpeed
from hpcwind.problem.network.cabling import CableType
from hpcwind.problem.sites.setbacks import Setbacks
from hpcwind.problem.sites.siting import check_fixed_turbines, check_substations, with_buildable_sites
from hpcwind.verifier.energy import unwaked_energy_kwh

_MOST_PRICE_FACTOR = 20.0


def load_case(path: str | os.PathLike[str] | Mapping[str, Any]) -> Case:
    """Reads a case.

    Args:
        path: a case file, the name of a bundled example, or a mapping with the case file's keys. A mapping
            may hold NumPy arrays, and its files are looked for from the working folder.

    Returns:
        The case, less the candidate sites on which nothing can be built.

    Raises:
        InputError: for bad input. Input that was repaired, or is doubtful, warns with `InputWarning`.
    """
    if isinstance(path, Mapping):
        return build_case(YamlFile.of(path, "case"))
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load_case() takes a path or a mapping, but was given a {type(path).__name__}.")
    return build_case(YamlFile.read(find_case(path)))


def build_case(file: YamlFile) -> Case:
    """The case that a YAML file describes, with all the files that it names read. Raises `InputError`."""
    spec = file.parse(schema.CaseFile)
    with file.locating_errors():
        reading = Reading(file, _frame(spec.crs))
        if file.is_on_disk:
            reading.record(file.path, "case")
        case = _read_sections(reading, spec)
        check_substations(case)
        check_fixed_turbines(case)
        case = with_buildable_sites(case)
        _check_objective(case)
    for doubt in doubts(case):
        warn(doubt)
    return case


def _check_objective(case: Case) -> None:
    if case.objective.depends_on_the_price:
        return
    if not case.fixed_cost_per_turbine + case.economics.fixed_cost > 0:
        raise BadValueError("economics.objective", "is lcoe, but turbines cost nothing. Give a turbine_cost.")
    if not unwaked_energy_kwh(case) > 0:
        raise BadValueError(
            "economics.objective", "is lcoe, but the turbine makes no energy. Check the wind and the curve."
        )


def _frame(crs: str | None) -> Frame:
    try:
        return Frame(f"EPSG:{crs}" if crs and crs.isdigit() else crs)
    except InputError as error:
        raise BadValueError("crs", str(error).removeprefix("crs: ")) from None


def _read_sections(reading: Reading, spec: schema.CaseFile) -> Case:
    turbine = read_turbine(reading, spec.turbine)
    operation = read_operation(reading, spec, turbine)
    is_free = spec.layout.placement != "sites"
    routing = spec.routing or schema.Routing()
    outlines = spec.sites.area or schema.Area()
    setbacks = Setbacks(outlines.setback_m, outlines.exclusion_setback_m, routing.obstacle_setback_m)
    area = read_sites(reading, spec, turbine, setbacks)
    if is_free and not area.boundaries:
        raise BadValueError(
            "layout.placement", f"is {spec.layout.placement}, which needs sites.area to stand in. Add it."
        )
    if is_free and outlines.grid:
        raise BadValueError(
            "sites.area.grid",
            f"gives candidate sites, but layout.placement is {spec.layout.placement}. Set that to sites.",
        )
    is_in_bare_metres = area.is_in_bare_metres or not reading.frame.crs
    reading.frame.note_site(area.sites, reading.file.path)
    substations = read_substations(reading, spec.substations or [])
    substation_xy = np.array([(s.x, s.y) for s in substations]).reshape(-1, 2)
    check_placement(area.sites, substations, turbine)
    if spec.crs and len(area.sites):
        reading.frame.check_scale(np.median(area.sites, axis=0), f"{reading.file.path}: crs")
    names = usable_names("sites", area.names, substations)
    named_sites = Layout(area.sites, names) if names else None
    fixed = read_fixed(reading, spec.layout.fixed, substations)
    standing_xy = substation_xy[[substation.cost is None for substation in substations]]
    places = np.vstack([with_fixed_sites(area.sites, fixed), *area.boundaries])
    case = Case(
        name=spec.name or reading.file.path.stem,
        sites=with_fixed_sites(without_repeats(area.sites, standing_xy, named_sites), fixed),
        layout=read_rules(spec.layout),
        turbine=turbine,
        wind=read_wind(reading, spec, turbine, is_free or bool(outlines.grid), places),
        wake=_wake(spec.wake),
        cables=tuple(_cables(spec.cables or [])),
        substations=substations,
        economics=_economics(spec.economics),
        free_area=area.for_towers if is_free else None,
        fixed=fixed,
        pattern=read_pattern(spec.layout),
        setbacks=setbacks,
        routing=read_routing(reading, spec, area),
        foundations=read_foundations(reading, spec.foundations, with_fixed_sites(area.sites, fixed))
        if spec.foundations
        else None,
        neighbours=read_neighbours(reading, spec.neighbours, turbine) if spec.neighbours else None,
        noise=read_noise(reading, spec.noise, turbine, operation) if spec.noise else None,
        operation=operation,
        turbulence=read_turbulence(spec.turbulence, turbine) if spec.turbulence else None,
        boundaries=tuple(area.boundaries),
        exclusions=tuple(outline.corners for outline in area.exclusions),
        exclusion_labels=tuple(outline.label for outline in area.exclusions),
        named_sites=named_sites,
        made_up=tuple(
            key for key, value in (spec.made_up or {}).items() if _still_holds(reading.file.data, key, value)
        ),
    )
    flicker = read_flicker(reading, spec.flicker, case) if spec.flicker else None
    reading.report_unused_columns()
    # Only now, since any section's file may have given the case its projection.
    middle = np.median(case.sites, axis=0)
    if is_in_bare_metres:
        doubt_an_adopted_datum(reading, middle)
    wind = on_the_map(reading, case.wind, spec.wind.north, middle)
    frame = reading.frame
    return replace(
        case,
        wind=wind,
        flicker=flicker,
        sources=tuple(reading.sources),
        crs=frame.crs,
        datum_place=frame.datum_place,
    )


def _wake(spec: schema.Wake) -> Wake:
    return Wake(
        model=spec.model.lower(),
        strength_factors=_factors("wake.strength_factors", spec.strength_factors, (0, MOST_STRENGTH)),
        calibrates=spec.calibrate,
        **spec.model_dump(exclude={"model", "strength_factors", "calibrate"}),
    )


def _economics(spec: schema.Economics) -> Economics:
    factors = _factors(
        "economics.price_factors", spec.price_factors, (-_MOST_PRICE_FACTOR, _MOST_PRICE_FACTOR)
    )
    return Economics(price_factors=factors, **spec.model_dump(exclude={"price_factors"}))


def _factors(
    key: str, spec: schema.FactorsBySpeed | None, span: tuple[float, float]
) -> FactorsBySpeed | None:
    return FactorsBySpeed.checked(key, spec.speed_ms, spec.factor, span) if spec else None


def _cables(specs: list[schema.Cable]) -> Iterator[CableType]:
    check_entry_count("cables", len(specs))
    for index, spec in enumerate(specs):
        try:
            yield CableType(**spec.model_dump())
        except BadValueError as error:
            raise BadValueError(f"cables.{index}.{error.key}", error.problem) from None


def _still_holds(data: Any, key: str, value: Any) -> bool:
    try:
        for name in key.split("."):
            data = data[int(name) if isinstance(data, list) else name]
    except (LookupError, TypeError, ValueError):
        return False
    try:
        return np.array_equal(np.array(data, float), np.array(value, float))
    except (TypeError, ValueError):
        return bool(data == value)
