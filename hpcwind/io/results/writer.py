"""Writing `result.json`."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from hpcwind.io.results.stored import (
    FIGURES,
    FORMAT_VERSION,
    StoredAlternative,
    StoredAudit,
    StoredBaseline,
    StoredCableType,
    StoredResult,
)
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.outcome.record import recorded_values
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.outcome.valuation import Alternative, Audit, Baseline, Valuation
from hpcwind.problem.sites.patterns import Grid, Rows
from hpcwind.verifier.valuation import substation_uses

# The columns of the tables that list several results. The later ones come last there, so that no column
# moves.
FIRST_COLUMNS = (
    "npv",
    "aep_kwh",
    "opex_per_year",
    "capex",
    "cable_cost",
    "foundation_cost",
    "cable_loss_cost",
)
LATER_COLUMNS = tuple(name for name in FIGURES if name not in FIRST_COLUMNS)


def turbine_rows(valuation: Valuation, audit: Audit | None = None) -> list[dict[str, Any]]:
    """Each turbine's place, and its energy as optimized and, if there is an audit, as audited."""
    design = valuation.design
    columns: dict[str, Any] = {"x": design.turbines[:, 0], "y": design.turbines[:, 1]}
    for prefix, figures in (("", valuation), ("audit_", audit)):
        if figures and figures.turbine_aep_kwh is not None:
            lost_kwh = figures.turbine_noise_loss_kwh
            in_standard_kwh = figures.turbine_aep_kwh + (0.0 if lost_kwh is None else lost_kwh)
            columns[f"{prefix}aep_kwh"] = figures.turbine_aep_kwh
            columns[f"{prefix}wake_loss"] = valuation.turbine_wake_losses_at(in_standard_kwh)
    if valuation.are_fixed.any():
        columns["fixed"] = valuation.are_fixed
    if valuation.mean_speeds_ms is not None:
        columns["mean_wind_speed_ms"] = valuation.mean_speeds_ms
    if valuation.turbulence_ratios is not None:
        columns["turbulence_ratio"] = valuation.turbulence_ratios
    rows = [
        {"id": design.node_name(turbine)} | {name: values[turbine].item() for name, values in columns.items()}
        for turbine in range(len(design))
    ]
    for row, modes in zip(rows, valuation.modes, strict=False):
        row["modes"] = modes
    return rows


def turbine_table(valuation: Valuation, audit: Audit | None = None) -> list[dict[str, Any]]:
    """The `turbine_rows` for a table, with a column for each period's mode."""
    rows = turbine_rows(valuation, audit)
    for row in rows:
        row |= {f"mode_{period}": mode for period, mode in row.pop("modes", {}).items()}
    return rows


def cable_table(case: Case, valuation: Valuation) -> list[dict[str, Any]]:
    """The cable schedule as people read it, with the substations' names in the place of their ids."""
    design = valuation.design
    rows = zip(valuation.cable_schedule, design.cable_ends, strict=True)
    return [row | {"to": design.label(case, end)} for row, (_, end) in rows]


def cable_type_rows(case: Case, valuation: Valuation) -> list[dict[str, Any]]:
    """What is laid of each type, in the case's order."""
    cables = valuation.cable_schedule
    rows = []
    for kind in case.cables:
        laid = [cable for cable in cables if cable["type"] == kind.name]
        sums = {name: math.fsum(cable[name] for cable in laid) for name in ("length_m", "cost", "loss_cost")}
        rows.append({"type": kind.name, "cables": len(laid), **sums})
    return rows


def substation_rows(case: Case, valuation: Valuation | None) -> list[dict[str, Any]]:
    """All the case's, in its order. Without a design, only the standing ones count as built."""
    uses = valuation.substations if valuation else substation_uses(case, Design(np.zeros((0, 2)), (), ()))
    return list(map(asdict, uses))


