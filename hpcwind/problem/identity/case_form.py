"""Version 1 of the form in which a case is hashed: all that defines its problem, as nested plain values.

Checkpoints, results and campaigns hold these hashes. So the order and the labels here must never change,
while the case's own types may. A new value goes at the end of its part with `_added`, which leaves it out
while it has its default. Names, files and whatever else cannot change the answer are not in the form.
"""

from typing import TYPE_CHECKING

from hpcwind.problem.energy.modes import Operation
from hpcwind.problem.energy.neighbours import Neighbours
from hpcwind.problem.energy.resource import Resource
from hpcwind.problem.energy.turbine import CubicTurbine, Turbine
from hpcwind.problem.energy.wind import Wake, Wind
from hpcwind.problem.identity.features import Feature
from hpcwind.problem.identity.fingerprint import Addition, Computed
from hpcwind.problem.money.economics import Economics
from hpcwind.problem.money.market import FactorsBySpeed
from hpcwind.problem.network.cabling import CableType
from hpcwind.problem.network.ground import CableRules
from hpcwind.problem.network.substations import Substation
from hpcwind.problem.sites.ellipse import Ellipse
from hpcwind.problem.sites.foundations import Foundations
from hpcwind.problem.sites.noise import Noise
from hpcwind.problem.sites.patterns import PatternRules
from hpcwind.problem.sites.placement import LayoutRules
from hpcwind.problem.sites.turbulence import Turbulence

if TYPE_CHECKING:
    from hpcwind.problem.case import Case

Form = tuple[object, ...]


def case_form(case: "Case") -> Form:
    """The values that are hashed. Its additions also tell which features the case uses."""
    return (
        case.sites,
        _layout(case.layout),
        _turbine(case.turbine),
        _wind(case.wind),
        _wake(case.wake),
        tuple(map(_cable, case.cables)),
        tuple(map(_substation, case.substations)),
        _economics(case.economics),
        *_added("free_area", case.free_area, Feature.FREE_PLACEMENT),
        *_added("routing", _routing(case.routing), Feature.CABLE_RULES),
        *_added("foundations", _foundations(case.foundations), Feature.FOUNDATIONS),
        *_added("neighbours", _neighbours(case.neighbours), Feature.NEIGHBOURS),
        *_added("fixed", None if case.fixed is None else (case.fixed.xy,), Feature.FIXED_TURBINES),
        *_added("pattern", _pattern(case.pattern), Feature.PATTERN),
        *_added("noise", _noise(case.noise), Feature.RESOURCES),
        *_added("operation", _operation(case.operation), Feature.MODES),
        *_added("given_modes", case.given_modes or None, Feature.MODES),
        *_added("turbulence", _turbulence(case.turbulence), Feature.TURBULENCE),
        *_added("rings", case.routing.rings or None, Feature.RINGS),
        *_added("detours", case.routing.detours or None, Feature.DETOURS),
    )


def _added(label: str, value: object, feature: Feature) -> tuple[Addition, ...]:
    """Nothing if the value is None, so that the cases without it keep their hashes."""
    return () if value is None else (Addition(label, value, feature),)


def _layout(rules: LayoutRules) -> Form:
    return (
        rules.min_turbines,
        rules.max_turbines,
        rules.min_spacing_m,
        *_added("max_substations", rules.max_substations, Feature.SUBSTATION_CHOICE),
        *_added("ellipse", _ellipse(rules.ellipse), Feature.ELLIPSE),
    )


def _ellipse(ellipse: Ellipse | None) -> Form | None:
    if ellipse is None:
        return None
    return ellipse.along_m, ellipse.across_m, ellipse.direction_deg


def _turbine(turbine: Turbine) -> Form:
    rotor = (
        turbine.rotor_diameter_m,
        turbine.hub_height_m,
        *_added("nameplate_kw", turbine.nameplate_kw, Feature.NAMEPLATE_POWER),
    )
    if isinstance(turbine, CubicTurbine):
        speeds = (turbine.cut_in_ms, turbine.rated_ms, turbine.cut_out_ms)
        return (*rotor, *speeds, turbine.air_density, turbine.efficiency)
    return (*rotor, turbine.speed_ms, turbine.power_kw, turbine.ct)


def _wind(wind: Wind) -> Form:
    return (
        wind.sector_deg,
        wind.speed_ms,
        Computed(wind.sector_probability),
        wind.subdivisions,
        *_added("resource", _resource(wind.resource), Feature.VARYING_WIND),
        *_added(
            "price_factors",
            None if wind.price_factors is None else Computed(wind.price_factors),
            Feature.PRICE_FACTORS,
        ),
    )


