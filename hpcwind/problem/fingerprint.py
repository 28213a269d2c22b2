"""Hashes that tell problems apart. Stored files hold them, so what they give for a case must never change."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass

import numpy as np

# Metadata of fields. An addition is left out of the hash while it has its default.
ADDITION = {"addition": True}
# The last bits of exp() differ between processors, and a job may resume on another.
COMPUTED = {"computed": True}


def fingerprint(*parts: object) -> str:
    """Of the values rounded to 10 decimals and 13 digits."""
    return hashlib.sha256(_canonical(parts, exact=False).encode()).hexdigest()


def exact_fingerprint(*parts: object) -> str:
    """Of every bit of the given values. A proof passes only between cases that agree in this."""
    return hashlib.sha256(_canonical(parts, exact=True).encode()).hexdigest()


def is_blurred(value: object) -> bool:
    """Whether `fingerprint` rounds away digits that matter, as it does for a price of 6.004e-8."""
    if is_dataclass(value):
        return any(is_blurred(part) for _, part, _ in _parts(value))
    if isinstance(value, tuple):
        return any(map(is_blurred, value))
    return isinstance(value, float) and abs(round(value, 10) - value) > 1e-7 * abs(value)


def _parts(value: object) -> Iterator[tuple[str, object, bool]]:
    """The label, the value and whether it is computed, for each field that defines the problem."""
    assert is_dataclass(value)
    for part in fields(value):
        held, is_addition = getattr(value, part.name), part.metadata.get("addition")
        is_unused = is_addition and _canonical(held, True) == _canonical(part.default, True)
        if part.compare and not is_unused:
            yield f"{part.name}=" if is_addition else "", held, bool(part.metadata.get("computed"))


def _canonical(value: object, exact: bool) -> str:
    if is_dataclass(value):
        texts = (label + _canonical(part, exact and not computed) for label, part, computed in _parts(value))
        return f"[{','.join(texts)}]"
    if isinstance(value, np.ndarray):
        return _canonical(value.tolist(), exact)
    if isinstance(value, tuple | list):
        return f"[{','.join(_canonical(part, exact) for part in value)}]"
    if not isinstance(value, int | float):
        return repr(value)
    return repr(float(value) + 0.0) if exact else f"{round(value, 10) + 0.0:.13g}"
