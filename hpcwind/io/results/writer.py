"""Writing `result.json`."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from hpcwind.io.results.stored import FORMAT_VERSION, StoredResult
from hpcwind.problem.case import Case, Source
from hpcwind.problem.design import Design, loads_of
from hpcwind.problem.patterns import Grid, Rows
from hpcwind.problem.result import Result
from hpcwind.problem.valuation import Alternative, Audit, Baseline, Valuation
from hpcwind.verifier.valuation import substation_uses

FIGURES = ("npv", "aep_kwh", "opex_per_year", "capex", "cable_cost", "foundation_cost", "cable_loss_cost")
LATER_FIGURES = ("net_aep_kwh", "substation_cost")  # tables have them last, so that no column moves


def turbine_rows(valuation: Valuation, audit: Audit | None = None) -> list[dict[str, Any]]:
    """Each turbine's place, and its energy as optimized and, if there is an audit, as audited."""
    design, audited_kwh = valuation.design, audit.turbine_aep_kwh if audit else None
    columns: dict[str, Any] = {"x": design.turbines[:, 0], "y": design.turbines[:, 1]}
    for prefix, energy in (("", valuation.turbine_aep_kwh), ("audit_", audited_kwh)):
        if energy is not None:
            columns[f"{prefix}aep_kwh"] = energy
            columns[f"{prefix}wake_loss"] = valuation.turbine_wake_losses_at(energy)
    if valuation.are_fixed.any():
        columns["fixed"] = valuation.are_fixed
    if valuation.mean_speeds_ms is not None:
        columns["mean_wind_speed_ms"] = valuation.mean_speeds_ms
    return [
        {"id": design.node_name(turbine)} | {name: values[turbine].item() for name, values in columns.items()}
        for turbine in range(len(design))
    ]


def cable_rows(valuation: Valuation) -> list[dict[str, Any]]:
    """Each cable's ends, type, load, length and costs."""
    design = valuation.design
    loads, lengths = loads_of(design.parents), valuation.cable_lengths_m
    return [
        {
            "from": design.node_name(turbine),
            "to": design.node_name(parent),
            "type": design.cable_types[turbine],
            "load": loads[turbine],
            "length_m": float(lengths[turbine]),
            "cost": float(valuation.cable_costs[turbine]),
            "loss_cost": float(valuation.cable_loss_costs[turbine]),
        }
        for turbine, parent in enumerate(design.parents)
    ]


def cable_table(case: Case, valuation: Valuation) -> list[dict[str, Any]]:
    """The `cable_rows` as people read them, with the substations' names in the place of their ids."""
    design = valuation.design
    rows = zip(cable_rows(valuation), design.parents, strict=True)
    return [row | {"to": design.label(case, parent)} for row, parent in rows]


def cable_type_rows(case: Case, valuation: Valuation) -> list[dict[str, Any]]:
    """What is laid of each type, in the case's order."""
    cables, rows = cable_rows(valuation), []
    for kind in case.cables:
        laid = [cable for cable in cables if cable["type"] == kind.name]
        sums = {name: math.fsum(cable[name] for cable in laid) for name in ("length_m", "cost", "loss_cost")}
        rows.append({"type": kind.name, "cables": len(laid), **sums})
    return rows


def source_row(source: Source) -> dict[str, Any]:
    """An entry of `inputs`."""
    return {"role": source.role, "path": str(source.path), "sha256": source.sha256}


def _cables_with_paths(valuation: Valuation) -> list[dict[str, Any]]:
    rows = zip(cable_rows(valuation), valuation.cable_paths, strict=True)
    return [row | {"path": path.tolist()} for row, path in rows]


def _audit_figures(audit: Audit) -> dict[str, Any]:
    return {
        "aep_kwh": audit.aep_kwh,
        "npv": audit.npv,
        "wake_loss": audit.wake_loss,
        "net_aep_kwh": audit.net_aep_kwh,
    }


def substation_rows(case: Case, valuation: Valuation | None) -> list[dict[str, Any]]:
    """All the case's, in its order. Without a design, only the standing ones count as built."""
    uses = valuation.substations if valuation else substation_uses(case, Design(np.zeros((0, 2)), (), ()))
    return list(map(asdict, uses))


def receptor_rows(valuation: Valuation | None) -> list[dict[str, Any]]:
    """Each home's place, level and limit."""
    return list(map(asdict, valuation.receptors)) if valuation else []


def _without_unused_lcoe(row: dict[str, Any], result: Result) -> dict[str, Any]:
    return row if result.objective == "lcoe" else {k: v for k, v in row.items() if not k.startswith("lcoe")}


