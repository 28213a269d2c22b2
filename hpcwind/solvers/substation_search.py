"""Which substations suit a layout. Nothing here bears on validity."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.rng import draw_seed
from hpcwind.model.model import Model
from hpcwind.problem.geometry import distances
from hpcwind.problem.network.substations import Choice
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.wiring import Wiring

_MOST_RANKED = 500
_DESCENTS = 4


class Cabling(NamedTuple):
    """A layout's cables to one choice of substations."""

    cost: float  # with the substations'
    model: Model  # of that choice
    wiring: Wiring | None  # None if no cables were found that keep the rules


def likely_choices(model: Model, places: Floats, rng: Ints) -> list[Choice]:
    """Choices, the likely cheapest first: all of them, or if they are many those that a descent meets."""
    choices = model.cables.choices
    if not model.cables.has_choice:
        return [model.cables.substation_ids]
    apart = distances(model.cables.substations, places)
    known = dict[Choice, tuple[int, float]]()
    per_turbine_m = (model.cables.rates[1:] / np.arange(1, model.cables.max_load + 1)).min()

    def estimate(choice: Choice) -> tuple[int, float]:
        """The turbines that it cannot carry; and its cost, if their power ran straight in full cables."""
        if choice not in known:
            surplus = max(len(places) - model.cables.max_load * choices.feeders_of(choice), 0)
            known[choice] = (
                surplus,
                choices.cost_of(choice) + per_turbine_m * apart[list(choice)].min(0).sum(),
            )
        return known[choice]

    if choices.count_at_most(choices.everything) <= _MOST_RANKED:
        return sorted(choices.each(choices.everything), key=estimate)
    standing, optional = choices.everything
    for _ in range(_DESCENTS):
        shuffled = np.random.default_rng(draw_seed(rng)).permutation(optional).tolist()
        choice = standing
        for added in sorted(shuffled, key=lambda substation: -choices.feeder_limits[substation]):
            if not choices.allows(choice):
                choice = tuple(sorted((*choice, added)))
        while estimate(best := min([choice, *_similar(model, choice)], key=estimate)) < estimate(choice):
            choice = best
    return sorted(known, key=estimate)[:_MOST_RANKED]


def _similar(model: Model, choice: Choice) -> Iterator[Choice]:
    """Those with one substation more, fewer, or exchanged."""
    standing, optional = model.cables.choices.everything
    for dropped in (None, *(set(choice) - set(standing))):
        kept = [substation for substation in choice if substation != dropped]
        for added in ([], *([substation] for substation in optional if substation not in choice)):
            if model.cables.choices.allows(other := tuple(sorted(kept + added))):
                yield other


def cablings(
    model: Model, places: Floats, choices: list[Choice], rng: Ints, moves: int, may_detour: bool = False
) -> list[Cabling]:
    """Anneals the layout's cables to each choice, and returns them cheapest first.

    A choice that a turbine stands on gets no tree, but the likely cost once that turbine has moved.

    Args:
        model: the problem.
        places: [turbine, xy].
        choices: of substations.
        rng: the state of the random numbers.
        moves: of the annealing, for each choice.
        may_detour: whether to use detours, if the case allows them.
    """
    found = []
    for choice in choices:
        chosen = model.with_substations(choice)
        kept = places[~chosen.cables.are_taken(places)]
        cost = math.inf
        wiring = None
        if len(kept) and len(places) <= chosen.counts[-1]:
            network = chosen.cables.network if may_detour else chosen.cables.network.without_detours()
            cost, wiring = anneal_cables(network, chosen.cables.nodes(kept), rng, moves)
            cost = cost * len(places) / len(kept) + model.cables.choices.cost_of(choice)
        found.append(Cabling(cost, chosen, wiring if len(kept) == len(places) else None))
    return sorted(found, key=lambda cabling: cabling.cost)
