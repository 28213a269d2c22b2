"""One rank's child processes. Nothing that a child does can block its supervisor."""

import os
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import IO

from hpcwind.base.files import numbered
from hpcwind.race.messages import Deliver, Ended, Event, Halt, Launch
from hpcwind.race.signals import STOP_SIGNALS

_LAUNCHER_VARIABLES = ("PMI_", "PMIX_", "OMPI_", "HYDRA_", "MPI_LOCAL", "SLURM_STEP_NUM_TASKS")
_LOG_HEADING = b"# hpcwind log"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def child_environment() -> dict[str, str]:
    """This process's modules, without its place in an MPI job."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith(_LAUNCHER_VARIABLES)}
    return environment | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


def _open_log(path: Path | None, stack: ExitStack) -> IO[bytes] | int:
    if path:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            log = stack.enter_context(next(filter(_is_own_log, numbered(path))).open("ab", buffering=0))
            log.write(_LOG_HEADING + time.strftime(" %Y-%m-%d %H:%M:%S\n").encode())
            return log
    return subprocess.DEVNULL


def _is_own_log(path: Path) -> bool:
    """Logs are only ever added to, and never to a file that began as anything else."""
    if not path.is_file():
        return not os.path.lexists(path)
    with path.open("rb") as log:
        return log.read(len(_LOG_HEADING)) in (b"", _LOG_HEADING)


class _Child:
    def __init__(self, order: Launch) -> None:
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        ours, theirs = socket.socketpair()
        arguments = [str(theirs.fileno()), str(os.getpid()), order.target]
        with theirs, ExitStack() as stack:
            # Slurm signals every process of a job. Children inherit this mask and leave it to their rank.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "hpcwind.race.child", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=_open_log(order.log, stack),
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
                env=child_environment(),
                start_new_session=True,
            )
        self.connection = Connection(ours.detach())
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def send(self, message: object) -> None:
        self._outbox.put(message)

    def _write(self) -> None:
        with suppress(OSError):
            while (message := self._outbox.get()) is not self:
                self.connection.send(message)

    def kill(self) -> str:
        """Ends the child and whatever it started, and says how it ended."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        status = self._process.wait()
        self._outbox.put(self)
        self._writer.join()
        self.connection.close()
        how = (
            f"was killed by {signal.Signals(-status).name}" if status < 0 else f"exited with status {status}"
        )
        return how + (" (out of memory?)" if status == -signal.SIGKILL else "")


class Supervisor:
    def __init__(self) -> None:
        self._children: dict[int, _Child] = {}

    def obey(self, order: object) -> None:
        if isinstance(order, Launch):
            self._children[order.job] = _Child(order)
        elif isinstance(order, Deliver) and order.job in self._children:
            self._children[order.job].send(order.message)
        elif isinstance(order, Halt) and order.job in self._children:
            self._children.pop(order.job).kill()

    def poll(self, timeout: float) -> list[Event]:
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
        while self._children:
            self._children.popitem()[1].kill()
