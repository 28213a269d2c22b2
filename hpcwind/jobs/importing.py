"""`hpcwind import`: a windIO plant as a case and a layout."""

from collections.abc import Callable
from pathlib import Path

from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.names import usable_names
from hpcwind.io.tables.writer import csv_text
from hpcwind.io.windio import plant
from hpcwind.io.windio.importing import case_text
from hpcwind.jobs.output.ownership import OutputFolder
from hpcwind.problem.network.substations import Substation

CASE = "case.yaml"
LAYOUT = "layout.csv"


def import_plant(system: Path, folder: Path, warn: Callable[[str], None]) -> None:
    """Writes `case.yaml` and `layout.csv` into the folder. Raises `InputError`."""
    frame = Frame()
    xy, names = plant.read_layout(system, frame)
    text = case_text(system, folder, xy, frame)
    # Without any, the case gets one that is made up.
    places = plant.read_substations(system, frame)[0].tolist() or [[0.0, 0.0]]
    names = usable_names(system, names, [Substation(x, y) for x, y in places])
    rows = [
        ({"name": names[row]} if names else {}) | {"x": x, "y": y} for row, (x, y) in enumerate(xy.tolist())
    ]
    output = OutputFolder(folder, warn)
    output.check((CASE, LAYOUT), [system])
    output.write(CASE, text)
    output.write(LAYOUT, csv_text(rows))
