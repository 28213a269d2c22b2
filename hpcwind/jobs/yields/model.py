"""The user's yield model, checked against the case and called with a time limit."""

import math
import os
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.base.threads import start_thread
from hpcwind.jobs.yields.adapters import Adapter, adapter_for
from hpcwind.jobs.yields.loading import error_text, line_in, load_object, split_reference
from hpcwind.problem.case import Case

_VALUES_PER_CALL = 5_000_000
_ROTOR_TOLERANCE = 0.01
# A lone turbine's yearly energy may differ from the case's by so much. Shear across a rotor takes 1 or 2 %.
_REFUSED_DIFFERENCE = 0.05
_DOUBTED_DIFFERENCE = 0.01
_DIRECTIONS_TIMED = 6


class YieldModelError(InputError):
    """The user's model failed, gave something that is no power, or took too long."""


class YieldModel:
    """A model that has passed its checks. Only rank 0 has it."""

    def __init__(self, given: object, case: Case) -> None:
        """Loads and tries the model. `given` is `FILE.py:NAME`, or the model itself.

        Raises:
            InputError: if it cannot be loaded, fails, or has another turbine than the case.
        """
        self.path: Path | None = None
        self.name = getattr(given, "__name__", type(given).__name__)
        self._where = f"the yield model {self.name}"
        if isinstance(given, str | os.PathLike):
            self.path, self.name = split_reference(given)
            self._where = f"{self.path}: the yield model {self.name}"
            given = load_object(self.path, self.name)
        if not (adapter := adapter_for(given)):
            raise InputError(
                f"{self._where} is {'a class' if isinstance(given, type) else f'a {type(given).__name__}'}. "
                "Give a PyWake WindFarmModel, a FlorisModel, or a function of "
                "(x, y, direction_deg, speed_ms)."
            )
        self._adapter: Adapter = adapter
        self._case = case
        self._check_the_turbine()
        self.likely_seconds = self._time_a_farm()  # for one design
        if len(case.modes) > 1:
            warn(f"{self._where} knows no modes, so its powers are lowered as the audit's are by the plan")

    def power_kw(
        self, turbines: Floats, seconds: float = math.inf, must_stop: Callable[[], object] = bool
    ) -> Floats:
        """[direction, turbine, speed], on the audit's directions. The model also gets the neighbours.

        Args:
            turbines: [turbine, xy].
            seconds: after which it is given up.
            must_stop: says whether to give it up at once.

        Raises:
            YieldModelError: if the model fails, or is given up.
        """
        outcome: list[Floats | YieldModelError] = []

        def work() -> None:
            try:
                outcome.append(self._farm_power_kw(turbines, self._case.wind.for_audit().direction_deg))
            except YieldModelError as error:
                outcome.append(error)

        # Nothing can end a call that hangs. So it gets a thread, which is left behind.
        deadline = time.monotonic() + seconds
        stdout = sys.stdout
        thread = start_thread("calls the yield model", work)
        while thread.is_alive() and time.monotonic() < deadline and not must_stop():
            thread.join(0.05)
        if not outcome:
            sys.stdout = stdout
            why = "was interrupted" if must_stop() else f"took more than the {seconds:,.0f} s that were left"
            raise YieldModelError(f"{self._where} {why}.")
        if isinstance(outcome[0], YieldModelError):
            raise outcome[0]
        return outcome[0]

    def _farm_power_kw(self, turbines: Floats, direction_deg: Floats) -> Floats:
        places = np.vstack([turbines, self._case.neighbour_xy])
        calls = len(places) * len(direction_deg) * len(self._case.wind.speed_ms) // _VALUES_PER_CALL + 1
        parts = [
            self._checked_kw(places, some)
            for some in np.array_split(direction_deg, min(calls, len(direction_deg)))
        ]
        return np.concatenate(parts, axis=1)[: len(turbines)].swapaxes(0, 1)

    def _checked_kw(self, places: Floats, direction_deg: Floats) -> Floats:
        """[place, direction, speed]"""
        speed_ms = self._case.wind.speed_ms
        answer = self._ask(lambda: self._adapter.power_kw(places, direction_deg, speed_ms))
        shape = len(places), len(direction_deg), len(speed_ms)
        try:
            power_kw = np.asarray(answer, np.float64)
        except (TypeError, ValueError):
            power_kw = np.zeros(())
        if power_kw.shape != shape:
            found = f"the shape {power_kw.shape}" if power_kw.shape else f"a {type(answer).__name__}"
            raise YieldModelError(
                f"{self._where} returned {found} for {shape[0]} turbine(s), {shape[1]} direction(s) and "
                f"{shape[2]} speed(s). Return kW as [turbine, direction, speed]."
            )
        for _, direction, speed in np.argwhere(~np.isfinite(power_kw))[:1]:
            raise YieldModelError(
                f"{self._where} returned NaN or infinity for {speed_ms[speed]:g} m/s from "
                f"{direction_deg[direction]:g}°. Return a power in kW for every wind, "
                "and 0 where there is none."
            )
        return power_kw

    def _ask(self, question: Callable[[], Any]) -> Any:
        """Whatever the model prints goes to stderr, and whatever it raises becomes one message."""
        try:
            with redirect_stdout(sys.stderr), np.errstate(all="ignore"):
                return question()
        except (Exception, SystemExit) as error:
            line = line_in(self.path, error) if self.path else ""
            raise YieldModelError(f"{self._where} failed{line} ({error_text(error)}). Mend it.") from None

    def _check_the_turbine(self) -> None:
        case = self._case
        turbine = case.turbine
        advice = "Give the model the case's turbine"
        if rotor := self._ask(self._adapter.rotor):
            diameter_m, hub_height_m = rotor
            if not math.isclose(diameter_m, turbine.rotor_diameter_m, rel_tol=_ROTOR_TOLERANCE):
                raise InputError(
                    f"{self._where} has a turbine with a rotor of {diameter_m:g} m, and the case one of "
                    f"{turbine.rotor_diameter_m:g} m. {advice}."
                )
            if turbine.hub_height_m and not math.isclose(hub_height_m, turbine.hub_height_m, rel_tol=0.02):
                warn(
                    f"{self._where} has its hub at {hub_height_m:g} m, "
                    f"and the case at {turbine.hub_height_m:g} m"
                )
        speed_ms = case.wind.speed_ms
        its_kw = self._ask(lambda: self._adapter.lone_power_kw(speed_ms))
        if its_kw is None:
            its_kw = self._checked_kw(case.sites[:1], np.array([case.wind.main_direction_deg]))[0, 0]
        own_kw = turbine.power_kw_at(speed_ms)
        weights = case.wind.sector_probability.sum(axis=0)
        difference = np.abs(its_kw - own_kw) @ weights / max(own_kw @ weights, 1e-9)
        worst = int((np.abs(its_kw - own_kw) * weights).argmax())
        text = (
            f"makes {its_kw[worst]:,.0f} kW at {speed_ms[worst]:.3g} m/s, "
            f"and the case's {own_kw[worst]:,.0f} kW"
        )
        if not difference <= _REFUSED_DIFFERENCE:
            raise InputError(
                f"{self._where} has a turbine that alone {text}. {advice}, in kW and with no losses."
            )
        if difference > _DOUBTED_DIFFERENCE:
            warn(
                f"{self._where}: its turbine's curve differs from the case's by {difference:.1%}; "
                f"alone it {text}"
            )

    def _time_a_farm(self) -> float:
        """Tries a farm of the full size on a few directions. Faults that need wakes show here."""
        case = self._case
        spread = np.linspace(0, len(case.sites) - 1, min(case.placement.most_turbines, len(case.sites)))
        turbines = case.sites[spread.round().astype(int)]
        direction_deg = case.wind.for_audit().direction_deg
        # Three equal sizes would hide a wrong order of the axes.
        sizes = len(turbines) + len(case.neighbour_xy), len(case.wind.speed_ms)
        few = min(set(range(_DIRECTIONS_TIMED, _DIRECTIONS_TIMED + 3)) - set(sizes))
        seconds = []
        for count in (few, 3 * few):  # a call has a cost of its own, and the first may compile something
            started = time.monotonic()
            self._farm_power_kw(turbines, direction_deg[:: len(direction_deg) // count][:count])
            seconds.append(time.monotonic() - started)
        per_direction = max(seconds[1] - seconds[0], seconds[1] / 4) / (2 * few)
        return seconds[1] + per_direction * len(direction_deg)


def yield_model_for(case: Case, given: object) -> YieldModel | None:
    """The user's model once it has passed its checks, or None if none is `given`. Raises `InputError`."""
    return None if given is None else YieldModel(given, case)
