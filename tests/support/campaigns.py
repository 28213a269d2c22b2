"""Small campaigns, and their summaries."""

import csv

import yaml

PRICES = {"economics.price_per_kwh": [0.06, 0.09]}


def write_campaign(folder, sweep, cases=("case.yaml",), **solve):
    options = {"portfolio": "decomposition", **solve}
    (folder / "study.yaml").write_text(
        yaml.safe_dump({"cases": list(cases), "sweep": sweep, "solve": options}, sort_keys=False)
    )
    return folder / "study.yaml"


def summary(folder):
    with (folder / "summary.csv").open() as table:
        return list(csv.DictReader(table))
