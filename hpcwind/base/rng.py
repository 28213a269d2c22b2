"""Random numbers for kernels. Each search owns its state, so threads do not disturb each other."""

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.base.compiled import inlined


def new_rng(*seeds: int) -> Ints:
    """The state of a generator, as an array of one integer that the other functions update."""
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64)


def draw_seed(rng: Ints) -> int:
    """A seed for NumPy's generators. It advances the state, as the kernels' draws do."""
    rng[:] = new_rng(int(rng[0]))
    return int(rng[0])


@inlined
def uniform(rng: Ints) -> float:
    """A number in [0, 1): the top bits of Knuth's 64-bit linear congruential generator."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(rng[0] >> np.uint64(11)) * 2.0**-53


@inlined
def below(rng: Ints, limit: int) -> int:
    """A whole number from 0 up to, but not including, the limit."""
    return int(uniform(rng) * limit)


@inlined
def mostly_small(rng: Ints, limit: int) -> int:
    """A rank in a list sorted by distance: near entries are the likely good ones."""
    return int(uniform(rng) * uniform(rng) * limit)


@inlined
def tolerated_rise(rng: Ints, temperature: float) -> float:
    """How much worse a move may be under the Metropolis rule; drawn first, it lets bad moves end early."""
    return -temperature * np.log(1.0 - uniform(rng))
