"""The ranks of a campaign's variants. Runs are compared if they have the same case and swept values."""

import math
from collections import defaultdict
from collections.abc import Sequence

from hpcwind.campaign.plan import Campaign, Run, value_text
from hpcwind.campaign.state import RunState


def variant_ranks(campaign: Campaign, states: Sequence[RunState]) -> list[int | None]:
    """[run]: 1 for the best of those that it is compared with; None for one with no audited design.

    The best has the highest audited NPV; or the lowest audited LCOE, if that is the objective of them all.
    """
    groups = defaultdict(list)
    for index, (run, state) in enumerate(zip(campaign.runs, states, strict=True)):
        if run.variant and state.result and state.result.audit and state.result.indicators:
            groups[_group(run)].append((index, state.result.audit.npv, state.result.indicators.lcoe_per_mwh))
    ranks: list[int | None] = [None] * len(states)
    for members in groups.values():
        by_npv = any(campaign.runs[index].case.objective.depends_on_the_price for index, _, _ in members)
        merits = {index: npv if by_npv else -(lcoe or math.inf) for index, npv, lcoe in members}
        for index, merit in merits.items():
            ranks[index] = 1 + sum(other > merit for other in merits.values())
    return ranks


def in_order_of_rank(campaign: Campaign, ranks: Sequence[int | None]) -> list[int]:
    """The indices of the runs: group by group, each with its best first. Without variants, as they are."""
    if not campaign.has_variants:
        return list(range(len(ranks)))
    groups = {group: number for number, group in enumerate(dict.fromkeys(map(_group, campaign.runs)))}
    return sorted(
        range(len(ranks)), key=lambda index: (groups[_group(campaign.runs[index])], ranks[index] or math.inf)
    )


def _group(run: Run) -> tuple[str, str]:
    return run.source, value_text(run.values)
