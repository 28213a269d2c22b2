"""The `heuristic` racer."""

from hpcwind.solvers.bounds.convex import convex_bound, is_affordable, may_beat_the_plain_bound
from hpcwind.solvers.free import annealer as free
from hpcwind.solvers.free.space import FreeSpace
from hpcwind.solvers.heuristic.annealer import plan_runs
from hpcwind.solvers.heuristic.restarts import Restarts, SharedBest
from hpcwind.solvers.heuristic.space import SearchSpace
from hpcwind.solvers.protocol import Assignment, Clock, Link
from hpcwind.solvers.threads import on_all_threads
from hpcwind.wake.pairs import load_pairs

# When this many runs from fresh starts end on the best design, more runs are unlikely to beat it.
_ENOUGH_AGREEMENT = 12
_BOUND_SECONDS_PER_SITE = 0.01  # with less time left, the design needs it more than the bound does


def race(assignment: Assignment, link: Link) -> None:
    clock, case = Clock(assignment.seconds), assignment.case
    if case.free_area:
        plan = free.plan_runs(FreeSpace(case))
    else:
        plan = plan_runs(SearchSpace(case, load_pairs(case, assignment.wake_file)))
    best = SharedBest(link)

    def anneal(thread: int) -> None:
        restarts = Restarts(plan, best, (*assignment.seed, thread), clock)
        if thread == 0 and assignment.first_of_its_kind and is_affordable(case):
            while not restarts.finished_runs:
                restarts.advance()
            if clock.left > _BOUND_SECONDS_PER_SITE * len(case.sites) and may_beat_the_plain_bound(
                case, assignment.wake_file
            ):
                link.prove(convex_bound(case, assignment.wake_file))
        while restarts.runs_that_agree < _ENOUGH_AGREEMENT:
            restarts.advance()

    on_all_threads(assignment.threads, anneal)
