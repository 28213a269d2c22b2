"""The `heuristic` racer."""

from collections.abc import Callable

from hpcwind.solvers.bounds.convex import convex_bound, is_affordable, may_beat_the_plain_bound
from hpcwind.solvers.bounds.land.bound import prove_on_land
from hpcwind.solvers.heuristic.free.placement import FreePlacement
from hpcwind.solvers.heuristic.patterns.placement import PatternPlacement
from hpcwind.solvers.heuristic.patterns.search import Tournaments
from hpcwind.solvers.heuristic.restarts import Restarts, SharedBest
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.solvers.protocol import Assignment, Clock, Link
from hpcwind.solvers.threads import on_all_threads

# When this many runs from fresh starts end on the best design, more runs are unlikely to beat it.
_ENOUGH_AGREEMENT = 12
_BOUND_SECONDS_PER_SITE = 0.01  # with less time left, the design needs it more than the bound does


def race(assignment: Assignment, link: Link) -> None:
    """Anneals on every thread until the runs agree.

    The first thread also adds the bound on land and the convex bound, where they help.
    """
    clock = Clock(assignment.seconds)
    model = assignment.model
    best = SharedBest(link)

    def add_the_bound_on_land(thread: int, first_design: Callable[[], None]) -> None:
        if thread == 0 and assignment.first_of_its_kind and model.sites.are_on_land:
            first_design()
            like = best.incumbent.design if best.incumbent else None
            prove_on_land(model.with_priced_export(like), link, clock.left)

    if model.sites.pattern:
        on_pattern = PatternPlacement(model)

        def hold_tournaments(thread: int) -> None:
            seed = (*assignment.seed, thread)
            tournaments = Tournaments(placement=on_pattern, best=best, seed=seed, clock=clock)
            add_the_bound_on_land(thread, tournaments.hold_a_short_one)
            tournaments.run()

        on_all_threads(assignment.threads, hold_tournaments)
        return
    placement = FreePlacement(model) if model.sites.is_free else SitePlacement(model)

    def anneal(thread: int) -> None:
        restarts = Restarts(placement=placement, best=best, seed=(*assignment.seed, thread), clock=clock)
        add_the_bound_on_land(thread, restarts.finish_the_first_run)
        if thread == 0 and assignment.first_of_its_kind and is_affordable(model):
            restarts.finish_the_first_run()
            if clock.left > _BOUND_SECONDS_PER_SITE * len(model.sites) and may_beat_the_plain_bound(model):
                link.prove(convex_bound(model))
        while restarts.runs_that_agree < _ENOUGH_AGREEMENT:
            restarts.advance()

    on_all_threads(assignment.threads, anneal)
