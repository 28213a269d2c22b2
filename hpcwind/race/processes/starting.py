"""Starting a child: as a new interpreter, or forked from one that has its libraries loaded."""

import atexit
import functools
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO

from hpcwind.base.machine import allowed_cpus
from hpcwind.race.processes.signals import STOP_SIGNALS

_LAUNCHER_VARIABLES = ("PMI_", "PMIX_", "OMPI_", "HYDRA_", "MPI_LOCAL", "SLURM_STEP_NUM_TASKS")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PATIENCE_SECONDS = 30.0


def child_environment() -> dict[str, str]:
    """The variables for a child: this process's modules, without its place in an MPI job."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith(_LAUNCHER_VARIABLES)}
    return environment | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


class NewProcess:
    """A child that is a new interpreter, with a process group of its own."""

    def __init__(
        self, target: str, channel: socket.socket, log: IO[bytes] | int, main: str = "child"
    ) -> None:
        """Starts the process.

        Args:
            target: the function that it is to run, as "module:name".
            channel: its end of the socket to this process.
            log: gets its output.
            main: the module of this package that it runs: `child` or `fork_server`.
        """
        # Slurm signals every process of a job. Children inherit this mask and leave it to their rank.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    f"hpcwind.race.processes.{main}",
                    str(channel.fileno()),
                    str(os.getpid()),
                    target,
                ],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                pass_fds=[channel.fileno()],
                env=child_environment(),
                start_new_session=True,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    @property
    def is_running(self) -> bool:
        """Whether it has not ended yet."""
        return self._process.poll() is None

    def end(self) -> int:
        """Kills it with whatever it started. Returns its exit status, or less than 0 for a signal."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        return self._process.wait()


class ForkedProcess:
    """A child of a fork server. It lives until its control socket is shut; see `fork_server.py`."""

    def __init__(self, target: str, channel: socket.socket, log: IO[bytes]) -> None:
        self._control, theirs = socket.socketpair()
        with theirs:
            _fork_servers_of(os.getpid()).request(target, [theirs.fileno(), channel.fileno(), log.fileno()])

    def end(self) -> int:
        """The same as `NewProcess.end`."""
        with self._control, suppress(OSError, ValueError):
            # While the fork server is still loading, there is nothing to wait for.
            if self._control.recv(1, socket.MSG_DONTWAIT):
                self._control.shutdown(socket.SHUT_WR)
                self._control.settimeout(_PATIENCE_SECONDS)
                return int(self._control.recv(16))
        return -signal.SIGKILL


class _ForkServers:
    """This process's fork servers, one for each target.

    They outlive a race, so that the next starts at once.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: dict[str, tuple[socket.socket, object]] = {}
        self._started: list[NewProcess] = []

    def request(self, target: str, descriptors: list[int]) -> None:
        """Asks the target's server for a child, and starts that server if there is none."""
        # A child inherits these from its server, so a server is of no use once one of them has changed.
        surroundings = child_environment(), os.readlink("/proc/self/cwd"), allowed_cpus()
        with self._lock:
            if target in self._open:
                requests, its_surroundings = self._open.pop(target)
                with suppress(OSError):  # the server was idle for too long, and has ended
                    if its_surroundings == surroundings:
                        socket.send_fds(requests, [b"."], descriptors, socket.MSG_NOSIGNAL)
                        self._open[target] = requests, surroundings
                        return
                requests.close()
            ours, theirs = socket.socketpair()
            with theirs:
                socket.send_fds(ours, [b"."], descriptors)
                self._started.append(
                    NewProcess(target=target, channel=theirs, log=subprocess.DEVNULL, main="fork_server")
                )
            self._open[target] = ours, surroundings
            self._started = [process for process in self._started if process.is_running]

    def close(self, owner: int) -> None:
        if os.getpid() != owner:
            return
        for requests, _ in self._open.values():
            requests.close()
        for process in self._started:
            if process.is_running:
                process.end()


@functools.cache
def _fork_servers_of(pid: int) -> _ForkServers:
    """If the user's program forks, each of its processes gets servers of its own."""
    fork_servers = _ForkServers()
    atexit.register(fork_servers.close, pid)
    return fork_servers
