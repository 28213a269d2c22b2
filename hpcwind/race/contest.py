"""Which of two provers gets the cores, by what each is forecast to prove in the time.

The first runs alone for as long as it expects to close the gap. If it does not, its rival gets its cores
until that has a forecast too, and the better one keeps them. Both ledgers stay, so no bound is lost.
"""

import math
from collections.abc import Mapping

from hpcwind.solvers.portfolio import Entry, Rivalry
from hpcwind.solvers.shared_proof import SharedProof

_TRIAL_SHARE = 0.25  # of the time that is left: the most that the rival gets to make its forecast


class Contest:
    """Says when the cores should move."""

    def __init__(self, rivalry: Rivalry, ledgers: Mapping[str, SharedProof], gap: float) -> None:
        self._rivalry = rivalry
        self._gap = gap
        self._first = ledgers[rivalry.first.racer.name]
        self._rival = ledgers[rivalry.rival.racer.name]
        self._to_beat: float | None = None  # the first's forecast, once the rival is on trial
        self._trial_ends_at = 0.0  # with so many seconds left
        self._is_over = False

    def next_move(self, best_npv: float | None, seconds_left: float) -> tuple[Entry, Entry] | None:
        """The prover that should now give up its cores, and the one that should get them; or None."""
        rivalry = self._rivalry
        if self._is_over or best_npv is None:
            return None
        if self._to_beat is None:
            forecast = self._first.forecast(best_npv, seconds_left)
            if forecast is None or forecast <= best_npv + self._gap * max(abs(best_npv), 1):
                return None
            if rivalry.trial_seconds > _TRIAL_SHARE * seconds_left:
                self._is_over = True
                return None
            self._to_beat = forecast
            self._trial_ends_at = (1 - _TRIAL_SHARE) * seconds_left if seconds_left < math.inf else 0.0
            return rivalry.first, rivalry.rival
        forecast = self._rival.forecast(best_npv, seconds_left)
        if forecast is None and seconds_left > self._trial_ends_at:
            return None
        self._is_over = True
        has_won = (self._rival.bound if forecast is None else forecast) < self._to_beat
        return None if has_won else (rivalry.rival, rivalry.first)
