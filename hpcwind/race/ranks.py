"""MPI, used only for messages that never block: blocking calls spin a core."""

import os
import time
from typing import Any

from hpcwind.base.errors import HpcwindError, InputError

_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK")
NO_LIBRARY = "no MPI library was found. Load your cluster's MPI module, or run: pip install mpich"


def _first_number(names: tuple[str, ...]) -> int | None:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()), None)


def launched_tasks() -> int:
    """How many copies of this command the launcher started, as far as the environment tells."""
    return _first_number(_SIZE_VARIABLES) or 1


def launched_rank() -> int:
    rank = _first_number(_RANK_VARIABLES)
    return rank if rank is not None else (launched_tasks() > 1 and _first_number(("SLURM_PROCID",))) or 0


class World:
    """A world of one rank needs no MPI library."""

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.rank: int = communicator.Get_rank() if communicator else 0
        self.size: int = communicator.Get_size() if communicator else 1
        self.vendor = ""
        self._sending: list[Any] = []

    @classmethod
    def join(cls) -> "World":
        if launched_tasks() == 1 and "PMIX_RANK" not in os.environ:
            return cls()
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
        self._sending.append(self._communicator.isend(message, rank))

    def receive(self) -> list[tuple[int, object]]:
        """All that has arrived, with the senders."""
        if self.size == 1:
            return []
        from mpi4py import MPI

        self._sending = [request for request in self._sending if not request.Test()]
        arrived, status = [], MPI.Status()
        # The first probe may only make progress on a message that the second then finds.
        while matched := self._communicator.improbe(status=status) or self._communicator.improbe(
            status=status
        ):
            arrived.append((status.Get_source(), matched.recv()))
        return arrived

    def part(self) -> None:
        """Waits, asleep, until every rank has sent all that it had and is here too."""
        if self.size == 1:
            return
        while self._sending:
            self.receive()
            time.sleep(0.002)
        barrier = self._communicator.Ibarrier()
        while not barrier.Test():
            self.receive()
            time.sleep(0.002)
        self.receive()
