"""All the ranks as one machine that starts jobs. Rank 0 leads; the others only supervise their children."""

import itertools
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hpcwind.base.errors import HpcwindError
from hpcwind.base.machine import allowed_cpus, core_limit
from hpcwind.race.cluster.launcher import mpiexec_cpus
from hpcwind.race.cluster.ranks import World
from hpcwind.race.messages import Deliver, Dismiss, Ended, Event, Halt, Launch, RankFailed, Signalled
from hpcwind.race.processes.signals import StopRequest
from hpcwind.race.processes.supervisor import Supervisor


@dataclass(frozen=True)
class Seat:
    """Where a rank runs."""

    host: str
    cpus: frozenset[int]
    core_limit: int
    offered_cpus: frozenset[int] = frozenset()  # that mpiexec had for all the node's ranks

    @classmethod
    def here(cls) -> "Seat":
        """This process's seat."""
        return cls(
            host=socket.gethostname(),
            cpus=allowed_cpus(),
            core_limit=core_limit(),
            offered_cpus=mpiexec_cpus(),
        )


def share_cores(seats: Sequence[Seat]) -> list[int]:
    """Each rank's cores. Ranks that may run on the same processors divide them; each gets at least one."""
    cores = []
    for rank, seat in enumerate(seats):
        sharers = [r for r, other in enumerate(seats) if other.host == seat.host and other.cpus & seat.cpus]
        share, spare = divmod(len(seat.cpus), len(sharers))
        cores.append(max(1, min(seat.core_limit, share + (sharers.index(rank) < spare))))
    return cores


def idle_core_advice(seats: Sequence[Seat], threads: int | None) -> str | None:
    """A warning if cores stay idle, since Open MPI by default binds each of up to two ranks to one core."""
    bound = {(seat.host, cpu) for seat in seats for cpu in seat.cpus}
    idle = {(seat.host, cpu) for seat in seats for cpu in seat.offered_cpus} - bound
    if not idle or (threads and threads <= min(share_cores(seats))):
        return None
    return (
        f"mpiexec bound the ranks to {len(bound)} core(s), which leaves {len(idle)} idle; "
        "add `--bind-to none` to it, or start more ranks"
    )


class _Nap:
    """How long to sleep between two polls of MPI: briefly while messages flow, and longer when they stop."""

    def __init__(self) -> None:
        self.seconds = 0.002

    def adapt(self, busy: bool) -> None:
        self.seconds = 0.002 if busy else min(self.seconds * 2, 0.025)


class Team:
    """Rank 0's view of all the ranks. A *job* is one child process on any of them."""

    def __init__(self, world: World | None = None, stop: StopRequest | None = None) -> None:
        self.world = world or World()
        self.stop = stop or StopRequest()
        self._supervisor = Supervisor()
        self._nap = _Nap()
        self._seats = {0: Seat.here()}
        self._ranks: dict[int, int] = {}
        self._numbers = itertools.count()

    @property
    def seats(self) -> list[Seat]:
        """Where each rank runs. It waits until all have told."""
        while len(self._seats) < self.world.size:
            self.poll(0.01)
        return [self._seats[rank] for rank in range(self.world.size)]

    def cores(self, threads: int | None) -> list[int]:
        """For each rank: what it was given, or fewer if `threads` says so."""
        return [min(cores, threads or cores) for cores in share_cores(self.seats)]

    def staying_loaded(self) -> "Team":
        """For a process with several races: this rank's children then load their libraries only once."""
        self._supervisor.stays_loaded = True
        return self

    def expect(self, target: str) -> None:
        """Starts loading, on this rank, what will probably be launched first."""
        self._supervisor.expect(target)

    def launch(self, rank: int, target: str, log: Path | None = None) -> int:
        """Starts a child that will call `target`, and returns its job."""
        job = next(self._numbers)
        self._ranks[job] = rank
        self._order(Launch(job, target, log))
        return job

    def deliver(self, job: int, message: object) -> None:
        """Sends a job a message. The first is its target's argument."""
        self._order(Deliver(job, message))

    def halt(self, job: int) -> None:
        """Kills a job's child."""
        self._order(Halt(job))
        self._ranks.pop(job, None)

    def _order(self, order: Launch | Deliver | Halt) -> None:
        if (rank := self._ranks.get(order.job)) == 0:
            self._supervisor.obey(order)
        elif rank is not None:
            self.world.send(rank, order)
            self._nap.adapt(True)

    def poll(self, timeout: float) -> list[Event]:
        """What the running jobs have said. Waits no longer than `timeout` for it."""
        events = self._supervisor.poll(timeout if self.world.size == 1 else min(timeout, self._nap.seconds))
        for rank, message in self.world.receive():
            if isinstance(message, Event):
                events.append(message)
            elif isinstance(message, Seat):
                self._seats[rank] = message
            elif isinstance(message, Signalled):
                self.stop.reason = self.stop.reason or message.name
            elif isinstance(message, RankFailed):
                raise HpcwindError(f"rank {rank} failed: {message.text}")
        self._nap.adapt(bool(events) or self.world.is_busy)
        events = [event for event in events if event.job in self._ranks]
        for event in events:
            if isinstance(event.message, Ended):
                del self._ranks[event.job]
        return events

    def halt_all(self) -> None:
        """Kills the children of all the jobs."""
        for job in list(self._ranks):
            self.halt(job)

    def dismiss(self, exit_status: int) -> None:
        """Ends the command on every rank, with this exit status."""
        self._supervisor.close()
        for rank in range(1, self.world.size):
            self.world.send(rank, Dismiss(exit_status))
        self.world.part()


def follow(world: World, stop: StopRequest) -> int:
    """Carries out rank 0's orders on another rank, until the command ends. Returns its exit status."""
    supervisor = Supervisor()
    nap = _Nap()
    told_signal = False
    world.send(0, Seat.here())
    while True:
        orders = [order for _, order in world.receive()]
        for order in orders:
            if isinstance(order, Dismiss):
                supervisor.close()
                world.part()
                return order.exit_status
        try:
            for order in orders:
                supervisor.obey(order)
            events = supervisor.poll(nap.seconds)
            for event in events:
                world.send(0, event)
            nap.adapt(bool(orders or events) or world.is_busy)
        except Exception as error:  # uncaught, it would hang every other rank
            world.send(0, RankFailed(f"{type(error).__name__}: {error}"))
            time.sleep(0.1)
        if stop.reason and not told_signal:
            told_signal = True
            world.send(0, Signalled(stop.reason))
