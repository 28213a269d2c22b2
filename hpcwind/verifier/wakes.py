"""The verifier's own wake formulas, straight from docs/problem.md. Their arguments broadcast."""

import math
from typing import Any, NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.case import Case
from hpcwind.problem.energy.wind import CUT_OFF_WIDTHS, REFERENCE_DISTANCE


class Pairs(NamedTuple):
    """Turbines, each with one that lies upwind of it. All is in metres."""

    behind: Floats
    aside: Floats
    source_radius: Floats
    rotor_radius: Floats

    def take(self, chosen: Any) -> "Pairs":
        """The chosen pairs."""
        return Pairs(*(values[chosen] for values in self))


def tensor_entries(case: Case, pairs: Pairs) -> Floats:
    """The g of each pair."""
    entries = np.zeros(len(pairs.behind))
    thrust = case.turbine.reference_thrust
    touched = within_reach(case, pairs, thrust)
    near = pairs.take(touched)
    entries[touched] = (
        park_shares(case, near) if case.wake.is_a_top_hat else full_deficits(case, near, np.array(thrust))
    )
    return entries


def slowdowns(case: Case, speed_ms: Floats) -> Floats:
    """The a(u) of each speed, before any strength factors."""
    if case.wake.is_a_top_hat:
        return case.turbine.induction_at(speed_ms)
    radius = case.turbine.rotor_radius_m
    thrusts = np.append(case.turbine.thrust_at(speed_ms), case.turbine.reference_thrust)
    deficits = full_deficits(
        case, Pairs(*np.array([[2 * radius * REFERENCE_DISTANCE], [0], [radius], [radius]])), thrusts
    )
    return deficits[:-1] / (deficits[-1] or np.inf)


def within_reach(case: Case, pairs: Pairs, ct: float) -> Flags:
    """Whether each pair's wake touches the rotor, at this thrust."""
    return pairs.aside < reach_m(case, pairs, ct)


def reach_m(case: Case, pairs: Pairs, ct: float) -> Floats:
    """How far aside a rotor's centre must be to escape the wake."""
    if case.wake.is_a_top_hat:
        return pairs.source_radius + (case.wake.expansion or 0) * pairs.behind + pairs.rotor_radius
    margin = pairs.rotor_radius if case.wake.model == "turbopark" else 0.0
    return CUT_OFF_WIDTHS * _width_m(case, pairs, np.array(ct)) + margin


def full_deficits(case: Case, pairs: Pairs, ct: Floats) -> Floats:
    """δ: the share of the free-stream speed that a source with this thrust takes, for pairs within reach."""
    if case.wake.is_a_top_hat:
        return (1 - np.sqrt(1 - np.minimum(ct, 1))) * park_shares(case, pairs)
    width = _width_m(case, pairs, ct)
    centre = 1 - np.sqrt(1 - np.minimum(1, ct * (pairs.source_radius / width) ** 2 / 2))
    if case.wake.model == "gaussian":
        return centre * np.exp(-((pairs.aside / width) ** 2) / 2)
    to_image = np.hypot(pairs.aside, 2 * (case.turbine.hub_height_m or 0))
    return centre * np.hypot(*rotor_means(pairs.rotor_radius / width, pairs.aside / width, to_image / width))


def rotor_means(radius: Floats, *offsets: Floats) -> list[Floats]:
    """Of exp(−ρ² / 2) over a disc at each offset: 2 ncx2.cdf(radius², 2, offset²) / radius².

    That is a Poisson mixture of gamma tails, summed here from its last term by Horner's rule.
    """
    half_square = radius**2 / 2
    last = int(half_square.max(initial=0) + 7 * math.sqrt(half_square.max(initial=0))) + 7
    terms = [np.exp(-half_square)]
    for n in range(2, last + 2):
        terms.append(terms[-1] * half_square / n)
    rates = [offset**2 / 2 for offset in offsets]
    tail = terms.pop()
    sums = [tail + 0 * rate for rate in rates]
    for n in range(last, 0, -1):
        tail += terms.pop()
        sums = [tail + total * rate / n for total, rate in zip(sums, rates, strict=True)]
    return [total * np.exp(-rate) for total, rate in zip(sums, rates, strict=True)]


def _width_m(case: Case, pairs: Pairs, ct: Floats) -> Floats:
    wake = case.wake
    diameter = 2 * pairs.source_radius

    def initial(factor: float, cap: float) -> Floats:
        root = np.sqrt(1 - np.minimum(ct, cap))
        return factor * np.sqrt((1 + root) / (2 * root)) * diameter

    if wake.model == "gaussian":
        start = wake.initial_width * diameter if wake.initial_width else initial(0.2, 0.899)
        return (wake.expansion or 0) * pairs.behind + start
    turbulence = wake.turbulence_intensity or 0.0
    alpha = 1.5 * turbulence
    beta = 0.8 * turbulence / np.sqrt(np.maximum(ct, 1e-12))
    z = alpha + beta * pairs.behind / diameter
    r = np.sqrt(z * z + 1)
    q = math.hypot(alpha, 1)
    growth = turbulence / beta * (r - q - np.log((r + 1) * alpha / ((q + 1) * z)))
    return 0.04 * growth * diameter + initial(0.25, 0.96)


def park_shares(case: Case, pairs: Pairs) -> Floats:
    """The Park model's g, which does not depend on the thrust."""
    rotor = pairs.rotor_radius
    aside = pairs.aside
    wake = pairs.source_radius + (case.wake.expansion or 0) * pairs.behind
    share = np.minimum(wake / rotor, 1) ** 2
    partly = aside > np.abs(wake - rotor)
    share[partly] = _covered_share(rotor[partly], wake[partly], aside[partly])
    return (pairs.source_radius / wake) ** 2 * share


def _covered_share(rotor: Floats, wake: Floats, aside: Floats) -> Floats:
    """The share of the rotor inside the wake: two circular segments on their common chord."""
    to_chord = (aside**2 + rotor**2 - wake**2) / (2 * aside)
    half_chord = np.sqrt(np.maximum(rotor**2 - to_chord**2, 0))
    sectors = rotor**2 * np.arctan2(half_chord, to_chord) + wake**2 * np.arctan2(half_chord, aside - to_chord)
    return np.maximum(sectors - aside * half_chord, 0) / (np.pi * rotor**2)


def downwind_m(east_m: Any, north_m: Any, direction_deg: float) -> Any:
    """How far downwind an offset leads, when the wind comes from that direction.

    A wake begins with a jump, so the tensor must get the same bits. A test holds the two together.
    """
    towards_source = math.radians(direction_deg)
    return -(east_m * math.sin(towards_source) + north_m * math.cos(towards_source))


def linear_loss_kw(case: Case, speeds: Floats) -> Floats:
    """[speed]: what a wake takes for each unit of g³ in the paper's simplified models, (39) and (41)."""
    turbine = case.turbine
    loss_kw = np.zeros(len(speeds))
    if case.wake.simplified == "linear":
        below_rated = (turbine.knots_ms[0] <= speeds) & (speeds < turbine.rated_ms)
        loss_kw[below_rated] = (
            turbine.peak_kw * (speeds * slowdowns(case, speeds) / turbine.rated_ms)[below_rated] ** 3
        )
    return loss_kw
