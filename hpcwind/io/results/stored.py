"""Version 1 of `result.json`. It is written and read through these types; see docs/results.md.

The keys on the run itself are those of `RunRecord`. Keys are only ever added. A key that was not set is left
out of the file.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.files.text import read_text
from hpcwind.problem.case import Case
from hpcwind.problem.checks import MAX_ENTRIES
from hpcwind.problem.design import Design
from hpcwind.problem.energy.modes import ModeNames
from hpcwind.problem.layout import CablePlan
from hpcwind.problem.money.objective import LCOE, objective_named
from hpcwind.problem.network.substations import substation_id
from hpcwind.problem.outcome.receptors import ReceptorLevel
from hpcwind.problem.outcome.record import RunRecord
from hpcwind.problem.sites.patterns import Grid, Rows
from hpcwind.verifier.cables import cable_paths

FORMAT_VERSION = 1


# The keys that a reader looks for first come first in the file, and the long lists last.
_FIRST_KEYS = ("format_version", "status", "npv", "bound", "gap", "objective", "lcoe_per_kwh", "lcoe_bound")
# Another program's file may have anything under these keys, none of which says what the design is.
_LENIENT_KEYS = (
    "racers",
    "history",
    "wake_models",
    "must_build",
    "must_leave_empty",
    "warnings",
    "cable_types",
    "inputs",
    "currency",
    "crs",
    "wake_model",
    "mean_wind_speed_ms",
    "rated_kw",
)
_NULLABLE_KEYS = ("seconds", "case_hash")


class _Stored(pydantic.BaseModel, frozen=True):
    model_config = pydantic.ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)


class StoredTurbine(_Stored, frozen=True):
    """An entry of `turbines`."""

    id: str
    x: float
    y: float
    aep_kwh: float | None = None
    wake_loss: float | None = None
    audit_aep_kwh: float | None = None
    audit_wake_loss: float | None = None
    fixed: Any = None
    mean_wind_speed_ms: float | None = None
    turbulence_ratio: float | None = None
    modes: dict[str, str] | None = None  # by period


class StoredSubstation(_Stored, frozen=True):
    """An entry of `substations`."""

    id: str
    x: float
    y: float
    built: bool | None = None
    feeders: int | None = None
    cost: float | None = None
    name: str | None = None


class StoredCable(_Stored, frozen=True):
    """An entry of `cables` or of `links`."""

    start: str = pydantic.Field(alias="from")
    to: str
    type: str
    load: int | None = None
    length_m: float | None = None
    cost: float | None = None
    loss_cost: float | None = None
    path: list[tuple[float, float]] | None = None


class StoredAudit(_Stored, frozen=True):
    """`audit`"""

    aep_kwh: float
    npv: float
    wake_loss: float | None = None
    net_aep_kwh: float | None = None
    noise_loss_kwh: float | None = None
    export_loss_kwh: float | None = None
    capture_rate: float | None = None


class StoredCableType(_Stored, frozen=True):
    """An entry of `cable_types`."""

    type: str
    cables: int | None = None
    length_m: float | None = None
    cost: float | None = None
    loss_cost: float | None = None


class StoredFigures(_Stored, frozen=True):
    """What a design is worth. Each is the `Valuation`'s figure of that name, and `verify` checks it."""

    npv: float | None = None
    aep_kwh: float | None = None
    opex_per_year: float | None = None
    capex: float | None = None
    cable_cost: float | None = None
    foundation_cost: float | None = None
    cable_loss_cost: float | None = None
    net_aep_kwh: float | None = None
    substation_cost: float | None = None
    noise_loss_kwh: float | None = None
    export_loss_kwh: float | None = None
    capture_rate: float | None = None


