"""`hpcwind campaign`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from hpcwind.campaign.dispatch import Dispatcher
from hpcwind.campaign.plan import Campaign, load_campaign
from hpcwind.campaign.ranking import in_order_of_rank, variant_ranks
from hpcwind.campaign.state import FINISHED, RUNNING, RunState, read_state
from hpcwind.campaign.summary import make_way_for_summary, write_summary
from hpcwind.cli.racing import default_folder
from hpcwind.jobs.output.ownership import OutputFolder
from hpcwind.jobs.output.terminal import Terminal
from hpcwind.race.cluster.team import Team
from hpcwind.report.numbers import percent, whole
from hpcwind.report.summary import text_table


def run(team: Team, terminal: Terminal, file: Path, out: Path | None) -> int:
    """Does the runs that are not finished, and returns the exit status.

    Args:
        team: the ranks that do the work.
        terminal: shows the progress and the warnings.
        file: the campaign file.
        out: the output folder; by default it is named after the campaign.
    """
    with team.stop.at_once():
        campaign = load_campaign(file)
    folder = out or default_folder(campaign.name)
    output = OutputFolder(folder, terminal.warning, shared=True)
    make_way_for_summary(campaign, output)
    Dispatcher(team=team, campaign=campaign, folder=folder, display=terminal).run()
    states = write_summary(campaign, output)
    click.echo(f"{_overview(campaign, states)}\n\nSummary: {folder / 'summary.csv'}")
    # Runs that another copy of the command has in hand are that copy's to answer for.
    return 0 if all(state.state in (FINISHED, RUNNING) for state in states) else 1


def status(_: Terminal, file: Path, out: Path | None) -> int:
    """Prints each run's state."""
    campaign = load_campaign(file)
    folder = out or default_folder(campaign.name)
    click.echo(_overview(campaign, [read_state(folder, run) for run in campaign.runs]))
    return 0


def _overview(campaign: Campaign, states: Sequence[RunState]) -> str:
    rows = []
    ranks = variant_ranks(campaign, states)
    for index in in_order_of_rank(campaign, ranks):
        run = campaign.runs[index]
        state = states[index]
        result = state.result
        npv = result.audit.npv if result and result.audit else None
        gap = result.gap if result else None
        remark = state.error or (result.status if result else "")
        if result and not result.turbines and not state.error:
            remark += f": {result.stop_reason}"
        inputs = f"{run.case.wind.mean_speed_ms:.2f}", whole(run.case.turbine.rated_kw)
        if result and result.lcoe_per_kwh and result.indicators and result.indicators.lcoe_per_mwh:
            remark += f", audited LCOE {result.indicators.lcoe_per_mwh:,.2f} per MWh"
        rank = [whole(ranks[index])] if campaign.has_variants else []
        rows.append((run.label, *rank, state.state, *inputs, whole(npv), percent(gap), remark))
    counts = ", ".join(
        f"{count} {state}" for state, count in Counter(state.state for state in states).items()
    )
    header = (
        "run",
        *(["rank"] if campaign.has_variants else []),
        "state",
        "mean wind (m/s)",
        "rated (kW)",
        "audited NPV",
        "gap",
        "outcome",
    )
    return f"{text_table(header, rows)}\n\n{campaign.name}: {counts}"
