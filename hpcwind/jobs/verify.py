"""Checking a stored result against its case."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from hpcwind.advice.given_layouts import broken_layout_rules
from hpcwind.base.arrays import Floats
from hpcwind.base.errors import warn
from hpcwind.io.results.stored import FIGURES, StoredBaseline, StoredResult
from hpcwind.io.results.writer import cable_type_rows, turbine_rows
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import TOUCH_M, point_text
from hpcwind.problem.layout import Layout
from hpcwind.problem.money.exceedance import exceedance
from hpcwind.problem.money.objective import LCOE, LCOE_GAP_TOLERANCE
from hpcwind.problem.outcome.record import factors_from
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.verifier.cables import cable_breaches
from hpcwind.verifier.flicker import with_flicker
from hpcwind.verifier.rules import broken_rules, unknown_modes, with_its_modes
from hpcwind.verifier.valuation import audit, audited_indicators, value_as_given, verify


def find_faults(case: Case, stored: StoredResult) -> list[str]:
    """Every broken rule, and every figure that is not what the design gives."""
    if not stored.turbines:
        return [f"count: the result holds no design (its status is {stored.status})"]
    if faults := list(stored.structure_faults(case)):
        return faults
    if case.wake.calibrates and stored.strength_factors:
        case = case.calibrated(factors_from(stored.strength_factors))
    design = replace(stored.design(case), names=tuple(turbine.id for turbine in stored.turbines))
    faults = list(_wrong_baseline(case, stored, stored.baseline)) if stored.baseline else []
    for alternative in stored.alternatives:
        faults += [
            f"alternative ({alternative.differs}): {fault}" for fault in find_faults(case, alternative)
        ]
    if unknown := list(unknown_modes(case, design)):
        return unknown
    design = with_its_modes(case, design)
    if isinstance(stored, StoredBaseline) and stored.cables_given:
        return list(_wrong_figures_as_given(case, stored, design))
    if stored.fixed_layout:
        for concern in broken_layout_rules(case, design.turbines, design.names, design.modes):
            warn(f"the routed layout {concern}")
        case = case.with_fixed_layout(design.turbines, design.modes)
    if broken := broken_rules(_with_its_substation_names(case, stored), design):
        return broken
    valuation = verify(case, design)
    return [*_wrong_figures(case, stored, valuation), *_wrong_claims(case, stored, valuation), *faults]


def _with_its_substation_names(case: Case, stored: StoredResult) -> Case:
    """Another program's result may have ids of its own, which messages use unless the case has names."""
    if not stored.substations:
        return case
    pairs = zip(case.substations, stored.substations, strict=True)
    return replace(case, substations=tuple(replace(own, name=own.name or its.id) for own, its in pairs))


def _wrong_baseline(case: Case, stored: StoredResult, baseline: StoredBaseline) -> Iterator[str]:
    with warnings.catch_warnings(action="ignore"):  # the baseline need not keep the case's count or spacing
        yield from (f"baseline: {fault}" for fault in find_faults(case, baseline))
    if stored.audit and baseline.audit:
        yield from _differences("baseline.", baseline, {"gain": stored.audit.npv - baseline.audit.npv})


def _wrong_figures_as_given(case: Case, stored: StoredResult, design: Design) -> Iterator[str]:
    """A baseline's own cables need keep no rule, but they must be a tree of the case's types."""
    faults = [
        fault for fault in cable_breaches(case, design) if fault.startswith(("connection", "cable type"))
    ]
    if faults:
        yield from faults
        return
    layout = Layout(design.turbines, cables=stored.cable_plan(case), modes=design.modes)
    yield from _wrong_figures(case, stored, value_as_given(case.with_fixed_layout(layout.xy), layout))


