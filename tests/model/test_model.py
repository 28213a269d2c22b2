import pytest

from hpcwind.model.model import Model
from hpcwind.problem.identity.features import Feature
from hpcwind.verifier.energy import unwaked_energies_kwh
from tests.support.feature_cases import case_with


def test_a_choice_of_substations_changes_only_the_cables():
    whole = Model.of(case_with(Feature.SUBSTATION_CHOICE))
    chosen = whole.with_substations((1,))
    assert chosen.sites is whole.sites and chosen.energy is whole.energy
    assert (whole.base_cost, len(whole.cables.network.feeder_limits)) == (1e5, 2)
    assert (chosen.base_cost, len(chosen.cables.network.feeder_limits)) == (2e5, 1)
    assert chosen.with_substations((0, 1)).base_cost == 3e5


@pytest.mark.parametrize("feature", [Feature.ENERGY_LOSSES, Feature.VARYING_WIND])
def test_the_scenarios_give_the_verifiers_unwaked_energy(feature):
    case = case_with(feature)
    scenarios = case.scenarios
    power_kw = case.turbine.power_kw_at(scenarios.speed_ms)
    true_kw = unwaked_energies_kwh(case, case.sites) / case.economics.hours_per_year
    assert true_kw / scenarios.mean_kw(scenarios.site_weights, power_kw) == pytest.approx(1)
    assert (scenarios.mean_weights @ power_kw).sum() == pytest.approx(true_kw.mean())
