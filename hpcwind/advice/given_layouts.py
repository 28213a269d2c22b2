"""What to warn of in a user's layout, which need keep no rule."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.energy.modes import ModeNames
from hpcwind.problem.geometry import (
    close_pairs,
    distances,
    point_text,
)
from hpcwind.problem.sites.placement import LayoutRules
from hpcwind.problem.sites.setbacks import Setbacks
from hpcwind.problem.sites.siting import ROUNDING_M, off_the_lease, onto_allowed_places, which_exclusion
from hpcwind.verifier.rules import layout_breaches

_FAR_M = 100e3


def broken_layout_rules(
    case: Case, turbines: Floats, names: Sequence[str] = (), modes: ModeNames = ()
) -> Iterator[str]:
    """A sentence for each rule of the case that a user's layout breaks.

    What only rounded coordinates explain is told as that, and not as a breach.

    Args:
        case: the problem.
        turbines: [turbine, xy].
        names: of the turbines, if they have any.
        modes: in which they run. Without any, the best are taken.
    """
    design = Design(turbines=turbines, parents=(), cable_types=(), names=tuple(names))
    for cause, is_off in itertools.islice(off_the_lease(case, turbines), 1, None):  # the setbacks
        yield from one_for_each_rule(
            f"setbacks: {design.node_name(turbine)} at {point_text(turbines[turbine])} is {cause}"
            + which_exclusion(case, turbines[turbine], cause)
            for turbine in np.flatnonzero(is_off).tolist()
        )
    if case.boundaries:  # a user's layout need not stand on the candidate sites
        case = replace(case, free_area=(case.boundaries, case.exclusions), setbacks=Setbacks())
    inside = onto_allowed_places(case, turbines)
    if (moves := np.hypot(*(inside - turbines).T)).any():
        yield (
            f"has {np.count_nonzero(moves)} turbine(s) just beyond an outline, by at most {moves.max():.2g} "
            "m, which is taken for rounding"
        )
    turbine, fixed = close_pairs(inside, case.fixed_xy, ROUNDING_M)
    inside = inside.copy()
    inside[turbine] = case.fixed_xy[fixed]
    eased = _eased_for_rounding(case.layout)
    offsets = (turbines[:, None] - turbines)[np.triu_indices(len(turbines), 1)]
    if not eased.too_close(offsets).any():
        if len(apart := np.hypot(*offsets[case.layout.too_close(offsets)].T)):
            lack = case.layout.min_spacing_m - apart.min()
            amount = f"at most {lack:.2g}" if not case.layout.ellipse else f"less than {2 * ROUNDING_M:g}"
            yield f"misses the spacing by {amount} m, which is taken for rounding"
        case = replace(case, layout=eased)
    yield from one_for_each_rule(layout_breaches(case, inside, names, modes))
    if case.wind.resource and not case.wind.resource.has_data_at(turbines).all():
        yield "is valued with the nearest wind data that were read, where a turbine has none"


def _eased_for_rounding(rules: LayoutRules) -> LayoutRules:
    def eased(metres: float) -> float:
        return metres - min(2 * ROUNDING_M, metres / 100)

    if ellipse := rules.ellipse:
        ellipse = replace(
            ellipse, along_m=max(eased(ellipse.along_m), 1), across_m=max(eased(ellipse.across_m), 1)
        )
    return replace(rules, min_spacing_m=eased(rules.min_spacing_m), ellipse=ellipse)


def one_for_each_rule(all_breaches: Iterable[str]) -> Iterator[str]:
    """The first breach of each rule, with how many more there are."""
    for _, same_rule in itertools.groupby(all_breaches, lambda breach: breach.split(":")[0]):
        breaches = list(same_rule)
        more = f" (and {len(breaches) - 1} more)" if len(breaches) > 1 else ""
        yield f"breaks the case's rule on {breaches[0]}{more}"


def concerns_about(
    case: Case, turbines: Floats, names: Sequence[str], modes: ModeNames = ()
) -> Iterator[str]:
    """The rules that it breaks, and whether it seems to be in other coordinates.

    Args:
        case, turbines, names, modes: as in `broken_layout_rules`.
    """
    yield from broken_layout_rules(case, turbines, names, modes)
    if (nearest := distances(turbines, case.substation_xy if case.cables else case.sites).min()) > _FAR_M:
        yield (
            f"is {nearest / 1000:,.0f} km from any {'substation' if case.cables else 'site'}; "
            "check that both use the same coordinates"
        )
