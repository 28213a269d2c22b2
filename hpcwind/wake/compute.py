"""The wake tensor's entries for one direction, in torch."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch

from hpcwind.problem.energy.wind import WAKE_START_M
from hpcwind.wake.directions import downwind_m
from hpcwind.wake.tensor import DirectionWakes, WakeInputs

_PAIRS_PER_BATCH = 200_000  # stays in a core's cache
_GPU_PAIRS_PER_BATCH = 20_000_000


class WakeCalculator:
    """Each direction runs on one thread, so the result is the same however the work is shared."""

    def __init__(self, inputs: WakeInputs, rank_on_node: int, notify: Callable[[str], None]) -> None:
        torch.set_num_threads(1)
        self._inputs = inputs
        self._notify = notify
        self.device = "cpu"
        with self._falling_back_to_the_cpu():
            if torch.cuda.is_available():
                self.device = f"cuda:{rank_on_node % torch.cuda.device_count()}"

    def compute(self, direction: int) -> DirectionWakes:
        """The entries for the direction with this index."""
        if (device := self.device) != "cpu":
            with self._falling_back_to_the_cpu():
                return self._compute_on(device, direction)
        return self._compute_on("cpu", direction)

    @contextmanager
    def _falling_back_to_the_cpu(self) -> Iterator[None]:
        """A GPU that torch sees may be busy, full, or too old for it, and each has its own exception."""
        try:
            yield
        except Exception as error:
            self.device = "cpu"
            self._notify(f"the GPU cannot be used ({str(error).partition(chr(10))[0]}); using the CPU")

    def _compute_on(self, device: str, direction: int) -> DirectionWakes:
        direction_deg = self._inputs.direction_deg[direction]
        angle = math.radians(direction_deg)
        batch = _PAIRS_PER_BATCH if device == "cpu" else _GPU_PAIRS_PER_BATCH
        places = torch.tensor(self._inputs.sites, device=device)
        east, north = (places - places[0]).unbind(1)
        along = -east * math.sin(angle) - north * math.cos(angle)
        across = east * math.cos(angle) - north * math.sin(angle)
        # A wake can reach only the sites in a band across the wind, which sorting finds.
        # So the work follows the non-zeros and not the square of the sites.
        sorted_across, order = torch.sort(across, stable=True)
        sorted_along = along[order]
        reach = self._inputs.reach_m(torch, along.max() - along)
        first = torch.searchsorted(sorted_across, across - reach)
        band = torch.searchsorted(sorted_across, across + reach, right=True) - first
        step = max(1, batch * len(band) // int(band.sum()))
        counts = []
        waked = []
        deficits = []
        for start in range(0, len(band), step):
            part = slice(start, start + step)
            source = torch.repeat_interleave(band[part])
            shift = first[part] - (band[part].cumsum(0) - band[part])
            rank = torch.arange(len(source), device=source.device) + shift.index_select(0, source)
            behind = sorted_along.index_select(0, rank) - along[part].index_select(0, source)
            # Where rounding could decide whether there is a wake, the verifier's own sum does.
            if len(close := torch.nonzero((behind - WAKE_START_M).abs() < WAKE_START_M / 2).squeeze(1)):
                offsets = places[order[rank[close]]] - places[start + source[close]]
                behind[close] = downwind_m(offsets[:, 0], offsets[:, 1], direction_deg)
            hit, deficit = self._deficits(
                behind,
                (sorted_across.index_select(0, rank) - across[part].index_select(0, source)).abs(),
            )
            counts.append(torch.bincount(source.index_select(0, hit), minlength=len(band[part])))
            waked.append(order.index_select(0, rank.index_select(0, hit)).int())
            deficits.append(deficit.float())
        starts = np.concatenate([[0], torch.cat(counts).cumsum(0).cpu().numpy()])
        return DirectionWakes(starts, torch.cat(waked).cpu().numpy(), torch.cat(deficits).cpu().numpy())

    def _deficits(self, behind: torch.Tensor, aside: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Which of the pairs are waked, and their g."""
        model = self._inputs.model
        radius = model.turbine.rotor_radius_m
        hit = torch.nonzero(
            (behind > WAKE_START_M) & (aside < model.reach_m(torch, behind.clip(min=0), radius))
        ).squeeze(1)
        return hit, model.deficits(torch, behind.index_select(0, hit), aside.index_select(0, hit), radius)
