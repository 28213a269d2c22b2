"""Helper threads whose failure is never lost.

A plain thread that raises prints a traceback and ends, and whoever waits for its work then waits for ever.
So every background thread is started here. The process learns of a failure either by asking, with
`raise_thread_failure`, or through the handler that it gave to `on_thread_failure`.
"""

import queue
import threading
from collections.abc import Callable

from hpcwind.base.errors import HpcwindError

_failures: queue.SimpleQueue[HpcwindError] = queue.SimpleQueue()
_report: Callable[[HpcwindError], None] = _failures.put


def start_thread(purpose: str, work: Callable[[], object], daemon: bool = True) -> threading.Thread:
    """Runs `work` in a new thread, and returns that thread.

    Args:
        purpose: what the thread does, to complete the sentence "the thread that …".
        work: the function to run.
        daemon: whether the process may exit while the thread is still running.
    """

    def run() -> None:
        try:
            work()
        except Exception as error:
            failure = HpcwindError(f"the thread that {purpose} failed: {type(error).__name__}: {error}")
            failure.__cause__ = error
            _report(failure)

    thread = threading.Thread(target=run, daemon=daemon)
    thread.start()
    return thread


def on_thread_failure(handler: Callable[[HpcwindError], None]) -> None:
    """Has each failing thread call `handler`. It is for a process that has no loop in which to ask."""
    global _report
    _report = handler


def raise_thread_failure() -> None:
    """Raises `HpcwindError` if a thread has failed since the last call."""
    try:
        failure = _failures.get_nowait()
    except queue.Empty:
        return
    raise failure
