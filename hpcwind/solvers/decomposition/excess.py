"""Telling that a whole layout is the other end's, so that only one of the two walks sifts it."""

from hpcwind.base.compiled import helper, signed
from hpcwind.solvers.decomposition.nodes import Walk
from hpcwind.solvers.decomposition.tables import Tables


@helper
def is_the_other_ends(tables: Tables, walk: Walk, margin: float) -> bool:
    """True is a proof that the first half has the larger excess.

    A half's wakes take at least its pairs less its overlaps, and at most its pairs. The tables are lowered by
    `margin` and rounded by less, so three times that puts the second half's terms on their other side.
    """
    half, count = walk.state[0].half, walk.state[0].size
    if half < 0 or not len(tables.overlap):
        return False
    lead = 0.0 + walk.mirror_last[walk.site[half - 1]] + walk.mirror_at[half, walk.site[half]]
    for turbine in range(count):
        site, pairs = walk.site[turbine], 0.0
        cable = tables.direct[site]
        for parent in range(count):
            cable = min(cable, tables.arc[site, walk.site[parent]])
        for earlier in range(signed(0) if turbine < half else half, turbine):
            pairs += tables.pair[walk.site[earlier], site]
            for earliest in range(earlier if turbine < half else 0):
                pairs -= tables.overlap[walk.site[earliest], walk.site[earlier], site]
        lead += pairs + cable if turbine < half else -(pairs + cable) - 3 * margin * (pairs + abs(cable))
    return lead > 0
