"""hpcwind with relaxation workers that answer at once, so that rank 0 works as hard as it can.

`python -m benchmarks.echo` takes the arguments of `hpcwind`. A worker really bounds only its first node. It
answers each further one with the ceiling that it came with, and a warm start of the real size. Unlike a real
worker it sends that even if the ledger has no room, so rank 0's memory means nothing here.
"""

import runpy
from dataclasses import replace

from hpcwind.solvers.protocol import Assignment, Link
from hpcwind.solvers.registry import RELAXATION
from hpcwind.solvers.relaxation.node import Decision
from hpcwind.solvers.relaxation.work import Answer
from hpcwind.solvers.shared_proof import Ready, Ticket

_THREADS = 16  # that each worker claims
_DOUBTFUL_SITES = 8


def race(assignment: Assignment, link: Link) -> None:
    from hpcwind.solvers.relaxation.bounder import Bounder

    bounder = Bounder(assignment.model, lambda: None, link.submit)
    real: Answer | None = None
    link.send(Ready(_THREADS))
    while isinstance(ticket := link.receive(), Ticket):
        task = ticket.content
        real = real or list(bounder.answers(task))[-1]
        decided = {*task.node.built, *task.node.empty}
        doubtful = [Decision(site, True) for site in range(len(assignment.case.sites)) if site not in decided]
        answer = replace(real, ceiling=task.ceiling, plain=(), doubtful=tuple(doubtful[:_DOUBTFUL_SITES]))
        link.send(Ticket(ticket.number, answer))


if __name__ == "__main__":
    object.__setattr__(RELAXATION, "target", "benchmarks.echo:race")
    runpy.run_module("hpcwind", run_name="__main__")
