import re
import shlex
from collections import defaultdict

import pytest

from hpcwind.campaign.plan import load_campaign
from tests.support.cases import write_case
from tests.support.commands import ROOT, result_in, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
def test_the_tutorial_works_as_written(tmp_path):
    text = (ROOT / "docs" / "tutorial.md").read_text()
    for name, content in re.findall(r"`(\w+\.\w+)`[^`]*\n```(?:csv|yaml)\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content)
    shown = defaultdict(str)
    for line in re.findall(r"^hpcwind (.*)", text, re.MULTILINE):
        command, _, saved_as = line.replace("--time-limit 60", "--gap 1").partition(" > ")
        done = run(*shlex.split(command), cwd=tmp_path)
        shown[command.split()[0]] += done.stdout
        if saved_as:
            (tmp_path / saved_as).write_text(done.stdout)
    figures = re.findall(r"^\| `(\w+)` \|.*\| ([\d,.]+) \|$", text, re.MULTILINE)
    assert len(figures) == 4 and all(value in shown[command] for command, value in figures)
    assert result_in(tmp_path / "design")["npv"] > 0 < result_in(tmp_path / "existing")["npv"]


def test_the_campaign_example_loads(tmp_path):
    write_case(tmp_path).rename(tmp_path / "farm.yaml")
    (example,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "campaigns.md").read_text(), re.DOTALL)
    (tmp_path / "study.yaml").write_text(example)
    assert len(load_campaign(tmp_path / "study.yaml").runs) == 16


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
