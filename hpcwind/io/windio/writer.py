"""A design as a windIO 2 wind energy system."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
import yaml

from hpcwind.base.arrays import Floats
from hpcwind.io.windio.rose import typical_year, whole_rose
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.energy.turbine import CubicTurbine, Turbine
from hpcwind.problem.energy.wind import USUAL_WAKES
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.wake.models.bell import initial_width

_DEFICIT_NAMES = {"park": "Jensen", "park2": "Jensen", "gaussian": "Bastankhah2014", "turbopark": "TurbOPark"}
_USUAL_TURBULENCE = USUAL_WAKES["turbopark"]["turbulence_intensity"]
_TURBOPARK_GROWTH = 0.04
_USUAL_TIP_SPEED_RATIO = 8.0
_EDGE_MS = 1e-3
USUAL_CEPS = 0.2


def width_per_ceps(turbine: Turbine) -> float:
    """A Gaussian wake's initial width for a `ceps` of 1, at the turbine's reference thrust."""
    return initial_width(turbine.reference_thrust, 1.0, 0.899)


def what_windio_lacks(case: Case, valuation: Valuation) -> str | None:
    """A warning of what the export cannot hold, though it bears on the design; None if there is nothing."""
    ellipse = case.layout.ellipse
    parts = {
        "the neighbours and their wakes": case.neighbours,
        "the noise limits": case.noise,
        "the export limit": case.economics.export_limit_kw,
        "the modes": len(case.modes) > 1,
        "the limit on turbulence": case.turbulence,
        "the depths": case.foundations,
        "the setbacks": case.setbacks.boundary_m or case.setbacks.exclusion_m,
        "the lanes": case.pattern,
        "which turbines are fixed": case.fixed,
        "the cables' losses": valuation.cable_loss_cost,
        "min_spacing_m beside the ellipse": ellipse
        and case.layout.min_spacing_m > min(ellipse.along_m, ellipse.across_m),
        "wake.initial_width (its `ceps` gives that width only at a Ct of "
        f"{case.turbine.reference_thrust:.3g})": case.wake.initial_width,
    }
    lacking = [name for name, is_used in parts.items() if is_used]
    return f"windio.yaml cannot hold these parts of the case: {'; '.join(lacking)}" if lacking else None


def windio_text(case: Case, design: Design) -> str:
    """The system with the wind as a table, which WIFA and Ard read. Wind that varies is given by turbine."""
    if case.wind.resource:
        return _system_text(case, design, _by_turbine(case, design))
    directions, speeds, shares = whole_rose(case)
    axes = ("wind_direction", "wind_speed")
    turbulence = np.full(shares.shape, _turbulence(case))
    resource = {
        "wind_direction": directions.tolist(),
        "wind_speed": speeds.tolist(),
        "probability": {"data": shares.tolist(), "dims": list(axes)},
        "turbulence_intensity": {
            "data": turbulence.tolist(),
            "dims": list(axes),
        },  # Ard takes no single value
    }
    return _system_text(case, design, resource)


def windio_series_text(case: Case, design: Design) -> str:
    """The system with the wind as a year of hours, since foxes reads no table.

    Wind that varies is given as its mean over the turbines.
    """
    case = replace(case, wind=case.wind.averaged_over(design.turbines))
    directions, speeds = (values.round(3).tolist() for values in typical_year(case))
    resource = {"turbulence_intensity": {"data": _turbulence(case), "dims": []}}
    # The resource ends the file, so its long lists can be added without the slow YAML library.
    return _system_text(case, design, resource) + (
        f"      time: {list(range(len(speeds)))}\n"
        f"      wind_direction: {{data: {directions}, dims: [time]}}\n"
        f"      wind_speed: {{data: {speeds}, dims: [time]}}\n"
    )


def _by_turbine(case: Case, design: Design) -> dict[str, Any]:
    """On the sectors' parts, since other programs look only at the directions that are listed."""
    wind = case.wind
    order = np.argsort(case.wind.direction_deg)
    assert wind.resource
    values = wind.resource.values_at(design.turbines)[:, wind.sector_of_direction[order]]
    axes = ["wind_direction"]
    if wind.resource.edges_ms is None:
        fields = {"probability": values / wind.subdivisions}
        axes = [*axes, "wind_speed"]
    else:
        frequency, scale, shape = np.moveaxis(values, -1, 0)
        fields = {"sector_probability": frequency / wind.subdivisions, "weibull_a": scale, "weibull_k": shape}
    heights = np.full(len(design), case.turbine.hub_height_m or case.turbine.rotor_diameter_m)
    places = {"x": design.turbines[:, 0], "y": design.turbines[:, 1], "height": heights}
    return {
        "wind_turbine": list(range(len(design))),
        "wind_direction": wind.direction_deg[order].tolist(),
        "wind_speed": wind.speed_ms.tolist(),
        **{name: {"data": data.tolist(), "dims": ["wind_turbine"]} for name, data in places.items()},
        **{name: {"data": data.tolist(), "dims": ["wind_turbine", *axes]} for name, data in fields.items()},
        "turbulence_intensity": {"data": _turbulence(case), "dims": []},
    }


def _system_text(case: Case, design: Design, resource: dict[str, Any]) -> str:
    system = {
        "name": case.name,
        "wind_farm": _farm(case, design),
        "attributes": {"flow_model": {"name": "PyWake"}, "analysis": _analysis(case)},
        **_constraints(case),
        "site": _site(case) | {"energy_resource": {"name": case.name, "wind_resource": resource}},
    }
    dumper = type("Dumper", (getattr(yaml, "CSafeDumper", yaml.SafeDumper),), {})
    # windIO reads YAML 1.2, where text such as 1e3 or 0o7 would become a number if it were not quoted.
    yaml.add_representer(str, _represent_text, Dumper=dumper)
    return yaml.dump(system, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=False)


