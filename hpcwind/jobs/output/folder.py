"""A run's output folder."""

import os
from collections.abc import Callable, Collection
from importlib import import_module
from pathlib import Path

from hpcwind.base.files import replacing
from hpcwind.base.threads import start_thread
from hpcwind.io.gis.geojson_out import geojson_text
from hpcwind.io.results.writer import (
    cable_table,
    receptor_rows,
    result_text,
    substation_rows,
    turbine_table,
)
from hpcwind.io.tables.writer import csv_text
from hpcwind.io.windio.writer import windio_series_text, windio_text
from hpcwind.jobs.output import unreceipted
from hpcwind.jobs.output.ownership import OutputFolder
from hpcwind.problem.case import Case
from hpcwind.problem.outcome.result import Result
from hpcwind.race.storage import checkpoint
from hpcwind.wake import store

RESULT = "result.json"
BEST = "best.json"
WAKE = "wake.h5"
GEOJSON = "design.geojson"
_SUBSTATIONS = "substations.csv"
_RECEPTORS = "receptors.csv"
_WINDIO = {"windio.yaml": windio_text, "windio-series.yaml": windio_series_text}
OUTPUTS = (RESULT, BEST, "layout.png", "turbines.csv", "cables.csv", "report.html", *_WINDIO)
CHECKPOINTS = (checkpoint.NEWEST, checkpoint.PREVIOUS)


def names_in_use(folder: OutputFolder, case: Case) -> tuple[str, ...]:
    """The names of a run's files.

    Some are written only for some cases. The others must not leave an earlier run's standing.
    """
    is_written = {
        GEOJSON: bool(case.crs),
        _SUBSTATIONS: case.network.has_optional_substations,
        _RECEPTORS: bool(case.noise or case.flicker),
    }
    return (
        *OUTPUTS,
        *CHECKPOINTS,
        *(name for name in is_written if is_written[name] or folder.is_free(name)),
    )


def check_run_folder(folder: OutputFolder, case: Case, inputs: Collection[Path]) -> set[str]:
    """Refuses a folder in which something is in the way. Returns our files that have no receipts."""
    earlier = unreceipted.of_a_run(folder)
    own = checkpoint.own_checkpoints(folder.path, has_run=folder.has_receipts or bool(earlier))
    folder.check(names_in_use(folder, case), inputs, vouched_for=earlier | own)
    return earlier


def link_wake_file(shared: Path, folder: Path, notify: Callable[[str], None]) -> None:
    """Makes a wake file of the shared cache the folder's `wake.h5` too, unless that is someone else's."""
    if store.is_foreign(folder / WAKE):
        return
    store.make_way(folder / WAKE, notify)
    with replacing(folder / WAKE) as scratch:
        try:
            os.link(shared, scratch)
        except OSError:
            scratch.symlink_to(shared)


def load_plotting_meanwhile() -> None:
    """Loads matplotlib and the page's template, which is slow, while the racers start."""
    start_thread("loads the report", lambda: import_module("hpcwind.report.page").template(), daemon=False)


def write_outputs(folder: OutputFolder, case: Case, result: Result) -> None:
    """Writes all of a finished run's files.

    The result first: it must not wait for the pictures if the job is about to be killed.
    """
    folder.write(RESULT, result_text(case, result))
    from hpcwind.report.layout import layout_png
    from hpcwind.report.page import report_html

    picture = None
    if result.valuation:
        folder.write("turbines.csv", csv_text(turbine_table(result.valuation, result.audit)))
        if case.cables:
            folder.write("cables.csv", csv_text(cable_table(case, result.valuation)))
        if case.network.has_optional_substations:
            folder.write(_SUBSTATIONS, csv_text(substation_rows(case, result.valuation)))
        if result.valuation.receptors:
            folder.write(_RECEPTORS, csv_text(receptor_rows(result.valuation)))
        for name, text_of in _WINDIO.items():
            folder.write(name, text_of(case, result.valuation.design))
        if case.crs:
            folder.write(GEOJSON, geojson_text(case, result.valuation, result.audit))
        folder.write("layout.png", picture := layout_png(case, result))
    folder.write("report.html", report_html(case, result, picture))
    # While it exists, the run is not finished.
    folder.remove(BEST)
