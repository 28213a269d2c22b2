"""A case file for a windIO plant. What the plant does not say is made up, and marked so."""

import itertools
import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import warn
from hpcwind.io.gis.projection import Frame
from hpcwind.io.windio import plant
from hpcwind.io.windio.collection import Guess, cable_types
from hpcwind.io.windio.document import numbers, part
from hpcwind.io.windio.site import read_depths, read_outlines
from hpcwind.io.windio.turbine import read_turbine
from hpcwind.io.windio.unapplied import unapplied_settings
from hpcwind.io.windio.writer import USUAL_CEPS, width_per_ceps
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.energy.wind import USUAL_WAKES
from hpcwind.problem.geometry import distances

_MODELS = {"jensen": "park", "bastankhah2014": "gaussian", "turbopark": "turbopark"}
_PRICE_PER_KWH = 0.08
_OPEX_PER_RATED_KWH = 0.008
_TURBINE_COST_PER_KW = 2000
_FOUNDATION_COST_PER_KW_AND_M = 8
_SPACING_DIAMETERS = 3
_CLEARANCE_M = 50
_LATTICE_SITES = 1500
_LARGEST_CONSTANT_EXPANSION = 0.15  # a larger coefficient is a factor of the turbulence


def case_text(system: Path, folder: Path, layout: Floats, frame: Frame) -> str:
    """The text of a case file for a plant.

    It names the plant's file for the outlines, the turbine, the wind and
    the depths.

    Args:
        system: the windIO file.
        folder: in which the case file is to stand.
        layout: the plant's turbines, in the case's metres.
        frame: the projection of the case's metres.
    """
    source = {
        "windio": min(os.path.relpath(system.resolve(), folder.resolve()), str(system.resolve()), key=len)
    }
    turbine = read_turbine(system)
    boundaries, exclusions = read_outlines(system, frame)
    area = shapely.union_all(shapely.make_valid(list(map(shapely.Polygon, boundaries))))
    diameter = turbine.rotor_diameter_m
    closest = float(np.min(distances(layout, layout) + np.diag(np.full(len(layout), np.inf))))
    with part(system) as document:
        name = str(document.get("name") or system.stem)
        site = document["site"]
        wake = _wake(document.get("attributes") or {}, site["energy_resource"]["wind_resource"])
        wake |= _initial_width(document.get("attributes") or {}, wake["model"], turbine)
        unapplied = unapplied_settings(document, getattr(wake["model"], "value", wake["model"]))
        spacing = _spacing(
            ((document.get("optimisation") or {}).get("constraints") or {}).get("minimum_spacing")
        )
    if unapplied:
        warn(f"{system}: these settings are not applied: {'; '.join(unapplied)}")
    substations, substation_names = plant.read_substations(system, frame)
    case = {
        "name": name,
        **({"crs": frame.crs} if frame.crs else {}),
        "sites": {
            "area": source | {"spacing_m": math.ceil(max(diameter, math.sqrt(area.area / _LATTICE_SITES)))}
        },
        "layout": {
            "min_turbines": len(layout),
            "max_turbines": len(layout),
            **(spacing or {"min_spacing_m": Guess(math.floor(min(_SPACING_DIAMETERS * diameter, closest)))}),
            "placement": "free",
        },
        "turbine": source,
        "wind": source,
        "wake": wake,
        "cables": cable_types(system, frame, len(layout), turbine.rated_kw),
        "substations": [
            ({"name": name} if name else {}) | {"x": x, "y": y}
            for (x, y), name in itertools.zip_longest(substations.tolist(), substation_names)
        ]
        or [_made_up_substation(area, exclusions, layout)],
        "routing": {"clearance_m": Guess(min(_CLEARANCE_M, math.floor(diameter / 2)))}
        | ({"obstacles": "exclusions"} if exclusions else {}),
        **(
            {"foundations": _foundations(read_depths(system, frame), source, turbine.rated_kw)}
            if {"bathymetry", "Bathymetry"} & set(site)
            else {}
        ),
        "economics": {
            "price_per_kwh": Guess(_PRICE_PER_KWH),
            "opex_per_rated_kwh": Guess(_OPEX_PER_RATED_KWH),
            "turbine_cost": Guess(round(_TURBINE_COST_PER_KW * turbine.rated_kw)),
            "lifetime_years": Guess(25),
            "discount_rate": Guess(0.05),
        },
    }
    guesses: dict[str, Any] = {}
    lines = _yaml_lines(case, "", guesses)
    return "\n".join(
        [
            "# From a windIO plant. Put your own in the place of each value that is marked as made up.",
            *(f"# Not applied: {' '.join(setting.split())}" for setting in unapplied),
            "format_version: 1",
            *lines,
            "",
            "# hpcwind warns while a key still has the value below. To accept one, delete its line.",
            "made_up:",
            *(f"  {key}: {_scalar(value)}" for key, value in guesses.items()),
            "",
        ]
    )


