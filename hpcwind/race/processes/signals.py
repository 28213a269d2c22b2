"""Signals that ask a run to save its work and end."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)


class StopRequest:
    """Holds the `reason` to stop, once there is one."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self._at_once = False

    def listen(self) -> "StopRequest":
        """Takes over the signals for this process."""
        for number in STOP_SIGNALS:
            signal.signal(number, self._note)
        return self

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """While input is read there is no work to save, so a signal raises `KeyboardInterrupt`."""
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False

    def _note(self, number: int, _: FrameType | None) -> None:
        self.reason = self.reason or signal.Signals(number).name
        if self._at_once:
            self._at_once = False
            raise KeyboardInterrupt(self.reason)
