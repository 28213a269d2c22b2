"""Every bound of the relaxation against brute force: at the root, under fixings, and from spoilt prices."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from hpcwind import load_case
from hpcwind.model.energy import losses
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.portfolio import automatic_portfolio
from hpcwind.solvers.relaxation import groups, solver
from hpcwind.solvers.relaxation import ledger as ledger_module
from hpcwind.solvers.relaxation.certificate import least_cost
from hpcwind.solvers.relaxation.node import Decision, Node
from hpcwind.solvers.relaxation.point import Prices, cold_point
from hpcwind.solvers.relaxation.site_sets import members_of
from hpcwind.solvers.relaxation.upwind import Layouts, Upwind
from hpcwind.solvers.relaxation.wake_prices import wake_prices
from hpcwind.solvers.relaxation.warm_start import WarmStart
from tests.support import brute_force
from tests.support.cases import SMALL_CASES, SMALL_OPTIMA, jagged_case, random_case, tiny
from tests.support.drivers import RelaxedProof, model_of, relaxed_program
from tests.support.sweeps import random_sweep
from tests.support.walks import crowded

DRAWN = {
    **{f"plain-{seed}": random_case(seed, sites=7) for seed in range(9)},
    **{f"site-{seed}": random_case(seed, features=True, sites=6) for seed in range(24)},
    **{f"jagged-{seed}": jagged_case(seed) for seed in range(1, 7)},
    # Here most of the sites are built, and many wakes overlap.
    **{f"crowded-{seed}": crowded(seed, 9, 5 + seed % 3, 1 + seed % 2) for seed in range(6)},
}
NAMES = [name for name, case in DRAWN.items() if not why_infeasible(case)]


@pytest.fixture(params=random_sweep(NAMES, quick=NAMES[::7], group="relaxation"))
def case(request, monkeypatch):
    monkeypatch.setattr(losses, "_PARTS_TIMES_SPEEDS", 1)  # a coarse table is quick, and must be as valid
    return DRAWN[request.param]


def nodes_of(model, rng):
    """Each count's root, and some nodes with random fixings."""
    for count in model.counts:
        yield Node(count)
        for _ in range(3):
            sites, built = rng.permutation(len(model.sites)).tolist(), int(rng.integers(count))
            yield Node(count, tuple(sites[:built]), tuple(sites[built:][: rng.integers(3)]))


def layouts_in(node, case):
    return {
        sites: npv
        for sites, npv in brute_force.all_npvs(case).items()
        if len(sites) == node.count and {*node.built} <= {*sites} and not {*node.empty} & {*sites}
    }


def some_chances(sites, rng):
    """Even ones, those of one layout, and any."""
    return [np.full(sites, 0.6), np.where(rng.random(sites) < 0.7, 0.96, 0.04), rng.random(sites)]


def priced_loss(model, layouts):
    """A function that gives what the wake prices of a node charge a layout."""
    upwind = Upwind.of(model)
    chosen = groups.choose_groups(upwind, model.energy.least_loss_lines(0), layouts)
    prices = wake_prices(model, upwind, layouts, chosen)
    members = members_of(chosen.moments.added)

    def charge(sites):
        z = np.isin(np.arange(len(model.sites)), sites) * 1.0
        return prices.by_moment @ np.append(2 * z - 1, 1)[members].prod(axis=1) + z @ prices.by_pair @ z

    return charge


def test_the_loss_lines_are_below_the_loss_and_near_it(case):
    lines, rng = model_of(case).energy.least_loss_lines(0), np.random.default_rng(0)
    depths = np.append(0, rng.random(2000) ** 2) * lines.at_start.shape[1] / lines.cells_per_depth
    cells = (depths * lines.cells_per_depth).astype(int)
    share = ((depths * lines.cells_per_depth) ** 2 - cells**2) / (2 * cells + 1)
    below = lines.at_start[:, cells] * (1 - share) + lines.at_end[:, cells] * share
    loss = case.wind.probability @ losses.losses_by_speed(case, depths)
    assert (below <= loss + 1e-6).all()
    assert np.median(loss - below) <= 3e-3 * np.abs(loss).max() + 1e-6


