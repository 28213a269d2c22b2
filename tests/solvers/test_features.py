"""A racer runs only on what it declares."""

from dataclasses import dataclass, field, fields

import pytest

from hpcwind import InputError
from hpcwind.problem.case import Case
from hpcwind.problem.features import Feature
from hpcwind.problem.fingerprint import addition
from hpcwind.race.lineup import plan_lineup
from hpcwind.race.options import Options
from hpcwind.solvers.registry import ROUTING, START_LAYOUT, racers
from tests.solvers.test_heuristic import RULES
from tests.support import faulty_racers
from tests.support.cases import tiny, write_case
from tests.support.commands import result_in, run


def test_a_case_lists_the_features_that_it_uses():
    assert not tiny().features
    assert tiny(**RULES).features == {Feature.CABLE_RULES, Feature.FOUNDATIONS, Feature.NEIGHBOURS}
    assert (
        Feature.CABLE_LOSSES
        in tiny(routing={"voltage_kv": 33}, cables__1__resistance_ohm_per_km=0.1).features
    )


def test_every_racer_steps_aside_for_a_new_rule():
    @dataclass(frozen=True, eq=False, kw_only=True)
    class CaseWithCurfew(Case):
        curfew: bool = field(default=False, metadata=addition("a curfew"))

    values = {part.name: getattr(tiny(), part.name) for part in fields(Case)}
    assert plan_lineup(CaseWithCurfew(**values), Options(), [2]).allocations
    case = CaseWithCurfew(**values, curfew=True)
    reasons = {racer.why_unavailable(case) for racer in (*racers().values(), ROUTING, START_LAYOUT)}
    assert reasons == {"it does not support a curfew"}
    with pytest.raises(InputError, match="no racer of the portfolio can run"):
        plan_lineup(case, Options(), [2])


@pytest.mark.slow
def test_in_a_race_the_others_go_on_without_it(tmp_path):
    case, env = write_case(tmp_path, neighbours=RULES["neighbours"]), faulty_racers.install(tmp_path)
    done = run("solve", case, "--portfolio", "denier,decomposition", "--out", "out", cwd=tmp_path, env=env)
    assert "denier is unavailable: it does not support neighbours" in done.stderr
    assert result_in(tmp_path / "out")["status"] == "optimal"
