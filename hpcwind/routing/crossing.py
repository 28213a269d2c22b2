"""When two straight cables may not both be laid.

An end at just the touching distance is a tie, which rounding would decide. Kernels count it as a conflict,
which is safe for a search. `conflicts`, on which the proofs rest, leaves it to the verifier.
"""

from typing import TypeAlias

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.verify.rules import cables_meet

End: TypeAlias = tuple[int, float, float]  # node, x, y
_SURELY_M, _MAYBE_M = 0.999 * TOUCH_M, 1.001 * TOUCH_M
_CLEAR, _TIE, _CONFLICT = 0, 1, 2


@inlined
def _side(start: End, end: End, point: End) -> float:
    return (end[1] - start[1]) * (point[2] - start[2]) - (end[2] - start[2]) * (point[1] - start[1])


@helper
def _passes_over(start: End, end: End, point: End, within_m: float) -> bool:
    if point[0] == start[0] or point[0] == end[0]:
        return False
    run_x, run_y = end[1] - start[1], end[2] - start[2]
    off_x, off_y = point[1] - start[1], point[2] - start[2]
    along = min(1.0, max(0.0, (off_x * run_x + off_y * run_y) / (run_x**2 + run_y**2 + 1e-300)))
    return (off_x - along * run_x) ** 2 + (off_y - along * run_y) ** 2 <= within_m**2


@inlined
def _apart(first: float, second: float, third: float, fourth: float) -> bool:
    gap = max(min(first, second) - max(third, fourth), min(third, fourth) - max(first, second))
    return gap > _MAYBE_M


@inlined
def in_conflict(a: End, b: End, c: End, d: End) -> bool:
    """Whether cables a-b and c-d meet anywhere but at a node that ends both."""
    if _apart(a[1], b[1], c[1], d[1]) | _apart(a[2], b[2], c[2], d[2]):
        return False
    return _meet(a, b, c, d, _MAYBE_M)


@helper
def _meet(a: End, b: End, c: End, d: End, within_m: float) -> bool:
    # Rounding leaves points of one line a hair to either side; those are settled by distance below.
    noise = 1e-9 * (abs(b[1] - a[1]) + abs(b[2] - a[2]) + abs(d[1] - c[1]) + abs(d[2] - c[2]))
    sides = _side(a, b, c), _side(a, b, d), _side(c, d, a), _side(c, d, b)
    clear = min(abs(sides[0]), abs(sides[1]), abs(sides[2]), abs(sides[3]))
    if clear > noise and sides[0] * sides[1] < 0 and sides[2] * sides[3] < 0:
        return True
    return (
        _passes_over(a, b, c, within_m)
        or _passes_over(a, b, d, within_m)
        or _passes_over(c, d, a, within_m)
        or _passes_over(c, d, b, within_m)
    )


@inlined
def _end(points: Floats, node: int) -> End:
    return node, points[node, 0], points[node, 1]


@kernel
def _mark_conflicts(points: Floats, first: Ints, second: Ints, verdicts: Ints) -> None:
    for row in range(len(first)):
        a, b = _end(points, first[row, 0]), _end(points, first[row, 1])
        for column in range(len(second)):
            c, d = _end(points, second[column, 0]), _end(points, second[column, 1])
            verdicts[row, column] = _CLEAR
            if in_conflict(a, b, c, d):
                verdicts[row, column] = _CONFLICT if _meet(a, b, c, d, _SURELY_M) else _TIE


def conflicts(points: Floats, first: Ints, second: Ints) -> Flags:
    """[edge of first, edge of second]. An edge is two nodes; the same node twice stands for a cable's end."""
    verdicts = np.empty((len(first), len(second)), np.int8)
    first, second = (np.array(edges, np.int64, order="C").reshape(-1, 2) for edges in (first, second))
    _mark_conflicts(np.array(points, np.float64, order="C"), first, second, verdicts)
    conflict = verdicts == _CONFLICT
    for row, column in np.argwhere(verdicts == _TIE):
        conflict[row, column] = cables_meet(points, first[row], second[column])
    return conflict
