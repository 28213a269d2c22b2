"""A case: everything that defines one optimization problem.

Its fields are what the user stated. What follows from them comes in three parts: `placement`, `scenarios` and
`network`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_entry_count, frozen_array
from hpcwind.problem.energy.modes import ALWAYS, STANDARD, STOPPED, Mode, ModeNames, Operation
from hpcwind.problem.energy.neighbours import Neighbours
from hpcwind.problem.energy.scenarios import Scenarios
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.energy.wind import Wake, Wind
from hpcwind.problem.geometry import (
    MAX_COORDINATE_M,
    check_site_count,
    repeats,
)
from hpcwind.problem.identity.case_form import case_form
from hpcwind.problem.identity.features import Feature
from hpcwind.problem.identity.fingerprint import exact_fingerprint, features_in, fingerprint, is_blurred
from hpcwind.problem.layout import Label, Layout
from hpcwind.problem.money.economics import Economics
from hpcwind.problem.money.market import FactorsBySpeed
from hpcwind.problem.money.objective import Objective, objective_named
from hpcwind.problem.network.cabling import CableNetwork, CableType
from hpcwind.problem.network.ground import CableRules
from hpcwind.problem.network.substations import Substation
from hpcwind.problem.outcome.receptors import ReceptorLevel
from hpcwind.problem.sites.flicker import Flicker
from hpcwind.problem.sites.foundations import Foundations
from hpcwind.problem.sites.noise import Noise
from hpcwind.problem.sites.noise_rule import NoiseRule
from hpcwind.problem.sites.patterns import PatternRules
from hpcwind.problem.sites.placement import LayoutRules, Placement
from hpcwind.problem.sites.resources import DistanceRule, ResourceRule
from hpcwind.problem.sites.setbacks import Setbacks
from hpcwind.problem.sites.turbulence import Turbulence


@dataclass(frozen=True)
class Source:
    """A file that a case was read from."""

    path: Path
    role: str
    notes: tuple[str, ...] = ()  # how it was read
    sha256: str | None = None  # when it was read; None if it is too large to be read whole


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Case:
    """One optimization problem. Make one with `hpcwind.load_case`."""

    name: str = field(compare=False)
    sites: Floats
    layout: LayoutRules
    turbine: Turbine
    wind: Wind
    wake: Wake
    cables: tuple[CableType, ...]
    substations: tuple[Substation, ...]
    economics: Economics
    # Unless turbines stand on the sites: the boundaries and the exclusions, with their setbacks applied. The
    # sites are then only an aid to the search.
    free_area: tuple[tuple[Floats, ...], tuple[Floats, ...]] | None = None
    routing: CableRules = CableRules()
    foundations: Foundations | None = None
    neighbours: Neighbours | None = None
    fixed: Layout | None = None  # all are sites
    pattern: PatternRules | None = None
    noise: Noise | None = None
    operation: Operation | None = None  # if the case has modes or periods, or turbines may stop
    given_modes: ModeNames = ()  # of a fixed layout, by site
    turbulence: Turbulence | None = None
    flicker: Flicker | None = field(default=None, compare=False)
    # [direction, speed]: the λ by which a solver's tables price the export limit. The verifier ignores it.
    curtailed: Floats | None = field(default=None, compare=False)
    # The outlines and setbacks as they were given. The sites, `free_area` and `routing` have them applied.
    setbacks: Setbacks = field(default=Setbacks(), compare=False)
    boundaries: tuple[Floats, ...] = field(default=(), compare=False)
    exclusions: tuple[Floats, ...] = field(default=(), compare=False)
    exclusion_labels: tuple[Label, ...] = field(default=(), compare=False)  # one for each, or none
    sources: tuple[Source, ...] = field(default=(), compare=False, repr=False)
    crs: str | None = field(default=None, compare=False)  # the projection of its metres
    # The longitude and latitude for which datum shifts are chosen, so that all its files get the same ones.
    datum_place: tuple[float, float] | None = field(default=None, compare=False)
    named_sites: Layout | None = field(default=None, compare=False)
    made_up: tuple[str, ...] = field(default=(), compare=False)  # keys whose values nobody has vouched for

    def __post_init__(self) -> None:
        sites = frozen_array("sites", self.sites, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        object.__setattr__(self, "sites", sites)
        if sites.shape[1:] != (2,) or not len(sites):
            raise BadValueError("sites", "no candidate site is left. Give at least one x, y pair.")
        check_site_count("sites", len(sites), "Thin them out.")
        if self.wake.model == "turbopark" and not self.turbine.hub_height_m:
            raise BadValueError("turbine.hub_height_m", "is missing. The turbopark model needs it.")
        self._check_cables()
        self._check_substations()
        self._check_placement()
        self._check_turbulence()
        if self.economics.export_limit_kw and self.wind.resource:
            raise BadValueError(
                "economics.export_limit_kw",
                "cannot be used with wind.resource, since such a file does not say which speeds occur "
                "together over the site. Give the wind as one climate, or remove the limit.",
            )

    def _check_cables(self) -> None:
        for key in ("cables", "substations"):
            if not getattr(self, key) and (self.cables or self.substations):
                raise BadValueError(
                    key,
                    "needs at least one entry. For a layout alone, leave out both cables and substations.",
                )
            check_entry_count(key, len(getattr(self, key)))
        names = [cable.name for cable in self.cables]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise BadValueError(f"cables.{index}.name", f"'{name}' is used twice. Rename one.")
            if self.cables[index].resistance_ohm_per_km and not self.routing.voltage_kv:
                raise BadValueError(
                    f"cables.{index}.resistance_ohm_per_km", "needs routing.voltage_kv. Add it."
                )

    def _check_substations(self) -> None:
        for later in repeats(self.substation_xy):
            raise BadValueError(
                f"substations.{later}",
                f"{self.substations[later].name} stands on another substation. Merge the two.".lstrip(),
            )
        if (most := self.layout.max_substations) is not None:
            if not self.substations:
                raise BadValueError("layout.max_substations", "the case has no substations. Remove this key.")
            if (standing := len(self.network.standing_substations)) > most:
                raise BadValueError(
                    "layout.max_substations",
                    f"is {most}, but {standing} substations have no cost, and so are always built. "
                    "Give a `cost` to those that may be left out, or raise it.",
                )

    def _check_placement(self) -> None:
        for rule in self.resource_rules:
            if self.free_area and not isinstance(rule, DistanceRule):
                raise BadValueError(
                    rule.key, "holds only on candidate sites. Remove it, or layout.placement."
                )
        if len(self.fixed_xy) > self.layout.max_turbines:
            raise BadValueError(
                "layout.fixed",
                f"has {len(self.fixed_xy)} turbines, but max_turbines is {self.layout.max_turbines}, and "
                "they count towards it. Raise it.",
            )

    def _check_turbulence(self) -> None:
        if self.turbulence and not len(self.turbulence.speed_bins(self.wind)):
            lowest_ms, highest_ms = self.turbulence.speeds_ms
            raise BadValueError(
                "turbulence.speeds_ms",
                f"none of the wind's speeds lies between {lowest_ms:g} and {highest_ms:g} m/s, so nothing "
                "would be checked. Widen the range.",
            )

    def __repr__(self) -> str:
        places = self.placement.text or f"{len(self.sites):,} sites"
        turbines = " to ".join(map(str, dict.fromkeys((self.layout.min_turbines, self.layout.max_turbines))))
        return (
            f"<Case {self.name!r}: {turbines} turbines of {self.turbine.rated_kw:,.0f} kW, {places}, "
            f"mean wind {self.wind.mean_speed_ms:.2f} m/s, {self.wake}>"
        )

    # The parts

    @cached_property
    def placement(self) -> Placement:
        """How many turbines there are, where they may stand, and what their foundations cost."""
        return Placement(
            sites=self.sites,
            rules=self.layout,
            is_free=bool(self.free_area),
            pattern=self.pattern,
            fixed_xy=self.fixed_xy,
            foundations=self.foundations,
            named_sites=self.named_sites,
            exclusions=self.exclusions,
            exclusion_labels=self.exclusion_labels,
        )

    @cached_property
    def scenarios(self) -> Scenarios:
        """How often each wind blows, and what the energy is worth."""
        return Scenarios(
            wind=self.wind,
            sites=self.sites,
            value_per_kw=self.economics.value_per_kw,
            periods=self.operation.periods if self.operation else ALWAYS,
            price_factors=self.price_factors,
            curtailed=self.curtailed,
            export_limit_kw=self.economics.export_limit_kw,
        )

    @cached_property
    def price_factors(self) -> Floats:
        """[sector, speed]: what energy sells for in that wind, over `price_per_kwh`."""
        factors = np.ones(self.wind.sector_probability.shape)
        if self.economics.price_factors:
            return factors * self.economics.price_factors.at(self.wind.speed_ms)
        return factors if self.wind.price_factors is None else self.wind.price_factors

    @property
    def has_price_factors(self) -> bool:
        """Whether the price depends on the wind."""
        return bool(self.economics.price_factors) or self.wind.price_factors is not None

    @property
    def has_a_market(self) -> bool:
        """Whether some energy is not exported, or does not get the plain price."""
        return self.has_price_factors or self.economics.export_limit_kw is not None

    @cached_property
    def modes(self) -> tuple[Mode, ...]:
        """All those in which a turbine may run. The standard one comes first."""
        modes = [Mode(STANDARD, self.turbine, self.noise.sound_power_db if self.noise else None)]
        if self.operation:
            modes += self.operation.quiet_modes
            modes += [Mode(STOPPED, None, None)] if self.operation.may_stop else []
        return tuple(modes)

    @cached_property
    def network(self) -> CableNetwork:
        """What the cables carry and cost, and which substations may be built."""
        return CableNetwork(
            cables=self.cables,
            substations=self.substations,
            substation_xy=self.substation_xy,
            rules=self.routing,
            origin=self.origin,
            placement=self.placement,
            turbine=self.turbine,
            wind=self.wind,
            cost_per_lost_kw=self.economics.cost_per_lost_kw,
        )

    @property
    def objective(self) -> Objective:
        """What makes one design better than another."""
        return objective_named(self.economics.objective)

    @property
    def resource_rules(self) -> list[ResourceRule]:
        """The limits that the turbines share. Every solver keeps whatever is listed here."""
        rules: list[ResourceRule] = []
        if self.noise_limits:
            rules.append(self.noise_limits)
        return rules

    # The places of what stands already

    @property
    def origin(self) -> Floats:
        """Cables are measured from here, so that UTM loses no digits."""
        return self.substation_xy[0] if self.substations else self.sites[0]

    @property
    def substation_xy(self) -> Floats:
        """[substation, xy]"""
        return np.array([(each.x, each.y) for each in self.substations], dtype=np.float64).reshape(-1, 2)

    @property
    def fixed_xy(self) -> Floats:
        """[fixed turbine, xy]"""
        return self.fixed.xy if self.fixed else np.zeros((0, 2))

    @property
    def neighbour_xy(self) -> Floats:
        """[neighbour, xy]"""
        return self.neighbours.points if self.neighbours else np.zeros((0, 2))

    def with_neighbours(self, turbines: Floats) -> tuple[Floats, Floats]:
        """The places and the rotor radii of all that casts a wake. These turbines of ours come first."""
        radii_m = np.full(len(turbines), self.turbine.rotor_radius_m)
        if not self.neighbours:
            return turbines, radii_m
        return np.vstack([turbines, self.neighbours.points]), np.append(
            radii_m, self.neighbours.rotor_radii_m
        )

    @property
    def structures(self) -> Floats:
        """[structure, xy]: what stands in every design."""
        return self.structures_with(self.network.standing_substations)

    def structures_with(self, substations: Iterable[int]) -> Floats:
        """[structure, xy]: these substations, and then the neighbours."""
        return np.vstack([self.substation_xy[list(substations)], self.neighbour_xy])

    # What rests on several parts

    @cached_property
    def noise_rule(self) -> NoiseRule | None:
        """The `noise` together with the neighbours, the modes and the periods."""
        if not self.noise:
            return None
        periods = self.operation.periods if self.operation else None
        return NoiseRule(noise=self.noise, neighbours=self.neighbour_xy, modes=self.modes, periods=periods)

    @property
    def noise_limits(self) -> NoiseRule | None:
        """The `noise_rule`, if designs must keep it."""
        return self.noise_rule if self.noise and self.noise.is_enforced else None

    @property
    def turbulence_limit(self) -> Turbulence | None:
        """The `turbulence`, if designs must keep it."""
        return self.turbulence if self.turbulence and self.turbulence.is_enforced else None

    def receptor_levels(self, turbines: Floats, plan: Ints | None = None) -> tuple[ReceptorLevel, ...]:
        """What each home hears of these turbines and the neighbours.

        The plan[period, turbine] has indices of `modes`. Without one, all run in the standard mode.
        """
        return self.noise_rule.levels(turbines, plan) if self.noise_rule else ()

    @property
    def counts(self) -> range:
        """The turbine counts that the rules, the number of sites and the feeders leave."""
        choices = self.network.choices
        allowed = range(self.placement.fewest_turbines, self.placement.most_turbines + 1)
        feeders = choices.most_feeders(choices.everything)
        return self.network.topology.counts_among(allowed, feeders, self.network.max_load)

    @property
    def most_layouts(self) -> int:
        """How many layouts there are of the count that has most, with the spacing ignored."""
        fixed = len(self.fixed_xy)
        open_sites = len(self.sites) - fixed
        fewest = self.counts[0] - fixed
        most = self.counts[-1] - fixed
        return math.comb(open_sites, min(max(open_sites // 2, fewest), most))

    @property
    def fixed_cost_per_turbine(self) -> float:
        """The turbine's price and the present value of its OPEX."""
        money = self.economics
        return money.turbine_cost + money.annuity * money.opex_per_year(self.turbine.rated_kw)

    # Related cases

    def with_fixed_layout(self, turbines: Floats, modes: ModeNames = ()) -> "Case":
        """The case in which exactly these turbines are built and run so. Only their network is open."""
        layout = LayoutRules(
            min_turbines=len(turbines),
            max_turbines=len(turbines),
            min_spacing_m=0.0,
            max_substations=self.layout.max_substations,
        )
        return replace(
            self.for_the_highest_npv(),
            sites=turbines,
            free_area=None,
            fixed=None,
            pattern=None,
            noise=self.noise and replace(self.noise, is_enforced=False),
            turbulence=self.turbulence and replace(self.turbulence, is_enforced=False),
            given_modes=modes,
            layout=layout,
        )

    def calibrated(self, factors: FactorsBySpeed | None) -> "Case":
        """The case with the strength factors that a run has fitted. It keeps its hash."""
        return replace(self, wake=replace(self.wake, fitted_factors=factors))

    def for_the_highest_npv(self) -> "Case":
        """The same case with the NPV as its objective."""
        return replace(self, economics=replace(self.economics, objective="npv"))

    # Its identity

    @cached_property
    def features(self) -> frozenset[Feature]:
        """The optional parts of the problem that this case uses."""
        return frozenset(features_in(case_form(self)))

    @cached_property
    def fingerprint(self) -> str:
        """Equal for cases that pose the same problem, whatever their name or file."""
        return fingerprint(case_form(self))

    @cached_property
    def exact_fingerprint(self) -> str:
        """Equal only for cases that agree in every bit. A proof passes only between those."""
        return exact_fingerprint(case_form(self))

    @property
    def has_blurred_fingerprint(self) -> bool:
        """Whether `fingerprint` rounds away digits that matter."""
        return is_blurred(case_form(self))
