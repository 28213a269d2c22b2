"""Choosing the curves of `wake_prices.py` so that they are high where the relaxation's solution lies.

Nothing here bears on validity. The entries of X are read as the moments of a random layout, and the shapes
are those under which its expected loss is highest.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.base.compiled import helper, kernel
from hpcwind.model.energy.losses import LossLines
from hpcwind.solvers.relaxation.upwind import Upwind, cell_of, loss_in_cell

_SAMPLES = 17  # of the loss, along the tail
_BEND_BISECTIONS = 7
_TRIPLE_BISECTIONS = 4
_MOST_BEND = 8.0  # in units of the loss over the whole tail, divided by the tail's square
_FLIPS = 0.04  # the chance of one; see `blurred`
_DOUBT = 0.005  # the weight of an unconditional mean in a conditional one, which may rest on nothing

Two = tuple[float, float]  # without the leader, and with it


class Shapes(NamedTuple):
    """One turbine's curves have the terms slope × t − bend × (t − centre)²."""

    slope: Floats  # [direction, whether the leader is built]; with it, never more
    centre: Floats  # the same
    bend: Floats  # [direction]; never negative


class _Tail(NamedTuple):
    """What the moments say of the tail t, as a share of the longest. Each sum is a mean of t × a factor."""

    chance_built: Two
    chance_empty: Two
    mean: float
    square: float  # the mean of t²
    sum_built: float  # z[i]
    sum_led: float  # z[a]
    least_alone: float  # z[i] (1 − z[a]), as far as the triples' floors tell


def independent_moments(count: int, is_built: Flags, is_open: Flags) -> Floats:
    """The moments if each open site is built by chance, all alike."""
    z = is_built + is_open * (count - is_built.sum()) / max(is_open.sum(), 1)
    return np.outer(z, z) + np.diag(z * (1 - z))


def blurred(moments: Floats, is_open: Flags) -> Floats:
    """The moments if each open site's state is flipped now and then.

    Shapes that rely on a site being certain are poor as soon as the solver moves it.
    """
    flips = _FLIPS * is_open
    z = np.diag(moments)
    kept = 1 - 2 * flips
    mixed = np.outer(kept * z, flips)
    result = moments * np.outer(kept, kept) + mixed + mixed.T + np.outer(flips, flips)
    np.fill_diagonal(result, kept * z + flips)
    return result


def best_shapes(lines: LossLines, upwind: Upwind, moments: Floats) -> Shapes:
    """The shapes for layouts in which `moments[j, k]` is the mean of z[j] × z[k]."""
    directions = len(upwind.certain)
    shapes = Shapes(np.zeros((directions, 2)), np.zeros((directions, 2)), np.zeros(directions))
    _choose(lines, upwind, moments, np.empty((2, _SAMPLES)), shapes)
    return shapes


@kernel
def _choose(lines: LossLines, upwind: Upwind, moments: Floats, samples: Floats, shapes: Shapes) -> None:
    """Fills in `shapes`. `samples` is room for the loss without the leader, and with it."""
    for direction in range(len(upwind.certain)):
        longest = upwind.longest_tail[direction]
        if longest < 1e-14:
            continue
        for sample in range(_SAMPLES):
            for leader in range(2):
                exposure = upwind.certain[direction] + leader * upwind.strongest[direction]
                exposure += longest * sample / (_SAMPLES - 1)
                samples[leader, sample] = loss_in_cell(lines, direction, cell_of(lines, exposure), exposure)
        tail = _tail_of(upwind, direction, moments)
        # The triples' sum is unknown. Assume the worst: its floor, or else where the two slopes are equal.
        slopes, centres, bend = _fit(samples, tail, tail.least_alone)
        if slopes[0] < slopes[1]:
            low = tail.least_alone
            high = max(tail.least_alone, _likely_alone(tail))
            for _ in range(_TRIPLE_BISECTIONS):
                slopes, centres, bend = _fit(samples, tail, (low + high) / 2)
                if slopes[0] < slopes[1]:
                    low = (low + high) / 2
                else:
                    high = (low + high) / 2
            slopes, centres, bend = _fit(samples, tail, high)
        for leader in range(2):
            shapes.slope[direction, leader] = min(slopes[leader], slopes[0]) / longest
            shapes.centre[direction, leader] = centres[leader] * longest
        shapes.bend[direction] = bend / longest**2


