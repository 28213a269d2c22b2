"""Keeping two runs out of one folder, on file systems that have no locks.

A run owns the folder by creating the next numbered file in `.lock`, which only one can do, and touches it
while it lives. A dead owner is recognized by its process on the same machine, and by its silence elsewhere.

Locking libraries do not do this job. `filelock` and `fasteners` rest on the kernel's locks, which Lustre and
NFS are often mounted without. `flufl.lock` has an expiry, but would keep a killed run's folder closed for
that long on the same machine too, and cannot tell a user's file from its own.
"""

import json
import os
import socket
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

from hpcwind.base.errors import InputError
from hpcwind.base.files import make_folder, write_failure
from hpcwind.base.threads import start_thread

_HEARTBEAT_SECONDS = 5.0
SILENCE_SECONDS = 60.0


class FolderBusyError(InputError):
    """Another run is using the folder."""


class FolderLock:
    """Holds the folder within `with`. Entering raises `FolderBusyError` if a live run has it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._claims = folder / ".lock"
        self._released = threading.Event()

    def __enter__(self) -> Self:
        while not self._try_claim():
            pass
        start_thread("holds the output folder", self._beat)
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        with suppress(OSError):
            for claim in self._numbered():  # ours goes last
                if int(claim.name) <= int(self._own.name):
                    claim.unlink()
            self._claims.rmdir()

    def owner(self) -> str | None:
        """The live run that holds the folder, in words."""
        try:
            return next((self._describe(claim) for claim in self._numbered()[-1:]), None)
        except (OSError, InputError):
            return None

    def outwait_lost_node(self, notify: Callable[[str], None], give_up: Callable[[], object]) -> None:
        """Waits until an owner on another machine shows a sign of life, or is taken for dead."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            claim = self._numbered()[-1]
            last_beat = claim.stat().st_mtime
            machine = json.loads(claim.read_text())["machine"]
            if machine != _machine() and self.owner():
                notify(f"{self._folder} is held by {self.owner()}; waiting to see whether that still runs")
                while self.owner() and claim.stat().st_mtime == last_beat and not give_up():
                    time.sleep(0.5)

    def _try_claim(self) -> bool:
        make_folder(self._claims)
        try:
            claims = self._numbered()
            owners = [self._describe(claim) for claim in claims]  # each must be a claim, as all get removed
            if claims and (owner := owners[-1]):
                raise FolderBusyError(
                    f"{self._folder} is in use by {owner}. Choose another --out, or wait for that run. "
                    f"If it has died on another machine, the folder is free after {SILENCE_SECONDS:g} s."
                )
            self._own = self._claims / str(int(claims[-1].name) + 1 if claims else 0)
            with self._own.open("x") as file:
                owner_record = {"machine": _machine(), "pid": os.getpid(), "born": _birth(os.getpid())}
                json.dump(owner_record, file)
        except (FileExistsError, FileNotFoundError):
            return False  # another run came or went meanwhile
        except OSError as error:
            with suppress(OSError, AttributeError):
                self._own.unlink()
            raise write_failure(self._folder, error) from error
        return True

    def _numbered(self) -> list[Path]:
        return sorted(
            (path for path in self._claims.iterdir() if path.name.isdigit()), key=lambda p: int(p.name)
        )

    def _describe(self, claim: Path) -> str | None:
        """The run that made a claim, in words; None if that run has ended."""
        text = claim.read_text(errors="replace")
        try:
            owner = json.loads(text)
            if owner.keys() != {"machine", "pid", "born"}:
                raise ValueError(text)
        except (ValueError, AttributeError):
            if text:
                raise InputError(
                    f"{claim} is in the way of the folder's lock. Choose another --out, or move it."
                ) from None
            # An empty claim is being written this instant, or its writer was killed in that instant.
            return "a run that is starting" if self._silence(claim) < _HEARTBEAT_SECONDS else None
        if owner["machine"] == _machine():
            alive = _birth(owner["pid"]) == owner["born"]
        else:
            alive = self._silence(claim) < SILENCE_SECONDS
        return f"process {owner['pid']} on {owner['machine'][0]}" if alive else None

    def _silence(self, claim: Path) -> float:
        """The seconds since it was touched, by the file server's clock. This machine's may differ."""
        with tempfile.TemporaryFile(dir=self._claims) as now:
            return os.fstat(now.fileno()).st_mtime - claim.stat().st_mtime

    def _beat(self) -> None:
        while not self._released.wait(_HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._own)


def _machine() -> list[str]:
    """Containers can share a host name without sharing process ids."""
    namespace = Path("/proc/self/ns/pid")
    return [socket.gethostname(), os.readlink(namespace) if namespace.is_symlink() else ""]


def _birth(pid: int) -> int | None:
    """Tenths of a second after boot, which tell a process from a later one with the same id."""
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return None
        return round((process.create_time() - psutil.boot_time()) * 10 + 0.05)
    except psutil.NoSuchProcess:
        return None
