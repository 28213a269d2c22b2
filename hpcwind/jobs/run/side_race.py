"""The observer of a short race that only prepares the run's own."""

from collections.abc import Callable

from hpcwind.race.board import Board
from hpcwind.race.processes.child import COMPILING


class QuietObserver:
    """Passes on only what concerns the user."""

    def __init__(self, notify: Callable[[str], None], warn: Callable[[str], None]) -> None:
        self._notify = notify
        self.warning = warn

    def notice(self, text: str) -> None:
        if text == COMPILING:
            self._notify(text)

    def search_begins(self) -> None:
        """It is not the search of the user's run."""

    def progress(self, seconds: float, board: Board) -> None:
        """It is not the progress of the user's run."""

    def design_found(self, board: Board) -> None:
        """Only the last one counts."""
