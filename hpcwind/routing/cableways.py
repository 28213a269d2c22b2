"""Every cable that could join two of some nodes: its length, and what it meets.

The proofs rest on these answers, so the verifier is asked wherever rounding could decide one. Where cables
may detour, any of them might get around whatever is in its way. Then none is barred, and no two conflict.
"""

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.compiled import kernel
from hpcwind.paths.meeting import MAYBE_M, SURELY_M, cables_meet, gap_to_line, straight_cables_meet
from hpcwind.paths.shortest import find_bends, point_of, trace_between, trace_line
from hpcwind.paths.tables import STRAIGHT, Paths
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.verifier import meeting as verifier

_CLEAR = 0
_TIE = 1
_CONFLICT = 2
_ROUNDING_M = 1e-7


class Cableways:
    """The cables between some nodes. An *edge* is two of the nodes, as a row of their numbers."""

    def __init__(self, paths: Paths, points: Floats) -> None:
        self._paths = paths.for_one_thread()
        self._points = np.array(points, np.float64, order="C")
        nodes = len(points)
        self.lengths = np.zeros((nodes, nodes))  # infinite where no cable may run, in any layout
        self._bends = np.zeros((nodes, nodes, 2), np.int16)
        find_bends(self._paths, self._points, self.lengths, self._bends)
        np.fill_diagonal(self.lengths, np.inf)
        if len(paths.structures):
            self._bar(paths.structures, paths.least_distance_m)

    def build_all(self, turbines: slice) -> None:
        """Bars the cables that would pass over these nodes, or too near them."""
        self._bar(self._points[turbines], self._turbine_gap_m)

    def passing(self, edges: Ints, node: int) -> Flags:
        """Which edges may not be laid if a turbine stands on the node."""
        return self._too_near(edges, self._points[[node]], self._turbine_gap_m)

    def passing_a_substation(self, edges: Ints, node: int) -> Flags:
        """Which edges may not be laid if the node's substation is built."""
        return self._too_near(edges, self._points[[node]], self._paths.least_distance_m)

    def conflicts(self, first: Ints, second: Ints) -> Flags:
        """[edge of first, edge of second]: whether the two may not both be laid."""
        first, second = map(_as_edges, (first, second))
        if self._paths.may_detour:
            return np.zeros((len(first), len(second)), bool)
        verdicts = np.empty((len(first), len(second)), np.int8)
        _mark_conflicts(self._paths, self._points, self._bends, first, second, verdicts)
        conflict = verdicts == _CONFLICT
        for row, column in np.argwhere(verdicts == _TIE):
            conflict[row, column] = verifier.cables_meet(self.line(*first[row]), self.line(*second[column]))
        return conflict

    def line(self, start: int, end: int) -> Floats:
        """The edge's path as [point, xy], in either direction."""
        count = trace_line(self._paths, self._points, self._bends, int(start), int(end))
        return self._paths.lines[0, :count].copy()

    @property
    def _turbine_gap_m(self) -> float:
        """Every turbine ends a cable, which no other may touch."""
        return max(self._paths.least_distance_m, float(np.nextafter(TOUCH_M, 1)))

    def _bar(self, points: Floats, least_m: float) -> None:
        edges = np.argwhere(np.triu(self.lengths < np.inf))
        start, end = edges[self._too_near(edges, points, least_m)].T
        self.lengths[start, end] = self.lengths[end, start] = np.inf

    def _too_near(self, edges: Ints, points: Floats, least_m: float) -> Flags:
        if self._paths.may_detour:
            return np.zeros(len(edges), bool)
        gaps = np.empty(len(edges))
        edges = _as_edges(edges)
        _least_gaps(self._paths, self._points, self._bends, edges, np.array(points, order="C"), gaps)
        for edge in np.flatnonzero(np.abs(gaps - least_m) < _ROUNDING_M):
            gaps[edge] = verifier.gaps_m(self.line(*edges[edge]), points).min()
        return gaps < least_m


def _as_edges(edges: Ints) -> Ints:
    return np.array(edges, np.int64, order="C").reshape(-1, 2)


@kernel
def _least_gaps(paths: Paths, nodes: Floats, bends: Ints, edges: Ints, points: Floats, gaps: Floats) -> None:
    for edge in range(len(edges)):
        line = paths.lines[0, : trace_between(paths, 0, nodes, bends, edges[edge, 0], edges[edge, 1])]
        gaps[edge] = np.inf
        for point in range(len(points)):
            gaps[edge] = min(gaps[edge], gap_to_line(line, point_of(points, point)))


@kernel
def _mark_conflicts(
    paths: Paths, nodes: Floats, bends: Ints, first: Ints, second: Ints, verdicts: Ints
) -> None:
    for row in range(len(first)):
        a = first[row, 0]
        b = first[row, 1]
        line = paths.lines[0, : trace_between(paths, 0, nodes, bends, a, b)]
        for column in range(len(second)):
            c = second[column, 0]
            d = second[column, 1]
            verdicts[row, column] = _CLEAR
            ends = point_of(nodes, a), point_of(nodes, b), point_of(nodes, c), point_of(nodes, d)
            are_straight = bends[a, b, 0] == STRAIGHT and bends[c, d, 0] == STRAIGHT
            if (min(a, b), max(a, b)) != (min(c, d), max(c, d)) and (
                not are_straight or straight_cables_meet(*ends)
            ):
                other = paths.lines[1, : trace_between(paths, 1, nodes, bends, c, d)]
                surely = cables_meet(line, other, SURELY_M)
                maybe = cables_meet(line, other, MAYBE_M)
                verdicts[row, column] = _TIE if surely != maybe else _CONFLICT if surely else _CLEAR
