"""MPI, used only for messages that never block: blocking calls spin a core."""

import os
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hpcwind.base.errors import HpcwindError, InputError
from hpcwind.race.cluster.launcher import launched_tasks, needs_mpi

NO_LIBRARY = "no MPI library was found. Load your cluster's MPI module, or run: pip install mpich"


class World:
    """All the ranks. A world of one needs no MPI library."""

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.rank: int = communicator.Get_rank() if communicator else 0
        self.size: int = communicator.Get_size() if communicator else 1
        self.vendor = ""
        self._sending: list[Any] = []
        self._arriving: dict[int, deque[Any]] = {}  # by sender, in order

    @property
    def is_busy(self) -> bool:
        """Whether a message is on its way. A large one moves only while both ranks call `receive`."""
        return bool(self._sending or self._arriving)

    @classmethod
    def join(cls) -> "World":
        """Joins the world that the launcher made.

        Raises `HpcwindError` if MPI is missing or does not fit it.
        """
        if not needs_mpi():
            return cls()
        # An `srun --mpi=none` passes on these variables of the step that it is in, and MPICH would abort on
        # them.
        if (channel := os.environ.get("PMI_FD")) and not Path(f"/proc/self/fd/{channel}").is_socket():
            for name in [name for name in os.environ if name.startswith("PMI_")]:
                del os.environ[name]
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError):
            raise HpcwindError(f"{launched_tasks()} tasks were started, but {NO_LIBRARY}") from None
        world = cls(MPI.COMM_WORLD)
        name, version = MPI.get_vendor()
        world.vendor = f"{name} {'.'.join(map(str, version))}"
        if world.size < launched_tasks():
            fix = (
                "Use `srun --mpi=pmi2`, or the type from `srun --mpi=list` that fits your MPI."
                if "SLURM_STEP_NUM_TASKS" in os.environ
                else "Use the mpiexec that belongs to this MPI library; `hpcwind doctor` shows both."
            )
            raise InputError(
                f"{launched_tasks()} tasks were started, but {world.vendor} sees a world of {world.size}: "
                f"each task would run the whole job alone. {fix}"
            )
        return world

    def send(self, rank: int, message: object) -> None:
        """Returns at once."""
        self._sending.append(self._communicator.isend(message, rank))

    def receive(self) -> list[tuple[int, object]]:
        """All that has arrived, with the senders."""
        if self.size == 1:
            return []
        from mpi4py import MPI

        self._sending = [request for request in self._sending if not request.Test()]
        status = MPI.Status()
        probe = self._communicator.improbe
        # The first probe may only make progress on a message that the second then finds.
        while matched := probe(status=status) or probe(status=status):
            self._arriving.setdefault(status.Get_source(), deque()).append(matched.irecv())
        return [(sender, message) for sender in list(self._arriving) for message in self._whole_from(sender)]

    def _whole_from(self, sender: int) -> Iterator[object]:
        """A sender that stalls in the middle of a large message holds up only its own later ones."""
        requests = self._arriving[sender]
        while requests:
            is_whole, message = requests[0].test()
            if not is_whole:
                return
            requests.popleft()
            yield message
        del self._arriving[sender]

    def part(self) -> None:
        """Waits, asleep, until every rank has sent all that it had and is here too."""
        if self.size == 1:
            return
        while self.is_busy:
            self.receive()
            time.sleep(0.002)
        barrier = self._communicator.Ibarrier()
        while not barrier.Test():
            self.receive()
            time.sleep(0.002)
        self.receive()
