"""Failures that users see as one message and an exit status."""

import difflib
import warnings
from collections.abc import Iterable


class HpcwindError(Exception):
    """A failure whose message says all that the user needs."""

    exit_status = 1


class InputError(HpcwindError, ValueError):
    """Bad input. The message names the place and the fix."""

    exit_status = 2


class BadValueError(InputError):
    """A wrong value under a dotted case key; the file reader adds the file and the line."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


class InfeasibleCaseError(HpcwindError):
    """The case is proven to have no design."""

    exit_status = 3


class VerificationError(HpcwindError):
    """A result breaks a rule, or gives a wrong figure. The message lists the faults, one a line."""


class InputWarning(UserWarning):
    """Input that was accepted after a repair or an assumption."""


def warn(message: str) -> None:
    """Tells the user of input that was accepted after a repair or an assumption."""
    warnings.warn(message, InputWarning, stacklevel=2)


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all."""
    choices = list(known)
    nearest = difflib.get_close_matches(word, choices, n=1, cutoff=0.5)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."
