"""The bundled cases."""

import os
from pathlib import Path

from hpcwind.base.errors import InputError, suggest

_FOLDER = Path(__file__).parents[2] / "examples"


def example_names() -> list[str]:
    """Their names, in order."""
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def example_path(name: str) -> Path:
    """The file of an example. Raises `InputError` for an unknown name."""
    if name.lower() not in example_names():
        raise InputError(f"there is no example '{name}'. {suggest(name, example_names())}")
    return _FOLDER / f"{name.lower()}.yaml"


def example_file(name: str) -> Path:
    """The same, or a file that an example reads, such as `onshore.wrg`."""
    return next((path for path in _FOLDER.iterdir() if path.name == name.lower()), None) or example_path(name)


def find_case(name: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """A file if there is one, and otherwise the example of that name."""
    path = folder / os.path.expanduser(name)
    if os.path.isfile(path) or Path(name).suffix or len(Path(name).parts) != 1:
        return path
    if str(name).lower() not in example_names():
        raise InputError(f"{name}: no such file or example. {suggest(str(name), example_names())}")
    return example_path(str(name))