def _differences(
    prefix: str, stored: object, true: dict[str, float], tolerance: float = 0.01
) -> Iterator[str]:
    for name, value in true.items():
        stated = getattr(stored, name)
        if stated is not None and not math.isclose(stated, value, rel_tol=1e-9, abs_tol=tolerance):
            yield f"figure: {prefix}{name} is given as {stated:.12g}, but is {value:.12g}"


def _wrong_figures(case: Case, stored: StoredResult, valuation: Valuation) -> Iterator[str]:
    yield from _differences("", stored, {name: getattr(valuation, name) for name in FIGURES})
    yield from _differences("", stored, {"capture_rate": valuation.capture_rate}, 1e-9)
    yield from _differences("", stored, {"lcoe_per_kwh": valuation.lcoe_per_kwh or math.inf}, 0.0)
    for stated_use, use in zip(stored.substations or (), valuation.substations, strict=False):
        if stated_use.built not in (None, use.built):
            yield f"figure: {use.name}'s built is given as {stated_use.built}, but is {use.built}"
        yield from _differences(
            f"{use.name}'s ", stated_use, {"feeders": use.feeders or 0, "cost": use.cost or 0}
        )
    yield from _wrong_receptors(case, stored, valuation)
    audited = audit(case, valuation) if stored.audit else None
    for turbine, row in zip(stored.turbines, turbine_rows(valuation, audited), strict=True):
        for figure, tolerance in (
            ("aep_kwh", 0.01),
            ("wake_loss", 1e-6),
            ("speed_ms", 1e-6),
            ("ratio", 1e-6),
        ):
            true = {key: value for key, value in row.items() if key.endswith(figure)}
            yield from _differences(f"{turbine.id}'s ", turbine, true, tolerance)
    laid = {row.pop("type"): row for row in cable_type_rows(case, valuation)}
    for kind in stored.cable_types:
        yield from _differences(f"the cables of type {kind.type}: ", kind, laid.get(kind.type, {"cables": 0}))
    for cable, row, path in zip(
        stored.cables_in_order(), valuation.cable_schedule, valuation.cable_paths, strict=True
    ):
        name = f"the {'cable' if row['load'] else 'link'} from {cable.start}"
        true = {key: row[key] for key in ("load", "length_m", "cost", "loss_cost")}
        yield from _differences(f"{name}: ", cable, true)
        if cable.path is not None and not _is_same_path(cable.path, path):
            yield f"path: {name} should run through {', '.join(map(point_text, path))}"
    if audited:
        yield from _differences("audit.", stored.audit, {"aep_kwh": audited.aep_kwh, "npv": audited.npv})
        yield from _differences("audit.", stored.audit, {"net_aep_kwh": audited.net_aep_kwh or 0.0})
        yield from _differences("audit.", stored.audit, {"noise_loss_kwh": audited.noise_loss_kwh or 0.0})
        yield from _differences("audit.", stored.audit, {"wake_loss": audited.wake_loss or 0.0}, 1e-6)
        yield from _differences("audit.", stored.audit, {"export_loss_kwh": audited.export_loss_kwh or 0.0})
        yield from _differences("audit.", stored.audit, {"capture_rate": audited.sales.capture_rate}, 1e-9)
        for name, level in (exceedance(case.economics, audited.sales, audited.npv) or {}).items():
            if stored.exceedance and name in stored.exceedance:
                yield from _differences(f"exceedance.{name}.", stored.exceedance[name], vars(level))
        if stored.indicators:
            true = vars(audited_indicators(case, valuation, audited))
            yield from _differences(
                "", stored.indicators, {k: v for k, v in true.items() if v is not None}, 1e-6
            )


