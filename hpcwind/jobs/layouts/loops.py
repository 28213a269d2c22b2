"""Where to open the loops of a user's cables. Each is opened where its electrical losses are least."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hpcwind.problem.design import loads_of

# What a cable's load gives, the worst thing first: its overload, its cost with its losses, and its length
# times the square of its load. The cost itself varies only if the type is not stated. The last part decides
# where the case states no resistances.
Strain = tuple[float, float, float]
_DIGITS = 4  # beyond these, two strains count as equal


@dataclass(frozen=True)
class Span:
    """One of the cables, in one direction."""

    number: int
    start: int
    end: int

    def turned(self) -> "Span":
        """The same from its other end."""
        return Span(self.number, self.end, self.start)


def open_the_loops(
    leaving: Sequence[Span], links: Sequence[Span], strain: Callable[[int, int], Strain]
) -> tuple[list[Span], list[Span]]:
    """Moves each link along its loop until no move helps. That is exact where loops share no cable.

    Args:
        leaving: [turbine]: its cable, in any tree toward the substations.
        links: the other cables.
        strain: of the cable with a number, under a load.

    Returns:
        The new `leaving` and `links`.
    """
    tree = list(leaving)
    opened = list(links)
    has_moved = True
    while has_moved:
        has_moved = False
        for index, link in enumerate(opened):
            opened[index] = _reopened(tree, link, strain)
            has_moved = has_moved or opened[index] != link
    return tree, [link if link.start < len(tree) else link.turned() for link in opened]


def _reopened(tree: list[Span], link: Span, strain: Callable[[int, int], Strain]) -> Span:
    """The best link for this one's loop. The tree is changed to suit it."""
    before, after = (_way_up(tree, end) for end in (link.start, link.end))
    shared = set(before) & set(after)
    before, after = ([span for span in way if span not in shared] for way in (before, after))
    loop = [*(span.turned() for span in reversed(before)), link, *after]
    loads = loads_of([span.end for span in tree])
    # A cable's flow is positive along the loop. Opening it elsewhere lowers all the flows by the same amount.
    flows = [*(-loads[span.start] for span in reversed(before)), 0, *(loads[span.start] for span in after)]

    def total_strain(opening: int) -> tuple[float, ...]:
        strains = (
            strain(span.number, abs(flow - flows[opening])) for span, flow in zip(loop, flows, strict=True)
        )
        return tuple(round(sum(part), _DIGITS) for part in zip(*strains, strict=True))

    best = min([len(before), *range(len(loop))], key=total_strain)
    for span in (*(span.turned() for span in loop[:best]), *loop[best + 1 :]):
        tree[span.start] = span
    return loop[best]


def _way_up(tree: list[Span], node: int) -> list[Span]:
    way = []
    while node < len(tree):
        way.append(tree[node])
        node = tree[node].end
    return way