def _spacing(stated: Any) -> dict[str, Any]:
    """The keys of `layout` for a plant's `minimum_spacing`.

    windIO does not say from where an ellipse's orientation counts, so that is for the user to vouch for.
    """
    if not stated:
        return {}
    circle = {"min_spacing_m": float(stated["radius"])} if "radius" in stated else {}
    if circle and not {"major_axis", "minor_axis"} & set(stated):
        return circle
    along_m = float(stated["major_axis"])
    across_m = float(stated["minor_axis"])
    ellipse = {
        "along_m": along_m,
        "across_m": across_m,
        "direction_deg": Guess(float(stated.get("orientation", 0))),
    }
    return (circle or {"min_spacing_m": min(along_m, across_m)}) | {"ellipse": ellipse}


def _analysis(attributes: Any) -> Any:
    return attributes.get("analysis") or attributes.get("analyses") or {}


def _deficit_model(attributes: Any) -> Any:
    analysis = _analysis(attributes)
    return analysis.get("wind_deficit_model") or analysis.get("wake_model") or {}


def _initial_width(attributes: Any, model: object, turbine: Turbine) -> dict[str, Any]:
    """For a Gaussian wake with a `ceps` of its own: the width that this gives at the reference thrust."""
    ceps = float(_deficit_model(attributes).get("ceps", USUAL_CEPS))
    if model != "gaussian" or ceps == USUAL_CEPS:
        return {}
    return {"initial_width": Guess(round(ceps * width_per_ceps(turbine), 6))}


def _wake(attributes: Any, resource: Any) -> dict[str, Any]:
    """Programs disagree on which of k_a and k_b multiplies the turbulence, so their sizes decide."""
    deficit = _deficit_model(attributes)
    stated = _MODELS.get(str(deficit.get("name")).lower())
    superposition = _analysis(attributes).get("superposition_model") or {}
    if stated == "park" and str(superposition.get("ws_superposition")).lower() == "linear":
        stated = "park2"
    model = stated or ("gaussian" if deficit else "park")
    wake: dict[str, Any] = {"model": stated or Guess(model)}
    values = numbers(resource.get("turbulence_intensity", USUAL_WAKES["turbopark"]["turbulence_intensity"]))
    turbulence = round(float(np.nanmean(values)), 6)
    if model == "turbopark":
        is_given = "turbulence_intensity" in resource and not np.ptp(values)
        return wake | {"turbulence_intensity": turbulence if is_given else Guess(turbulence)}
    given = deficit.get("wake_expansion_coefficient") or {}
    given = given if isinstance(given, dict) else {"k": given}
    small, large = sorted((float(given.get("k_a") or 0), float(given.get("k_b") or given.get("k") or 0)))
    if not stated or not large:
        return wake | {"expansion": Guess(USUAL_WAKES[model]["expansion"])}
    if not small and large <= _LARGEST_CONSTANT_EXPANSION:
        return wake | {"expansion": large}
    expansion = round(small + large * turbulence, 9)
    return wake | {"expansion": expansion if small == large else Guess(expansion)}


def _made_up_substation(area: shapely.Geometry, exclusions: list[Floats], layout: Floats) -> dict[str, Any]:
    """Near the middle, in a gap between the turbines."""
    low, high = np.reshape(area.bounds, (2, 2))
    places = np.random.default_rng(0).uniform(low, high, (5000, 2)).round()
    allowed = area.difference(
        shapely.union_all(shapely.make_valid(list(map(shapely.Polygon, exclusions))))
        if exclusions
        else shapely.Polygon()
    )
    order = np.lexsort(
        (np.linalg.norm(places - layout.mean(axis=0), axis=1), ~shapely.contains_xy(allowed, *places.T))
    )
    central = places[order[:100]]
    x, y = central[distances(central, layout).min(axis=1).argmax()].tolist()
    return {"x": Guess(x), "y": Guess(y)}


def _foundations(soundings: Floats, source: dict[str, str], rated_kw: float) -> dict[str, Any]:
    deepest = 10 * math.floor(np.nanmax(np.abs(soundings[:, 2])) / 10 + 1)
    cost = round(_FOUNDATION_COST_PER_KW_AND_M * rated_kw * deepest)
    return {"depth": source, "depth_m": [0, deepest], "cost": Guess([0, cost])}


def _scalar(value: Any) -> str:
    """JSON is YAML, and keeps text as text."""
    return (
        value
        if isinstance(value, str) and value.isalpha() and value.islower() and value != "null"
        else json.dumps(value, ensure_ascii=not str(value).isprintable())
    )


def _yaml_lines(section: dict[str, Any], path: str, guesses: dict[str, Any]) -> list[str]:
    lines = []
    for key, value in section.items():
        if isinstance(value, Guess):
            guesses[path + key] = value.value
            lines.append(f"{key}: {_scalar(value.value)}  # made up")
        elif isinstance(value, dict):
            lines += [f"{key}:", *(f"  {line}" for line in _yaml_lines(value, f"{path}{key}.", guesses))]
        elif isinstance(value, list) and isinstance(value[0], dict):
            lines.append(f"{key}:")
            for index, entry in enumerate(value):
                first, *rest = _yaml_lines(entry, f"{path}{key}.{index}.", guesses)
                lines += [f"  - {first}", *(f"    {line}" for line in rest)]
        else:
            lines.append(f"{key}: {_scalar(value)}")
    return lines