def _resource(resource: Resource | None) -> Form | None:
    if resource is None:
        return None
    return resource.edges_ms, resource.digest


def _wake(wake: Wake) -> Form:
    return (
        wake.expansion,
        wake.model,
        *_added("initial_width", wake.initial_width, Feature.BELL_SHAPED_WAKES),
        *_added("turbulence_intensity", wake.turbulence_intensity, Feature.BELL_SHAPED_WAKES),
        *_added("simplified", wake.simplified, Feature.SIMPLIFIED_WAKES),
        *_added("adds_linearly", wake.adds_linearly or None, Feature.LINEAR_WAKES),
        *_added("strength_factors", _factors(wake.strength_factors), Feature.STRENGTH_FACTORS),
        *_added("calibrates", wake.calibrates or None, Feature.STRENGTH_FACTORS),
    )


def _factors(factors: FactorsBySpeed | None) -> Form | None:
    if factors is None:
        return None
    return factors.speed_ms, factors.factor


def _cable(cable: CableType) -> Form:
    return (
        cable.name,
        cable.capacity_kw,
        cable.cost_per_m,
        *_added("resistance_ohm_per_km", cable.resistance_ohm_per_km, Feature.CABLE_LOSSES),
    )


def _substation(substation: Substation) -> Form:
    return (
        substation.x,
        substation.y,
        substation.max_feeders,
        *_added("cost", substation.cost, Feature.SUBSTATION_CHOICE),
    )


def _economics(prices: Economics) -> Form:
    return (
        prices.price_per_kwh,
        prices.opex_per_rated_kwh,
        prices.turbine_cost,
        prices.lifetime_years,
        prices.discount_rate,
        prices.hours_per_year,
        *_added("energy_losses", prices.energy_losses or None, Feature.ENERGY_LOSSES),
        *_added("fixed_cost", prices.fixed_cost or None, Feature.FIXED_COST),
        *_added("objective", None if prices.objective == "npv" else prices.objective, Feature.LCOE),
        *_added("export_limit_kw", prices.export_limit_kw, Feature.EXPORT_LIMIT),
        *_added("price_factors", _factors(prices.price_factors), Feature.PRICE_FACTORS),
    )


def _routing(rules: CableRules) -> Form | None:
    limits = (rules.clearance_m, rules.max_cables_per_turbine, rules.voltage_kv)
    if not rules.area and not rules.obstacles and limits == (None, None, None):
        return None
    return (rules.area, rules.obstacles, *limits)


def _foundations(foundations: Foundations | None) -> Form | None:
    if foundations is None:
        return None
    return foundations.depth_m, foundations.cost, foundations.max_distance_m, foundations.digest


def _neighbours(neighbours: Neighbours | None) -> Form | None:
    if neighbours is None:
        return None
    return neighbours.points, neighbours.rotor_diameter_m


def _pattern(pattern: PatternRules | None) -> Form | None:
    if pattern is None:
        return None
    return pattern.kind, pattern.min_width_m, pattern.direction_deg


def _noise(noise: Noise | None) -> Form | None:
    if noise is None:
        return None
    return (
        noise.sound_power_db,
        noise.source_height_m,
        noise.receptors,
        noise.limits_db,
        noise.ground_factor,
        noise.receptor_height_m,
        noise.is_enforced,
        *_added("own_heights_m", noise.own_heights_m, Feature.RESOURCES),
        *_added("period_limits_db", noise.period_limits_db, Feature.MODES),
        *_added("margin_db", noise.margin_db or None, Feature.RESOURCES),
    )


def _operation(operation: Operation | None) -> Form | None:
    if operation is None:
        return None
    modes = tuple(
        (mode.name, mode.curves and _turbine(mode.curves), mode.sound_power_db)
        for mode in operation.quiet_modes
    )
    periods = tuple((period.name, period.share) for period in operation.periods)
    return modes, periods, operation.may_stop


def _turbulence(turbulence: Turbulence | None) -> Form | None:
    if turbulence is None:
        return None
    return (
        turbulence.ambient,
        turbulence.ambient_speed_ms,
        turbulence.reference_intensity,
        turbulence.woehler_exponent,
        turbulence.speeds_ms,
        turbulence.is_enforced,
    )
