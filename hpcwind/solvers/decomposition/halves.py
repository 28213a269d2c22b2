"""Searching each layout only from the end of the order at which it is the cheaper.

A half's *excess* is its own wakes and cables, less the reference for its innermost site. The forward walk
must find the layouts whose first half has no more excess than their second, and the reversed walk the others.
So each walk may count its own half's excess twice. `docs/algorithm.md` has the proof.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Halves:
    """Everything that the excesses depend on. All the walks of a round must agree on it."""

    size: int  # of the first half
    references: Floats  # [half, rank]: any finite numbers will do
    toll: Floats
    wake_checksum: int

    def reversed(self, count: int) -> "Halves":
        return Halves(count - self.size, self.references[::-1, ::-1], self.toll, self.wake_checksum)

    def as_data(self) -> dict[str, Any]:
        return vars(self) | {"references": self.references.tolist(), "toll": self.toll.tolist()}

    @classmethod
    def from_data(cls, saved: dict[str, Any]) -> "Halves":
        references, toll = (np.array(saved[name], float) for name in ("references", "toll"))
        return cls(saved["size"], references, toll, saved["wake_checksum"])