def receptor_rows(valuation: Valuation | None) -> list[dict[str, Any]]:
    """Each home's place, levels, limits and flicker, with columns for each period."""
    rows = [home.document() for home in valuation.receptors] if valuation else []
    for row in rows:
        for period, figures in row.pop("periods", {}).items():
            row |= {f"{name}_{period}": value for name, value in figures.items()}
    return rows


def _design_values(case: Case, valuation: Valuation | None, audit: Audit | None) -> dict[str, Any]:
    """The keys that a result, its baseline and its alternatives have in common."""
    return {
        **{name: getattr(valuation, name) if valuation else None for name in FIGURES},
        "audit": StoredAudit.model_validate(audit, from_attributes=True) if audit else None,
        "turbines": turbine_rows(valuation, audit) if valuation else [],
        "substations": substation_rows(case, valuation),
        "cables": valuation.schedule_with_paths[: len(valuation.design)] if valuation else [],
        "links": valuation.links if valuation else [],
    }


def _stored_baseline(case: Case, baseline: Baseline) -> StoredBaseline:
    """A result of its own, as `route` would give it."""
    valuation = baseline.valuation
    return StoredBaseline(
        **_design_values(case, valuation, baseline.audit),
        gain=baseline.gain,
        yield_model=baseline.yield_model,
        gain_parts=dict(baseline.gain_parts),
        lcoe_per_kwh=valuation.lcoe_per_kwh,
        cable_gap=baseline.cable_gap,
        cables_given=baseline.cables_given,
        fixed_layout=True,
        case_hash=case.with_fixed_layout(valuation.design.turbines, valuation.design.modes).fingerprint,
        receptors=valuation.receptors,
    )


def _stored_alternative(case: Case, alternative: Alternative, fixed_layout: bool) -> StoredAlternative:
    """A result of its own, which `verify` checks and `--resume` takes up."""
    valuation = alternative.valuation
    pattern = valuation.design.pattern
    return StoredAlternative(
        **_design_values(case, valuation, alternative.audit),
        differs=alternative.differs,
        yield_model=alternative.yield_model,
        turbine_count=len(valuation.design),
        built_substations=[use.name for use in valuation.substations if use.built],
        lcoe_per_kwh=valuation.lcoe_per_kwh,
        fixed_layout=fixed_layout,
        grid=pattern if isinstance(pattern, Grid) else None,
        rows=pattern if isinstance(pattern, Rows) else None,
    )


def stored_result(case: Case, result: Result) -> StoredResult:
    """A result of this case, as `result.json` holds it."""
    valuation = result.valuation
    cable_proof: dict[str, Any] = {}
    if result.fixed_layout:
        cable_proof = {"cable_bound": result.cable_bound, "cable_gap": result.cable_gap}
    cable_types = cable_type_rows(case, valuation) if valuation else []
    return StoredResult(
        **recorded_values(result),
        **_design_values(case, valuation, result.audit),
        **cable_proof,
        format_version=FORMAT_VERSION,
        gap=result.gap,
        lcoe_per_kwh=result.lcoe_per_kwh,
        currency=case.economics.currency or None,
        crs=case.crs,
        wake_model=case.wake.model,
        mean_wind_speed_ms=case.wind.mean_speed_ms,
        rated_kw=case.turbine.rated_kw,
        exact_case_hash=case.exact_fingerprint,
        grid=result.grid,
        rows=result.rows,
        receptors=result.receptors,
        cable_types=tuple(StoredCableType(**row) for row in cable_types),
        baseline=_stored_baseline(case, result.baseline) if result.baseline else None,
        alternatives=tuple(
            _stored_alternative(case, each, result.fixed_layout) for each in result.alternatives
        ),
    )


def result_text(case: Case, result: Result) -> str:
    """The text of `result.json`."""
    return json.dumps(stored_result(case, result).as_document(), indent=1, allow_nan=False) + "\n"


def stored_form(case: Case, result: Result) -> StoredResult:
    """The `stored_result` for the verifier. The case need not be the one that the result was made for."""
    return stored_result(case, result).model_copy(update={"exact_case_hash": None})
