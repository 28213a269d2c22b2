"""Where annealing starts."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.geometry import take_spaced

_SWEEPS = 24


def random_layout(
    places: Floats, spacing_m: float, least: int, most: int, generator: np.random.Generator
) -> Ints:
    """Up to `most` spaced places. If fewer than `least` fit, annealing must push the rest apart."""
    chosen = take_spaced(places, spacing_m, [generator.random(len(places))] * most)
    # A sweep across the farm packs more tightly than chance does.
    for angle in generator.uniform(0, 2 * np.pi, _SWEEPS):
        if len(chosen) < least:
            swept = take_spaced(places, spacing_m, [places @ [np.cos(angle), np.sin(angle)]] * most)
            chosen = max(chosen, swept, key=len)
    spare = generator.permutation(np.setdiff1d(np.arange(len(places)), chosen))
    return np.concatenate([chosen, spare[: max(least - len(chosen), 0)]])