@pytest.mark.parametrize("states_per_site", [8, 5000])
def test_the_wake_prices_are_below_every_layouts_loss_whatever_the_groups(case, states_per_site, monkeypatch):
    monkeypatch.setattr(groups, "_STATES_PER_SITE", states_per_site)
    model, rng = model_of(case), np.random.default_rng(0)
    for node in nodes_of(model, rng):
        if (settled := node.settled(model)) is None:
            assert not layouts_in(node, case)
            continue
        chances = some_chances(len(model.sites), rng) if settled[1].any() else []
        charges = [priced_loss(model, Layouts(node.count, *settled, each)) for each in chances]
        for sites in layouts_in(node, case):
            z, loss = np.isin(np.arange(len(model.sites)), sites), brute_force.wake_loss(case, sites)
            assert (settled[0] <= z).all() and (z <= settled[0] | settled[1]).all()
            assert all(charge(sites) <= loss + 1e-3 for charge in charges)


def test_on_a_lease_with_long_tails_they_are_below_the_loss_and_near_it(monkeypatch):
    monkeypatch.setattr(groups, "_ENTRIES_PER_MOMENT", 10**6)  # so the table of moments must grow
    case = tiny(**LEASE, turbine__hub_height_m=80, wake={"model": "turbopark", "turbulence_intensity": 0.08})
    model, rng, settled = model_of(case), np.random.default_rng(0), (np.zeros(30, bool), np.ones(30, bool))
    for count in (3, 12, 25):
        charge = priced_loss(model, Layouts(count, *settled, np.full(30, count / 30)))
        shares = []
        for _ in range(20):  # a compact layout has the longest tails, and a random one the shortest
            order = np.argsort(model.sites.xy @ rng.normal(size=2) + rng.choice([0, 1e4]) * rng.random(30))
            sites = order[:count]
            loss = count * model.energy.turbine_value - model.run_at_best(sites).npv
            assert charge(sites) <= loss + 1e-3
            shares.append(charge(sites) / loss)
        assert np.median(shares) > 0.99


@pytest.mark.parametrize("split", [Node.split, Node.split_by_all])
def test_a_split_puts_each_layout_into_one_node(split):
    children = split(Node(3, (5,), (4,)), [Decision(0, True), Decision(2, False), Decision(1, True)])
    for others in itertools.combinations(range(4), 2):
        sites = {5, *others}
        assert sum({*child.built} <= sites and not {*child.empty} & sites for child in children) == 1


def spoilt(point, noise, rng):
    def blurred(values):
        return values + noise * rng.normal(size=values.shape)

    return replace(
        point,
        moments=blurred(point.moments),
        prices=Prices(*map(blurred, point.prices)),
        weights=point.weights._replace(groups=blurred(point.weights.groups)),
    )


@pytest.mark.parametrize("is_thinned", [False, True])
def test_any_prices_give_a_bound(case, is_thinned, monkeypatch):
    """Stopped early, converged, noisy or not numbers; and with most arcs and groups left out."""
    if is_thinned:
        monkeypatch.setattr(solver, "_ARCS_PER_SITE", 0.1)
        monkeypatch.setattr(groups, "_STATES_PER_SITE", 8)
    model, rng = model_of(case), np.random.default_rng(1)
    for node in nodes_of(model, rng):
        if (settled := node.settled(model)) is None or not settled[1].any():
            continue
        best = max(layouts_in(node, case).values(), default=-math.inf)
        program = relaxed_program(model, node)
        running = solver.Solver(program, cold_point(program))
        for steps in (1, 3, 40, 200):
            running.run(steps)
            for noise in (0, 1, 1e3, 1e6, 1e40, math.nan):
                cost = least_cost(program, spoilt(running.point, noise, rng))
                assert node.count * model.energy.turbine_value - cost >= best - 1e-3


