"""What the readers of a case's sections share: its file, and the record of the files that it names."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hpcwind.base.errors import BadValueError, InputError
from hpcwind.io.tables.reader import Table
from hpcwind.io.yaml_file import YamlFile
from hpcwind.problem.case import Source


@dataclass
class Reading:
    file: YamlFile
    sources: list[Source] = field(default_factory=list)

    def record(self, path: Path, role: str, notes: Sequence[str] = ()) -> Path:
        self.sources.append(Source(path.absolute(), role, tuple(notes)))
        return path

    def windio(self, name: str, role: str) -> Path:
        return self.record(self.file.resolve(name), role, ["as windIO"])

    @contextmanager
    def using(self, key: str, table: Table, by_row: bool = True) -> Iterator[Table]:
        """Records the table, and points an error under `key` at its file and line."""
        self.record(table.path, key, [*table.notes, f"{len(table.lines):,} rows used"])
        try:
            yield table
        except BadValueError as error:
            if not error.key.startswith(key):
                raise
            column, _, row = error.key.removeprefix(key).lstrip(".").partition(".")
            line = f", line {table.lines[int(row)]}" if row and by_row else ""
            raise InputError(f"{table.path}{line}: {column or key}: {error.problem}") from None
