"""What the wake tensor depends on, what it is made of, and how large it will be."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import InputError
from hpcwind.base.machine import gigabytes, memory_limit
from hpcwind.problem.case import Case
from hpcwind.problem.energy.wind import WAKE_START_M
from hpcwind.problem.identity.fingerprint import fingerprint
from hpcwind.wake.models import wake_model
from hpcwind.wake.models.protocol import WakeModel

MAX_NONZEROS = 2_000_000_000
MAX_TURBINES = 1000
_PROCESS_BYTES = 400e6  # Python, the libraries and the kernels


@dataclass(frozen=True, eq=False)
class WakeInputs:
    """All that the tensor depends on. Cases that agree in this share a wake file."""

    sites: Floats
    direction_deg: Floats
    model: WakeModel

    @classmethod
    def of(cls, case: Case) -> "WakeInputs":
        """The inputs of a case's tensor."""
        return cls(case.sites, case.wind.direction_deg, wake_model(case))

    @cached_property
    def key(self) -> str:
        """The hash by which a wake file is known to be for these inputs."""
        return fingerprint([self.sites, self.direction_deg, *self.model.parameters.values()])

    def reach_m(self, xp: Any, behind: Any) -> Any:
        """How far aside one of our turbines' wakes reaches, at this distance downwind."""
        return self.model.reach_m(xp, behind, self.model.turbine.rotor_radius_m)

    def estimate_nonzeros(self) -> float:
        """How many entries the tensor will have, from a fixed sample of pairs."""
        generator = np.random.default_rng(0)
        samples = min(100_000, 20 * len(self.sites) ** 2)
        first, second = generator.integers(len(self.sites), size=(2, samples))
        east, north = (self.sites[first] - self.sites[second]).T
        angle = np.radians(generator.choice(self.direction_deg, samples))
        behind = -east * np.sin(angle) - north * np.cos(angle)
        aside = np.abs(east * np.cos(angle) - north * np.sin(angle))
        waked = (behind > WAKE_START_M) & (aside < self.reach_m(np, np.maximum(behind, 0)))
        return float(waked.mean()) * len(self.sites) ** 2 * len(self.direction_deg)


class DirectionWakes(NamedTuple):
    """One direction's slice in compressed rows: source j wakes `waked[starts[j]:starts[j + 1]]`."""

    starts: Ints
    waked: Ints
    deficit: Floats

    def checksum(self) -> int:
        """The CRC-32 of the three arrays."""
        checksum = 0
        for array in self:
            checksum = zlib.crc32(array.data, checksum)
        return checksum


def check_size(case: Case, processes: int, always: bool = False) -> None:
    """Refuses a case whose tensor, loaded once in each of `processes`, would not fit this machine.

    A free case has no tensor, unless it is `always` wanted.
    """
    sites = len(case.sites)
    directions = len(case.wind.direction_deg)
    if (turbines := case.placement.most_turbines) > MAX_TURBINES:
        raise InputError(
            f"{case.name}: up to {turbines:,} turbines could be built, and the limit is {MAX_TURBINES:,}. "
            "Lower layout.max_turbines."
        )
    if case.free_area and not always:
        return
    nonzeros = WakeInputs.of(case).estimate_nonzeros()
    needed = processes * (6 * nonzeros + 4 * sites**2 + _PROCESS_BYTES)
    if nonzeros > MAX_NONZEROS:
        problem = f"and the limit is {MAX_NONZEROS / 1e6:,.0f} million"
    elif needed > memory_limit() and nonzeros > 1e6:
        problem = (
            f"which need {gigabytes(needed)} in {processes} process(es); only {gigabytes(memory_limit())} "
            "is free"
        )
    else:
        return
    raise InputError(
        f"{case.name}: {sites:,} sites and {directions} directions give about {nonzeros / 1e6:,.0f} million "
        f"wake entries, {problem}. Use fewer "
        "sites (half as many need a quarter), fewer wind.subdivisions, or fewer ranks with more threads."
    )
