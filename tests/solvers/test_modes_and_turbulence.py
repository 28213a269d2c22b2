"""Every solver and every bound keeps modes, periods and the turbulence, as enumeration shows."""

import math

import numpy as np
import pytest

import hpcwind
from hpcwind.base.compiled import KERNELS
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.bounds.convex import convex_bound
from hpcwind.solvers.bounds.land.bound import LandBound
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.formulations import scip
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.verifier.modes import earnings_by_mode
from hpcwind.verifier.valuation import verify
from tests.support import brute_force
from tests.support.cases import SMALL_CASES, case_of, spec
from tests.support.drivers import Proof, Recorder, RelaxedProof, assignment, model_of
from tests.support.free_cases import freed
from tests.support.modes import NUMBERED_OPTIMA, QUIET, land_spec
from tests.support.onshore import random_resource
from tests.support.reading import with_warnings
from tests.support.sweeps import seeds, sweep


@pytest.mark.parametrize(
    "name", sweep(NUMBERED_OPTIMA, ["modes/modes-2.yaml", "turbulence/turbulence-3.yaml"])
)
def test_both_provers_reach_the_optima_of_an_independent_enumeration(name):
    case = with_warnings(hpcwind.load_case, SMALL_CASES / name)[0]
    for prover in (Proof, RelaxedProof):
        assert prover(case, workers=1).finish() == pytest.approx(NUMBERED_OPTIMA[name], abs=0.02)


def feasible_cases(seed, **size):
    """The seed's case, unless it contradicts itself or a quick proof rightly refuses it."""
    if data := land_spec(seed, **size):
        case = case_of(data)
        if why_infeasible(case):
            assert brute_force.optimum(case) == -math.inf
        else:
            yield case


@pytest.mark.parametrize("seed", seeds(40, quick=3))
def test_no_bound_is_below_the_optimum_and_both_provers_find_it(seed):
    for case in feasible_cases(seed):
        best = brute_force.optimum(case)
        model = model_of(case)
        assert max(plain_ceilings(model).values()) >= best - 1e-3
        assert convex_bound(model) >= best - 1e-3
        land = LandBound(model, lambda bound: None)
        land.solve(math.inf)
        land.branch(math.inf)
        assert land.bound >= best - 1e-3
        for prover in (Proof, RelaxedProof):
            assert prover(case, workers=1).finish() == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("seed", seeds(15, quick=2))
def test_at_any_dual_prices_a_turbines_least_loss_is_below_its_loss_and_payments(seed):
    rng = np.random.default_rng(seed)
    for case in (case for case in feasible_cases(seed) if case.operation):
        plain = model_of(case)
        shares, periods = plain.sites.mode_shares
        prices = rng.uniform(0, 3e6, len(periods))
        energy = plain.with_dual_prices(prices).energy
        sites = rng.permutation(len(case.sites))[: case.counts[-1]]
        if plain.sites.conflicts[np.ix_(sites, sites)].any():
            sites = sites[:1]
        revenues = case.economics.npv(earnings_by_mode(case, case.sites[sites]).own_kwh, 0, 0)
        for site, by_mode in zip(sites, revenues.T, strict=True):
            best = sum(
                (share * by_mode - shares[site] @ (prices * (periods == period))).max()
                for period, share in enumerate(energy.period_shares)
            )
            shortfall = np.broadcast_to(energy.site_shortfalls, len(case.sites))[site]
            loss = energy.turbine_value - shortfall + energy.turbine_cost - best
            depths = np.sqrt(exposures(plain, sites, site))
            table = energy.least_losses
            cells = (depths * table.cells_per_depth).astype(int)
            assert table.loss[site * table.rows_per_site + table.sector, cells].sum() <= loss + 1e-3
            lines = energy.least_loss_lines(site)
            cells = (depths * lines.cells_per_depth).astype(int)
            along = ((depths * lines.cells_per_depth) ** 2 - cells**2) / (2 * cells + 1)
            start, end = (ends[np.arange(len(cells)), cells] for ends in lines[1:])
            assert (start + along * (end - start)).sum() <= loss + 1e-3


def exposures(model, sites, waked):
    pairs = model.energy.pairs
    exposure = np.zeros(len(model.energy.direction_deg))
    exposure += pairs.from_neighbours[waked] if len(pairs.from_neighbours) else 0
    for source in sites:
        entries = slice(*pairs.starts[source * pairs.site_count + waked :][:2])
        exposure[pairs.direction[entries]] += pairs.strength[entries]
    return exposure


@pytest.mark.parametrize("seed", sweep([0, 2, 4, 5, 7, 9, 10], []))
def test_the_miqcp_chooses_the_modes_too(seed, tmp_path):
    for case in feasible_cases(seed, sites=4):
        best = brute_force.optimum(case)
        scip.solve(assignment(case, tmp_path), link := Recorder(case), "miqcp")
        assert min(link.bounds) >= best - 50 and link.npv == pytest.approx(best, rel=1e-3, abs=50)


@pytest.mark.parametrize("seed", seeds(20, quick=4))
def test_whatever_the_annealer_takes_for_feasible_is(seed):
    for case in feasible_cases(seed, sites=10, most=5):
        model = model_of(case)
        model = model.with_substations(next(iter(model.cables.choices.each(model.cables.choices.everything))))
        if not len(model.counts):
            continue
        annealing = Annealing(
            SitePlacement(model_of(case)).with_substations(model.cables.substation_ids), new_rng(seed)
        )
        for stage in range(30):
            annealing.advance(300, stage / 29)
            if annealing.best_npv > -math.inf:
                assert verify(case, annealing.best_design()).design.modes == annealing.best_design().modes
    assert all(len(kernel.signatures) <= 1 for kernel in KERNELS)


AREA = {"area": {"boundary": [[0, 0], [1200, 0], [1200, 800], [0, 800]], "spacing_m": 300}}
CLASS = {"ambient": 0.12, "reference_intensity": 0.15}


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["sites", "free", "grid", "rows"])
def test_every_placement_keeps_modes_and_turbulence_where_the_wind_varies(placement):
    wind = {"wind__sectors": None, "wind__resource": random_resource(2, (0, 0), (1200, 1000))}
    layout = {"min_turbines": 4, "max_turbines": 5, "min_spacing_m": 150, "placement": placement}
    case = case_of(spec(QUIET, sites=AREA, layout=layout, turbulence=CLASS, **wind))
    result = hpcwind.solve(case, portfolio="heuristic", time_limit=6, threads=1)
    hpcwind.verify(case, result)
    assert not [
        text for text in result.warnings if "rejected" in text or "dropped" in text and "bound" in text
    ]
    assert 0.9 < result.turbulence_ratios.max() <= 1 + 1e-9
    assert result.noise_loss_kwh > 0 and result.bound >= result.npv
    assert result.bound < max(plain_ceilings(Model.of(case)).values())


@pytest.mark.parametrize("seed", sweep([0, 2, 5, 7, 8, 9, 12], []))
def test_the_bound_on_land_for_free_turbines_holds_for_every_design_on_sites(seed):
    data = land_spec(seed)
    land = LandBound(Model.of(case_of(freed(data))), lambda bound: None)
    land.solve(1)
    assert math.inf > land.bound >= brute_force.optimum(case_of(data)) - 1e-3
