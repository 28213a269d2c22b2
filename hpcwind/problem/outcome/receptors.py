"""What a design means for one home: its noise in each period, and its shadow flicker."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from hpcwind.problem.geometry import point_text

TOLERANCE_DB = 1e-6
SILENCE_DB = -3000.0  # the level of no sound at all, since no file could hold minus infinity


@dataclass(frozen=True)
class PeriodLevel:
    """What a home hears in one period."""

    level_db: float
    limit_db: float

    @property
    def margin_db(self) -> float:
        """How far the level is below the limit."""
        return self.limit_db - self.level_db

    @property
    def is_too_loud(self) -> bool:
        """Whether it breaks the rule."""
        return not self.margin_db >= -TOLERANCE_DB


@dataclass(frozen=True)
class ReceptorLevel:
    """One home. `level_db` and `limit_db` are those of its period with the least margin.

    Both are None for a home at which only the flicker is asked for.
    """

    id: str
    x: float
    y: float
    level_db: float | None
    limit_db: float | None
    periods: Mapping[str, PeriodLevel] = field(default_factory=dict, hash=False)  # if the case has modes
    flicker_hours: float | None = None  # in a year
    flicker_minutes: int | None = None  # on its worst day

    @property
    def margin_db(self) -> float:
        """How far the level is below the limit."""
        if self.level_db is None or self.limit_db is None:
            return math.inf
        return self.limit_db - self.level_db

    @property
    def is_too_loud(self) -> bool:
        """Whether it breaks the rule."""
        return not self.margin_db >= -TOLERANCE_DB

    @property
    def when_text(self) -> str:
        """The period with the least margin, for the end of a phrase; nothing if there is only one."""
        if len(self.periods) < 2:
            return ""
        return f" in the period '{min(self.periods, key=lambda name: self.periods[name].margin_db)}'"

    def document(self) -> dict[str, Any]:
        """Its entry in `result.json`, without the keys that the case does not ask for."""
        values = asdict(self)
        unused = [] if self.periods else ["periods"]
        unused += ["flicker_hours", "flicker_minutes"] if self.flicker_hours is None else []
        return {key: value for key, value in values.items() if key not in unused}

    def excess_text(self) -> str:
        """For a message on a level that `is_too_loud`."""
        return (
            f"{self.level_db:.2f} dB at {self.id} {point_text(np.array([self.x, self.y]))}{self.when_text}, "
            f"which is {-self.margin_db:.2g} dB above its limit of {self.limit_db:g} dB"
        )


def with_a_noise_limit(receptors: Sequence[ReceptorLevel]) -> list[ReceptorLevel]:
    """Those of the case's `noise`."""
    return [home for home in receptors if home.limit_db is not None]
