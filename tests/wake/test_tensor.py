from dataclasses import replace

import h5py
import numpy as np
import pytest
import shapely
import torch

from hpcwind import InputError
from hpcwind.model.energy.losses import deepest_wake, least_losses
from hpcwind.model.energy.pairs import load_pairs
from hpcwind.problem.energy.wind import WAKE_START_M
from hpcwind.verifier.wakes import Pairs, downwind_m, tensor_entries
from hpcwind.wake import directions, tensor
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.compute import WakeCalculator
from hpcwind.wake.neighbours import neighbour_exposure
from hpcwind.wake.store import read_tensor
from hpcwind.wake.tensor import WakeInputs
from tests.support.cases import BELL_WAKES, case_of, random_case, random_spec, spec, tiny
from tests.support.drivers import wake_file


def dense(case, path=None):
    """[direction, waked, source]"""
    slices = []
    for wakes in read_tensor(path or wake_file(case), WakeInputs.of(case)):
        matrix = np.zeros((len(case.sites),) * 2)
        matrix[wakes.waked, np.repeat(np.arange(len(case.sites)), np.diff(wakes.starts))] = wakes.deficit
        slices.append(matrix)
    return np.array(slices)


def test_a_west_wind_wakes_the_site_to_the_east():
    from_west = dense(tiny())[3]
    assert from_west[1, 0] == pytest.approx((50 / 75) ** 2)
    assert from_west[0, 1] == 0


def test_a_partial_wake_is_the_overlap_of_two_discs():
    share = (
        shapely.Point(0, 0).buffer(75, 512).intersection(shapely.Point(100, 0).buffer(50, 512)).area
        / np.pi
        / 2500
    )
    assert dense(tiny())[3][4, 3] == pytest.approx((50 / 75) ** 2 * share, rel=1e-4)


def _deficits(case, turbines, direction_deg):
    """The verifier's g as [waked, source], for every pair. The neighbours come last."""
    places, radii = turbines, np.full(len(turbines), case.turbine.rotor_radius_m)
    if case.neighbours:
        places = np.vstack([turbines, case.neighbours.points])
        radii = np.append(radii, np.full(len(case.neighbours.points), case.neighbours.rotor_diameter_m / 2))
    east, north = (places[:, None] - places).transpose(2, 0, 1)
    behind, aside = (downwind_m(east, north, direction_deg + turn) for turn in (0, 90))
    waked, source = hit = np.nonzero(behind > WAKE_START_M)
    deficits = np.zeros(behind.shape)
    deficits[hit] = tensor_entries(case, Pairs(behind[hit], np.abs(aside[hit]), radii[source], radii[waked]))
    return deficits


@pytest.mark.parametrize("expansion", [0, 1e-17, 1e-12])
def test_a_wake_that_does_not_widen_covers_a_rotor_in_line(expansion):
    case = tiny(sites__points=[[0, 0], [10, 0], [60, 0], [400, 0]], wake__expansion=expansion)
    assert dense(case)[3] == pytest.approx(np.tri(4, k=-1))
    assert _deficits(case, case.sites, 270) == pytest.approx(np.tri(4, k=-1))


@pytest.mark.parametrize("seed", range(60))
def test_tensor_and_pairs_agree_with_the_verifier(seed):
    case = random_case(seed, features=seed % 4 > 1, sites=300 if seed == 0 else 10)
    case = replace(case, neighbours=None)
    expected = np.array([_deficits(case, case.sites, angle) for angle in case.wind.direction_deg])
    np.testing.assert_allclose(dense(case), expected, rtol=2e-7, atol=1e-11)
    pairs, regrouped = load_pairs(case, wake_file(case)), np.zeros_like(expected)
    source, waked = np.divmod(
        np.repeat(np.arange(len(case.sites) ** 2), np.diff(pairs.starts)), len(case.sites)
    )
    regrouped[pairs.direction, waked, source] = pairs.strength
    np.testing.assert_allclose(regrouped, expected**2, rtol=5e-7, atol=1e-11)


@pytest.mark.parametrize("wake", [{"expansion": 0.02}, *BELL_WAKES])
@pytest.mark.parametrize("diameter", [30, 100, 220])
def test_the_neighbours_wakes_agree_with_the_verifier(diameter, wake):
    neighbours = {"points": [[-200, 10], [-400, 620], [700, 1000]], "rotor_diameter_m": diameter}
    case = tiny(
        neighbours=neighbours,
        wind__subdivisions=90,
        layout__min_spacing_m=0,
        wake=wake,
        turbine__hub_height_m=80,
    )
    expected = [
        (_deficits(case, case.sites, angle)[:5, 5:] ** 2).sum(axis=1) for angle in case.wind.direction_deg
    ]
    np.testing.assert_allclose(neighbour_exposure(case), np.transpose(expected), rtol=1e-7, atol=1e-14)
    assert np.count_nonzero(expected) > 100


