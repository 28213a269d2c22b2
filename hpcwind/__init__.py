"""Wind farm layout and cable routing for the highest net present value, with a proof.

The names in ``__all__`` are the public API. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpcwind.base.errors import HpcwindError, InputError, InputWarning, VerificationError
from hpcwind.base.version import VERSION

if TYPE_CHECKING:
    from hpcwind.io.case.file import load_case
    from hpcwind.io.results.loaded import load_result
    from hpcwind.jobs.api import evaluate, plot, route, solve, verify
    from hpcwind.jobs.layouts.evaluation import Evaluation
    from hpcwind.problem.case import Case
    from hpcwind.problem.outcome.result import Result

__version__ = VERSION
__all__ = [
    "Case",
    "Evaluation",
    "HpcwindError",
    "InputError",
    "InputWarning",
    "Result",
    "VerificationError",
    "evaluate",
    "load_case",
    "load_result",
    "plot",
    "route",
    "solve",
    "verify",
]

# Loaded on first use, so that `hpcwind --help` and the racers' processes start quickly.
_HOMES = {
    "Case": "hpcwind.problem.case",
    "Evaluation": "hpcwind.jobs.layouts.evaluation",
    "Result": "hpcwind.problem.outcome.result",
    "load_case": "hpcwind.io.case.file",
    "load_result": "hpcwind.io.results.loaded",
    **dict.fromkeys(("evaluate", "plot", "route", "solve", "verify"), "hpcwind.jobs.api"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _on_first_use(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hpcwind' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


if not TYPE_CHECKING:  # or editors would accept any misspelt name
    __getattr__ = _on_first_use
