"""The warning about homes with too much shadow flicker."""

from collections.abc import Iterator, Sequence

from hpcwind.problem.case import Case
from hpcwind.problem.outcome.receptors import ReceptorLevel

_MOST_NAMED = 5


def homes_above_a_flicker_limit(case: Case, homes: Sequence[ReceptorLevel]) -> list[ReceptorLevel]:
    """Those with too many hours in the year or too many minutes on a day, the most hours first."""
    if not (flicker := case.flicker):
        return []
    above = [
        home
        for home in homes
        if (home.flicker_hours or 0) > flicker.limit_hours
        or (home.flicker_minutes or 0) > flicker.limit_minutes
    ]
    return sorted(above, key=lambda home: -(home.flicker_hours or 0))


def too_much_flicker(case: Case, homes: Sequence[ReceptorLevel]) -> Iterator[str]:
    """One warning for all the homes that are above a limit, or none."""
    above = homes_above_a_flicker_limit(case, homes)
    if not (above and case.flicker):
        return
    named = ", ".join(
        f"{home.id:.40} ({home.flicker_hours:.1f} h, {home.flicker_minutes} min)"
        for home in above[:_MOST_NAMED]
    )
    more = f" and {len(above) - _MOST_NAMED} more" if len(above) > _MOST_NAMED else ""
    yield (
        f"shadow flicker exceeds {case.flicker.limit_hours:g} hours a year or {case.flicker.limit_minutes:g} "
        f"minutes a day at {named}{more}; turbines will have to stop then, which the NPV does not count"
    )