def test_a_warm_start_keeps_its_nodes_bound_and_hands_it_to_the_children():
    model = model_of(tiny(**LEASE))
    root = relaxed_program(model, Node(25))
    running = solver.Solver(root, cold_point(root))
    cold = least_cost(root, running.point)
    for _ in range(5):
        running.run(60)
    solved = least_cost(root, running.point)
    start = WarmStart.unpacked(WarmStart.of(root, running.point).packed())
    for node in (Node(25), Node(25, built=(3, 14)), Node(25, built=(7,), empty=(15,))):
        program = relaxed_program(model, node)
        assert least_cost(program, start.point_on(program)) > solved - 0.1 * (solved - cold)


@pytest.mark.parametrize("is_ledger_full", [False, True])
def test_the_bound_holds_at_every_step_through_lost_workers_and_restarts(case, is_ledger_full, monkeypatch):
    if is_ledger_full:  # the workers then search subtrees, and few warm starts are kept
        monkeypatch.setattr(ledger_module, "_MOST_NODES", 1)
        monkeypatch.setattr(ledger_module, "_MOST_WARM_START_BYTES", 1)
    best, proof, rng = brute_force.optimum(case), RelaxedProof(case), np.random.default_rng(0)
    while not proof.done:
        proof.step(int(rng.integers(10)))
        assert proof.ledger.bound >= best - 1e-3
        if rng.random() < 0.1:
            proof.restart(json.loads(json.dumps(proof.ledger.snapshot())))
        elif rng.random() < 0.1:
            proof.ledger.leave(0)
            proof.running = [task for task in proof.running if task[0] != 0]
            proof.ledger.join(0, 1)
    assert proof.link.npv == pytest.approx(best, abs=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")
@pytest.mark.parametrize("name", list(SMALL_OPTIMA)[::3])
def test_the_small_cases(name):
    expected = -math.inf if SMALL_OPTIMA[name] is None else SMALL_OPTIMA[name]
    assert RelaxedProof(load_case(SMALL_CASES / f"{name}.yaml")).finish() == pytest.approx(expected, abs=0.02)


def test_the_root_sees_most_of_a_crowded_farms_wake_loss():
    proof = RelaxedProof(
        case := crowded(0, 9, 7, 2), workers=1, to_beat=brute_force.optimum(crowded(0, 9, 7, 2))
    )
    proof.step()
    best = brute_force.optimum(case)
    assert 0 <= proof.ledger.bound - best < 0.1 * (plain_ceilings(model_of(case))[7] - best)


def test_every_better_layout_agrees_with_the_settled_sites():
    marked = 0
    for seed in range(3):
        npvs = brute_force.all_npvs(case := crowded(seed, 9, 7, 2))
        to_beat = sorted(npvs.values())[-3]
        better = [set(sites) for sites, npv in npvs.items() if npv > to_beat]
        proof = RelaxedProof(case, workers=1, to_beat=to_beat)
        while not proof.done:
            proof.step()
            built, empty = proof.ledger.settled_sites(to_beat)
            assert all(built <= sites and not empty & sites for sites in better)
            marked += len(built | empty)
    assert marked


LEASE = {
    "sites": {"grid": {"x": [0, 4200], "y": [0, 3500], "nx": 6, "ny": 5}},
    "layout": {"min_turbines": 25, "max_turbines": 25, "min_spacing_m": 400},
    "substations": [{"x": 2130, "y": 1400}],
    "cables__1__capacity_kw": 18_000,
    "economics__turbine_cost": 1e6,
    "wind__subdivisions": 9,
}


def test_auto_gives_it_a_lease_and_leaves_the_walk_its_small_farms():
    assert [str(automatic_portfolio(case)[0]) for case in (tiny(**LEASE), load_case("paper-large"))] == [
        "relaxation",
        "decomposition",
    ]
