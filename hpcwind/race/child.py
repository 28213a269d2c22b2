"""A child process: `python -m hpcwind.race.child FD PARENT TARGET`. It never imports MPI."""

import os
import queue
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pkgutil import resolve_name

from hpcwind.base.errors import HpcwindError
from hpcwind.base.machine import signal_on_parent_death
from hpcwind.problem.design import Design
from hpcwind.race.messages import Ended, Notice, Proved, Submitted
from hpcwind.solvers.protocol import Assignment, Clock, Incumbent, UnavailableError

COMPILING = "compiling the search kernels; this takes a minute or two, once for each installation"


class PipeLink:
    """The `Link` of a racer in a child process."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._sending = connection, threading.Lock()
        self._inbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self.clock = Clock(0.0, spent=time.process_time())  # from the start of the process
        self.incumbent: Incumbent | None = None
        threading.Thread(target=self._listen, daemon=True).start()

    def submit(self, design: Design) -> None:
        self._log(f"submitted a design with {len(design)} turbines")
        self.send(Submitted(design))

    def prove(self, bound: float) -> None:
        self._log(f"proved NPV <= {bound:,.2f}")
        self.send(Proved(float(bound)))

    def notify(self, text: str) -> None:
        self._log(text)
        self.send(Notice(text))

    def send(self, message: object) -> None:
        with self._sending:
            self._connection.send(message)

    def receive(self) -> object:
        return self._inbox.get()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                message = self._connection.recv()
                if isinstance(message, Incumbent):
                    self._log(f"the race's best NPV is {message.npv:,.2f}")
                    self.incumbent = message
                else:
                    self._inbox.put(message)
        os.killpg(0, signal.SIGKILL)  # the supervisor is gone

    def _log(self, text: str) -> None:
        with suppress(OSError):  # a full disk must not cost the racer
            os.write(2, f"[{self.clock.elapsed:8.2f} s] {text}\n".encode(errors="replace"))


def _run(target: str, link: PipeLink) -> Ended:
    try:
        function = resolve_name(target)
        if compiled := sys.modules.get("hpcwind.base.compiled"):
            compiled.on_first_compilation(lambda: link.notify(COMPILING))
        work = link.receive()
        if isinstance(work, Assignment):  # loading took seconds, and a last run must end before the race does
            work = replace(work, seconds=work.seconds - link.clock.elapsed)
        function(work, link)
    except UnavailableError as error:
        return Ended("unavailable", str(error), 2)
    except HpcwindError as error:
        return Ended("failed", str(error), error.exit_status)
    except MemoryError:
        return Ended("failed", "ran out of memory", 1)
    except Exception as error:
        with suppress(OSError):
            traceback.print_exc()
        return Ended("failed", f"{type(error).__name__}: {error}", 1)
    return Ended("finished")


def main(descriptor: str, parent: str, target: str) -> None:
    # A solver that holds the interpreter's lock would keep the listening thread from acting.
    signal_on_parent_death(signal.SIGKILL)
    if os.getppid() == int(parent):
        link = PipeLink(Connection(int(descriptor)))
        link.send(_run(target, link))
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
