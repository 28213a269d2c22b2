"""The messages between the ledger and the workers."""

from dataclasses import dataclass

from hpcwind.solvers.protocol import NO_DESIGN_EXISTS
from hpcwind.solvers.relaxation.node import Decision, Node

BRANCHING_GAIN = 0.08  # at a cautious guess, the share of the gap that e times the work closes


@dataclass(frozen=True, slots=True)
class Task:
    """Lower the node's `ceiling`, until that no longer pays or it is within `gap` of the best design."""

    node: Node
    ceiling: float  # no design of the node has a higher NPV
    gap: float = 0.0
    routing_seconds: float = 5.0  # for the cables, if the node holds just one layout
    warm_start: bytes | None = None  # a packed `WarmStart`, of its parent or of an earlier ancestor
    wants_warm_start: bool = True  # whether the ledger has room for this node's own
    is_urgent: bool = False  # other threads have no node, and wait for this one's children
    aim: float | None = None  # if given, the worker itself branches until the ceiling is this low


@dataclass(frozen=True, slots=True)
class Answer:
    """No design of the task's node has an NPV above `ceiling`."""

    ceiling: float
    plain: tuple[Decision, ...] = ()  # sites that are not in doubt, to split off at once; see `Node.split`
    doubtful: tuple[Decision, ...] = ()  # the best sites to branch on, in order
    is_closed: bool = False  # there is nothing more to learn of the node
    substation: int | None = None  # to branch on, in the place of sites
    warm_start: bytes | None = None  # for its children


def level_of(best_npv: float | None, gap: float) -> float:
    """The ceiling at which a node needs no more work."""
    return NO_DESIGN_EXISTS if best_npv is None else best_npv + 0.999 * gap * max(abs(best_npv), 1)
