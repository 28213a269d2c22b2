"""The messages between the ledger and the workers."""

from dataclasses import dataclass

from hpcwind.solvers.relaxation.node import Decision, Node


@dataclass(frozen=True)
class Task:
    """Lower the node's `ceiling`, until that no longer pays or it is within `gap` of the best design."""

    node: Node
    ceiling: float  # no design of the node has a higher NPV
    gap: float = 0.0
    routing_seconds: float = 5.0  # for the cables, if the node holds just one layout


@dataclass(frozen=True)
class Answer:
    """No design of the task's node has an NPV above `ceiling`."""

    ceiling: float
    decisions: tuple[Decision, ...] = ()  # to branch on; see `Node.split`
    is_closed: bool = False  # there is nothing more to learn of the node
    substation: int | None = None  # to branch on, in the place of sites
