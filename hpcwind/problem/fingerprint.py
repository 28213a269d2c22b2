"""Hashes that tell problems apart. Stored files hold them, so what they give for a case must never change."""

import hashlib
from collections.abc import Iterator
from dataclasses import Field, fields, is_dataclass
from typing import Any

import numpy as np

from hpcwind.problem.features import Feature

# The metadata of a field whose last bits differ between processors, as those of exp() do.
COMPUTED = {"computed": True}


def addition(feature: Feature) -> dict[str, Feature]:
    """The metadata of a field that the first release's problem did not have.

    While the field has its default, it is left out of the hashes. Otherwise the case uses the `feature`.
    """
    return {"addition": feature}


def features_of(value: object) -> set[Feature]:
    """The features that a case, or any part of one, uses."""
    if isinstance(value, tuple):
        return {feature for each in value for feature in features_of(each)}
    if not is_dataclass(value):
        return set()
    own = {part.metadata["addition"] for part, _ in _parts(value) if "addition" in part.metadata}
    return own | features_of(tuple(held for _, held in _parts(value)))


def fingerprint(*parts: object) -> str:
    """Of the values rounded to 10 decimals and 13 digits."""
    return hashlib.sha256(_canonical(parts, exact=False).encode()).hexdigest()


def exact_fingerprint(*parts: object) -> str:
    """Of every bit of the given values. A proof passes only between cases that agree in this."""
    return hashlib.sha256(_canonical(parts, exact=True).encode()).hexdigest()


def is_blurred(value: object) -> bool:
    """Whether `fingerprint` rounds away digits that matter, as it does for a price of 6.004e-8."""
    if is_dataclass(value):
        return any(is_blurred(held) for _, held in _parts(value))
    if isinstance(value, tuple):
        return any(map(is_blurred, value))
    return isinstance(value, float) and abs(round(value, 10) - value) > 1e-7 * abs(value)


def _parts(value: object) -> Iterator[tuple[Field[Any], object]]:
    """Each field that defines the problem, with what it holds."""
    assert is_dataclass(value)
    for part in fields(value):
        held = getattr(value, part.name)
        is_unused = "addition" in part.metadata and _canonical(held, True) == _canonical(part.default, True)
        if part.compare and not is_unused:
            yield part, held


def _canonical(value: object, exact: bool) -> str:
    if is_dataclass(value):
        texts = []
        for part, held in _parts(value):
            label = f"{part.name}=" if "addition" in part.metadata else ""
            texts.append(label + _canonical(held, exact and "computed" not in part.metadata))
        return f"[{','.join(texts)}]"
    if isinstance(value, np.ndarray):
        return _canonical(value.tolist(), exact)
    if isinstance(value, tuple | list):
        return f"[{','.join(_canonical(part, exact) for part in value)}]"
    if not isinstance(value, int | float):
        return repr(value)
    return repr(float(value) + 0.0) if exact else f"{round(value, 10) + 0.0:.13g}"
