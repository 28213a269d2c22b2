"""The `heuristic` racer."""

from hpcwind.solvers.heuristic.annealer import Landscape
from hpcwind.solvers.heuristic.restarts import Restarts, SharedBest
from hpcwind.solvers.protocol import Assignment, Clock, Link
from hpcwind.solvers.threads import on_all_threads
from hpcwind.wake.pairs import load_pairs

# When this many runs from fresh starts end on the best design, more runs are unlikely to beat it.
_ENOUGH_AGREEMENT = 12


def race(assignment: Assignment, link: Link) -> None:
    clock = Clock(assignment.seconds)
    landscape = Landscape(assignment.case, load_pairs(assignment.case, assignment.wake_file))
    best = SharedBest(link)

    def anneal(thread: int) -> None:
        restarts = Restarts(landscape, best, (*assignment.seed, thread), clock)
        while restarts.runs_that_agree < _ENOUGH_AGREEMENT:
            restarts.advance()

    on_all_threads(assignment.threads, anneal)
