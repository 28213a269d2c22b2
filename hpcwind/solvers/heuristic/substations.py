"""The substations of each annealing run. A run keeps to one choice, and the best layout ranks them."""

from dataclasses import replace

from hpcwind.base.arrays import Ints
from hpcwind.base.rng import draw_seed
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.problem.network.substations import Choice
from hpcwind.solvers.substation_search import cablings, likely_choices

_CHOICES_CABLED = 6
_MOVES_PER_TURBINE = 1500
_MOST_MOVES = 150_000


class ChoiceRanking:
    """One thread's view of which choices are good."""

    def __init__(self, model: Model, rng: Ints) -> None:
        self._model = model
        self._rng = rng
        spread = model.sites.xy[:: len(model.sites) // model.counts[-1] + 1]
        self._ranked = likely_choices(model, spread, rng)
        self._draws = 0

    def draw(self) -> Choice:
        """The best every other time, and otherwise one that is seldom far down the list."""
        self._draws += 1
        if self._draws % 2 or len(self._ranked) == 1:
            return self._ranked[0]
        share = draw_seed(self._rng) / 2**64
        return self._ranked[min(int(len(self._ranked) ** share**2 + share), len(self._ranked) - 1)]

    def learn_from(self, design: Design) -> Design | None:
        """Ranks the choices anew for this layout. Returns it recabled, if another choice seems cheaper."""
        model = self._model
        if not model.cables.has_choice:
            return None
        places = design.turbines - model.origin
        own = model.cables.choice_of(design)
        likely = likely_choices(model, places, self._rng)
        tried = list(dict.fromkeys([own, *likely[:_CHOICES_CABLED]]))
        found = cablings(model, places, tried, self._rng, min(_MOVES_PER_TURBINE * len(places), _MOST_MOVES))
        self._ranked = list(dict.fromkeys([*(each.model.cables.substation_ids for each in found), *likely]))
        if found[0].wiring is None or self._ranked[0] == own:
            return None
        return replace(found[0].model.design(places, found[0].wiring), pattern=design.pattern)
