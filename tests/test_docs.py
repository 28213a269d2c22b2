import math
import re
import shlex
import shutil
from collections import defaultdict

import numpy as np
import pytest
import yaml

from hpcwind.campaign.plan import load_campaign
from hpcwind.solvers.decomposition.bounds import Bounds
from tests.support import brute_force
from tests.support.cases import FAULTS, case_of, write_case
from tests.support.commands import ROOT, result_in, run
from tests.support.drivers import model_of
from tests.support.reading import with_warnings
from tests.support.walks import passing

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
def test_the_tutorial_works_as_written(tmp_path):
    text = (ROOT / "docs" / "tutorial.md").read_text()
    for name, content in re.findall(r"`(\w+\.\w+)`[^`]*\n```(?:csv|yaml)\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content)
    shown = defaultdict(str)
    for line in re.findall(r"^hpcwind (.*)", text, re.MULTILINE):
        command, _, saved_as = line.replace("--time-limit 60", "--time-limit 60 --gap 1").partition(" > ")
        done = run(*shlex.split(command), cwd=tmp_path)
        shown[command.split()[0]] += done.stdout
        if saved_as:
            (tmp_path / saved_as).write_text(done.stdout)
    figures = re.findall(r"^\| `(\w+)` \|.*\| ([\d,.]+) \|$", text, re.MULTILINE)
    assert len(figures) == 4 and all(value in shown[command] for command, value in figures)
    assert result_in(tmp_path / "design")["npv"] > 0 < result_in(tmp_path / "existing")["npv"]


def test_the_worked_example_has_the_programs_own_numbers():
    text = (ROOT / "docs" / "algorithm.md").read_text().split("## A worked example")[1].split("\n## ")[0]
    picture = (ROOT / "docs" / "worked-example.svg").read_text()
    case = case_of(yaml.safe_load(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1]))
    model = model_of(case)
    bounds = Bounds(model, None, (0,)).in_order(tuple(range(5)))
    pair = bounds.tables.pair / 1e6
    circles = re.findall(r'cx="(.*?)" cy="(.*?)"', picture)
    assert [[float(x), -float(y)] for x, y in circles] == case.sites.tolist()
    assert f"worth {model.energy.turbine_value / 1e6:.2f} M" in text
    assert f"{case.scenarios.value_per_kw:,.0f} for each kW" in text

    (wakes,) = model.energy.tensor()
    for site, g in zip(wakes.waked[:3], wakes.deficit[:3], strict=True):  # the wakes of A
        speed = 10 * (1 - 0.5 * g)
        power_kw = case.turbine.power_kw_at(np.array([speed]))[0]
        assert (
            f"| {400 * site:,} m | {g:.3f} | {speed:.2f} | {power_kw:,.0f} | {pair[0, site]:.2f} M |" in text
        )
        assert f"{speed:.2f} m/s" in picture

    terms = [pair[0, 1], pair[0, 2], pair[1, 2], bounds.tables.overlap[0, 1, 2] / 1e6]
    true_loss = brute_force.wake_loss(case, (0, 1, 2)) / 1e6
    assert "{:.2f} + {:.2f} + {:.2f} − {:.2f}".format(*terms) + f" = {true_loss:.2f} M" in text
    assert sum(terms[:3]) - terms[3] == pytest.approx(true_loss, abs=0.005)

    best = brute_force.optimum(case)
    assert f"{best / 1e6:.2f} M" in text
    assert list(passing(bounds, 3, best - 1)) == [(0, 3, 4)]
    rows = re.findall(r"^\| ([A-E]), ([A-E]) \| ([\d.]+) M \| (.*?) \| (\w+)", text, re.MULTILINE)
    assert sum(len(row[3].split(", ")) for row in rows) == math.comb(5, 3)
    for first, second, bound, _, outcome in rows:
        assert bound == f"{pair['ABCDE'.index(first), 'ABCDE'.index(second)]:.2f}"
        assert (outcome == "pruned") == (float(bound) > pair[0, 3])


def test_the_campaign_examples_load(tmp_path):
    write_case(tmp_path).rename(tmp_path / "farm.yaml")
    sweep, offers = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "campaigns.md").read_text(), re.DOTALL)
    (tmp_path / "study.yaml").write_text(sweep)
    assert len(load_campaign(tmp_path / "study.yaml").runs) == 16
    for name in ("v236.wtg", "sg222.wtg"):
        shutil.copy(next((FAULTS / "wtg-mode-off-by-one").glob("*.wtg")), tmp_path / name)
    (tmp_path / "study.yaml").write_text(offers)
    runs = with_warnings(load_campaign, tmp_path / "study.yaml")[0].runs
    assert [(run.variant, run.case.turbine.hub_height_m) for run in runs] == [("V236", 145), ("SG222", 140)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
