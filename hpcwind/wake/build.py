"""Building `wake.h5`: ranks write shards, and one of them publishes the whole."""

import glob
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hpcwind.base.files import remove_partial_files
from hpcwind.wake.store import UnusableWakeFileError, is_whole, make_way, read_wakes, write_wakes
from hpcwind.wake.tensor import DirectionWakes, WakeInputs

_DIRECTIONS_PER_SHARD = 4


@dataclass(frozen=True)
class WakeBuild:
    """The making of the wake file at `path`. A *shard* is a file with some of its directions."""

    inputs: WakeInputs
    path: Path
    threads: int = 1
    rank_on_node: int = 0  # chooses among the node's GPUs

    @property
    def shards(self) -> dict[Path, range]:
        """The blocks of directions. They do not depend on the number of ranks, so any run can reuse them."""
        folder = self.path.with_name(f".{self.path.name}.shards")
        directions = range(len(self.inputs.direction_deg))
        return {
            folder / f"{start:04d}.h5": directions[start : start + _DIRECTIONS_PER_SHARD]
            for start in directions[::_DIRECTIONS_PER_SHARD]
        }

    def is_published(self) -> bool:
        """Whether the whole file is there already, and undamaged."""
        return is_whole(self.path, self.inputs, range(len(self.inputs.direction_deg)))

    def write_shards(self, rank: int, ranks: int, notify: Callable[[str], None]) -> None:
        """Computes this rank's share of the shards, unless they are there."""
        for shard, directions in list(self.shards.items())[rank::ranks]:
            if not is_whole(shard, self.inputs, directions):
                write_wakes(shard, self.inputs, self._compute(directions, notify))

    def publish(self, notify: Callable[[str], None]) -> None:
        """Joins the shards, and computes whatever they lack."""
        folder = next(iter(self.shards)).parent
        everything = range(len(self.inputs.direction_deg))
        make_way(self.path, notify)
        slices = self._join(notify) if folder.exists() else self._compute(everything, notify)
        write_wakes(self.path, self.inputs, slices)
        with suppress(OSError):
            remove_partial_files(folder, "*")
            for shard in folder.glob("[0-9][0-9][0-9][0-9].h5"):
                shard.unlink()
            folder.rmdir()
        remove_partial_files(self.path.parent, glob.escape(self.path.name), idle_seconds=600)

    def _join(self, notify: Callable[[str], None]) -> Iterator[tuple[int, DirectionWakes]]:
        for shard, directions in self.shards.items():
            try:
                yield from zip(directions, list(read_wakes(shard, self.inputs, directions)), strict=True)
            except UnusableWakeFileError as error:
                notify(f"{error}; computing it again")
                yield from self._compute(directions, notify)

    def _compute(
        self, directions: Sequence[int], notify: Callable[[str], None]
    ) -> Iterator[tuple[int, DirectionWakes]]:
        from hpcwind.wake.compute import WakeCalculator  # torch takes seconds to load

        calculator = WakeCalculator(self.inputs, self.rank_on_node, notify)
        # Only a few directions run ahead of the writer, so the tensor is never in memory at once.
        ahead: deque[tuple[int, Future[DirectionWakes]]] = deque()
        with ThreadPoolExecutor(self.threads) as pool:
            for direction in directions:
                ahead.append((direction, pool.submit(calculator.compute, direction)))
                while ahead and (len(ahead) > self.threads or direction == directions[-1]):
                    done, future = ahead.popleft()
                    yield done, future.result()
