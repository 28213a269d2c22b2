"""What the readers of a case's sections share: its file, its projection, and the files that it names."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hpcwind.base.errors import BadValueError, InputError
from hpcwind.io.case.schema import MayBeFile, MayBeMap, Place
from hpcwind.io.case.sources import sources_of
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.files.unused_columns import report_unused
from hpcwind.io.files.yaml_file import YamlFile
from hpcwind.io.gis.crs import LONGITUDE_LATITUDE
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.points import Points, read_points
from hpcwind.io.tables.table import Table
from hpcwind.problem.case import Source


@dataclass
class Reading:
    """The reading of one case file."""

    file: YamlFile
    frame: Frame
    sources: list[Source] = field(default_factory=list)
    _inputs: list[InputFile] = field(default_factory=list)

    def record(self, path: Path, role: str, notes: Sequence[str] = ()) -> Path:
        """Notes a file that was read, for `check` and the report. Returns its path."""
        self.sources += sources_of(path, role, notes)
        return path

    def windio(self, name: str, role: str) -> Path:
        """Records a windIO file that the case names, and returns its path."""
        return self.record(self.file.resolve(name), role, ["as windIO"])

    def input(self, spec: MayBeFile) -> InputFile:
        """The file that a section names, with the choices that stand beside it."""
        file = InputFile.named(self.file.resolve(spec.file or ""))
        file = replace(file, part=spec.sheet or file.part, columns=spec.columns or {}, units=spec.units or {})
        file = replace(file, where=spec.where or {}, ignore=tuple(spec.ignore or ()))
        if isinstance(spec, MayBeMap):
            file = replace(file, part=spec.layer or file.part, crs=spec.crs)
        self._inputs.append(file)
        return file

    def report_unused_columns(self) -> None:
        """Once all is read: warns of the columns that no section used, and lists them in the files' notes."""
        uses = [use for file in self._inputs for use in file.column_uses]
        for file in self._inputs:
            notes = [note for use in file.column_uses for note in report_unused(use, uses)]
            for index, source in enumerate(self.sources):
                if notes and source.path == file.path.absolute() and notes[0] not in source.notes:
                    self.sources[index] = replace(source, notes=(*source.notes, *notes))
                    break

    def points(self, key: str, spec: MayBeMap, role: str = "turbine") -> Points:
        """Reads and records the file of points under `key`. Raises `InputError` if it has none."""
        points = read_points(file := self.input(spec), self.frame, role)
        self.record(file.path, key, points.notes)
        if not len(points.xy):
            raise InputError(f"{file.path}: holds no {role}. Name another file.")
        return points

    def place(self, key: str, spec: Place) -> list[float]:
        """x and y of an entry that gives those, or its longitude and latitude."""
        if spec.longitude is None and spec.latitude is None:
            return list(spec.require(key, "x", "y").values())
        spec.forbid(key, "longitude and latitude", "x", "y")
        degrees = np.array([list(spec.require(key, "longitude", "latitude").values())])
        return list(
            self.frame.to_metres(degrees, LONGITUDE_LATITUDE, f"{self.file.path}: {key}")[0][0].tolist()
        )

    @contextmanager
    def using(self, key: str, file: InputFile, table: Table, by_row: bool = True) -> Iterator[Table]:
        """Records the table.

        Within the `with`, an error in one of its values is made to name its file and line.

        Args:
            key: of the case file, under which those errors are raised.
            file: the file, with the options that the case gives for it.
            table: what was read from the file.
            by_row: whether the index in an error's key counts the table's rows.
        """
        sheet = (
            []
            if table.path == file.path
            else [f"the sheet {str(table.path).removeprefix(f'{file.path}#')!r}"]
        )
        self.record(file.path, key, [*sheet, *table.notes, f"{len(table.lines):,} rows used"])
        try:
            yield table
        except BadValueError as error:
            if not error.key.startswith(key):
                raise
            column, _, row = error.key.removeprefix(key).lstrip(".").partition(".")
            line = f", line {table.lines[int(row)]}" if row and by_row else ""
            raise InputError(f"{table.path}{line}: {column or key}: {error.problem}") from None
