"""How a race is to be run."""

import math
import numbers
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.problem.case import Source
from hpcwind.problem.layout import Layout
from hpcwind.solvers.portfolio import parse_portfolio

_NO_LIMIT_SECONDS = 1e9


@dataclass(frozen=True, eq=False)
class Options:
    """The options of `solve` and `route`. Wrong values raise `InputError`."""

    gap: float = 0.001
    time_limit: float | None = 600.0
    portfolio: str = "auto"
    threads: int | None = None  # per rank
    seed: int = 0
    resume: bool = False
    start_layout: Floats | None = None
    baseline: Layout | None = None
    start_is_baseline: bool = False
    named_layout: Layout | None = None  # whose names the design's turbines take
    layout_files: tuple[Source, ...] = ()  # that those layouts came from
    inputs: tuple[Path, ...] = ()  # further files, which the run must not touch
    memory_share: float = 1.0  # of the node's, where several races run on it
    wake_cache: Path | None = None
    yield_model: Any = None  # a `YieldModel` of `jobs/yields`; the race itself makes no use of it
    fixed_layout: bool = False  # every site is built, and the gap is that of the cable cost
    seeks_alternatives: bool = True
    alternatives_seconds: float = 0.0  # that the search for them may take beyond the race's own clock

    def __post_init__(self) -> None:
        if not 0 <= self.gap <= 1:
            raise InputError(f"gap must be a fraction from 0 to 1, but is {self.gap:g}. Write 1 % as 0.01.")
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError(f"time limit must be a number of seconds above 0, but is {self.time_limit:g}.")
        for name, value, least in (
            ("threads", 1 if self.threads is None else self.threads, 1),
            ("seed", self.seed, 0),
        ):
            if not isinstance(value, numbers.Integral) or int(value) < least:
                raise InputError(f"{name} must be a whole number of at least {least}, but is {value}.")
        parse_portfolio(self.portfolio)

    @property
    def seconds(self) -> float:
        """The time limit as a number, which every solver can take."""
        return self.time_limit or _NO_LIMIT_SECONDS