def _wrong_receptors(case: Case, stored: StoredResult, valuation: Valuation) -> Iterator[str]:
    homes = valuation.receptors
    if any(stated.flicker_hours is not None for stated in stored.receptors):
        homes = with_flicker(case, valuation.design.turbines, homes)
    if stored.receptors and len(stored.receptors) != len(homes):
        yield f"receptors: {len(stored.receptors)} are given, but the case has {len(homes)}"
        return
    # A minute at the shadow's edge may round otherwise on another machine.
    tolerances = {
        "x": 1e-3,
        "y": 1e-3,
        "level_db": 1e-3,
        "limit_db": 1e-3,
        "flicker_hours": 0.05,
        "flicker_minutes": 1,
    }
    for stated, home in zip(stored.receptors, homes, strict=False):
        for name, tolerance in tolerances.items():
            if getattr(home, name) is not None:
                yield from _differences(f"{home.id}'s ", stated, {name: getattr(home, name)}, tolerance)
        for period, level in stated.periods.items():
            if period in home.periods:
                yield from _differences(f"{home.id}'s {period} ", level, vars(home.periods[period]), 1e-3)
            else:
                yield f"receptors: {home.id} has a level for '{period:.40}', which is no period of the case"


def _is_same_path(stated: list[tuple[float, float]], path: Floats) -> bool:
    """A corner that a path only grazes may be listed or not."""
    if len(stated) < 2 or np.abs(np.array(stated)[[0, -1]] - path[[0, -1]]).max() > TOUCH_M:
        return False
    return bool(shapely.hausdorff_distance(shapely.LineString(stated), shapely.LineString(path)) <= TOUCH_M)


def _wrong_claims(case: Case, stored: StoredResult, valuation: Valuation) -> Iterator[str]:
    """A bound cannot be proved again here, but it must fit the design, the gap and the case."""
    if stored.status in ("infeasible", "no_solution"):
        yield f"status: is {stored.status}, but the result holds a design"
    if stored.lcoe_bound is not None and valuation.lcoe_per_kwh:
        yield from _wrong_lcoe_claims(stored, valuation.lcoe_per_kwh, stored.lcoe_bound)
        _doubt_the_hashes(case, stored)
        return
    if stored.bound is None:
        if stored.status == "optimal":
            yield "status: is optimal, but there is no bound"
        return
    if stored.bound < valuation.npv - 0.01:
        yield f"bound: {stored.bound:.12g} is below the design's NPV of {valuation.npv:.12g}"
    result = Result(bound=stored.bound, valuation=valuation, fixed_layout=stored.fixed_layout)
    gaps = {"gap": result.gap or 0.0} | (
        {"cable_gap": result.cable_gap or 0.0} if stored.fixed_layout else {}
    )
    yield from _differences("", stored, gaps, 1e-7)
    gap, scale = (
        (gaps["cable_gap"], valuation.cabling_cost) if stored.fixed_layout else (gaps["gap"], valuation.npv)
    )
    rounding = 2e-9 * (valuation.capex + abs(valuation.npv)) / max(abs(scale), 1)
    if (
        stored.status == "optimal"
        and stored.requested_gap is not None
        and gap > stored.requested_gap + rounding
    ):
        yield f"status: is optimal, but the gap {gap:.3g} exceeds the requested {stored.requested_gap:g}"
    _doubt_the_hashes(case, stored)


def _wrong_lcoe_claims(stored: StoredResult, lcoe: float, bound: float) -> Iterator[str]:
    if (gap := LCOE.gap(lcoe, bound)) < -1e-9:
        yield f"bound: {bound:.12g} is above the design's LCOE of {lcoe:.12g}"
    yield from _differences("", stored, {"gap": gap}, 1e-7)
    wanted = stored.requested_gap
    if stored.status == "optimal" and wanted is not None and gap > wanted + 2 * LCOE_GAP_TOLERANCE:
        yield f"status: is optimal, but the gap {gap:.3g} exceeds the requested {wanted:g}"


def _doubt_the_hashes(case: Case, stored: StoredResult) -> None:
    hashes = ((stored.case_hash, case.fingerprint), (stored.exact_case_hash, case.exact_fingerprint))
    if any(stated and stated != true for stated, true in hashes):
        warn("the result was made for another case (the hashes differ), so its bound may not hold here")
