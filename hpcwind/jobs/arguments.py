"""The arguments of the public functions, checked for their types. `Options` checks the values."""

import numbers
import os
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from hpcwind.base.errors import InputError
from hpcwind.problem.case import Case


def check_case(case: object, function: str) -> None:
    """Raises `InputError`, with how to call `function`, if this is no case."""
    if not isinstance(case, Case):
        raise InputError(
            f"{function}() takes a case, not its name or its keys: "
            f"hpcwind.{function}(hpcwind.load_case(path), …)."
        )


def race_options(
    gap: Any, time_limit: Any, threads: Any, seed: Any, resume: Any, out: Any, portfolio: Any = "auto"
) -> dict[str, Any]:
    """Checks the types of the arguments that `solve` and `route` have in common.

    Args:
        gap, time_limit, threads, seed, resume, out, portfolio: as the user gave them; see `hpcwind.solve`.

    Returns:
        Plain values, under their names in `Options`.

    Raises:
        InputError: for an argument of the wrong type.
    """
    if out is not None and not isinstance(out, str | os.PathLike):
        refuse("out", "the path of a folder", out)
    if not isinstance(resume, numbers.Integral | np.bool_ | None):
        refuse("resume", "True or False", resume)
    if resume and out is None:
        raise InputError("resume needs the folder of the earlier run. Give it as `out`.")
    return {
        "gap": _number("gap", gap),
        "time_limit": None if time_limit is None else _number("time_limit", time_limit),
        "threads": None if threads is None else _whole_number("threads", threads),
        "seed": _whole_number("seed", seed),
        "resume": bool(resume),
        "portfolio": _portfolio(portfolio),
    }


def refuse(name: str, wanted: str, value: object) -> NoReturn:
    """Raises the `InputError` for an argument that should have been what is `wanted`."""
    raise InputError(f"{name} must be {wanted}, but is the {type(value).__name__} {value!r:.60}.")


def _number(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real):
        refuse(name, "a number", value)
    return float(value)


def _whole_number(name: str, value: Any) -> int:
    if not isinstance(value, numbers.Integral):
        refuse(name, "a whole number", value)
    return int(value)


def _portfolio(value: Any) -> str:
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str | dict) else [value]
    if not names or not all(isinstance(name, str) for name in names):
        refuse("portfolio", "a solver's name, or a list of them", value)
    return ",".join(names)
