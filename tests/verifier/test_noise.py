"""The noise against PyWake, and the rule on it."""

import math

import numpy as np
import pytest
from py_wake.noise_models.iso import ISONoiseModel

from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.problem.sites.noise import spread_over_octaves
from hpcwind.verifier.rules import layout_breaches
from tests.support.cases import tiny
from tests.support.onshore import SPECTRUM, TURBINE


def with_homes(homes, hub=80, spectrum=SPECTRUM, noise=(), **changes):
    receptors = [{"x": x, "y": y, "limit_db": limit} for x, y, limit in homes]
    noise = {"sound_power_db": spectrum, "receptors": receptors, **dict(noise)}
    return tiny(turbine=TURBINE | {"hub_height_m": hub}, noise=noise, **changes)


@pytest.mark.parametrize(("ground", "level"), [(0, 40.949), (0.5, 39.215), (1, 37.557)])
def test_the_reference_levels(ground, level):
    case = with_homes([(500, 0, 99)], 100, [86, 92, 96, 99, 100, 98, 93, 82], {"ground_factor": ground})
    assert case.receptor_levels(np.zeros((1, 2)))[0].level_db == pytest.approx(level, abs=5e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_levels_equal_pywakes(seed, monkeypatch):
    rng, ground = np.random.default_rng(seed), [0, 0.5, 1][seed % 3]
    turbines, homes = rng.uniform(0, 1500, (6, 2)), rng.uniform(-2500, 4000, (30, 2))
    hub, height = (80, 4) if seed < 3 else (30, 1.5)  # low heights bring in every term of the ground
    keys = {"ground_factor": ground, "receptor_height_m": height}
    case = with_homes([(*home, 99) for home in homes.tolist()], hub, noise=keys)
    model = ISONoiseModel(
        *turbines.T, hub, np.array([63, *125 * 2 ** np.arange(7)]), np.tile(SPECTRUM, (6, 1))
    )
    theirs = model(*homes.T, height, 101325, 10, 70, ground)[0].ravel()
    np.testing.assert_allclose([home.level_db for home in case.receptor_levels(turbines)], theirs, atol=0.2)
    # PyWake computes the air's absorption, which the standard's table rounds. That is the whole difference.
    monkeypatch.setattr(
        "hpcwind.problem.sites.noise._AIR_DB_PER_KM", model.atmab(np.array([[1000]]), 10, 70, 1.0).ravel()
    )
    np.testing.assert_allclose([home.level_db for home in case.receptor_levels(turbines)], theirs, atol=1e-6)


def test_the_envelope_is_above_the_sound_at_every_greater_distance():
    apart = np.geomspace(0.1, 50_000, 3000)
    for ground in (0, 1):
        noise = with_homes([(0, 0, 99)], noise={"ground_factor": ground}).noise
        assert (
            noise.most_energy_beyond(apart, 4) >= np.maximum.accumulate(noise.energy_at(apart, 4)[::-1])[::-1]
        ).all()


def test_one_figure_is_spread_so_that_the_octaves_sum_to_it():
    assert 10 * math.log10((10 ** (spread_over_octaves(104.5) / 10)).sum()) == pytest.approx(104.5, abs=1e-5)


def test_a_limit_holds_to_a_millionth_and_counts_the_neighbours():
    layout, keys = np.array([[0.0, 0], [500, 0]]), {"neighbours": {"points": [[-400, 0]]}}
    level = with_homes([(0, -600, 99)], **keys).receptor_levels(layout)[0].level_db
    assert level == pytest.approx(
        with_homes([(0, -600, 99)]).receptor_levels(np.array([*layout, [-400, 0]]))[0].level_db
    )
    assert not list(layout_breaches(with_homes([(0, -600, level - 0.9e-6)], **keys), layout))
    (breach,) = layout_breaches(with_homes([(0, -600, level - 1.1e-6)], **keys), layout)
    assert breach.startswith("noise:") and "R1 (0, -600)" in breach


@pytest.mark.parametrize(
    ("limit", "changes", "cause"),
    [
        (40, {"neighbours": {"points": [[0, -800]]}}, "the neighbours already give"),
        (37, {"layout__fixed": {"points": [[0, 0]]}}, "the fixed turbines already give"),
        (25, {}, "too loud for a home even alone"),
        (31.5, {}, "even the 2 quietest sites break the noise limit of 31.5 dB at R1"),
    ],
)
def test_limits_that_cannot_be_kept_are_named(limit, changes, cause):
    assert cause in why_infeasible(with_homes([(0, -600, limit)], **changes))
