"""Value checks shared by the problem's types. Each names the key of the case file."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError


def check_range(key: str, value: float, low: float, high: float = 1e15, hint: str = "") -> None:
    """Raises `BadValueError` under `key`, with the `hint`, unless `low` ≤ `value` ≤ `high`."""
    if not low <= value <= high:
        if abs(value) > 1e300:  # an integer may be too large to print
            value = math.inf if value > 0 else -math.inf
        wanted = f"at least {low:g}" if value < low and high >= 1e15 else f"between {low:g} and {high:g}"
        raise BadValueError(key, f"must be {wanted}, but is {value:g}. {hint}".strip())


def check_positive(key: str, value: float, high: float = 1e15, hint: str = "") -> None:
    """The same as `check_range`, for a value above 0."""
    if not value > 0:
        raise BadValueError(key, f"must be above 0, but is {value:g}.")
    check_range(key, value, 0, high, hint)


def frozen_array(
    key: str, values: ArrayLike, low: float = -1e15, high: float = 1e15, hint: str = ""
) -> Floats:
    """A read-only copy whose every entry lies in the range."""
    array = np.array(values, dtype=np.float64)
    wrong = np.argwhere(~((array >= low) & (array <= high)))
    if len(wrong):
        check_range(f"{key}.{wrong[0][0]}", float(array[tuple(wrong[0])]), low, high, hint)
    array.flags.writeable = False
    return array


def check_increasing(key: str, values: Floats) -> None:
    """Raises `BadValueError` unless there are at least two values, each above the last."""
    if len(values) < 2:
        raise BadValueError(key, f"needs at least 2 values, but has {len(values)}.")
    if len(falls := np.flatnonzero(np.diff(values) <= 0)):
        problem = f"must increase, but {values[falls[0] + 1]:g} follows {values[falls[0]]:g}."
        raise BadValueError(f"{key}.{falls[0] + 1}", problem)


def check_same_length(key: str, **columns: ArrayLike) -> None:
    """Raises `BadValueError` unless the named columns are equally long."""
    lengths = {name: np.size(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise BadValueError(key, f"the lists must be equally long, but {found}.")