@pytest.mark.parametrize("seed", range(9))
def test_the_loss_table_is_never_above_the_loss(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    table, speeds, turbine = least_losses(case), case.wind.speed_ms, case.turbine
    depths = np.sort([0, 1e-12, *rng.uniform(0, deepest_wake(case), 5000)])
    power = turbine.power_kw_at(speeds[:, None] * (1 - np.outer(turbine.induction_at(speeds), depths)))
    loss = (
        case.economics.value_per_kw * case.wind.probability @ (turbine.power_kw_at(speeds)[:, None] - power)
    )
    cells = (depths * table.cells_per_depth).astype(int)
    assert np.all(table.loss[table.sector][:, cells] <= loss + 1e-6)
    assert np.median(loss - table.loss[table.sector][:, cells]) < 1e-3 * np.ptp(loss)
    least_from_here_on = np.minimum.accumulate(loss[:, ::-1], axis=1)[:, ::-1]
    assert np.all(table.monotone().loss[table.sector][:, cells] <= least_from_here_on + 1e-6)


def truncate(shard, other):
    shard.write_bytes(shard.read_bytes()[:-200])


def zero_out(shard, other):
    with h5py.File(shard, "r+") as file:
        for group in file["directions"].values():
            group["deficit"][...] = 0


@pytest.mark.parametrize(
    "damage",
    [truncate, zero_out, lambda shard, other: shard.unlink(), lambda shard, other: other.replace(shard)],
)
def test_a_bad_shard_is_noticed_and_computed_again(tmp_path, damage):
    case = tiny(wind__subdivisions=3)
    build = WakeBuild(WakeInputs.of(case), tmp_path / "wake.h5")
    stale = WakeBuild(WakeInputs.of(tiny(wind__subdivisions=3, wake__expansion=0.1)), tmp_path / "stale.h5")
    for each in (build, stale):
        each.write_shards(0, 1, print)
    damage(list(build.shards)[1], list(stale.shards)[1])
    notices = []
    build.publish(notices.append)
    assert len(notices) == 1 and "0004.h5" in notices[0]
    assert np.array_equal(dense(case, build.path), dense(case))


def test_the_file_serves_other_prices_but_not_other_wakes():
    path = wake_file(tiny())
    assert WakeBuild(WakeInputs.of(tiny(economics__price_per_kwh=0.5)), path).is_published()
    assert not WakeBuild(WakeInputs.of(tiny(turbine__rotor_diameter_m=101)), path).is_published()


@pytest.mark.parametrize("wake", BELL_WAKES)
@pytest.mark.parametrize("spacing", [0, 100, 400, 2000])
def test_no_wake_is_stronger_than_its_bound(wake, spacing):
    case, angles = tiny(wake=wake, turbine__hub_height_m=50), np.linspace(1e-3, np.pi / 2, 500)
    model, apart = WakeInputs.of(case).model, (spacing + np.geomspace(1e-3, 5000, 50))[:, None]
    deficits = model.deficits(np, (apart * np.sin(angles)).ravel(), (apart * np.cos(angles)).ravel(), 50)
    assert deficits.max() <= model.strongest(spacing)


@pytest.mark.parametrize("wake", [{"expansion": 0.04}, *BELL_WAKES])
def test_the_size_is_estimated_and_too_much_is_refused(monkeypatch, wake):
    case = case_of(spec(random_spec(0, sites=300), wake=wake, turbine__hub_height_m=80))
    assert WakeInputs.of(case).estimate_nonzeros() == pytest.approx(np.count_nonzero(dense(case)), rel=0.05)
    huge = tiny(sites={"grid": {"x": [0, 9000], "y": [0, 9000], "nx": 100, "ny": 100}}, wind__subdivisions=30)
    monkeypatch.setattr(tensor, "memory_limit", lambda: 1e9)
    with pytest.raises(InputError, match=r"million wake entries, which need [\d.]+ GB.*fewer\s+sites"):
        tensor.check_size(huge, processes=1)


def test_a_tensor_for_sites_that_differ_below_the_keys_rounding_is_not_reused():
    case, other = (
        tiny(
            sites__points=[[5e5, 6e6], [5e5 + 60, 6e6 + aside]],
            substations__0__y=6e6 + 99,
            substations__0__x=5e5,
        )
        for aside in (1.01e-6, 0.99e-6)
    )
    assert WakeInputs.of(case).key == WakeInputs.of(other).key
    assert not WakeBuild(WakeInputs.of(other), wake_file(case)).is_published()


def test_ranks_spread_over_the_gpus_and_an_unusable_one_gives_way_to_the_cpu(monkeypatch):
    """Torch is made to see GPUs that it cannot use."""
    inputs, notices = WakeInputs.of(tiny()), []
    expected = WakeCalculator(inputs, 0, print).compute(3)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 90)
    assert [WakeCalculator(inputs, rank, print).device for rank in (1, 92)] == ["cuda:1", "cuda:2"]
    calculator = WakeCalculator(inputs, 89, notices.append)
    for _ in range(2):
        np.testing.assert_equal(calculator.compute(3), expected)
    assert len(notices) == 1 and "using the CPU" in notices[0]


def test_the_tensor_and_the_verifier_measure_downwind_to_the_same_bit():
    east, north = np.random.default_rng(0).uniform(-1e4, 1e4, (2, 1000))
    for direction in np.arange(0, 450, 7.5):
        assert np.array_equal(
            directions.downwind_m(east, north, direction), downwind_m(east, north, direction)
        )
