"""`result.json` as it is read back."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

from hpcwind.base.errors import InputError
from hpcwind.io.files.text import read_text
from hpcwind.problem.case import MAX_ENTRIES, Case, Source
from hpcwind.problem.design import Design
from hpcwind.problem.finance import Indicators
from hpcwind.problem.layout import CablePlan
from hpcwind.problem.noise import ReceptorLevel
from hpcwind.problem.patterns import Grid, Rows
from hpcwind.problem.result import FinishedRun, Milestone, RacerReport
from hpcwind.problem.substations import substation_id
from hpcwind.problem.valuation import ModelValue

FORMAT_VERSION = 1


def _or_nothing(value: Any, validate: Any) -> Any:
    """Another program's record of its run may have any form."""
    try:
        return validate(value)
    except pydantic.ValidationError:
        return ()


_OR_NOTHING = pydantic.WrapValidator(_or_nothing)


class _Stored(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)


class StoredNode(_Stored):
    """An entry of `turbines` or `substations`."""

    id: str
    x: float
    y: float
    aep_kwh: float | None = None
    wake_loss: float | None = None
    audit_aep_kwh: float | None = None
    audit_wake_loss: float | None = None
    mean_wind_speed_ms: float | None = None
    name: str | None = None  # these four are a substation's
    built: bool | None = None
    feeders: int | None = None
    cost: float | None = None


class StoredCable(_Stored):
    """An entry of `cables`."""

    start: str = pydantic.Field(alias="from")
    to: str
    type: str
    load: int | None = None
    length_m: float | None = None
    cost: float | None = None
    loss_cost: float | None = None
    path: list[tuple[float, float]] | None = None


class StoredAudit(_Stored):
    """`audit`"""

    aep_kwh: float
    npv: float
    wake_loss: float | None = None
    net_aep_kwh: float | None = None


class StoredCableType(_Stored):
    """An entry of `cable_types`."""

    type: str
    cables: int | None = None
    length_m: float | None = None
    cost: float | None = None
    loss_cost: float | None = None


class StoredResult(_Stored):
    """A result as read back. Only the design is required, so other programs' designs can be checked too."""

    format_version: int = FORMAT_VERSION
    status: Literal["optimal", "feasible", "infeasible", "no_solution"] = "feasible"
    turbines: list[StoredNode]
    cables: list[StoredCable] = []
    substations: list[StoredNode] | None = None
    receptors: tuple[ReceptorLevel, ...] = ()
    npv: float | None = None
    bound: float | None = None
    gap: float | None = None
    aep_kwh: float | None = None
    opex_per_year: float | None = None
    capex: float | None = None
    cable_cost: float | None = None
    foundation_cost: float | None = None
    cable_loss_cost: float | None = None
    net_aep_kwh: float | None = None
    substation_cost: float | None = None
    objective: str = "npv"
    lcoe_per_kwh: float | None = None
    lcoe_bound: float | None = None
    grid: Grid | None = None
    rows: Rows | None = None
    cables_given: bool = False  # of a baseline: they are the user's, and may break rules
    cable_bound: float | None = None
    cable_gap: float | None = None
    audit: StoredAudit | None = None
    requested_gap: float | None = None
    fixed_layout: bool = False
    interrupted: bool = False
    case_hash: str | None = None
    exact_case_hash: str | None = None
    found_by: str | None = None
    stop_reason: str = ""
    seconds: float | None = None
    independent_runs: tuple[FinishedRun, ...] = ()
    baseline: "StoredBaseline | None" = None
    alternatives: "tuple[StoredAlternative, ...]" = ()
    indicators: Indicators | None = None
    proved_by: str | None = None
    seed: int = 0
    time_limit: float | None = None
    case_name: str = ""
    free_placement: bool = False
    racers: Annotated[tuple[RacerReport, ...], _OR_NOTHING] = ()
    history: Annotated[tuple[Milestone, ...], _OR_NOTHING] = ()
    wake_models: Annotated[tuple[ModelValue, ...], _OR_NOTHING] = ()
    must_build: Annotated[tuple[tuple[float, float], ...], _OR_NOTHING] = ()
    must_leave_empty: Annotated[tuple[tuple[float, float], ...], _OR_NOTHING] = ()
    warnings: Annotated[tuple[str, ...], _OR_NOTHING] = ()
    cable_types: Annotated[tuple[StoredCableType, ...], _OR_NOTHING] = ()
    inputs: Annotated[tuple[Source, ...], _OR_NOTHING] = ()
    search_seconds: float | None = None
    created: str = ""
    versions: dict[str, Any] = {}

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
        starts = [cable.start for cable in self.cables]
        for turbine in self.turbines:
            if (case.cables or self.cables) and (cables := starts.count(turbine.id)) != 1:
                yield f"connection: {turbine.id} has {cables} outgoing cables, and must have one"
        for cable in self.cables:
            if nodes.get(cable.start, math.inf) >= len(self.turbines) or cable.to not in nodes:
                yield f"connection: {cable.start}-{cable.to} does not lead from a turbine to a known node"

    @property
    def is_connected(self) -> bool:
        """Whether `design` can be made, which needs less than having no `structure_faults`."""
        starts, nodes = {cable.start for cable in self.cables}, self.node_numbers()
        all_leave = not self.cables or all(turbine.id in starts for turbine in self.turbines)
        return all_leave and all(cable.to in nodes for cable in self.cables)

    def cables_in_order(self) -> list[StoredCable]:
        """For each turbine, the cable that leaves it."""
        leaving = {cable.start: cable for cable in self.cables}
        return [leaving[turbine.id] for turbine in self.turbines if self.cables]

    def design(self, case: Case | None = None) -> Design:
        """The design that the lists describe. Without a case, it keeps their ids as its names."""
        nodes, cables = self.node_numbers(case), self.cables_in_order()
        points = np.array([(turbine.x, turbine.y) for turbine in self.turbines])
        parents, types = tuple(nodes[cable.to] for cable in cables), tuple(cable.type for cable in cables)
        names = () if case else tuple(turbine.id for turbine in self.turbines)
        return Design(points, parents, types, names, self.grid or self.rows)

    def cable_plan(self, case: Case) -> CablePlan:
        """Its cables, with the paths and lengths that it states."""
        design, cables = self.design(case), self.cables_in_order()
        paths = tuple(np.array(cable.path) if cable.path else None for cable in cables)
        return CablePlan(design.parents, design.cable_types, paths, tuple(cable.length_m for cable in cables))


class StoredBaseline(StoredResult):
    """`baseline`, which is a result of its own."""

    gain: float
    gain_parts: dict[str, float] = {}


class StoredAlternative(StoredResult):
    """An entry of `alternatives`, which is a result of its own."""

    differs: str = ""


StoredResult.model_rebuild()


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
