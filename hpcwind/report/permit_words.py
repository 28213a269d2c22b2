"""Noise, modes, turbulence and flicker in a line each, for the terminal."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from hpcwind.advice.flicker import homes_above_a_flicker_limit
from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import STANDARD, STOPPED
from hpcwind.problem.outcome.receptors import ReceptorLevel, with_a_noise_limit
from hpcwind.problem.sites.noise import Noise
from hpcwind.problem.sites.turbulence import HIGHEST_RATIO
from hpcwind.report.numbers import whole


class PermitFigures(Protocol):
    """What a `Valuation` and an `Evaluation` both have."""

    @property
    def receptors(self) -> Sequence[ReceptorLevel]: ...

    @property
    def modes(self) -> Sequence[Mapping[str, str]]: ...

    @property
    def turbulence_ratios(self) -> Floats | None: ...


def permit_figures(case: Case, figures: PermitFigures, noise_loss_kwh: float) -> Iterator[tuple[str, str]]:
    """A name and a text for each of the four that the case has."""
    if case.noise and (homes := with_a_noise_limit(figures.receptors)):
        yield "Noise", _noise_text(case.noise, homes)
    if len(case.modes) > 1:
        yield "Modes", f"{_modes_text(figures.modes)}; {whole(noise_loss_kwh / 1000)} MWh a year are given up"
    if case.turbulence and (ratios := figures.turbulence_ratios) is not None:
        above = int((ratios > HIGHEST_RATIO).sum())
        state = f"{above} turbine(s) exceed" if above else "every turbine keeps"
        yield "Turbulence", f"{state} {case.turbulence.class_text}; the highest ratio is {ratios.max():.3f}"
    if shaded := [home for home in figures.receptors if home.flicker_hours is not None]:
        worst = max(shaded, key=lambda home: home.flicker_hours or 0)
        above = len(homes_above_a_flicker_limit(case, shaded))
        most = (
            f"; the most is {worst.flicker_hours:.1f} h a year, at {worst.id:.40}"
            if worst.flicker_hours
            else ""
        )
        yield "Flicker", f"{above} of {len(shaded)} home(s) above a limit{most}"


def margin_text(noise: Noise) -> str:
    """What the levels allow for uncertainty."""
    return f"with {f'{noise.margin_db:g} dB added' if noise.margin_db else 'no margin'} for uncertainty"


def _noise_text(noise: Noise, homes: Sequence[ReceptorLevel]) -> str:
    """How the home with the least margin fares."""
    worst = min(homes, key=lambda home: home.margin_db)
    too_loud = sum(home.is_too_loud for home in homes)
    state = f"{too_loud} of {len(homes)} limit(s) broken" if too_loud else f"{len(homes)} limit(s) kept"
    return (
        f"{state}; the least margin is {round(worst.margin_db, 2) + 0.0:.2f} dB, at {worst.id:.40}"
        f"{worst.when_text} (downwind LAeq, {margin_text(noise)})"
    )


def _modes_text(modes: Sequence[Mapping[str, str]]) -> str:
    parts = []
    for period in modes[0]:
        counts = Counter(its_modes[period] for its_modes in modes)
        stopped = f", {counts[STOPPED]} stopped" if counts[STOPPED] else ""
        parts.append(f"{period:.40}: {len(modes) - counts[STANDARD] - counts[STOPPED]} quiet{stopped}")
    return "; ".join(parts)