@helper
def _tail_of(upwind: Upwind, direction: int, y: Floats) -> _Tail:
    i = upwind.site
    a = upwind.leader[direction]
    longest = upwind.longest_tail[direction]
    sites = upwind.tail_sites[direction]
    strengths = upwind.tail_strengths[direction]
    mean = 0.0
    square = 0.0
    built = 0.0
    led = 0.0
    alone = 0.0
    for index in range(upwind.tail_size[direction]):
        k = sites[index]
        share = strengths[index] / longest
        mean += share * y[k, k]
        built += share * y[i, k]
        led += share * y[a, k]
        alone += share * max(
            0.0, y[i, k] - y[i, a], y[i, k] - y[a, k], y[i, i] + y[a, a] + y[k, k] - 1 - y[i, a] - y[a, k]
        )
        with_stronger = 0.0
        for other in range(index):
            with_stronger += strengths[other] * y[k, sites[other]]
        square += share * (share * y[k, k] + 2 * with_stronger / longest)
    chance_built = max(y[i, i] - y[i, a], 0.0), y[i, a]
    chance_empty = max(1 - y[i, i] - y[a, a] + y[i, a], 0.0), max(y[a, a] - y[i, a], 0.0)
    return _Tail(
        chance_built=chance_built,
        chance_empty=chance_empty,
        mean=mean,
        square=square,
        sum_built=built,
        sum_led=led,
        least_alone=alone,
    )


@helper
def _means(tail: _Tail, alone: float) -> tuple[Two, Two]:
    """The means of t where the turbine is built, and where it is not, if the triples sum to `alone`."""
    doubt = _DOUBT * tail.mean
    both = tail.sum_built - alone
    neither = tail.mean - alone - tail.sum_led
    return (
        ((alone + doubt) / (tail.chance_built[0] + _DOUBT), (both + doubt) / (tail.chance_built[1] + _DOUBT)),
        (
            (neither + doubt) / (tail.chance_empty[0] + _DOUBT),
            (tail.sum_led - both + doubt) / (tail.chance_empty[1] + _DOUBT),
        ),
    )


@helper
def _likely_alone(tail: _Tail) -> float:
    """The triples' sum at which the leader shifts t alike, whether the turbine is built or not."""
    built, empty = _means(tail, 0.0)
    rate = 0.0
    for leader in range(2):
        rate += 1 / (tail.chance_built[leader] + _DOUBT) + 1 / (tail.chance_empty[leader] + _DOUBT)
    return (built[1] - built[0] - empty[1] + empty[0]) / rate


@helper
def _fit(samples: Floats, tail: _Tail, alone: float) -> tuple[Two, Two, float]:
    """The best slopes, centres and bend, if the triples sum to `alone`."""
    means, unclipped = _means(tail, alone)
    # An iterate's moments need not be those of any layouts.
    centres = min(max(unclipped[0], 0.0), 1.0), min(max(unclipped[1], 0.0), 1.0)
    spread = tail.square - 2 * (centres[0] * (tail.mean - tail.sum_led) + centres[1] * tail.sum_led)
    for leader in range(2):
        spread += (tail.chance_built[leader] + tail.chance_empty[leader]) * centres[leader] ** 2
    # The expected loss is concave in the bend, so the sign of its derivative finds the best.
    bend = 0.0
    step = _MOST_BEND * max(samples[0, -1] - samples[0, 0], 0.0)
    for _ in range(_BEND_BISECTIONS):
        step /= 2
        gain = tail.chance_built[0] * _support(samples[0], bend + step, centres[0], means[0])[1]
        gain += tail.chance_built[1] * _support(samples[1], bend + step, centres[1], means[1])[1]
        if gain > spread:
            bend += step
    without = _support(samples[0], bend, centres[0], means[0])[0]
    return (without, _support(samples[1], bend, centres[1], means[1])[0]), centres, bend


@helper
def _support(losses: Floats, bend: float, centre: float, mean: float) -> tuple[float, float]:
    """The line below loss + bend × (t − centre)² that is highest at the mean, by the samples.

    It rests on one sample to each side. Returns its slope, and how fast its height grows with the bend.
    """
    last = len(losses) - 1
    below = min(max(int(mean * last), 0), last - 1)
    left = 0
    right = last
    for _ in range(2):
        for sample in range(below + 1, last + 1):
            if _slope(losses, bend, centre, left, sample) < _slope(losses, bend, centre, left, right):
                right = sample
        before = left
        for sample in range(below + 1):
            if _slope(losses, bend, centre, sample, right) > _slope(losses, bend, centre, left, right):
                left = sample
        if left == before:
            break
    share = min(max((mean * last - left) / (right - left), 0.0), 1.0)
    growth = (1 - share) * (left / last - centre) ** 2 + share * (right / last - centre) ** 2
    return _slope(losses, bend, centre, left, right), growth


@helper
def _slope(losses: Floats, bend: float, centre: float, left: int, right: int) -> float:
    last = len(losses) - 1
    return (losses[right] - losses[left]) * last / (right - left) + bend * (
        (left + right) / last - 2 * centre
    )
