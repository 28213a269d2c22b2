"""Searching a node's subtree depth first, for a ledger that has no room for more nodes.

Only the highest ceiling in the subtree goes back. A later task with a lower aim repeats this one's work, but
is several times as large, so little is lost.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from hpcwind.model.model import Model
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS
from hpcwind.solvers.relaxation.node import Node
from hpcwind.solvers.relaxation.work import Answer, Task

_LONGEST_SECONDS = 60.0


def subtree_answers(model: Model, task: Task, answer_node: Callable[[Task], Answer]) -> Iterator[Answer]:
    """Yields ever lower ceilings for the task's node, until its `aim` is reached. The last one is the answer.

    Each of the node's layouts lies in a node that is still to do, or in one that was left. So the highest
    ceiling of those holds at any moment.

    Args:
        model: the problem.
        task: one with an aim.
        answer_node: bounds a single node.
    """
    assert task.aim is not None
    deadline = time.monotonic() + _LONGEST_SECONDS
    first: Answer | None = None
    to_do = [replace(task, wants_warm_start=True)]
    highest_left = NO_DESIGN_EXISTS
    is_closed = True
    while to_do and time.monotonic() < deadline or not first:
        inner = to_do.pop()
        answer = answer_node(inner)
        first = first or answer
        ceiling = answer.ceiling if answer.ceiling < inner.ceiling else inner.ceiling  # NaN proves nothing
        children = _children(model, inner.node, answer) if ceiling > task.aim else []
        to_do += [
            replace(inner, node=child, ceiling=ceiling, warm_start=answer.warm_start) for child in children
        ]
        if not children:
            highest_left = max(highest_left, ceiling)
            is_closed = is_closed and answer.is_closed
        ceiling = max([highest_left, *(each.ceiling for each in to_do)])
        yield Answer(ceiling)
    warm_start = first.warm_start if task.wants_warm_start else None
    yield replace(first, ceiling=ceiling, is_closed=is_closed and not to_do, warm_start=warm_start)


def _children(model: Model, node: Node, answer: Answer) -> list[Node]:
    if answer.substation is not None:
        return node.split_by_substation(model, answer.substation)
    decisions = answer.plain or answer.doubtful[:1]
    return node.split(decisions) if decisions else []
