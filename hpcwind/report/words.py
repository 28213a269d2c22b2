"""Figures and verdicts in words, the same in the terminal and on the page."""

import math
import statistics
from collections.abc import Iterator, Sequence

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.doubts import made_up_values
from hpcwind.problem.noise import ReceptorLevel
from hpcwind.problem.patterns import Grid, Pattern
from hpcwind.problem.result import Milestone, RacerReport, Result, lcoe_gap, relative_gap

_WIDE_GAP = 0.02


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


def per_mwh(per_kwh: float | None) -> str:
    """A price per kWh, as one per MWh."""
    return "-" if per_kwh is None else f"{1000 * per_kwh:,.3f}"


def span_text(values: Floats) -> str:
    """The least and the greatest of the values, or just one if they are the same."""
    return " to ".join(dict.fromkeys(f"{each:g}" for each in (values.min(), values.max())))


def standing(now: Milestone) -> str:
    """The best design, the bound and the gap of a running race."""
    if now.lcoe_per_kwh or now.lcoe_bound:
        gap = lcoe_gap(now.lcoe_per_kwh, now.lcoe_bound) if now.lcoe_per_kwh and now.lcoe_bound else None
        return f"LCOE {per_mwh(now.lcoe_per_kwh)}  bound {per_mwh(now.lcoe_bound)}  gap {percent(gap)}"
    gap = None if now.npv is None or now.bound is None else relative_gap(now.npv, now.bound)
    return f"NPV {whole(now.npv)}  bound {whole(now.bound)}  gap {percent(gap)}"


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


def noise_text(receptors: Sequence[ReceptorLevel]) -> str:
    """How the home with the least margin fares."""
    worst, too_loud = (
        min(receptors, key=lambda home: home.margin_db),
        sum(home.is_too_loud for home in receptors),
    )
    state = (
        f"{too_loud} of {len(receptors)} limit(s) broken" if too_loud else f"{len(receptors)} limit(s) kept"
    )
    return (
        f"{state}; the least margin is {round(worst.margin_db, 2) + 0.0:.2f} dB, at {worst.id:.40} "
        "(downwind LAeq, with no margin for uncertainty)"
    )


def verdict(result: Result) -> str:
    """What the bound does and does not show."""
    gap = result.proof_gap
    if result.status == "infeasible":
        return f"Nothing can be built: {result.stop_reason}."
    if result.npv is None:
        return f"No design was found before the run stopped ({result.stop_reason}). One may still exist."
    if gap is None:
        return "The design sells no energy, so it has no LCOE."
    room = whole((result.bound or 0) - result.npv)
    if result.fixed_layout:
        with_losses = ", their losses included" if result.cable_loss_cost else ""
        with_losses += ", with their substations" if result.substation_cost else ""
        return f"Proved: no cables for this layout cost less than {whole(result.cable_bound)}{with_losses}."
    where = "in this area" if result.free_placement else "on these candidate sites"
    if result.objective == "lcoe":
        if gap < 1e-6:
            proved = f"Proved: no design {where} has a lower LCOE"
        else:
            proved = f"Proved: no design {where} breaks even below {per_mwh(result.lcoe_bound)} per MWh"
    elif room == "0":
        proved = f"Proved: no design {where} has a higher NPV"
    else:
        proved = f"Proved: no design {where} is worth more than {room} above this one"
    proved += (
        " in the optimized model. The audit is not part of the proof: another design may do better there."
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
    parts = [
        *([f"builds the {len(result.must_build)} ringed site(s)"] if result.must_build else []),
        *(
            [f"leaves the {len(result.must_leave_empty)} crossed site(s) empty"]
            if result.must_leave_empty
            else []
        ),
    ]
    better = "lower LCOE" if result.objective == "lcoe" else "higher NPV"
    return f"Proved: any design with a {better} as optimized {' and '.join(parts)}." if parts else None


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


def race_columns(result: Result) -> tuple[str, ...]:
    """The header of the race table."""
    figure = "LCOE per MWh" if result.objective == "lcoe" else "NPV"
    return "racer", "rank", "threads", "time (s)", figure, "bound", "gap", "outcome"


def race_row(racer: RacerReport) -> tuple[str, ...]:
    """A racer's cells under `race_columns`."""
    ran = racer.rank is not None
    place = (str(racer.rank), str(racer.threads), f"{racer.seconds:.1f}") if ran else ("-", "-", "-")
    outcome = f"{racer.status}: {racer.detail}" if racer.detail else racer.status
    figures = whole(racer.npv), whole(racer.bound)
    if racer.lcoe_per_kwh or racer.lcoe_bound:
        figures = per_mwh(racer.lcoe_per_kwh), per_mwh(racer.lcoe_bound)
    return racer.name, *place, *figures, percent(racer.gap), outcome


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
        if case.economics.energy_losses:
            yield "Sold", f"{whole(case.economics.net_kwh(audit.aep_kwh) / 1000)} MWh a year"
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
    if case.has_optional_substations:
        built = ", ".join(substation.name for substation in valuation.substations if substation.built)
        yield "Substations", f"{built}, for {whole(valuation.substation_cost)}"
    if valuation.design.parents:
        yield (
            "Cable cost",
            f"{whole(valuation.cable_cost)} for {valuation.cable_lengths_m.sum() / 1000:,.1f} km",
        )
    if valuation.cable_loss_cost:
        yield "Cable losses", whole(valuation.cable_loss_cost)
    if valuation.foundation_cost:
        yield "Foundations", whole(valuation.foundation_cost)
    if valuation.receptors:
        yield "Noise", noise_text(valuation.receptors)
    if result.objective == "lcoe":
        old = f", against the baseline's {per_mwh(baseline.valuation.lcoe_per_kwh)}" if baseline else ""
        yield "LCOE", f"{per_mwh(result.lcoe_per_kwh)} per MWh as optimized{old} (found by {result.found_by})"
        yield (
            "Bound",
            f"{per_mwh(result.lcoe_bound)} (gap {percent(result.gap)}, proved by {result.proved_by})",
        )
        return
    yield "NPV", f"{whole(valuation.npv)} as optimized (found by {result.found_by})"
    name, bound = ("Cable bound", result.cable_bound) if result.fixed_layout else ("Bound", result.bound)
    yield name, f"{whole(bound)} (gap {percent(result.proof_gap)}, proved by {result.proved_by})"
