"""A child process: `python -m hpcwind.race.processes.child FD PARENT TARGET`. It never imports MPI."""

import os
import queue
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from pkgutil import resolve_name

from hpcwind.base.errors import HpcwindError
from hpcwind.base.machine import signal_on_parent_death
from hpcwind.base.system import loading
from hpcwind.base.threads import on_thread_failure, start_thread
from hpcwind.problem.design import Design
from hpcwind.race.messages import Compiling, Ended, Errand, ErrandDone, Notice, Proved, Submitted
from hpcwind.solvers.protocol import Assignment, Clock, Incumbent, UnavailableError

COMPILING = "compiling the search kernels; this takes a minute or two, once for each installation"


class PipeLink:
    """The `Link` of a racer in a child process."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._sending = threading.Lock()
        self._inbox: queue.SimpleQueue[tuple[object, float]] = queue.SimpleQueue()
        self.clock = Clock(0.0)
        self.incumbent: Incumbent | None = None
        self._assignment: Assignment | None = None
        on_thread_failure(self._fail)
        start_thread("receives a solver's work", self._listen)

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
        message, sent = self._inbox.get()
        if isinstance(message, Assignment):
            # Loading the libraries may have taken seconds, which count against the time limit.
            self._assignment = replace(message, seconds=message.seconds - (time.monotonic() - sent))
            return self._assignment
        return message

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                message, sent = self._connection.recv()
                if isinstance(message, Incumbent):
                    self._log(f"the best NPV so far is {message.npv:,.2f}")
                    self.incumbent = message
                elif isinstance(message, Errand):
                    start_thread("runs an errand", partial(self._run_errand, message))
                else:
                    self._inbox.put((message, sent))
        os.killpg(0, signal.SIGKILL)  # the supervisor is gone

    def _run_errand(self, errand: Errand) -> None:
        if self._assignment:
            resolve_name(errand.target)(self._assignment.with_seconds(errand.seconds), self)
        self.send(ErrandDone())

    def _fail(self, failure: HpcwindError) -> None:
        """Ends this process, whose main thread might wait for the failed one for ever."""
        with suppress(OSError):
            traceback.print_exception(failure)
        with suppress(OSError):
            self.send(Ended("failed", str(failure), 1))
        os._exit(1)

    def _log(self, text: str) -> None:
        with suppress(OSError):  # a full disk must not cost the racer
            os.write(2, f"[{self.clock.elapsed:8.2f} s] {text}\n".encode(errors="replace"))


def preload(target: str, for_any_case: bool) -> None:
    """Imports the target, with the kernels that are compiled already. A failure shows when it is used.

    Args:
        target: the function, as "module:name".
        for_any_case: whether to load also the kernels that most cases do without.
    """
    with loading(), suppress(Exception):
        resolve_name(target)
        if compiled := sys.modules.get("hpcwind.base.compiled"):
            compiled.load_cached_kernels(with_occasional=for_any_case)


def _run(target: str, link: PipeLink) -> Ended:
    try:
        function = resolve_name(target)
        if compiled := sys.modules.get("hpcwind.base.compiled"):
            compiled.on_first_compilation(lambda: link.notify(COMPILING))
            compiled.watch_compilation(lambda is_compiling: link.send(Compiling(is_compiling)))
        function(link.receive(), link)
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


def main(descriptor: int, parent: int, target: str, is_loaded: bool = False) -> None:
    """Runs a function with what arrives on a socket, tells how it ended, and exits.

    Args:
        descriptor: of the socket.
        parent: the id of the process that started this one. If that is gone, nothing is run.
        target: the function, as "module:name".
        is_loaded: whether a fork server has imported it already.
    """
    # A solver that holds the interpreter's lock would keep the listening thread from acting.
    signal_on_parent_death(signal.SIGKILL)
    if os.getppid() == parent:
        link = PipeLink(Connection(descriptor))
        if not is_loaded:
            preload(target, for_any_case=False)
        link.send(_run(target, link))
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
