"""What a design is worth: as optimized, under the audit, and beside a baseline."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.design import Design
from hpcwind.problem.money.market import Sales
from hpcwind.problem.outcome.receptors import ReceptorLevel


@dataclass(frozen=True)
class SubstationUse:
    """One of the case's substations, as a design has it."""

    id: str
    x: float
    y: float
    built: bool
    feeders: int | None = None
    cost: float | None = None  # what the design pays for it
    name: str = ""  # the user's own, or else the id


@dataclass(frozen=True, eq=False)
class Valuation:
    """The verifier's figures for a feasible design, or for a user's own as it is."""

    design: Design
    npv: float
    aep_kwh: float
    opex_per_year: float
    capex: float
    cable_cost: float
    turbine_aep_kwh: Floats
    unwaked_aeps_kwh: Floats  # [turbine]: if it stood alone
    # These four are by cable, as the design numbers them, so they end with the links.
    cable_costs: Floats
    cable_paths: tuple[Floats, ...]
    cable_lengths_m: Floats
    cable_loss_costs: Floats
    foundation_costs: Floats
    net_aep_kwh: float
    cable_loss_kwh: float
    lcoe_per_kwh: float | None
    substations: tuple[SubstationUse, ...]
    are_fixed: Flags  # [turbine]
    receptors: tuple[ReceptorLevel, ...]
    mean_speeds_ms: Floats | None  # [turbine], if the wind varies
    sales: Sales
    turbine_noise_loss_kwh: Floats  # what the standard mode would make more
    period_names: tuple[str, ...]  # of the design's modes
    turbulence_ratios: Floats | None  # [turbine], if the case has `turbulence`

    @property
    def cable_schedule(self) -> list[dict[str, Any]]:
        """[cable]: its ends, type, load, length and costs."""
        design = self.design
        types = design.all_cable_types
        loads = design.cable_loads
        return [
            {
                "from": design.node_name(start),
                "to": design.node_name(end),
                "type": types[cable],
                "load": loads[cable],
                "length_m": float(self.cable_lengths_m[cable]),
                "cost": float(self.cable_costs[cable]),
                "loss_cost": float(self.cable_loss_costs[cable]),
            }
            for cable, (start, end) in enumerate(design.cable_ends)
        ]

    @property
    def schedule_with_paths(self) -> list[dict[str, Any]]:
        """The same with each cable's points, as `result.json` lists them."""
        rows = zip(self.cable_schedule, self.cable_paths, strict=True)
        return [row | {"path": path.tolist()} for row, path in rows]

    @property
    def links(self) -> tuple[dict[str, Any], ...]:
        """The links' part of that."""
        return tuple(self.schedule_with_paths[len(self.design.parents) :])

    @property
    def export_loss_kwh(self) -> float:
        """The yearly energy that is given up to the export limit."""
        return self.sales.export_loss_kwh

    @property
    def capture_rate(self) -> float:
        """The revenue over that at the plain price."""
        return self.sales.capture_rate

    @property
    def noise_loss_kwh(self) -> float:
        """The yearly energy that is given up to quiet modes and stops."""
        return float(self.turbine_noise_loss_kwh.sum())

    @property
    def modes(self) -> tuple[dict[str, str], ...]:
        """For each turbine, its mode by period; empty if the case has no modes or periods."""
        return tuple(dict(zip(self.period_names, names, strict=True)) for names in self.design.modes)

    @property
    def unwaked_turbine_aep_kwh(self) -> float:
        """The mean of `unwaked_aeps_kwh`."""
        return float(self.unwaked_aeps_kwh.mean())

    @property
    def substation_cost(self) -> float:
        """Of those that are built."""
        return math.fsum(substation.cost or 0.0 for substation in self.substations)

    @property
    def cable_loss_cost(self) -> float:
        """The present value of all the cables' electrical losses."""
        return float(self.cable_loss_costs.sum())

    @property
    def foundation_cost(self) -> float:
        """Of all the turbines."""
        return float(self.foundation_costs.sum())

    @property
    def cabling_cost(self) -> float:
        """What `route` minimizes: the cables, their losses and the substations."""
        return self.cable_cost + self.cable_loss_cost + self.substation_cost

    @property
    def wake_loss(self) -> float:
        """The share of the energy that wakes take, with all the turbines in the standard mode."""
        return self.wake_loss_at(self.aep_kwh + self.noise_loss_kwh)

    def wake_loss_at(self, aep_kwh: float) -> float:
        """The same, if the farm makes this energy, as it does in an audit."""
        unwaked = float(self.unwaked_aeps_kwh.sum())
        return 1 - aep_kwh / unwaked if unwaked else 0.0

    def turbine_wake_losses_at(self, turbine_aep_kwh: Floats) -> Floats:
        """The share that each turbine loses to wakes, if they make these energies."""
        unwaked = self.unwaked_aeps_kwh
        return (unwaked - turbine_aep_kwh) / np.where(unwaked != 0, unwaked, 1.0)


