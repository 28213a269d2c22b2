"""What the readers of a case's sections share: its file, its projection, and the files that it names."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from hpcwind.base.errors import BadValueError, InputError
from hpcwind.io.case_schema import MayBeFile, MayBeMap
from hpcwind.io.gis.projection import Frame
from hpcwind.io.input_file import InputFile
from hpcwind.io.points import Points, read_points
from hpcwind.io.sources import sources_of
from hpcwind.io.tables.table import Table
from hpcwind.io.yaml_file import YamlFile
from hpcwind.problem.case import Source


@dataclass
class Reading:
    file: YamlFile
    frame: Frame
    sources: list[Source] = field(default_factory=list)

    def record(self, path: Path, role: str, notes: Sequence[str] = ()) -> Path:
        self.sources += sources_of(path, role, notes)
        return path

    def windio(self, name: str, role: str) -> Path:
        return self.record(self.file.resolve(name), role, ["as windIO"])

    def input(self, spec: MayBeFile) -> InputFile:
        file = InputFile.named(self.file.resolve(spec.file or ""))
        file = replace(file, part=spec.sheet or file.part, columns=spec.columns or {}, units=spec.units or {})
        file = replace(file, where=spec.where or {})
        if isinstance(spec, MayBeMap):
            file = replace(file, part=spec.layer or file.part, crs=spec.crs)
        return file

    def points(self, key: str, spec: MayBeMap, role: str = "turbine") -> Points:
        points = read_points(file := self.input(spec), self.frame, role)
        self.record(file.path, key, points.notes)
        if not len(points.xy):
            raise InputError(f"{file.path}: holds no {role}. Name another file.")
        return points

    @contextmanager
    def using(self, key: str, file: InputFile, table: Table, by_row: bool = True) -> Iterator[Table]:
        """Records the table, and points an error under `key` at its file and line."""
        sheet = [f"the sheet {str(table.path).removeprefix(f'{file.path}#')!r}"] * (table.path != file.path)
        self.record(file.path, key, [*sheet, *table.notes, f"{len(table.lines):,} rows used"])
        try:
            yield table
        except BadValueError as error:
            if not error.key.startswith(key):
                raise
            column, _, row = error.key.removeprefix(key).lstrip(".").partition(".")
            line = f", line {table.lines[int(row)]}" if row and by_row else ""
            raise InputError(f"{table.path}{line}: {column or key}: {error.problem}") from None
