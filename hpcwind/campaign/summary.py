"""A campaign's table and plots."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from hpcwind.base.files import safe_name
from hpcwind.campaign.plan import Campaign, value_text
from hpcwind.campaign.ranking import in_order_of_rank, variant_ranks
from hpcwind.campaign.state import RunState, read_state
from hpcwind.io.results.writer import FIRST_COLUMNS, LATER_COLUMNS
from hpcwind.io.tables.writer import csv_text
from hpcwind.jobs.output import unreceipted
from hpcwind.jobs.output.ownership import OutputFolder

_TABLE = "summary.csv"
_VARIANTS_CHART = "variants.png"


def make_way_for_summary(campaign: Campaign, output: OutputFolder) -> None:
    """Raises `InputError` if a file that is not hpcwind's stands where the table or a plot will."""
    plots = list(map(_plot_name, campaign.swept_keys))
    earlier = unreceipted.of_a_campaign(output, plots)
    chart = [_VARIANTS_CHART] if campaign.has_variants else []
    output.check([_TABLE, *plots, *chart], campaign.inputs, earlier)
    output.set_aside(earlier)


def _plot_name(key: str) -> str:
    return f"npv-{safe_name(key)}.png"


def write_summary(campaign: Campaign, output: OutputFolder) -> list[RunState]:
    """Writes the table and the plots, and returns the states that they show."""
    written = None
    # Another copy of the command may finish a run meanwhile, and its newer summary must not be lost.
    while (states := [read_state(output.path, run) for run in campaign.runs]) and [
        s.state for s in states
    ] != written:
        output.write(_TABLE, csv_text(_rows(campaign, states)))
        for key in campaign.swept_keys:
            output.write(_plot_name(key), _plot(campaign, states, key))
        if campaign.has_variants:
            output.write(_VARIANTS_CHART, _variants_chart(campaign, states))
        written = [state.state for state in states]
    return states


def _number_or_text(value: Any) -> float | str:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return value_text(value)
    return value_text(value) if not math.isfinite(number) else int(number) if number.is_integer() else number


def _rows(campaign: Campaign, states: Sequence[RunState]) -> list[dict[str, Any]]:
    rows = []
    ranks = variant_ranks(campaign, states)
    for index in in_order_of_rank(campaign, ranks):
        run = campaign.runs[index]
        state = states[index]
        result = state.result
        audit, shown = (result.audit, result.indicators) if result else (None, None)
        figures = {
            name: getattr(result, name, None)
            for name in ("status", "npv", "bound", "gap", *FIRST_COLUMNS, "seconds")
        }
        rows.append(
            {
                "case": run.source,
                **({"variant": run.variant, "rank": ranks[index]} if campaign.has_variants else {}),
                **{key: _number_or_text(value) for key, value in run.values.items()},
                "state": state.state,
                **figures,
                "turbines": len(result.turbines) if result else None,
                "audit_npv": audit.npv if audit else None,
                "mean_wind_speed_ms": run.case.wind.mean_speed_ms,
                "rated_kw": run.case.turbine.rated_kw,
                "audit_aep_kwh": audit.aep_kwh if audit else None,
                "audit_wake_loss": audit.wake_loss if audit else None,
                **{name: getattr(shown, name, None) for name in ("capacity_factor", "lcoe_per_mwh", "irr")},
                "stop_reason": result.stop_reason if result else None,
                "folder": f"runs/{run.name}",
                "error": state.error,
                **{
                    name: getattr(result, name, None)
                    for name in ("net_aep_kwh", "substation_cost", "lcoe_per_kwh", "lcoe_bound")
                },
                "built_substations": " ".join(s.id for s in result.substations or () if s.built)
                if result
                else None,
                **{name: getattr(result, name, None) for name in LATER_COLUMNS},
                **{
                    f"{name}_npv": level.npv for name, level in ((result and result.exceedance) or {}).items()
                },
            }
        )
    return rows


def _variants_chart(campaign: Campaign, states: Sequence[RunState]) -> bytes:
    from hpcwind.report.charts import VariantBar, variants_png  # matplotlib takes long to load

    has_one_case = len({run.source for run in campaign.runs}) == 1
    bars = []
    for index in in_order_of_rank(campaign, variant_ranks(campaign, states)):
        run = campaign.runs[index]
        result = states[index].result
        if result and result.audit:
            label = run.label.removeprefix(f"{run.source} ") if has_one_case else run.label
            p90 = result.exceedance["p90"].npv if result.exceedance else None
            bars.append(VariantBar(label=label, variant=run.variant or "", npv=result.audit.npv, p90_npv=p90))
    return variants_png(bars)


def _plot(campaign: Campaign, states: Sequence[RunState], key: str) -> bytes:
    numeric = not any(isinstance(_number_or_text(run.values[key]), str) for run in campaign.runs)
    lines: dict[str, list[tuple[float | str, float]]] = defaultdict(list)
    for run, state in zip(campaign.runs, states, strict=True):
        if state.result and state.result.audit:
            others = (f"{other} = {value_text(value)}" for other, value in run.values.items() if other != key)
            value = _number_or_text(run.values[key]) if numeric else value_text(run.values[key])[:40]
            lines[", ".join(filter(None, [run.source, run.variant, *others]))].append(
                (value, state.result.audit.npv)
            )
    from hpcwind.report.charts import sweep_png  # matplotlib takes long to load

    return sweep_png(key, {name: sorted(points) if numeric else points for name, points in lines.items()})
