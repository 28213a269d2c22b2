"""Every bound of the relaxation against brute force: at the root, under fixings, and from spoilt prices."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from hpcwind import load_case, load_result
from hpcwind.model.energy import losses
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.portfolio import automatic_portfolio
from hpcwind.solvers.relaxation import cables, program
from hpcwind.solvers.relaxation.certificate import Prices, least_cost
from hpcwind.solvers.relaxation.node import Decision, Node
from hpcwind.solvers.relaxation.program import Frame, node_program
from hpcwind.solvers.relaxation.shapes import independent_moments
from hpcwind.solvers.relaxation.solver import Solver
from hpcwind.solvers.relaxation.wake_prices import wake_prices
from hpcwind.solvers.relaxation.work import Answer
from hpcwind.solvers.shared_proof import Ticket
from tests.support import brute_force
from tests.support.cases import SMALL_CASES, SMALL_OPTIMA, jagged_case, random_case, tiny, write_case
from tests.support.commands import result_in, run
from tests.support.drivers import RelaxedProof, model_of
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


def some_moments(node, settled, rng):
    """Those that a node starts from, those of a few layouts, and nonsense."""
    layouts = rng.random((3, len(settled[0]))) < 0.7
    noise = rng.normal(0.5, 1, (len(settled[0]),) * 2)
    return [
        independent_moments(node.count, *settled),
        layouts.T @ (layouts / 3),
        noise + noise.T,
        noise * math.nan,
    ]


def test_the_loss_lines_are_below_the_loss_and_near_it(case):
    lines, rng = model_of(case).energy.least_loss_lines(0), np.random.default_rng(0)
    depths = np.append(0, rng.random(2000) ** 2) * lines.at_start.shape[1] / lines.cells_per_depth
    cells = (depths * lines.cells_per_depth).astype(int)
    share = ((depths * lines.cells_per_depth) ** 2 - cells**2) / (2 * cells + 1)
    below = lines.at_start[:, cells] * (1 - share) + lines.at_end[:, cells] * share
    loss = case.wind.probability @ losses.losses_by_speed(case, depths)
    assert (below <= loss + 1e-6).all()
    assert np.median(loss - below) <= 3e-3 * np.abs(loss).max() + 1e-6


def test_the_wake_prices_are_below_every_layouts_loss_whatever_they_are_fitted_to(case):
    model, rng = model_of(case), np.random.default_rng(0)
    for node in nodes_of(model, rng):
        if (settled := node.settled(model)) is None:
            assert not layouts_in(node, case)
            continue
        fitted = [wake_prices(model, node.count, *settled, each) for each in some_moments(node, settled, rng)]
        for sites in layouts_in(node, case):
            z, loss = np.isin(np.arange(len(model.sites)), sites) * 1.0, brute_force.wake_loss(case, sites)
            assert (settled[0] <= z).all() and (z <= settled[0] | settled[1]).all()
            for constant, pair, triple in fitted:
                assert (triple >= 0).all()
                assert constant[0] + z @ pair @ z + np.einsum("aik,a,i,k", triple, 1 - z, z, z) <= loss + 1e-3


def test_the_parabolas_are_below_the_loss_on_a_lease_with_long_tails():
    case = tiny(**LEASE, turbine__hub_height_m=80, wake={"model": "turbopark", "turbulence_intensity": 0.08})
    model, rng, settled = model_of(case), np.random.default_rng(0), (np.zeros(30, bool), np.ones(30, bool))
    for count in (3, 12, 25):
        prices = wake_prices(model, count, *settled, independent_moments(count, *settled))
        assert count == 3 or prices.constant[0] < 0  # so some are bent
        for _ in range(20):  # a compact layout has the longest tails, and a random one the shortest
            sites = np.argsort(model.sites.xy @ rng.normal(size=2) + rng.choice([0, 1e4]) * rng.random(30))[
                :count
            ]
            z = np.isin(np.arange(30), sites) * 1.0
            priced = (
                prices.constant[0] + z @ prices.pair @ z + np.einsum("aik,a,i,k", prices.triple, 1 - z, z, z)
            )
            assert priced <= count * model.energy.turbine_value - model.run_at_best(sites).npv + 1e-3


def test_a_split_puts_each_layout_into_one_node():
    children = Node(3, (5,), (4,)).split([Decision(0, True), Decision(2, False), Decision(1, True)])
    for others in itertools.combinations(range(4), 2):
        sites = {5, *others}
        assert sum({*child.built} <= sites and not {*child.empty} & sites for child in children) == 1


@pytest.mark.parametrize("is_thinned", [False, True])
def test_any_prices_give_a_bound(case, is_thinned, monkeypatch):
    """Stopped early, converged, noisy or not numbers; and with most arcs and triples unlisted."""
    if is_thinned:
        monkeypatch.setattr(cables, "_NEAR_TURBINES", 0.1)
        monkeypatch.setattr(program, "_TRIPLES_PER_SITE", 1)
    model, rng = model_of(case), np.random.default_rng(1)
    frames = {count: Frame(model, count) for count in model.counts}
    for node in nodes_of(model, rng):
        if (settled := node.settled(model)) is None:
            continue
        cheapest = node.count * model.energy.turbine_value - max(
            layouts_in(node, case).values(), default=-math.inf
        )
        wakes = wake_prices(model, node.count, *settled, independent_moments(node.count, *settled))
        relaxed = node_program(frames[node.count], wakes, *settled)
        solver = Solver(relaxed)
        for steps in (0, 3, 40, 200):
            solver.run(steps)
            for noise in (0, 1, 1e3, 1e6, 1e40, math.nan):
                prices = Prices(*(part + noise * rng.normal(size=part.shape) for part in solver.point.prices))
                assert least_cost(relaxed, prices) <= cheapest + 1e-3


def test_the_bound_holds_at_every_step_through_lost_workers_and_restarts(case):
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


def test_progress_lowers_the_bound_but_no_number_and_a_late_answer_do_not():
    ledger = RelaxedProof(tiny(layout__min_turbines=3), workers=1).ledger
    ((_, ticket),) = ledger.hand_out(None, 0, 1e9)
    lower = ledger.bound - 1
    for ceiling in (lower, math.nan):
        ledger.accept(0, Ticket(ticket.number, Answer(ceiling), is_progress=True))
    ledger.leave(0)
    ledger.accept(0, replace(ticket, content=Answer(0.0, is_closed=True)))
    assert ledger.bound == lower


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


@pytest.mark.slow
def test_alone_on_two_ranks_it_gives_a_design_and_a_bound_and_resumes(tmp_path):
    arguments = "solve", write_case(tmp_path, **LEASE), "--portfolio", "relaxation", "--out", "out"
    run(*arguments, "--gap", 0.03, cwd=tmp_path, ranks=2)
    first = result_in(tmp_path / "out")
    assert (first["status"], first["proved_by"]) == ("optimal", "relaxation")
    assert result_in(tmp_path / "out", "checkpoint.json")["state"]["ledgers"]["relaxation"]["nodes"]
    run(*arguments, "--gap", 0.9 * first["gap"], "--resume", cwd=tmp_path)
    assert result_in(tmp_path / "out")["gap"] <= 0.9 * first["gap"]


@pytest.mark.slow
def test_the_example_lease_is_proved_and_its_page_marks_the_settled_sites(tmp_path):
    run("solve", "lease", "--gap", 0.0008, "--out", "out", cwd=tmp_path)
    result = load_result(tmp_path / "out")
    assert (result.status, result.proved_by) == ("optimal", "relaxation")
    built = set(map(tuple, result.design.turbines.tolist()))
    assert set(result.must_build) <= built and not set(result.must_leave_empty) & built
    assert (8000, 6000) in result.must_leave_empty  # in the deeper hollow
    assert "any design with a higher NPV" in (tmp_path / "out" / "report.html").read_text()
