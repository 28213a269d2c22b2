"""Searching each layout only from the end of the order at which it is the cheaper.

A layout's first sites in the order are its first half, and the others its second. A half's *excess* is the
cost of its own wakes and cables, less a *reference* for its innermost site. The forward walk must find the
layouts whose first half has no more excess than their second, and the reversed walk the others. So a walk
knows that the half still to come has at least the excess of the half that it has chosen, and may count that
twice. docs/algorithm.md has the proof.
"""

from dataclasses import dataclass, replace

from hpcwind.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Halves:
    """Everything that the excesses depend on. All the walks of a round must agree on it."""

    size: int  # of the first half
    references: Floats  # [half, rank]: any finite numbers will do
    dual_price: Floats
    wake_checksum: int

    def reversed(self, count: int) -> "Halves":
        """The same, as the walk from the other end sees it."""
        return replace(self, size=count - self.size, references=self.references[::-1, ::-1])
