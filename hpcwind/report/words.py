"""Figures and verdicts in words, the same in the terminal and on the page."""

import math
import statistics
from collections.abc import Iterator

from hpcwind.advice.unusual_values import made_up_values
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.money.objective import objective_of
from hpcwind.problem.outcome.progress import Milestone, RacerReport
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.sites.patterns import Grid, Pattern
from hpcwind.report.market_words import market_figures
from hpcwind.report.numbers import money, percent, signed, whole
from hpcwind.report.objectives import words_for
from hpcwind.report.permit_words import permit_figures
from hpcwind.verifier.faults import share_after_the_worst_fault

_WIDE_GAP = 0.02


def standing(now: Milestone) -> str:
    """The best design, the bound and the gap of a run that is under way."""
    objective = objective_of(now)
    words = words_for(objective)
    value = words.text(objective.value_of(now))
    bound = words.text(objective.bound_of(now))
    return f"{words.label} {value}  bound {bound}  gap {percent(objective.gap_of(now))}"


def pattern_text(pattern: Pattern) -> str:
    """The grid or the rows that were found."""
    if not isinstance(pattern, Grid):
        return f"rows at {pattern.direction_deg:.1f}°, {pattern.distance_m:,.0f} m apart"
    steps = (
        f"{math.hypot(*step):,.0f} m at {math.degrees(math.atan2(*step)) % 360:.1f}°"
        for step in pattern.steps
    )
    widths = " and ".join(f"{width:,.0f}" for width in pattern.widths_m)
    return f"a grid with steps of {' and '.join(steps)}; its lanes are {widths} m wide"


def inputs_line(case: Case) -> str:
    """Two figures that show at a glance whether the files were read as they were meant."""
    speed = f"{case.wind.mean_speed_ms:.2f} m/s" + (" over the sites" if case.wind.resource else "")
    return f"Mean wind speed {speed}; rated power {case.turbine.rated_kw:,.7g} kW."


def ring_figures(case: Case, design: Design) -> str:
    """How many links the design has, and what they save."""
    share = percent(share_after_the_worst_fault(case, design))
    return f"{len(design.links)}; {share} of the rated power survives the worst fault of one cable"


def proof_sentence(result: Result) -> str:
    """What is proved, in one sentence."""
    gap = result.proof_gap
    if result.status == "infeasible":
        return f"Nothing can be built: {result.stop_reason}."
    if result.npv is None:
        return f"No design was found before the run stopped ({result.stop_reason}). One may still exist."
    if gap is None:
        return "The design sells no energy, so it has no LCOE."
    detours = " The bound allows for any detour." if result.detours else ""
    if result.fixed_layout:
        with_losses = ", their losses included" if result.cable_loss_cost else ""
        with_losses += ", with their substations" if result.substation_cost else ""
        least = whole(result.cable_bound)
        return f"Proved: no cables for this layout cost less than {least}{with_losses}.{detours}"
    where = "in this area" if result.free_placement else "on these candidate sites"
    claim = words_for(result.goal).what_no_design_does(result)
    return f"Proved: no design {where} {claim} in the optimized model.{detours}"


def verdict(result: Result) -> str:
    """What the bound does and does not show."""
    gap = result.proof_gap
    if gap is None or result.fixed_layout:
        return proof_sentence(result)
    proved = (
        f"{proof_sentence(result)} The audit is not part of the proof: another design may do better there."
    )
    if gap < _WIDE_GAP:
        return proved
    return (
        f"{proved} A wide gap does not mean that so much is there to gain, or that the design is poor: it "
        "only marks what has not been ruled out. Without a finished search, the bound sees only part of "
        "the wake loss that every layout must bear. The design is verified, and its NPV exact for the model."
    ) + (
        " `hpcwind solve --help` tells how to prove the choice of nodes on this grid." if result.grid else ""
    )


def settled_sites(result: Result) -> str | None:
    """What the proof shows of single sites."""
    parts = []
    if result.must_build:
        parts.append(f"builds the {len(result.must_build)} ringed site(s)")
    if result.must_leave_empty:
        parts.append(f"leaves the {len(result.must_leave_empty)} crossed site(s) empty")
    better = words_for(result.goal).better
    return f"Proved: any design with a {better} as optimized {' and '.join(parts)}." if parts else None


def agreement(result: Result) -> str | None:
    """For an unproved design: how far apart its annealing runs ended."""
    npvs = sorted((run.npv for run in result.independent_runs), reverse=True)
    if result.status != "feasible" or len(npvs) < 2:
        return None
    second = npvs[0] - npvs[1]
    median = npvs[0] - statistics.median_low(npvs)
    worst = npvs[0] - npvs[-1]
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


def solver_columns(result: Result) -> tuple[str, ...]:
    """The header of the table of solvers."""
    return (
        "solver",
        "rank",
        "threads",
        "time (s)",
        words_for(result.goal).column_title,
        "bound",
        "gap",
        "outcome",
    )


def solver_row(racer: RacerReport) -> tuple[str, ...]:
    """A solver's cells under `solver_columns`."""
    ran = racer.rank is not None
    place = (str(racer.rank), str(racer.threads), f"{racer.seconds:.1f}") if ran else ("-", "-", "-")
    outcome = f"{racer.status}: {racer.detail}" if racer.detail else racer.status
    objective = objective_of(racer)
    words = words_for(objective)
    value = words.text(objective.value_of(racer))
    bound = words.text(objective.bound_of(racer))
    return racer.name, *place, value, bound, percent(racer.gap), outcome


def key_figures(case: Case, result: Result) -> Iterator[tuple[str, str]]:
    """The names and values of the summary: the engineering first, and then the proof."""
    if (own := result.yield_model) and own.npv is not None:
        yield (
            "Your model",
            f"NPV {money(case, own.npv)}, from {whole(own.aep_kwh / 1000)} MWh a year ({own.name:.40})",
        )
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
        if case.economics.energy_losses or case.economics.export_limit_kw:
            yield "Sold", f"{whole(case.economics.net_kwh(audit.sales.exported_kwh) / 1000)} MWh a year"
        yield from market_figures(case, audit, result.exceedance)
    if shown := result.indicators:
        yield (
            "Turbines",
            f"{len(valuation.design)} ({shown.installed_mw:,.5g} MW, "
            f"capacity factor {percent(shown.capacity_factor)})",
        )
        lcoe = "-" if shown.lcoe_per_mwh is None else f"{shown.lcoe_per_mwh:,.2f} per MWh"
        yield "LCOE, IRR", f"{lcoe}, {percent(shown.irr)}"
    if valuation.design.pattern:
        yield "Pattern", pattern_text(valuation.design.pattern)
    if case.network.has_optional_substations:
        built = ", ".join(substation.name for substation in valuation.substations if substation.built)
        yield "Substations", f"{built}, for {whole(valuation.substation_cost)}"
    if valuation.design.parents:
        yield (
            "Cable cost",
            f"{whole(valuation.cable_cost)} for {valuation.cable_lengths_m.sum() / 1000:,.1f} km",
        )
    if valuation.design.links:
        yield "Rings", ring_figures(case, valuation.design)
    if valuation.cable_loss_cost:
        yield "Cable losses", whole(valuation.cable_loss_cost)
    if valuation.foundation_cost:
        yield "Foundations", whole(valuation.foundation_cost)
    lost_kwh = result.audit.noise_loss_kwh if result.audit else valuation.noise_loss_kwh
    yield from permit_figures(case, valuation, lost_kwh or 0.0)
    yield from words_for(result.goal).proof_figures(result)
