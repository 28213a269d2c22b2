"""One rank's child processes. Nothing that a child does can block its supervisor."""

import pickle
import queue
import signal
import socket
import time
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

from hpcwind.base.threads import raise_thread_failure, start_thread
from hpcwind.race.messages import Deliver, Ended, Event, Halt, Launch
from hpcwind.race.processes.logs import open_log
from hpcwind.race.processes.starting import ForkedProcess, NewProcess


class _Child:
    def __init__(self, target: str, log: Path | None, stays_loaded: bool) -> None:
        self.target = target
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()  # None ends the writer
        ours, theirs = socket.socketpair()
        with theirs, open_log(log) as output:
            start = ForkedProcess if stays_loaded else NewProcess
            self._process = start(target, theirs, output)
        self.connection = Connection(ours.detach())
        self._writer = start_thread("sends a solver its work", self._write)

    def send(self, message: object) -> None:
        """Queues the message for the child, and returns at once.

        It is pickled here and not in the writer's thread, because the caller goes on to change what it has
        sent: a case fills its caches.
        """
        self._outbox.put(pickle.dumps((message, time.monotonic()), pickle.HIGHEST_PROTOCOL))

    def _write(self) -> None:
        with suppress(OSError):  # the child has ended, which reading from it will show
            while (pickled := self._outbox.get()) is not None:
                self.connection.send_bytes(pickled)

    def kill(self) -> str:
        """Ends the child and whatever it started, and says how it ended."""
        status = self._process.end()
        self._outbox.put(None)
        with (
            suppress(OSError),
            socket.fromfd(self.connection.fileno(), socket.AF_UNIX, socket.SOCK_STREAM) as channel,
        ):
            channel.shutdown(socket.SHUT_RDWR)  # the writer may be blocked on a child that never started
        self._writer.join()
        self.connection.close()
        if status >= 0:
            return f"exited with status {status}"
        hint = " (out of memory?)" if status == -signal.SIGKILL else ""
        return f"was killed by {signal.Signals(-status).name}{hint}"


class Supervisor:
    """Starts, feeds and ends one rank's children."""

    def __init__(self) -> None:
        self.stays_loaded = False  # whether children come from fork servers, which later races can use too
        self._children: dict[int, _Child] = {}
        self._early: _Child | None = None

    def expect(self, target: str) -> None:
        """Starts loading what will probably be launched first."""
        self._early = _Child(target, None, self.stays_loaded)

    def obey(self, order: object) -> None:
        """Carries out a `Launch`, a `Deliver` or a `Halt`."""
        if isinstance(order, Launch):
            if self._early and self._early.target == order.target and not order.log:
                self._children[order.job] = self._early
                self._early = None
            else:
                self._drop_early()
                self._children[order.job] = _Child(order.target, order.log, self.stays_loaded)
        elif isinstance(order, Deliver) and order.job in self._children:
            self._children[order.job].send(order.message)
        elif isinstance(order, Halt) and order.job in self._children:
            self._children.pop(order.job).kill()

    def poll(self, timeout: float) -> list[Event]:
        """What the children have said. It waits no longer than `timeout` for that.

        Raises:
            HpcwindError: if a helper thread of this process has failed.
        """
        raise_thread_failure()
        jobs = {child.connection: job for job, child in self._children.items()}
        ready = wait(list(jobs), timeout)
        return [self._read(job) for connection, job in jobs.items() if connection in ready]

    def _read(self, job: int) -> Event:
        try:
            message = self._children[job].connection.recv()
        except (EOFError, OSError):
            return Event(job, Ended("failed", self._children.pop(job).kill(), 1))
        if isinstance(message, Ended):
            self._children.pop(job).kill()
        return Event(job, message)

    def close(self) -> None:
        """Ends them all."""
        self._drop_early()
        while self._children:
            self._children.popitem()[1].kill()

    def _drop_early(self) -> None:
        if early := self._early:
            self._early = None
            early.kill()
