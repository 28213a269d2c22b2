"""The decomposition's proof as a checkpoint of version 5 holds it.

The keys here are part of that format. They must stay as they are, whatever the fields are called.
"""

from typing import Any

import numpy as np

from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.levels import Iteration
from hpcwind.solvers.decomposition.subtree import Subtree

Stored = dict[str, Any]


def stored_subtree(subtree: Subtree) -> Stored:
    """An entry of `subtrees`."""
    return {
        "prefix": subtree.prefix,
        "fixed": subtree.fixed,
        "stop": subtree.stop,
        "is_reversed": subtree.is_reversed,
    }


def subtree_from(stored: Stored) -> Subtree:
    """The reverse of `stored_subtree`. Before version 4, no subtree was reversed."""
    return Subtree(
        prefix=tuple(stored["prefix"]),
        fixed=stored["fixed"],
        stop=stored["stop"],
        is_reversed=stored.get("is_reversed", False),
    )


def stored_halves(halves: Halves) -> Stored:
    """The value of a `halves` key."""
    return {
        "size": halves.size,
        "references": halves.references.tolist(),
        "toll": halves.dual_price.tolist(),
        "wake_checksum": halves.wake_checksum,
    }


def halves_from(stored: Stored) -> Halves:
    """The reverse of `stored_halves`."""
    return Halves(
        size=stored["size"],
        references=np.array(stored["references"], float),
        dual_price=np.array(stored["toll"], float),
        wake_checksum=stored["wake_checksum"],
    )


def stored_iteration(iteration: Iteration) -> Stored:
    """The value of `iteration`."""
    return {
        "level": iteration.level,
        "counts": list(iteration.counts),
        "planned_nodes": iteration.planned_nodes,
        "top": iteration.top,
        "most_nodes": iteration.most_nodes,
        "nodes": iteration.nodes,
    }


def iteration_from(stored: Stored) -> Iteration:
    """The reverse of `stored_iteration`."""
    return Iteration(
        level=stored["level"],
        counts=list(stored["counts"]),
        planned_nodes=stored["planned_nodes"],
        top=stored["top"],
        most_nodes=stored["most_nodes"],
        nodes=stored["nodes"],
    )