@dataclass(frozen=True)
class Audit:
    """The same design on directions at most 1° apart, with thrust read at the waked speed."""

    aep_kwh: float
    npv: float
    # None in a result that was stored without them.
    wake_loss: float | None = field(default=None, compare=False)
    turbine_aep_kwh: Floats | None = field(default=None, compare=False, repr=False)
    net_aep_kwh: float | None = field(default=None, compare=False)
    noise_loss_kwh: float | None = field(default=None, compare=False)
    turbine_noise_loss_kwh: Floats | None = field(default=None, compare=False, repr=False)
    export_loss_kwh: float | None = field(default=None, compare=False)
    capture_rate: float | None = field(default=None, compare=False)

    @property
    def sales(self) -> Sales:
        """What is exported and paid for."""
        exported_kwh = self.aep_kwh - (self.export_loss_kwh or 0.0)
        rate = 1.0 if self.capture_rate is None else self.capture_rate
        return Sales(self.aep_kwh, exported_kwh, exported_kwh * rate)


@dataclass(frozen=True)
class YieldValue:
    """A design under the user's own yield model."""

    name: str
    aep_kwh: float
    net_aep_kwh: float
    npv: float | None  # None for a layout that lacks its cables, or a price for a foundation
    npv_before_cables: float | None = None
    lcoe_per_kwh: float | None = None


@dataclass(frozen=True, eq=False)
class Baseline:
    """The user's own layout with its own cables or the cheapest found, and what the design gains over it."""

    valuation: Valuation = field(repr=False)
    audit: Audit
    cable_gap: float | None  # its cables could be cheaper by at most this fraction
    gain: float  # audit to audit
    gain_parts: Mapping[str, float]  # from energy, cables, foundations and the number of turbines
    cables_given: bool = False  # they are valued as they are, whatever rules they break
    yield_model: YieldValue | None = None

    @property
    def design(self) -> Design:
        """The user's layout with its cables."""
        return self.valuation.design

    @property
    def npv(self) -> float:
        """In the model that was optimized."""
        return self.valuation.npv


@dataclass(frozen=True, eq=False)
class Alternative:
    """The best design that a run met with another number of turbines, or with other substations."""

    differs: str  # from the run's design, in words
    valuation: Valuation = field(repr=False)
    audit: Audit | None  # None if there was no time for it
    yield_model: YieldValue | None = None

    @property
    def design(self) -> Design:
        """Its turbines and cables."""
        return self.valuation.design

    @property
    def npv(self) -> float:
        """In the model that was optimized."""
        return self.valuation.npv


@dataclass(frozen=True)
class ModelValue:
    """The design audited under one wake model."""

    model: str
    aep_kwh: float
    npv: float
    start_aep_kwh: float | None  # of the layout that is the baseline
    noise_loss_kwh: float = 0.0
    gain: float | None = None  # in NPV over the baseline
