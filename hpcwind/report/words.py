"""Figures and verdicts in words, the same in the terminal and on the page."""

import statistics
from collections.abc import Iterator

import numpy as np

from hpcwind.problem.case import Case
from hpcwind.problem.doubts import made_up_values
from hpcwind.problem.result import RacerReport, Result

_WIDE_GAP = 0.02
RACE_COLUMNS = ("racer", "rank", "threads", "time (s)", "NPV", "bound", "gap", "outcome")


def whole(value: float | None) -> str:
    """Rounded, with thousands separators; a dash for None."""
    return "-" if value is None else f"{round(value):,}"


def signed(value: float) -> str:
    """The same, always with a sign."""
    return f"{round(value):+,}"


def money(case: Case, value: float) -> str:
    """The same as `whole`, with the case's currency."""
    return f"{whole(value)} {case.economics.currency}".strip()


def percent(share: float | None) -> str:
    """A share in percent, with more decimals if it is small."""
    if share is None:
        return "-"
    share = round(share, 9) + 0.0
    return f"{100 * share:,.{3 if abs(share) < 0.01 else 1}f} %"


def inputs_line(case: Case) -> str:
    """Two figures that show at a glance whether the files were read as they were meant."""
    return f"Mean wind speed {case.wind.mean_speed_ms:.2f} m/s; rated power {case.turbine.rated_kw:,.7g} kW."


def site_rules(case: Case) -> Iterator[str]:
    """What the case adds to turbines and straight cables, a sentence for each."""
    rules, foundations, neighbours = case.routing, case.foundations, case.neighbours
    if rules.area:
        yield f"Cables keep inside an area of {len(rules.area)} polygon(s)."
    if rules.obstacles:
        yield f"Cables go around {len(rules.obstacles)} obstacle(s)."
    if rules.clearance_m:
        yield f"Cables keep {rules.clearance_m:g} m from every turbine and substation but their own ends."
    if rules.max_cables_per_turbine:
        yield f"A turbine has at most {rules.max_cables_per_turbine} cable(s), its own included."
    if rules.voltage_kv:
        yield f"Electrical losses are counted at {rules.voltage_kv:g} kV."
    if foundations:
        depths = foundations.depths_at(case.sites)
        known = depths[~np.isnan(depths)]
        span = f"; the sites are {known.min():.3g} to {known.max():.3g} m deep" if len(known) else ""
        yield f"Foundations are priced by the nearest of {len(foundations.soundings):,} soundings{span}."
    if neighbours:
        yield (
            f"{len(neighbours.points)} turbines of other farms, with {neighbours.rotor_diameter_m:g} m "
            "rotors, cast wakes."
        )


def verdict(result: Result) -> str:
    """What the bound does and does not show."""
    gap = result.proof_gap
    if result.status == "infeasible":
        return f"Nothing can be built: {result.stop_reason}."
    if gap is None or result.npv is None or result.bound is None:
        return f"No design was found before the run stopped ({result.stop_reason}). One may still exist."
    room = whole(result.bound - result.npv)
    if result.fixed_layout:
        with_losses = ", their losses included" if result.cable_loss_cost else ""
        return f"Proved: no cables for this layout cost less than {whole(result.cable_bound)}{with_losses}."
    where = "in this area" if result.free_placement else "on these candidate sites"
    if room == "0":
        return f"Proved: no design {where} has a higher NPV."
    proved = f"Proved: no design {where} is worth more than {room} above this one."
    if gap < _WIDE_GAP:
        return proved
    return (
        f"{proved} A wide gap does not mean that so much is there to gain, or that the design is poor: it "
        "only marks what has not been ruled out. Without a finished search, the bound sees only part of "
        "the wake loss that every layout must bear. The design is verified, and its NPV exact for the model."
    )


def settled_sites(result: Result) -> str | None:
    """What the proof shows of single sites."""
    parts = [
        *([f"builds the {len(result.must_build)} ringed site(s)"] if result.must_build else []),
        *(
            [f"leaves the {len(result.must_leave_empty)} crossed site(s) empty"]
            if result.must_leave_empty
            else []
        ),
    ]
    return f"Proved: any design with a higher NPV as optimized {' and '.join(parts)}." if parts else None


def agreement(result: Result) -> str | None:
    """For an unproved design: how far apart its annealing runs ended."""
    npvs = sorted((run.npv for run in result.runs), reverse=True)
    if result.status != "feasible" or len(npvs) < 2:
        return None
    second, median, worst = (npvs[0] - npv for npv in (npvs[1], statistics.median_low(npvs), npvs[-1]))
    behind = f"the second ended {whole(second)} below the best"
    if len(npvs) > 2:
        behind += f", the median {whole(median)} and the worst {whole(worst)}"
    return (
        f"Of the {len(npvs)} longest independent runs, each from a random layout, {behind} "
        f"({percent(worst / max(abs(npvs[0]), 1))} of its NPV). "
        "That spread is no bound: another run may end well above all of them."
    )


def cautions(case: Case, result: Result) -> list[str]:
    """The warnings that belong beside the headline figures."""
    return [*made_up_values(case), *result.cautions]


def race_row(racer: RacerReport) -> tuple[str, ...]:
    """A racer's cells under `RACE_COLUMNS`."""
    ran = racer.rank is not None
    place = (str(racer.rank), str(racer.threads), f"{racer.seconds:.1f}") if ran else ("-", "-", "-")
    outcome = f"{racer.status}: {racer.detail}" if racer.detail else racer.status
    return racer.name, *place, whole(racer.npv), whole(racer.bound), percent(racer.gap), outcome


def key_figures(case: Case, result: Result) -> Iterator[tuple[str, str]]:
    """The names and values of the summary: the engineering first, and then the proof."""
    if result.audit:
        yield "Audited NPV", money(case, result.audit.npv)
    if baseline := result.baseline:
        parts = ", ".join(
            f"{name} {signed(gain)}" for name, gain in baseline.gain_parts.items() if round(gain)
        )
        yield "Gain", f"{signed(baseline.gain)} over the baseline" + (f" ({parts})" if parts else "")
    if not (valuation := result.valuation):
        if result.bound is not None:
            yield "Bound", whole(result.bound)
        return
    if audit := result.audit:
        yield "Energy", f"{whole(audit.aep_kwh / 1000)} MWh a year ({percent(audit.wake_loss)} lost to wakes)"
    if shown := result.indicators:
        yield (
            "Turbines",
            f"{len(valuation.design)} ({shown.installed_mw:,.5g} MW, "
            f"capacity factor {percent(shown.capacity_factor)})",
        )
        lcoe = "-" if shown.lcoe_per_mwh is None else f"{shown.lcoe_per_mwh:,.2f} per MWh"
        yield "LCOE, IRR", f"{lcoe}, {percent(shown.irr)}"
    if valuation.design.parents:
        yield (
            "Cable cost",
            f"{whole(valuation.cable_cost)} for {valuation.cable_lengths_m.sum() / 1000:,.1f} km",
        )
    if valuation.cable_loss_cost:
        yield "Cable losses", whole(valuation.cable_loss_cost)
    if valuation.foundation_cost:
        yield "Foundations", whole(valuation.foundation_cost)
    yield "NPV", f"{whole(valuation.npv)} as optimized (found by {result.found_by})"
    name, bound = ("Cable bound", result.cable_bound) if result.fixed_layout else ("Bound", result.bound)
    yield name, f"{whole(bound)} (gap {percent(result.proof_gap)}, proved by {result.proved_by})"
