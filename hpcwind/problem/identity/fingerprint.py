"""Hashes of plain values. Stored files hold them, so what they give for the same values must never change."""

import hashlib
from dataclasses import dataclass

import numpy as np

from hpcwind.problem.identity.features import Feature


@dataclass(frozen=True, eq=False)
class Addition:
    """A value that the first release's problem did not have. It is hashed together with its `label`."""

    label: str
    value: object
    feature: Feature  # that a case with this value uses


@dataclass(frozen=True, eq=False)
class Computed:
    """A value whose last bits differ between processors, as those of exp() do. It is always rounded."""

    value: object


def fingerprint(*parts: object) -> str:
    """The hash of the values, rounded to 10 decimals and 13 digits."""
    return hashlib.sha256(_text_of(parts, exact=False).encode()).hexdigest()


def exact_fingerprint(*parts: object) -> str:
    """The hash of every bit of the values."""
    return hashlib.sha256(_text_of(parts, exact=True).encode()).hexdigest()


def is_blurred(value: object) -> bool:
    """Whether `fingerprint` rounds away digits that matter, as it does for a price of 6.004e-8.

    Only single numbers count, and not those in arrays.
    """
    if isinstance(value, Addition | Computed):
        return is_blurred(value.value)
    if isinstance(value, tuple):
        return any(map(is_blurred, value))
    return isinstance(value, float) and abs(round(value, 10) - value) > 1e-7 * abs(value)


def features_in(value: object) -> set[Feature]:
    """The features of all the additions within a value."""
    if isinstance(value, Addition):
        return {value.feature} | features_in(value.value)
    if isinstance(value, tuple):
        return {feature for part in value for feature in features_in(part)}
    return set()


def _text_of(value: object, exact: bool) -> str:
    if isinstance(value, int | float):
        # Adding 0.0 turns −0.0 into 0.0.
        return repr(float(value) + 0.0) if exact else f"{round(value, 10) + 0.0:.13g}"
    if isinstance(value, tuple | list):
        return f"[{','.join(_text_of(part, exact) for part in value)}]"
    if isinstance(value, np.ndarray):
        return _text_of(value.tolist(), exact)
    if isinstance(value, Addition):
        return f"{value.label}={_text_of(value.value, exact)}"
    if isinstance(value, Computed):
        return _text_of(value.value, exact=False)
    if value is None or isinstance(value, str | np.generic):
        return repr(value)
    raise TypeError(f"a {type(value).__name__} has no hashed form")
