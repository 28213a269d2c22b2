"""Finding the object that `FILE.py:NAME` names."""

import os
import sys
import types
from contextlib import redirect_stdout
from pathlib import Path

from hpcwind.base.errors import InputError, suggest


def split_reference(reference: str | os.PathLike[str]) -> tuple[Path, str]:
    """The file and the name. Raises `InputError` if there is no such file."""
    file, _, name = os.fspath(reference).rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(
            f"the yield model '{os.fspath(reference):.200}' must be given as FILE.py:NAME, "
            "as in site.py:model."
        )
    path = Path(os.path.expanduser(file))
    if not path.is_file():
        raise InputError(f"{path}: no such file. The yield model must be given as FILE.py:NAME.")
    return path, name


def load_object(path: Path, name: str) -> object:
    """Runs the user's file, and returns what it calls `name`. Raises `InputError`."""
    # As when Python runs it, it may import the files beside it. It may do that in a later call, too.
    if (folder := str(path.absolute().parent)) not in sys.path:
        sys.path.append(folder)
    # It is a module of its own, which classes need, but is not imported, which would write beside the file.
    module = types.ModuleType("hpcwind_yield_model")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    names = vars(module)
    try:
        with redirect_stdout(sys.stderr):  # stdout is for results
            exec(compile(path.read_bytes(), str(path), "exec"), names)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{path}{line_in(path, error)}: cannot be run ({error_text(error)}). Mend it."
        ) from None
    if name not in names:
        known = [each for each in names if not each.startswith("_")]
        raise InputError(f"{path}: defines no '{name}'. {suggest(name, known or ['nothing'])}")
    return names[name]


def error_text(error: BaseException) -> str:
    """Its kind and its message, on one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split()):.300}"


def line_in(path: Path, error: BaseException) -> str:
    """For after the file's name: its last line that the error passed through, if any."""
    line = error.lineno if isinstance(error, SyntaxError) and error.filename == str(path) else None
    step = error.__traceback__
    while step:
        line = step.tb_lineno if step.tb_frame.f_code.co_filename == str(path) else line
        step = step.tb_next
    return f", line {line}" if line else ""
