"""Where a campaign stands, read from its runs' folders. There is no other record to fall out of step."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hpcwind.base.errors import InputError
from hpcwind.campaign.plan import Run
from hpcwind.io.results.stored import StoredResult, read_result
from hpcwind.jobs.output.folder import BEST, RESULT
from hpcwind.race.coordinator import ALL_ENDED_TEXTS
from hpcwind.race.storage.checkpoint import NEWEST
from hpcwind.race.storage.lock import FolderLock

ERROR = "error.txt"
FINISHED = "finished"
RUNNING = "running"
FAILED = "failed"
INTERRUPTED = "interrupted"
PENDING = "pending"


@dataclass(frozen=True)
class RunState:
    """How far a run has come; docs/campaigns.md lists the states."""

    state: str
    result: StoredResult | None = None
    error: str = ""


def run_folder(campaign_folder: Path, run: Run) -> Path:
    """The run's output folder."""
    return campaign_folder / "runs" / run.name


def is_finished(folder: Path, result: StoredResult | None) -> bool:
    """A run that used its whole time limit is finished; one that was cut short, or crashed, is not."""
    if not result or result.interrupted or (folder / BEST).exists() or not (folder / "report.html").exists():
        return False
    return not (result.status == "no_solution" and result.stop_reason in ALL_ENDED_TEXTS)


def stored_result(folder: Path) -> StoredResult | None:
    """The newest result in a run's folder, finished or not."""
    for name in (BEST, RESULT):
        with suppress(InputError):
            if (folder / name).exists():
                return read_result(folder / name)
    return None


def read_state(campaign_folder: Path, run: Run) -> RunState:
    """Reads it from the run's folder."""
    folder = run_folder(campaign_folder, run)
    result = stored_result(folder)
    if is_finished(folder, result):
        return RunState(FINISHED, result)
    if FolderLock(folder).owner():
        return RunState(RUNNING, result)
    with suppress(OSError):
        return RunState(FAILED, result, (folder / ERROR).read_text(encoding="utf-8").strip())
    return RunState(INTERRUPTED if (folder / NEWEST).exists() else PENDING, result)
