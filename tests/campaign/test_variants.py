"""Named sets of keys, for comparing offers."""

import pytest
import yaml

from hpcwind import InputError
from hpcwind.campaign.plan import load_campaign
from tests.support.campaigns import PRICES, summary
from tests.support.cases import write_case
from tests.support.commands import run

OFFERS = {
    "Dear": {"economics.turbine_cost": 6e6},
    "Large": {"turbine.rotor_diameter_m": 110, "economics.turbine_cost": 5e6, "economics.uncertainty": 0.1},
    "As is": {},
}


def write_study(folder, variants, sweep):
    write_case(folder)
    study = {"cases": ["case.yaml"], "variants": variants, "sweep": sweep, "solve": {"threads": 1}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "study.yaml"


@pytest.mark.slow
def test_variants_are_crossed_with_the_sweep_and_ranked_at_each_of_its_values(tmp_path):
    printed = run("campaign", write_study(tmp_path, OFFERS, PRICES), "--out", "out", cwd=tmp_path).stdout
    rows = summary(tmp_path / "out")
    assert [(row["variant"], row["rank"]) for row in rows] == [
        ("Large", "1"),
        ("As is", "2"),
        ("Dear", "3"),
    ] * 2
    assert float(rows[0]["p90_npv"]) < float(rows[0]["audit_npv"]) > float(rows[1]["audit_npv"])
    assert printed.index("Large") < printed.index("Dear")
    assert (tmp_path / "out" / "variants.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("variants", "message"),
    [
        ({"A": {"economics.price_per_kwh": 0.1}}, "is swept too"),
        ({"A": {"economics.turbine_cost": -1}}, "variants.*turbine_cost"),
        ({"A": {"turbin.rotor_diameter_m": 90}}, "Did you mean 'turbine'"),
    ],
)
def test_a_faulty_variant_is_refused_with_its_line(tmp_path, variants, message):
    with pytest.raises(InputError, match=rf"study\.yaml, line \d+: .*{message}"):
        load_campaign(write_study(tmp_path, variants, PRICES))
