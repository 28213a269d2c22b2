"""A command replaces, moves or deletes only what hpcwind wrote and nobody has changed, and never its
input."""

import shutil

import h5py
import pytest

import hpcwind
from hpcwind import InputError
from hpcwind.jobs.export import export_model
from hpcwind.jobs.output.folder import CHECKPOINTS, OUTPUTS
from hpcwind.jobs.output.ownership import OutputFolder
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs
from tests.support.campaigns import PRICES, summary, write_campaign
from tests.support.cases import tiny, write_case
from tests.support.commands import ROOT, run

pytestmark = [pytest.mark.xdist_group("ownership"), pytest.mark.slow]
RELEASED = ROOT / "tests" / "stored" / "v1" / "whole"


def solve(out, **options):
    return hpcwind.solve(tiny(), out=out, portfolio="decomposition", threads=1, **options)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def solved_once(tmp_path_factory):
    solve(folder := tmp_path_factory.mktemp("solved"))
    return folder


@pytest.fixture
def out(solved_once, tmp_path):
    return shutil.copytree(solved_once, tmp_path / "out")


def assert_refused(folder, name, **options):
    before = contents(folder)
    with pytest.raises(InputError, match=f"{name} is in the way"):
        solve(folder, **options)
    assert contents(folder) == before


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize("name", OUTPUTS)
def test_a_changed_file_stops_the_run_before_anything_is_touched(out, name, resume):
    with (out / name).open("ab") as file:
        file.write(b"\n")
    assert_refused(out, name, resume=resume)


@pytest.mark.parametrize("name", [*OUTPUTS, *CHECKPOINTS, ".lock/7"])
def test_another_tools_file_is_not_ours(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"format_version": 1, "turbines": [], "cables": []}')
    assert_refused(tmp_path, name, resume=True)


def test_a_run_leaves_the_users_other_files_alone(out):
    mine = [
        ".scratch/notes",
        "wake.h5",
        "wake.h5.shards/0000.h5",
        "logs/decomposition.log",
        "logs/mine.log",
        ".a.b.partial",
    ]
    for name in mine:
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_text("mine")
    result = solve(out)
    assert result.status == "optimal" and any(
        "wake.h5 is not a wake file" in text for text in result.warnings
    )
    assert [(out / name).read_text() for name in mine] == ["mine"] * len(mine)
    assert "submitted a design" in (out / "logs" / "decomposition.2.log").read_text()


@pytest.mark.parametrize("command", [["solve", "case.yaml", "--resume", "--start"], ["route", "case.yaml"]])
def test_a_command_never_takes_its_own_input(out, command):
    write_case(out.parent)
    before = contents(out)
    done = run(*command, "out/turbines.csv", "--out", "out", cwd=out.parent, status=2)
    assert "is an input of this command" in done.stderr and contents(out) == before


def test_nor_a_file_that_its_case_names(out):
    case = hpcwind.load_case(write_case(out.parent, sites={"file": "out/turbines.csv"}))
    with pytest.raises(InputError, match="is an input of this command"):
        hpcwind.solve(case, out=out)


def test_a_file_that_is_changed_during_the_run_stays(tmp_path):
    warnings = []
    folder = OutputFolder(tmp_path, warnings.append)
    folder.write("best.json", "first")
    (tmp_path / "best.json").write_text("mine")
    for text in ("second", "third"):
        folder.write("best.json", text)
    folder.remove("best.json")
    assert {path.name: path.read_text() for path in tmp_path.glob("*.json")} == {
        "best.json": "mine",
        "best.2.json": "third",
    }
    assert len(warnings) == 1


def test_a_wake_file_is_replaced_only_if_it_is_as_we_wrote_it(out):
    build, notices = WakeBuild(WakeInputs.of(tiny(wake__expansion=0.1)), out / "wake.h5"), []
    build.publish(notices.append)
    damaged = build.path.read_bytes()[:-500]
    build.path.write_bytes(damaged)
    build.publish(notices.append)
    assert build.is_published() and (out / "wake.damaged.h5").read_bytes() == damaged and len(notices) == 1
    for mode in ("r+", "w"):
        with h5py.File(build.path, mode) as file:
            file["measurements"] = [1, 2]
        before = build.path.read_bytes()
        run("wake", "paper-small", "--out", build.path, cwd=out, status=2)
        assert build.path.read_bytes() == before


@pytest.mark.parametrize(("name", "changed"), [("m.lp", "m.lp"), ("m.nl", "m.nl"), ("m.nl", "m.col")])
def test_an_export_replaces_only_an_unchanged_export(tmp_path, name, changed):
    for price in (0.06, 0.07):
        export_model(tiny(economics__price_per_kwh=price), "miqcp", tmp_path / name)
    with (tmp_path / changed).open("a") as file:
        file.write("mine\n")
    with pytest.raises(InputError, match=f"{changed} is in the way"):
        export_model(tiny(), "miqcp", tmp_path / name)
    assert (tmp_path / changed).read_text().endswith("mine\n")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["campaign", "study.yaml"], "summary.csv"),
        (["campaign", "study.yaml"], "npv-economics.price_per_kwh.png"),
        (["compare", "case.yaml"], "comparison.csv"),
    ],
)
def test_campaigns_and_comparisons_keep_the_rule(tmp_path, command, name):
    write_case(tmp_path)
    write_campaign(tmp_path, PRICES)
    (tmp_path / name).write_text("case,folder,error\r\n")
    before = contents(tmp_path)
    assert f"{name} is in the way" in run(*command, "--out", ".", cwd=tmp_path, status=2).stderr
    assert contents(tmp_path) == before


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "released", copy_function=shutil.copy)


def test_a_folder_of_the_first_release_resumes_and_its_files_are_kept(released):
    assert solve(released / "run", resume=True).status == "optimal"
    kept = contents(released / "run" / "previous" / "1")
    assert len(kept) == 6 and kept.items() <= contents(RELEASED / "run").items()


def test_an_edit_in_a_folder_of_the_first_release_is_seen(released):
    path = released / "run" / "turbines.csv"
    path.write_bytes(path.read_bytes().replace(b"T1,", b"A1,"))
    assert_refused(released / "run", "turbines.csv", resume=True)


def test_a_comparison_and_a_campaign_of_the_first_release_share_a_folder(released):
    runs = contents(released / "both" / "runs")
    run("compare", "case.yaml", "--out", "both", cwd=released)
    assert "1 already finished" in run("campaign", "study.yaml", "--out", "both", cwd=released).stderr
    assert runs.items() <= contents(released / "both" / "runs").items()
    assert summary(released / "both")[0]["rated_kw"]
    assert {path.name for path in released.glob("both/previous/*/*.csv")} == {"comparison.csv", "summary.csv"}
