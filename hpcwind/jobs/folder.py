"""A run's output folder."""

import itertools
import os
import shutil
import threading
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from hpcwind.base.errors import InputError
from hpcwind.base.files import make_folder, remove_partial_files, replacing, write_failure, write_text
from hpcwind.io.csv_out import write_csv
from hpcwind.io.result_file import cable_rows, turbine_rows, write_result
from hpcwind.io.windio_out import write_windio
from hpcwind.problem.case import Case
from hpcwind.problem.result import Result
from hpcwind.race import checkpoint

RESULT, BEST, WAKE, SCRATCH = "result.json", "best.json", "wake.h5", ".scratch"
_OUTPUTS = (
    RESULT,
    BEST,
    "layout.png",
    "turbines.csv",
    "cables.csv",
    "report.html",
    "windio.yaml",
    "logs",
    checkpoint.NEWEST,
    checkpoint.PREVIOUS,
)


def check_not_foreign(folder: Path) -> None:
    """Files with our names, but with no run of ours beside them, are the user's and may be inputs."""
    if not any((folder / name).exists() for name in (RESULT, BEST, checkpoint.NEWEST, checkpoint.PREVIOUS)):
        for path in (folder / name for name in _OUTPUTS if name != "logs"):
            if path.exists():
                raise InputError(f"{path} is in the way of the results. Choose another --out, or move it.")


def set_aside(folder: Path, names: Sequence[str] = _OUTPUTS) -> Path | None:
    """Moves an earlier run's files to `previous/N`, and returns that."""
    earlier = [folder / name for name in names if (folder / name).exists()]
    if all(path.name == "logs" for path in earlier):  # logs are only ever appended to
        return None
    archive = next(path for n in itertools.count(1) if not (path := folder / "previous" / str(n)).exists())
    make_folder(archive)
    try:
        for path in earlier:
            path.rename(archive / path.name)
    except OSError as error:
        raise write_failure(archive, error) from error
    return archive


def sweep_up(folder: Path) -> None:
    """Removes what killed processes left half written. Only the lock's owner may."""
    shutil.rmtree(folder / SCRATCH, ignore_errors=True)
    remove_partial_files(folder, "*")


def link_wake_file(shared: Path, folder: Path) -> None:
    with replacing(folder / WAKE) as scratch:
        try:
            os.link(shared, scratch)
        except OSError:
            scratch.symlink_to(shared)


def load_plotting_meanwhile() -> None:
    """matplotlib takes long to load, and rank 0 is idle while the racers start."""
    threading.Thread(target=import_module, args=("hpcwind.report.layout",)).start()


def write_outputs(folder: Path, case: Case, result: Result) -> None:
    """The result first: it must not wait for the pictures if the job is about to be killed."""
    write_result(folder / RESULT, case, result)
    from hpcwind.report.layout import layout_png
    from hpcwind.report.page import report_html

    picture = None
    if result.valuation:
        write_csv(folder / "turbines.csv", turbine_rows(result.valuation))
        write_csv(folder / "cables.csv", cable_rows(case, result.valuation))
        write_windio(folder / "windio.yaml", case, result.valuation.design)
        picture = layout_png(case, result)
        with replacing(folder / "layout.png") as scratch:
            scratch.write_bytes(picture)
    write_text(folder / "report.html", report_html(case, result, picture))
    # While it exists, the run is not finished.
    (folder / BEST).unlink(missing_ok=True)
