"""Fitting a user's cables to a layout and a case."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, suggest, warn
from hpcwind.io.places.cable_links import Link, matching_type
from hpcwind.jobs.layouts.cable_parts import joined_parts
from hpcwind.jobs.layouts.loops import Span, Strain, open_the_loops
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design, loads_of
from hpcwind.problem.geometry import TOUCH_M, distances, point_text
from hpcwind.problem.layout import CablePlan, Layout

_ON_THE_WAY_M = 5.0  # a line with a corner this near to a turbine is taken to call there
# Longer than so many times the straight line, with slack for the towers, a length is doubted. Feet that are
# taken for metres give 3.3 times.
_LONGEST_DETOUR = 3.0
_SLACK_M = 150.0
_SUBSTATION_NAME = re.compile(r"(?i)substation|oss|osp|ohvs|platform")


@dataclass(frozen=True, eq=False)
class _Cable:
    link: Link
    ends: tuple[int, int]  # as a `Design` numbers its nodes
    path: Floats | None = None  # from the first to the second

    def starting_at(self, node: int) -> "_Cable":
        if self.ends[0] == node:
            return self
        return _Cable(self.link, (node, self.ends[0]), None if self.path is None else self.path[::-1])


def cable_plan(case: Case, layout: Layout, links: Sequence[Link], where: str) -> CablePlan:
    """The user's cables as a tree toward the substations, with a link where each loop is best opened.

    Args:
        case: the problem.
        layout: the turbines that they join.
        links: the cables as they were read, in any order and direction.
        where: the file or key that messages name.

    Raises:
        InputError: if a turbine is not connected, or if a cable cannot be valued.
    """
    if not case.cables:
        raise InputError(f"{where}: the case has no cable types or substations to value them by. Add those.")
    nodes = _Nodes(case, layout, where)
    count = len(layout)
    links = joined_parts(links, nodes.is_in_reach, where)
    cables = [cable for link in links for cable in nodes.cables_of(link)]
    for cable in [cable for cable in cables if min(cable.ends) >= count][:1]:
        warn(f"{where}, {cable.link.place}: a cable between substations is left out, and is not valued")
    cables = [cable for cable in cables if min(cable.ends) < count]
    _refuse_repeats(nodes, cables)
    leaving, closing = _toward_the_substations(nodes, cables)
    _check_lengths(nodes, cables)
    leaving, closing = open_the_loops(leaving, closing, _strain_of(case, nodes, cables))
    laid = [cables[span.number].starting_at(span.start) for span in (*leaving, *closing)]
    parents = tuple(span.end for span in leaving)
    loads = loads_of(parents) + [0] * len(closing)
    kinds = tuple(_type_of(case, each.link, load, where) for each, load in zip(laid, loads, strict=True))
    return CablePlan(
        parents=parents,
        cable_types=kinds[:count],
        paths=tuple(each.path for each in laid),
        lengths_m=tuple(each.link.length_m for each in laid),
        links=tuple(each.ends for each in laid[count:]),
        link_types=kinds[count:],
    )


def _strain_of(case: Case, nodes: "_Nodes", cables: Sequence[_Cable]) -> Callable[[int, int], Strain]:
    """The function that gives the strain of the cable with a number, under a load."""
    types = {kind.name: kind for kind in case.cables}

    @functools.cache
    def strain(number: int, load: int) -> Strain:
        cable = cables[number]
        line = nodes.xy[list(cable.ends)] if cable.path is None else cable.path
        length_m = cable.link.length_m or shapely.LineString(line).length
        kind = types[_type_of(case, cable.link, load, nodes.where)]
        overload = max(load - case.network.capacity_of(kind), 0)
        cost = length_m * (kind.cost_per_m + case.network.loss_cost_per_m(kind, load))
        return overload, cost, length_m * load**2

    return strain


def _refuse_repeats(nodes: "_Nodes", cables: Sequence[_Cable]) -> None:
    first_with: dict[frozenset[int], _Cable] = {}
    for cable in cables:
        start, end = (nodes.names[node] for node in cable.ends)
        if cable.ends[0] == cable.ends[1]:
            raise InputError(f"{nodes.where}, {cable.link.place}: leads from {start} to itself. Remove it.")
        if (first := first_with.setdefault(frozenset(cable.ends), cable)) is not cable:
            raise InputError(
                f"{nodes.where}, {cable.link.place}: {start}-{end} is listed already, in {first.link.place}. "
                "Remove one of the two."
            )


def _check_lengths(nodes: "_Nodes", cables: Sequence[_Cable]) -> None:
    """A stated length far from the distance between the ends is probably in another unit."""
    too_long = []
    for cable in cables:
        if (length_m := cable.link.length_m) is None:
            continue
        straight_m = math.dist(*nodes.xy[list(cable.ends)])
        problem = (
            f"{nodes.where}, {cable.link.place}: the length is {length_m:,.10g} m, but its ends are "
            f"{straight_m:,.0f} m apart"
        )
        if not length_m >= 0.95 * straight_m:
            raise InputError(f"{problem}. Check its unit and its ends, or leave the lengths out.")
        if length_m > _LONGEST_DETOUR * straight_m + _SLACK_M:
            too_long.append(problem)
    if too_long:
        more = f" (and {len(too_long) - 1} more)" if len(too_long) > 1 else ""
        warn(f"{too_long[0]}{more}; check the unit of the lengths")


class _Nodes:
    """The layout's turbines and then the case's substations, by name and by place."""

    def __init__(self, case: Case, layout: Layout, where: str) -> None:
        design = Design(turbines=layout.xy, parents=(), cable_types=(), names=layout.names)
        self.where = where
        self.turbines = len(layout)
        self.xy = design.nodes(case)
        self.names = [design.label(case, node) for node in range(len(self.xy))]
        # A user's name goes before an id, since a file may call the second substation S1.
        self._numbers: dict[str, int] = {}
        for names in ([design.node_name(node) for node in range(len(self.xy))], self.names):
            self._numbers |= {name.casefold(): node for node, name in enumerate(names)}
            self._numbers |= {name: node for node, name in enumerate(names)}
        self._reach_m = case.turbine.rotor_radius_m
        # A detour may have a corner just outside the clearance.
        half_clearance_m = case.routing.least_distance_m / 2 if case.routing.detours else math.inf
        self._calling_m = min(_ON_THE_WAY_M, half_clearance_m)

    def is_in_reach(self, point: Floats) -> bool:
        """Whether a line that ends at this point is taken to end at a turbine or a substation."""
        return bool(distances(point[None], self.xy).min() <= self._reach_m)

    def cables_of(self, link: Link) -> Iterator[_Cable]:
        if isinstance(link.ends, tuple):
            yield _Cable(link, (self._named(link, link.ends[0]), self._named(link, link.ends[1])))
            return
        apart = distances(link.ends, self.xy)
        apart[:, self.turbines :] += TOUCH_M  # a turbine may stand on a substation that is not built
        nearest = apart.argmin(axis=1).tolist()
        gaps = apart.min(axis=1)
        for end, other in ((0, -1), (-1, 0)):
            if gaps[end] <= self._reach_m:
                continue
            if link.is_drawn and gaps[other] <= self._reach_m and nearest[other] >= self.turbines:
                warn(
                    f"{self.where}, {link.place}: leads from {self.names[nearest[other]]} to no turbine, "
                    "so it is taken for the export cable, and is not valued"
                )
                return
            raise InputError(
                f"{self.where}, {link.place}: ends at {point_text(link.ends[end])}, {gaps[end]:,.0f} m "
                "from any turbine or substation. Draw each cable as one line, from one of those to another."
            )
        calling_m = -1.0 if link.is_one_cable else self._calling_m
        calls = [at for at in range(len(gaps)) if gaps[at] <= calling_m or at in (0, len(gaps) - 1)]
        visits = [(node, list(ats)) for node, ats in itertools.groupby(calls, nearest.__getitem__)]
        for (start, first), (end, last) in itertools.pairwise(visits):
            path = np.vstack([self.xy[start], link.ends[first[0] + 1 : last[-1]], self.xy[end]])
            is_whole = len(visits) == 2
            yield _Cable(
                link if is_whole else replace(link, length_m=None),
                (start, end),
                path if link.is_drawn else None,
            )

    def _named(self, link: Link, name: str) -> int:
        if (node := self._numbers.get(name, self._numbers.get(name.casefold()))) is not None:
            return node
        if len(self.xy) == self.turbines + 1 and _SUBSTATION_NAME.match(name):
            return self.turbines
        raise InputError(
            f"{self.where}, {link.place}: no turbine or substation is called '{name:.40}'. The substations "
            f"are {', '.join(self.names[self.turbines :][:10])}. {suggest(name, self.names[:200])}"
        )


def _toward_the_substations(nodes: _Nodes, cables: list[_Cable]) -> tuple[list[Span], list[Span]]:
    """For each turbine a cable that leads from it toward a substation; and those that close loops."""
    arriving: dict[int, list[Span]] = {node: [] for node in range(len(nodes.xy))}
    for number, cable in enumerate(cables):
        for start, end in (cable.ends, cable.ends[::-1]):
            arriving[end].append(Span(number, start, end))
    reached = list(range(nodes.turbines, len(nodes.xy)))
    leaving = dict[int, Span]()
    for node in reached:
        for span in arriving[node]:
            if span.start < nodes.turbines and span.start not in leaving:
                leaving[span.start] = span
                reached.append(span.start)
    if missing := [nodes.names[turbine] for turbine in range(nodes.turbines) if turbine not in leaving]:
        more = f" (and {len(missing) - 1} more)" if len(missing) > 1 else ""
        raise InputError(f"{nodes.where}: no cables lead from {missing[0]}{more} to a substation. Add them.")
    used = {span.number for span in leaving.values()}
    closing = [Span(number, *cable.ends) for number, cable in enumerate(cables) if number not in used]
    return [leaving[turbine] for turbine in range(nodes.turbines)], closing


def _type_of(case: Case, link: Link, load: int, where: str) -> str:
    """Without a stated type, the cheapest that carries the load, or else the largest."""
    if not link.kind:
        largest = max(case.cables, key=lambda cable: cable.capacity_kw)
        return (
            case.network.cheapest_cable(load) if load <= case.network.capacity_of(largest) else largest
        ).name
    names = [cable.name for cable in case.cables]
    if name := matching_type(link.kind, names):
        return name
    raise InputError(
        f"{where}, {link.place}: the case has no cable type '{link.kind:.40}'. {suggest(link.kind, names)}"
    )
