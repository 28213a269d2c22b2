"""Running a racer's work on all its threads."""

import queue
import threading
from collections.abc import Callable


def on_all_threads(count: int, work: Callable[[int], None]) -> None:
    """Calls `work(thread)` in each. The first failure is raised at once, without waiting for the others."""
    outcomes: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def run(thread: int) -> None:
        try:
            work(thread)
            outcomes.put(None)
        except BaseException as error:
            outcomes.put(error)

    for thread in range(count):
        threading.Thread(target=run, args=(thread,), daemon=True).start()
    for _ in range(count):
        if error := outcomes.get():
            raise error
