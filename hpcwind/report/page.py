"""`report.html`: one file with everything in it."""

import base64
import functools
from collections.abc import Iterator
from typing import Any

import jinja2

from hpcwind.io.results.writer import cable_table, cable_type_rows, turbine_rows
from hpcwind.problem.case import Case
from hpcwind.problem.outcome.receptors import SILENCE_DB
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.outcome.valuation import Audit, Baseline, Valuation
from hpcwind.problem.sites.turbulence import HIGHEST_RATIO
from hpcwind.report import numbers, words
from hpcwind.report.alternatives import alternative_row, better_under_the_audit
from hpcwind.report.assumptions import assumptions
from hpcwind.report.energy_steps import energy_steps
from hpcwind.report.flow import wind_map
from hpcwind.report.history import history_plot
from hpcwind.report.layout import paired_pngs
from hpcwind.report.permit import permit_sections
from hpcwind.report.sensitivity import sensitivity
from hpcwind.verifier.valuation import audited_indicators


@functools.cache
def template() -> jinja2.Template:
    """The page's template, which escapes all text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcwind.report", ""), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(
        whole=numbers.whole,
        signed=numbers.signed,
        millions=numbers.millions,
        per_mwh=numbers.per_mwh,
        span=numbers.span_text,
        percent=_unbroken_percent,
        data_url=_data_url,
        decibels=_decibels,
    )
    environment.globals["highest_ratio"] = HIGHEST_RATIO
    environment.globals["plots"] = environment.get_template("plots.html").module
    return environment.get_template("page.html")


def report_html(case: Case, result: Result, layout: bytes | None) -> str:
    """The page for a result. `layout` is its map as PNG, if it has a design."""
    design = (
        _design_sections(case, result, result.valuation, result.audit)
        if result.valuation and result.audit
        else {}
    )
    cautions = words.cautions(case, result)
    return template().render(
        case=case,
        result=result,
        cautions=cautions,
        warnings=[text for text in dict.fromkeys(result.warnings) if text not in cautions],
        assumptions=list(assumptions(case)),
        agreement=words.agreement(result),
        settled_sites=words.settled_sites(result),
        verdict=words.verdict(result),
        proof_sentence=words.proof_sentence(result),
        hints=list(_hints(case, result)),
        solver_columns=words.solver_columns(result),
        solver_rows=[words.solver_row(racer) for racer in result.shown_racers],
        layout=layout,
        **design,
    )


def _hints(case: Case, result: Result) -> Iterator[str]:
    if not result.audit:
        return
    if not result.baseline and not result.fixed_layout:
        yield "To see the gain over a layout of your own, give it as --baseline."
    if not result.yield_model:
        yield "To value the design with your own PyWake or FLORIS model, give that as --yield-model."
    if case.economics.uncertainty is None:
        yield "For P75, P90 and P99, give economics.uncertainty."


def _unbroken_percent(share: float | None) -> str:
    return numbers.percent(share).replace(" ", "\N{NO-BREAK SPACE}")


def _decibels(level_db: float) -> str:
    return f"{level_db:.2f}" if level_db > SILENCE_DB else "silent"


def _data_url(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()


def _design_sections(case: Case, result: Result, valuation: Valuation, audit: Audit) -> dict[str, Any]:
    turbines = valuation.design.turbines
    baseline = result.baseline
    unwaked_kwh = float(valuation.unwaked_aeps_kwh.sum())
    return {
        "audit": audit,
        "shown": result.indicators,
        "energy_steps": energy_steps(case, valuation, audit),
        "sensitivity": sensitivity(case, valuation, audit),
        "cable_types": cable_type_rows(case, valuation),
        "gains": baseline and list(_gains(case, baseline, valuation, audit)),
        "pair": baseline and paired_pngs(case, baseline.valuation, valuation),
        "flow": wind_map(case, turbines),
        "parts": _parts(case, valuation, audit, unwaked_kwh),
        "turbines": (rows := turbine_rows(valuation, audit)),
        "worst_loss": max(1e-3, *(row["audit_wake_loss"] for row in rows)),
        "cables": cable_table(case, valuation),
        "rings": valuation.design.links and words.ring_figures(case, valuation.design),
        "alternatives": [alternative_row(case, each) for each in result.alternatives],
        "better_alternative": better_under_the_audit(case, result),
        **permit_sections(case, valuation, baseline),
        "depths": case.foundations.depths_at(turbines) if case.foundations else None,
        "history": history_plot(result.history, result.seconds, result.goal),
        "pattern": valuation.design.pattern and words.pattern_text(valuation.design.pattern),
        "baseline_lcoe": baseline
        and audited_indicators(case, baseline.valuation, baseline.audit).lcoe_per_mwh,
    }


def _gains(
    case: Case, baseline: Baseline, new: Valuation, audit: Audit
) -> Iterator[tuple[str, float, float, float]]:
    """A part of the NPV, what it is for the baseline and for the design, and the difference. All is money."""
    old = baseline.valuation
    parts = baseline.gain_parts
    old_kwh = baseline.audit.aep_kwh
    new_kwh = audit.aep_kwh
    money = case.economics
    energies = f"{numbers.whole(old_kwh / 1000)} and {numbers.whole(new_kwh / 1000)} MWh a year"
    old_revenue = money.npv(baseline.audit.sales.paid_kwh, 0, 0)
    yield f"Revenue, from {energies}", old_revenue, money.npv(audit.sales.paid_kwh, 0, 0), parts["energy"]
    if case.cables:
        name = "Cables and their losses" if new.cable_loss_cost else "Cables"
        old_cost = -old.cable_cost - old.cable_loss_cost
        new_cost = -new.cable_cost - new.cable_loss_cost
        yield name, old_cost, new_cost, parts["cables"]
    if case.network.has_optional_substations:
        yield "Substations", -old.substation_cost, -new.substation_cost, parts["substations"]
    if case.foundations:
        yield "Foundations", -old.foundation_cost, -new.foundation_cost, parts["foundations"]
    old_cost = -len(old.design) * case.fixed_cost_per_turbine
    new_cost = -len(new.design) * case.fixed_cost_per_turbine
    yield "Turbines and their operation", old_cost, new_cost, parts["turbines"]
    if money.fixed_cost:
        yield "Fixed cost", -money.fixed_cost, -money.fixed_cost, 0.0
    yield "Audited NPV", baseline.audit.npv, audit.npv, baseline.gain


def _parts(case: Case, valuation: Valuation, audit: Audit, unwaked_kwh: float) -> list[tuple[str, float]]:
    money = case.economics
    per_kwh = money.price_per_kwh * money.annuity
    noise_loss_kwh = audit.noise_loss_kwh or 0.0
    sales = audit.sales
    return [
        ("Revenue without wakes", per_kwh * unwaked_kwh),
        ("Wake loss", per_kwh * (audit.aep_kwh + noise_loss_kwh - unwaked_kwh)),
        *([("Quiet modes and stops", -per_kwh * noise_loss_kwh)] if len(case.modes) > 1 else []),
        *([("Export limit", -per_kwh * sales.export_loss_kwh)] if money.export_limit_kw else []),
        *(
            [("Price factors", per_kwh * (sales.paid_kwh - sales.exported_kwh))]
            if case.has_price_factors
            else []
        ),
        *(
            [("Energy not sold", -per_kwh * sales.paid_kwh * money.energy_losses)]
            if money.energy_losses
            else []
        ),
        ("Operation", -valuation.opex_per_year * money.annuity),
        ("Turbines", -len(valuation.design) * money.turbine_cost),
        *([("Foundations", -valuation.foundation_cost)] if case.foundations else []),
        *([("Cables", -valuation.cable_cost)] if case.cables else []),
        *([("Electrical losses", -valuation.cable_loss_cost)] if valuation.cable_loss_cost else []),
        *([("Substations", -valuation.substation_cost)] if case.network.has_optional_substations else []),
        *([("Fixed cost", -money.fixed_cost)] if money.fixed_cost else []),
        ("Audited NPV", audit.npv),
    ]
