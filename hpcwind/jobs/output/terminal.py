"""Progress on stderr: one live line on a terminal, plain lines in a log."""

import math
import sys
import time
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from hpcwind.base.errors import InputWarning
from hpcwind.jobs.output.display import Display
from hpcwind.race.board import Board
from hpcwind.report.words import standing

if TYPE_CHECKING:
    from rich.live import Live

_LIVE_SECONDS = 0.2
_CHANGE_SECONDS = 1.0
_HEARTBEAT_SECONDS = 60.0


class Terminal(Display):
    """While it is open, it also shows and collects the warnings about input."""

    def __init__(self, started: float) -> None:
        self._started = started
        self._is_live = sys.stderr.isatty()
        self._live: Live | None = None
        self._shown = ""
        self._shown_at = -math.inf
        self._catching = warnings.catch_warnings()
        self.input_warnings: list[str] = []

    def __enter__(self) -> Self:
        self._catching.__enter__()
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = self._show_input_warning
        return self

    def __exit__(self, *_: object) -> None:
        self._catching.__exit__(None, None, None)
        self.end_progress()

    @property
    def seconds(self) -> float:
        """Since the command began."""
        return time.monotonic() - self._started

    def notice(self, text: str) -> None:
        self._print(f"[{self.seconds:6.1f} s] {text}")

    def warning(self, text: str) -> None:
        self._print(f"warning: {text}")

    def progress(self, seconds: float, board: Board) -> None:
        now = self.seconds
        if now < self._shown_at + _LIVE_SECONDS:
            return
        text = standing(board.milestone)
        text += f"  led by {board.found_by}" if board.found_by else ""
        if self._is_live:
            self._update_live(f"[{now:6.1f} s] {text}")
        elif now >= self._shown_at + (
            _CHANGE_SECONDS + now / 50 if text != self._shown else _HEARTBEAT_SECONDS
        ):
            self.notice(text)
        else:
            return
        self._shown = text
        self._shown_at = now

    def end_progress(self) -> None:
        """Takes the live line away, so that results can be printed."""
        if self._live:
            self._live.stop()
            self._live = None

    def _update_live(self, text: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if not self._live:
            self._live = Live(
                console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()
        self._live.update(Text(text, style="bold", no_wrap=True), refresh=True)

    def _print(self, line: str) -> None:
        with suppress(OSError):  # a closed pipe or a full log must not end the run
            print(line, file=sys.stderr, flush=True)

    def _show_input_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self.input_warnings:
            self.input_warnings.append(str(message))
            self.warning(str(message))
