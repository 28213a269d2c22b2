"""Value checks shared by the problem's types. Each names the key of the case file."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError

MAX_ENTRIES = 1000  # cable types, substations or neighbours


def check_range(key: str, value: float, low: float, high: float = 1e15, hint: str = "") -> None:
    """Checks that a value lies within a range.

    Args:
        key: of the value in the case file.
        value: the number.
        low, high: the range, ends included.
        hint: is added to the message, to say how to mend it.

    Raises:
        BadValueError: if it does not.
    """
    if not low <= value <= high:
        if abs(value) > 1e300:  # an integer may be too large to print
            value = math.inf if value > 0 else -math.inf
        wanted = f"at least {low:g}" if value < low and high >= 1e15 else f"between {low:g} and {high:g}"
        raise BadValueError(key, f"must be {wanted}, but is {value:g}. {hint}".strip())


def check_positive(key: str, value: float, high: float = 1e15, hint: str = "") -> None:
    """Checks that a value is above 0.

    Args:
        key: of the value in the case file.
        value: the number.
        high: the most that is allowed.
        hint: is added to the message, to say how to mend it.

    Raises:
        BadValueError: if it is not within these limits.
    """
    if not value > 0:
        raise BadValueError(key, f"must be above 0, but is {value:g}.")
    check_range(key, value, 0, high, hint)


def frozen_array(
    key: str, values: ArrayLike, low: float = -1e15, high: float = 1e15, hint: str = ""
) -> Floats:
    """A read-only copy of the values, once all are checked.

    Args:
        key: of the value in the case file.
        values: numbers in any shape.
        low, high: their range, ends included.
        hint: is added to the message, to say how to mend it.

    Raises:
        BadValueError: for the first row with a value outside the range.
    """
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


def check_entry_count(key: str, count: int) -> None:
    """Raises `BadValueError` if the list under `key` has too many entries."""
    if count > MAX_ENTRIES:
        raise BadValueError(key, f"has {count:,} entries, and the limit is {MAX_ENTRIES:,}. Use fewer.")
