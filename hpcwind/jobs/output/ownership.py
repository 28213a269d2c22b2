"""The one rule for output: replace, move or delete only what hpcwind wrote and nobody has changed since.

Before a file appears, an empty receipt named after it and its contents is left in the folder. So the record
is true whenever a run is killed, and any number of processes may add to it without a lock.
"""

import glob
import hashlib
import itertools
import os
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path

from hpcwind.base.errors import InputError
from hpcwind.base.files import make_folder, numbered, write_bytes, write_failure

_RECEIPTS = Path("hpcwind-receipts") / "v1"
_DIGEST_LENGTH = 20


def check_not_input(target: Path, inputs: Iterable[Path]) -> None:
    """Raises `InputError` if writing to `target` would replace one of the inputs."""
    for path in inputs:
        with suppress(OSError):
            if target.samefile(path):
                raise InputError(
                    f"{target} is an input of this command, and is in the way of the results. "
                    "Choose another --out, or give a copy of it that is kept elsewhere."
                )


def in_the_way(path: Path) -> InputError:
    """The error for a file that is not ours to replace."""
    return InputError(
        f"{path} is in the way of the results: hpcwind did not write it, or it was changed since. "
        "Choose another --out, or move it."
    )


class OutputFolder:
    """A folder that is written to by that rule."""

    def __init__(self, path: Path, warn: Callable[[str], None], shared: bool = False) -> None:
        """In a `shared` folder receipts are never withdrawn, since another process may rely on one."""
        self.path = path
        self._warn = warn
        self._shared = shared
        self._detours: set[str] = set()

    @property
    def has_receipts(self) -> bool:
        """Whether hpcwind has written here under that rule."""
        return (self.path / _RECEIPTS).is_dir()

    def has_written(self, name: str) -> bool:
        """Whether hpcwind ever wrote a file of this name here, whatever is there now."""
        return any((self.path / _RECEIPTS).glob(f"{glob.escape(name)}.{'?' * _DIGEST_LENGTH}"))

    def is_free(self, name: str) -> bool:
        """Whether nothing is there, or a file just as hpcwind wrote it."""
        return not os.path.lexists(self.path / name) or self._present_receipt(name) is not None

    def check(
        self, names: Iterable[str], inputs: Collection[Path], vouched_for: Collection[str] = ()
    ) -> None:
        """Refuses, before any work is done, to write where the rule forbids it."""
        for name in names:
            check_not_input(self.path / name, inputs)
            if name not in vouched_for and not self.is_free(name):
                raise in_the_way(self.path / name)

    def write(self, name: str, content: str | bytes) -> None:
        """Writes a file.

        If someone has changed the old one during the run, that stays, and ours gets a number.
        """
        data = content.encode() if isinstance(content, str) else content
        used = next(other.name for other in numbered(Path(name)) if self.is_free(other.name))
        if used != name and name not in self._detours:
            self._detours.add(name)
            self._warn(f"{self.path / name} was changed, and is left as it is; the new one is {used}")
        old = self._present_receipt(used)
        new = self._receipt(used, hashlib.sha256(data).hexdigest())
        make_folder(new.parent)
        try:
            new.touch()
        except OSError as error:
            raise write_failure(self.path / used, error) from error
        write_bytes(self.path / used, data)
        if old and old != new and not self._shared:
            old.unlink(missing_ok=True)

    def remove(self, name: str) -> None:
        """Deletes the file, if it is as hpcwind wrote it."""
        if receipt := self._present_receipt(name):
            (self.path / name).unlink(missing_ok=True)
            receipt.unlink(missing_ok=True)

    def set_aside(self, names: Iterable[str]) -> Path | None:
        """Moves files that `check` has passed to `previous/N`, and returns that."""
        earlier = [self.path / name for name in names if (self.path / name).exists()]
        if not earlier:
            return None
        archives = (self.path / "previous" / str(number) for number in itertools.count(1))
        archive = next(path for path in archives if not os.path.lexists(path))
        make_folder(archive)
        try:
            for path in earlier:
                with suppress(FileNotFoundError):  # another copy of a campaign was quicker
                    path.rename(archive / path.name)
        except OSError as error:
            raise write_failure(archive, error) from error
        return archive

    def _receipt(self, name: str, digest: str) -> Path:
        return self.path / _RECEIPTS / f"{name}.{digest[:_DIGEST_LENGTH]}"

    def _present_receipt(self, name: str) -> Path | None:
        """The receipt for what the file holds now."""
        with suppress(OSError):
            if (self.path / name).is_file():
                with (self.path / name).open("rb") as file:
                    receipt = self._receipt(name, hashlib.file_digest(file, "sha256").hexdigest())
                return receipt if receipt.exists() else None
        return None
