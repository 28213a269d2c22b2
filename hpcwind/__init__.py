"""Wind farm layout and cable routing for the highest net present value, with a proof.

The names in ``__all__`` are the public API. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpcwind.base.errors import HpcwindError, InputError, InputWarning

if TYPE_CHECKING:
    from hpcwind.io.case_file import load_case
    from hpcwind.jobs.api import solve
    from hpcwind.problem.case import Case
    from hpcwind.problem.result import Result

__version__ = "0.1.0"
__all__ = ["Case", "HpcwindError", "InputError", "InputWarning", "Result", "load_case", "solve"]

# Loaded on first use, so that `hpcwind --help` and the racers' processes start quickly.
_HOMES = {
    "Case": "hpcwind.problem.case",
    "Result": "hpcwind.problem.result",
    "load_case": "hpcwind.io.case_file",
    "solve": "hpcwind.jobs.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hpcwind' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
