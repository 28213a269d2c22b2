"""Joining the lines of a cable that is drawn in several parts."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.places.cable_links import Link
from hpcwind.problem.geometry import close_pairs

_TOUCHING_M = 1.5  # two ends that were each rounded to whole metres may lie this far apart


def joined_parts(links: Sequence[Link], is_at_a_node: Callable[[Floats], bool], where: str) -> list[Link]:
    """The links, with any two lines made one where they meet end to end in the open.

    Args:
        links: as the file has them.
        is_at_a_node: whether a line that ends at this point ends at a turbine or a substation.
        where: the file, for messages.

    Raises:
        InputError: if two parts of one cable are of different types.
    """
    joined = [link for link in links if not link.is_drawn]
    lines = [link for link in links if link.is_drawn]
    partners = _touching_ends(lines, is_at_a_node)
    is_done = [False] * len(lines)
    # A line's ends have the numbers 2 × line and 2 × line + 1. A cable begins at an end that has no partner.
    for end in range(2 * len(lines)):
        if end in partners or is_done[end // 2]:
            continue
        parts = []
        next_end: int | None = end
        while next_end is not None:
            line = lines[next_end // 2]
            is_done[next_end // 2] = True
            parts.append(replace(line, ends=np.asarray(line.ends)[:: -1 if next_end % 2 else 1]))
            next_end = partners.get(next_end ^ 1)
        joined.append(_as_one(parts, where))
    # Parts that only form a closed loop stay as they are, for the caller to refuse.
    return joined + [line for line, done in zip(lines, is_done, strict=True) if not done]


def _touching_ends(lines: Sequence[Link], is_at_a_node: Callable[[Floats], bool]) -> dict[int, int]:
    """For each end in the open that touches exactly one other line: that line's end."""
    ends = np.array([np.asarray(line.ends)[[0, -1]] for line in lines]).reshape(-1, 2)
    loose = np.array([end for end, point in enumerate(ends) if not is_at_a_node(point)], int)
    touched: dict[int, list[int]] = {}
    for end, other in loose[close_pairs(ends[loose], ends[loose], _TOUCHING_M)].T.tolist():
        if end // 2 != other // 2:
            touched.setdefault(end, []).append(other)
    return {
        end: others[0] for end, others in touched.items() if touched[others[0]] == [end] and len(others) == 1
    }


def _as_one(parts: Sequence[Link], where: str) -> Link:
    kinds = list(dict.fromkeys(part.kind for part in parts if part.kind))
    if len(kinds) > 1:
        places = " and ".join(dict.fromkeys(part.place for part in parts))
        raise InputError(
            f"{where}, {places}: are parts of one cable, but have the types '{kinds[0]:.40}' and "
            f"'{kinds[1]:.40}'. Give them one."
        )
    points = np.vstack([parts[0].ends, *(np.asarray(part.ends)[1:] for part in parts[1:])])
    return replace(parts[0], ends=points, kind=kinds[0] if kinds else "")
