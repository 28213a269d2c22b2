"""A *nursery* loads one target's libraries once, and then forks a child for each request.

It is started as `python -m hpcwind.race.nursery FD PARENT TARGET`, by a process that runs many races.

A request is three descriptors: the child's control socket, its channel and its log. The first gets one byte
    as the
child is born. When its other end is shut, the child is killed and that socket gets its exit status. This
process starts no thread, so it is safe to fork.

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

from hpcwind.race import child
from hpcwind.race.logs import write_output_to

_IDLE_SECONDS = 120.0  # then its memory is worth more than a quick start


class _Nursery:
    def __init__(self, requests: socket.socket, target: str) -> None:
        self._requests, self._target = requests, target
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
        control, (channel, log), nursery = socket.socket(fileno=descriptors[0]), descriptors[1:], os.getpid()
        child.preload(self._target)
        with suppress(OSError):  # first, so that whoever has heard from the child also waits for its end
            control.send(b".")
        if not (pid := os.fork()):
            try:
                os.setsid()
                for other in (control, self._requests, *self._children):
                    other.close()
                write_output_to(log)
                child.main(channel, nursery, self._target, is_loaded=True)
            finally:
                os._exit(1)
        os.close(channel)
        os.close(log)
        self._children[control] = pid
        self._watched.register(control, selectors.EVENT_READ)

    def _end(self, control: socket.socket) -> None:
        pid = self._children.pop(control)
        for kill in (os.kill, os.killpg):  # it may not lead its group yet
            with suppress(ProcessLookupError, PermissionError):
                kill(pid, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        self._watched.unregister(control)
        with control, suppress(OSError):
            control.send(str(status).encode())


if __name__ == "__main__":
    _Nursery(socket.socket(fileno=int(sys.argv[1])), sys.argv[3]).serve(int(sys.argv[2]))
    os._exit(0)