def _baseline_document(case: Case, baseline: Baseline) -> dict[str, Any]:
    """A result of its own, as `route` would give it."""
    valuation = baseline.valuation
    return {
        "gain": baseline.gain,
        "gain_parts": dict(baseline.gain_parts),
        **{name: getattr(valuation, name) for name in (*FIGURES, *LATER_FIGURES, "lcoe_per_kwh")},
        "audit": _audit_figures(baseline.audit),
        "cable_gap": baseline.cable_gap,
        "cables_given": baseline.cables_given,
        "fixed_layout": True,
        "case_hash": case.with_fixed_layout(valuation.design.turbines).fingerprint,
        "turbines": turbine_rows(valuation, baseline.audit),
        "substations": substation_rows(case, valuation),
        "receptors": receptor_rows(valuation),
        "cables": _cables_with_paths(valuation),
    }


def _alternative_document(case: Case, alternative: Alternative, result: Result) -> dict[str, Any]:
    """A result of its own, which `verify` checks and `--resume` takes up."""
    valuation = alternative.valuation
    pattern = valuation.design.pattern
    return {
        "differs": alternative.differs,
        "turbine_count": len(valuation.design),
        "built_substations": [use.name for use in valuation.substations if use.built],
        **{name: getattr(valuation, name) for name in (*FIGURES, *LATER_FIGURES, "lcoe_per_kwh")},
        "audit": _audit_figures(alternative.audit) if alternative.audit else None,
        "fixed_layout": result.fixed_layout,
        "grid": asdict(pattern) if isinstance(pattern, Grid) else None,
        "rows": asdict(pattern) if isinstance(pattern, Rows) else None,
        "turbines": turbine_rows(valuation, alternative.audit),
        "substations": substation_rows(case, valuation),
        "cables": _cables_with_paths(valuation),
    }


def result_document(case: Case, result: Result) -> dict[str, Any]:
    """All of `result.json`, as plain values; see docs/results.md."""
    valuation = result.valuation
    cables_only = (
        {"cable_bound": result.cable_bound, "cable_gap": result.cable_gap} if result.fixed_layout else {}
    )
    run = (
        "found_by",
        "proved_by",
        "stop_reason",
        "interrupted",
        "seconds",
        "search_seconds",
        "created",
        "requested_gap",
        "time_limit",
        "seed",
    )
    return {
        "format_version": FORMAT_VERSION,
        "status": result.status,
        "npv": result.npv,
        "bound": result.bound,
        "gap": result.gap,
        "objective": result.objective,
        "lcoe_per_kwh": result.lcoe_per_kwh,
        "lcoe_bound": result.lcoe_bound,
        **{name: getattr(result, name) for name in (*FIGURES, *LATER_FIGURES)},
        **cables_only,
        "audit": _audit_figures(result.audit) if result.audit else None,
        "indicators": asdict(result.indicators) if result.indicators else None,
        "currency": case.economics.currency or None,
        "crs": case.crs,
        "grid": result.grid and asdict(result.grid),
        "rows": result.rows and asdict(result.rows),
        "turbines": turbine_rows(valuation, result.audit) if valuation else [],
        "substations": substation_rows(case, valuation),
        "receptors": receptor_rows(valuation),
        "cables": _cables_with_paths(valuation) if valuation else [],
        "cable_types": cable_type_rows(case, valuation) if valuation else [],
        "baseline": _baseline_document(case, result.baseline) if result.baseline else None,
        "alternatives": [_alternative_document(case, each, result) for each in result.alternatives],
        "must_build": list(map(list, result.must_build)),
        "must_leave_empty": list(map(list, result.must_leave_empty)),
        "racers": [
            _without_unused_lcoe(asdict(racer), result) | {"gap": racer.gap} for racer in result.racers
        ],
        **{name: getattr(result, name) for name in run},
        "fixed_layout": result.fixed_layout,
        "wake_model": case.wake.model,
        "case_name": result.case_name,
        "case_hash": result.case_hash,
        "exact_case_hash": case.exact_fingerprint,
        "mean_wind_speed_ms": case.wind.mean_speed_ms,
        "rated_kw": case.turbine.rated_kw,
        "inputs": list(map(source_row, result.inputs)),
        "warnings": list(result.warnings),
        "versions": dict(result.versions),
        "free_placement": result.free_placement,
        "independent_runs": [asdict(run) for run in result.runs],
        "wake_models": [asdict(value) for value in result.wake_models],
        "history": [_without_unused_lcoe(asdict(milestone), result) for milestone in result.history],
    }


def result_text(case: Case, result: Result) -> str:
    """The same as JSON."""
    return json.dumps(result_document(case, result), indent=1, allow_nan=False) + "\n"


def stored_form(case: Case, result: Result) -> StoredResult:
    """As if it had been written and read back. The case need not be the one that it was made for."""
    return StoredResult.model_validate(result_document(case, result) | {"exact_case_hash": None})
