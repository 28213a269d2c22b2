"""A *fork server* loads one target's libraries once, and then forks a child for each request.

A process that runs many races starts it as `python -m hpcwind.race.processes.fork_server FD PARENT TARGET`.

A request consists of three descriptors: the child's control socket, its channel and its log. The server
writes one byte to the control socket once the child has started. When the other end of that socket is shut,
the server kills the child and writes its exit status there. The server starts no thread, so it is safe to
fork.

`multiprocessing`'s forkserver does not do this job. A process has only one, with one list of modules to
preload, so torch would sit in every racer. It cannot load kernels that were compiled since it started, and
never leaves when it is idle. And its children import the user's main script again, so every script that
calls `hpcwind.solve` would need a guard.
"""

import os
import selectors
import signal
import socket
import sys
import time
from contextlib import suppress

from hpcwind.race.processes import child
from hpcwind.race.processes.logs import write_output_to

# The server ends after this long without a request, when its memory is worth more than a quick start.
_IDLE_SECONDS = 120.0


class _ForkServer:
    def __init__(self, requests: socket.socket, target: str) -> None:
        self._requests = requests
        self._target = target
        self._watched = selectors.PollSelector()
        self._watched.register(requests, selectors.EVENT_READ)
        self._children: dict[socket.socket, int] = {}

    def serve(self, parent: int) -> None:
        used = time.monotonic()
        while self._watched.get_map() and os.getppid() == parent:
            for key, _ in self._watched.select(1):
                assert isinstance(key.fileobj, socket.socket)
                if key.fileobj is self._requests:
                    self._take_request()
                else:
                    self._end(key.fileobj)
                used = time.monotonic()
            if time.monotonic() > used + _IDLE_SECONDS:
                self._requests.shutdown(socket.SHUT_RD)  # those already sent are still served
        for control in list(self._children):
            self._end(control)

    def _take_request(self) -> None:
        descriptors = socket.recv_fds(self._requests, 1, 3)[1]
        if not descriptors:
            self._watched.unregister(self._requests)
            return
        control = socket.socket(fileno=descriptors[0])
        channel, log = descriptors[1:]
        fork_server = os.getpid()
        child.preload(self._target, for_any_case=True)
        # This comes before the fork, so that whoever has heard from the child also knows to wait for its end.
        with suppress(OSError):
            control.send(b".")
        pid = os.fork()
        if pid == 0:
            try:
                os.setsid()
                for other in (control, self._requests, *self._children):
                    other.close()
                write_output_to(log)
                child.main(channel, fork_server, self._target, is_loaded=True)
            finally:
                os._exit(1)
        os.close(channel)
        os.close(log)
        self._children[control] = pid
        self._watched.register(control, selectors.EVENT_READ)

    def _end(self, control: socket.socket) -> None:
        pid = self._children.pop(control)
        # A child that has only just started may not lead its process group yet.
        for kill in (os.kill, os.killpg):
            with suppress(ProcessLookupError, PermissionError):
                kill(pid, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        self._watched.unregister(control)
        with control, suppress(OSError):
            control.send(str(status).encode())


if __name__ == "__main__":
    _ForkServer(socket.socket(fileno=int(sys.argv[1])), sys.argv[3]).serve(int(sys.argv[2]))
    os._exit(0)
