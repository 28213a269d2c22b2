"""Telling that a whole layout belongs to the walk from the other end, so that only one of the two checks it.

`halves.py` says how the two walks share the layouts: this one may leave those whose first half has the larger
excess. An excess counts the wakes within a half, which the tables give only between limits. So the first half
is taken at its least and the second at its most, and a near tie is checked by both walks.
"""

from hpcwind.base.compiled import helper, inlined
from hpcwind.solvers.decomposition.nodes import Walk
from hpcwind.solvers.decomposition.tables import Tables


@helper
def is_the_other_ends(tables: Tables, walk: Walk, margin: float) -> bool:
    """True proves that the layout in `walk.site` has the larger excess in its first half.

    `margin` is the share by which the tables were lowered. They are rounded by less than that, so three times
    the margin puts the second half's terms above their true values.
    """
    half = walk.state[0].half
    count = walk.state[0].size
    if half < 0 or not len(tables.overlap):
        return False
    # The first half's excess less the second's. It starts from their references, in double precision.
    lead = 0.0 + walk.last_reference[walk.site[half - 1]] + walk.rest_at[half, walk.site[half]]
    for turbine in range(half):  # wakes take at least their pairs less their overlaps
        site = walk.site[turbine]
        lead += _cheapest_cable(tables, walk, site)
        for earlier in range(turbine):
            lead += tables.pair[walk.site[earlier], site]
            for earliest in range(earlier):
                lead -= tables.overlap[walk.site[earliest], walk.site[earlier], site]
    for turbine in range(half, count):  # and at most their pairs
        site = walk.site[turbine]
        cable = _cheapest_cable(tables, walk, site)
        pairs = 0.0
        for earlier in range(half, turbine):
            pairs += tables.pair[walk.site[earlier], site]
        lead -= pairs + cable + 3 * margin * (pairs + abs(cable))
    return lead > 0


@inlined
def _cheapest_cable(tables: Tables, walk: Walk, site: int) -> float:
    """The site's cheapest priced cable, to a substation or to any turbine of the layout."""
    cable = tables.direct[site]
    for parent in range(walk.state[0].size):
        cable = min(cable, tables.arc[site, walk.site[parent]])
    return cable