class StoredResult(StoredFigures, RunRecord, frozen=True):
    """A whole result. Only the design is required, so other programs' designs can be checked too."""

    format_version: int = FORMAT_VERSION
    gap: float | None = None
    lcoe_per_kwh: float | None = None
    cable_bound: float | None = None
    cable_gap: float | None = None
    audit: StoredAudit | None = None
    currency: str | None = None
    crs: str | None = None
    wake_model: str | None = None
    mean_wind_speed_ms: float | None = None
    rated_kw: float | None = None
    exact_case_hash: str | None = None
    grid: Grid | None = None
    rows: Rows | None = None
    turbines: list[StoredTurbine]
    substations: list[StoredSubstation] | None = None
    receptors: tuple[ReceptorLevel, ...] = ()
    cables: list[StoredCable] = []
    links: list[StoredCable] = []
    cable_types: tuple[StoredCableType, ...] = ()
    versions: Mapping[str, Any] = {}  # again here, since pydantic does not see a dataclass's default factory
    cables_given: bool = False  # of a baseline: they are the user's, and may break rules
    baseline: "StoredBaseline | None" = None
    alternatives: "tuple[StoredAlternative, ...]" = ()

    @pydantic.field_validator(*_LENIENT_KEYS, *_NULLABLE_KEYS, mode="wrap")
    @classmethod
    def _or_the_default(
        cls, value: Any, validate: Callable[[Any], Any], info: pydantic.ValidationInfo
    ) -> Any:
        try:
            return validate(value)
        except pydantic.ValidationError:
            if value is not None and info.field_name in _NULLABLE_KEYS:
                raise
            return cls.model_fields[info.field_name or ""].default

    @pydantic.field_serializer("receptors")
    def _only_what_the_case_asks_for(self, receptors: tuple[ReceptorLevel, ...]) -> list[dict[str, Any]]:
        return [home.document() for home in receptors]

    def as_document(self) -> dict[str, Any]:
        """The file's content, as plain values."""
        unused = set() if objective_named(self.objective) is LCOE else {"lcoe_per_kwh", "lcoe_bound"}
        document = self.model_dump(
            mode="json",
            by_alias=True,
            exclude_unset=True,
            exclude={
                "inputs": {"__all__": {"notes"}},
                "racers": {"__all__": unused},
                "history": {"__all__": unused},
            },
        )
        for row, racer in zip(document.get("racers", ()), self.racers, strict=True):
            row["gap"] = racer.gap
        figures = {key: document[key] for key in (*_FIRST_KEYS, *FIGURES) if key in document}
        single_values = {key: value for key, value in document.items() if not isinstance(value, list)}
        return figures | single_values | document

    def node_numbers(self, case: Case | None = None) -> dict[str, int]:
        """The number that a `Design` gives each id."""
        count = len(case.substations) if case else MAX_ENTRIES
        names = [s.id for s in self.substations or ()] or list(map(substation_id, range(count)))
        return {name: node for node, name in enumerate([*(turbine.id for turbine in self.turbines), *names])}

    def structure_faults(self, case: Case) -> Iterator[str]:
        """What keeps the lists from describing a design of this case."""
        nodes = self.node_numbers(case)
        if self.substations:
            stated = np.array([(s.x, s.y) for s in self.substations])
            if stated.shape != case.substation_xy.shape or np.abs(stated - case.substation_xy).max() > 1e-6:
                yield "substations: they are not the case's, in the case's order"
        if len(nodes) != len(self.turbines) + len(self.substations or case.substations):
            yield "ids: two nodes have the same id"
        periods = sorted(period.name for period in case.scenarios.periods)
        for turbine in self.turbines if any(turbine.modes for turbine in self.turbines) else ():
            if sorted(turbine.modes or ()) != periods:
                yield f"modes: {turbine.id} must have one for each of the periods {', '.join(periods)}"
        starts = [cable.start for cable in self.cables]
        for turbine in self.turbines:
            if (case.cables or self.cables) and (cables := starts.count(turbine.id)) != 1:
                yield f"connection: {turbine.id} has {cables} outgoing cables, and must have one"
        for cable in (*self.cables, *self.links):
            if nodes.get(cable.start, math.inf) >= len(self.turbines) or cable.to not in nodes:
                yield f"connection: {cable.start}-{cable.to} does not lead from a turbine to a known node"

    @property
    def is_connected(self) -> bool:
        """Whether `design` can be made, which needs less than having no `structure_faults`."""
        starts = {cable.start for cable in self.cables}
        nodes = self.node_numbers()
        all_leave = not self.cables or all(turbine.id in starts for turbine in self.turbines)
        links_are_known = all(link.start in nodes and link.to in nodes for link in self.links)
        return all_leave and links_are_known and all(cable.to in nodes for cable in self.cables)

    def cables_in_order(self) -> list[StoredCable]:
        """For each turbine, the cable that leaves it; and then the links."""
        leaving = {cable.start: cable for cable in self.cables}
        return [leaving[turbine.id] for turbine in self.turbines if self.cables] + self.links

    def design(self, case: Case | None = None) -> Design:
        """The design that the lists describe. Without a case, it keeps their ids as its names."""
        nodes = self.node_numbers(case)
        cables = self.cables_in_order()[: len(self.turbines) if self.cables else 0]
        points = np.array([(turbine.x, turbine.y) for turbine in self.turbines])
        parents = tuple(nodes[cable.to] for cable in cables)
        types = tuple(cable.type for cable in cables)
        names = () if case else tuple(turbine.id for turbine in self.turbines)
        design = Design(
            turbines=points,
            parents=parents,
            cable_types=types,
            names=names,
            pattern=self.grid or self.rows,
            modes=self.mode_names(case),
            links=tuple((nodes[link.start], nodes[link.to]) for link in self.links),
            link_types=tuple(link.type for link in self.links),
        )
        if case and case.routing.detours:
            return replace(design, paths=self._paths(case, design))
        if not case and self.detours and all(cable.path for cable in self.cables_in_order()):
            return replace(design, paths=tuple(np.array(cable.path) for cable in self.cables_in_order()))
        return design

    def _paths(self, case: Case, design: Design) -> tuple[Floats, ...]:
        """A cable that states no path takes the shortest, or runs straight if the ground has none."""
        nodes = design.nodes(case)
        paths = []
        for cable, ends, shortest in zip(
            self.cables_in_order(), design.cable_ends, cable_paths(case, design), strict=True
        ):
            unstated = nodes[list(ends)] if shortest is None else shortest + case.origin
            paths.append(np.array(cable.path) if cable.path else unstated)
        return tuple(paths)

    def mode_names(self, case: Case | None = None) -> ModeNames:
        """The turbines' modes by the case's periods, or else in the file's order; none if any lacks one."""
        by_period = [turbine.modes or {} for turbine in self.turbines]
        periods = (
            [period.name for period in case.scenarios.periods] if case else list(next(iter(by_period), ()))
        )
        if not periods or any(period not in modes for modes in by_period for period in periods):
            return ()
        return tuple(tuple(modes[period] for period in periods) for modes in by_period)

    def cable_plan(self, case: Case) -> CablePlan:
        """Its cables, with the paths and lengths that it states."""
        design = self.design(case)
        cables = self.cables_in_order()
        paths = tuple(np.array(cable.path) if cable.path else None for cable in cables)
        return CablePlan(
            parents=design.parents,
            cable_types=design.cable_types,
            paths=paths,
            lengths_m=tuple(cable.length_m for cable in cables),
            links=design.links,
            link_types=design.link_types,
        )


class StoredBaseline(StoredResult, frozen=True):
    """`baseline`, which is a result of its own."""

    gain: float
    gain_parts: dict[str, float] = {}


class StoredAlternative(StoredResult, frozen=True):
    """An entry of `alternatives`, which is a result of its own."""

    differs: str = ""
    turbine_count: int | None = None
    built_substations: list[str] = []


StoredResult.model_rebuild()
FIGURES = tuple(StoredFigures.model_fields)


def read_result(path: Path) -> StoredResult:
    """Reads a `result.json`. Raises `InputError` if it is none, or is from a newer release."""
    try:
        stored = StoredResult.model_validate_json(read_text(path))
    except pydantic.ValidationError as failure:
        error = failure.errors()[0]
        place = ".".join(map(str, error["loc"])) or "the file"
        raise InputError(
            f"{path}: {place}: {error['msg']}. Give a result.json as `hpcwind solve` writes it."
        ) from None
    if stored.format_version > FORMAT_VERSION:
        raise InputError(
            f"{path}: was written by a newer hpcwind (format {stored.format_version}). Upgrade hpcwind."
        )
    return stored
