"""`report.html`: one file with everything in it."""

import base64
from typing import Any

import jinja2

from hpcwind.io.result_file import cable_rows, turbine_rows
from hpcwind.problem.case import Case
from hpcwind.problem.result import Result, Valuation
from hpcwind.report import words
from hpcwind.report.charts import history_png


def report_html(case: Case, result: Result, layout: bytes | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcwind.report", ""), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(whole=words.whole, percent=words.percent, data_url=_data_url)
    return environment.get_template("page.html").render(
        case=case,
        result=result,
        rules=list(words.site_rules(case)),
        agreement=words.agreement(result),
        inputs=words.inputs_line(case),
        verdict=words.verdict(result),
        race_columns=words.RACE_COLUMNS,
        race_rows=[words.race_row(racer) for racer in result.racers],
        layout=layout,
        history=history_png(result.history, result.seconds) if result.valuation and result.history else None,
        **(_design_tables(case, result.valuation) if result.valuation else {}),
    )


def _data_url(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()


def _design_tables(case: Case, valuation: Valuation) -> dict[str, Any]:
    money, count = case.economics, len(valuation.design)
    per_kwh = money.annuity * money.price_per_kwh
    unwaked_kwh = count * valuation.unwaked_turbine_aep_kwh
    parts = [
        ("Revenue without wakes", unwaked_kwh * per_kwh),
        ("Wake loss", (valuation.aep_kwh - unwaked_kwh) * per_kwh),
        ("Operation", -valuation.opex_per_year * money.annuity),
        ("Turbines", -count * money.turbine_cost),
        *([("Foundations", -valuation.foundation_cost)] if case.foundations else []),
        *([("Cables", -valuation.cable_cost)] if case.cables else []),
        *([("Electrical losses", -valuation.cable_loss_cost)] if valuation.cable_loss_cost else []),
        ("Net present value", valuation.npv),
    ]
    return {
        "parts": parts,
        "largest_part": max(abs(value) for _, value in parts) or 1,
        "turbines": turbine_rows(valuation),
        "worst_loss": max(float(valuation.turbine_wake_loss.max()), 1e-3),
        "cables": cable_rows(valuation),
        "depths": case.foundations.depths_at(valuation.design.turbines) if case.foundations else None,
    }