def _constraints(case: Case) -> dict[str, Any]:
    if not (ellipse := case.layout.ellipse):
        radius = case.layout.min_spacing_m
        return {"optimisation": {"constraints": {"minimum_spacing": {"radius": radius}}}} if radius else {}
    axes = sorted([(ellipse.along_m, 0), (ellipse.across_m, 90)], key=lambda axis: -axis[0])
    spacing = {"major_axis": axes[0][0], "minor_axis": axes[1][0]}
    spacing["orientation"] = (ellipse.direction_deg + axes[0][1]) % 360
    return {"optimisation": {"constraints": {"minimum_spacing": spacing}}}


def _turbulence(case: Case) -> float:
    """WIFA and Ard need one, even for a model that does not."""
    return case.wake.turbulence_intensity or _USUAL_TURBULENCE


def _analysis(case: Case) -> dict[str, Any]:
    """Programs take the expansion as k_a + k_b × TI, or as k_a × TI + k_b. Equal values suit both."""
    turbulence = _turbulence(case)
    expansion = _TURBOPARK_GROWTH * turbulence if case.wake.expansion is None else case.wake.expansion
    coefficients = dict.fromkeys(("k_a", "k_b"), expansion / (1 + turbulence)) | {"free_stream_ti": True}
    deficit = {
        "name": _DEFICIT_NAMES[case.wake.model],
        "wake_expansion_coefficient": coefficients,
        "use_effective_ws": case.wake.adds_linearly,
    }
    if case.wake.initial_width:
        deficit["ceps"] = case.wake.initial_width / width_per_ceps(case.turbine)
    elif not case.wake.is_a_top_hat:
        deficit["ceps"] = USUAL_CEPS if case.wake.model == "gaussian" else 0.25
    return {
        "wind_deficit_model": deficit,
        "axial_induction_model": "1D",
        "deflection_model": {"name": "None"},
        "turbulence_model": {"name": "None"},
        "rotor_averaging": {"background_averaging": "center"}
        | ({"wake_averaging": "center"} if case.wake.model == "gaussian" else {}),
        "superposition_model": {"ws_superposition": "Linear" if case.wake.adds_linearly else "Squared"},
    }


def _represent_text(dumper: Any, text: str) -> yaml.ScalarNode:
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=None if text.isidentifier() else '"')


def _coordinates(points: Floats, crs: str | None = None) -> dict[str, Any]:
    return {"x": points[:, 0].tolist(), "y": points[:, 1].tolist()} | ({"crs": crs} if crs else {})


def _site(case: Case) -> dict[str, Any]:
    boundaries = case.boundaries
    if not boundaries:
        hull = shapely.MultiPoint(case.sites).convex_hull.buffer(1.0, quad_segs=1)
        boundaries = (shapely.get_coordinates(hull)[:-1],)
    site = {
        "name": case.name,
        "boundaries": {"polygons": [_coordinates(boundary) for boundary in boundaries]},
    }
    return site | (
        {"exclusions": {"polygons": [_coordinates(p) for p in case.exclusions]}} if case.exclusions else {}
    )


def _turbine(turbine: Turbine) -> dict[str, Any]:
    speeds = turbine.knots_ms
    if isinstance(turbine, CubicTurbine):
        steps = np.arange(turbine.cut_in_ms, turbine.rated_ms - 1e-3, 0.25)
        speeds = np.union1d(steps, np.minimum(speeds, turbine.cut_out_ms - 1e-6))
    # Some programs carry a curve's end values on, so it is closed with zeros.
    ends = [0, max(speeds[0] - _EDGE_MS, 0), speeds[-1] + _EDGE_MS, speeds[-1] + 1]
    speeds = np.union1d(speeds, ends)
    thrust = turbine.thrust_at(speeds)
    return {
        "name": f"{turbine.rated_kw:.0f} kW turbine",
        "performance": {
            "rated_power": 1000 * turbine.rated_kw,
            "power_curve": {
                "power_values": (1000 * turbine.power_kw_at(speeds)).tolist(),
                "power_wind_speeds": speeds.tolist(),
            },
            "Ct_curve": {"Ct_values": thrust.tolist(), "Ct_wind_speeds": speeds.tolist()},
        },
        "hub_height": turbine.hub_height_m or turbine.rotor_diameter_m,  # windIO demands one
        "rotor_diameter": turbine.rotor_diameter_m,
        "TSR": _USUAL_TIP_SPEED_RATIO,  # Ard stops without one
    }


def _farm(case: Case, design: Design) -> dict[str, Any]:
    """Turbines are numbered from 0 and the built substations from −1 down, as in the IEA reference plant."""
    names = [cable.name for cable in case.cables]
    count = len(design)
    built = design.built_substations(case)
    edges = [
        [start, end if end < count else -1 - built.index(end - count), names.index(kind)]
        for (start, end), kind in zip(design.cable_ends, design.all_cable_types, strict=True)
    ]
    identifiers = [design.node_name(turbine) for turbine in range(count)]
    farm = {
        "name": case.name,
        "layouts": [
            {"coordinates": _coordinates(design.turbines, case.crs), "turbine_identifiers": identifiers}
        ],
        "turbines": _turbine(case.turbine),
    }
    if not case.cables:
        return farm
    return farm | {
        "electrical_substations": [
            {"electrical_substation": {"coordinates": _coordinates(point[None])}}
            for point in case.substation_xy[built]
        ],
        "electrical_collection_array": {
            "edges": edges,
            "cables": {
                "cable_type": names,
                "cross_section": [None] * len(names),
                "capacity": [1000 * cable.capacity_kw for cable in case.cables],
                "cost": [cable.cost_per_m for cable in case.cables],
            },
        },
    }
