"""The values that `permit.html` shows: noise, modes, turbulence and flicker."""

from collections import Counter
from typing import Any

from hpcwind.advice.flicker import homes_above_a_flicker_limit
from hpcwind.problem.case import Case
from hpcwind.problem.outcome.receptors import PeriodLevel, ReceptorLevel, with_a_noise_limit
from hpcwind.problem.outcome.valuation import Baseline, Valuation
from hpcwind.report.limit_values import limit_values
from hpcwind.report.permit_words import margin_text


def permit_sections(case: Case, valuation: Valuation, baseline: Baseline | None) -> dict[str, Any]:
    """They are empty for whatever the case does not have."""
    old_homes = {home.id: home for home in baseline.valuation.receptors} if baseline else {}
    homes = sorted(with_a_noise_limit(valuation.receptors), key=lambda home: home.margin_db)
    shaded = [home for home in valuation.receptors if home.flicker_hours is not None]
    return {
        "noise_margin": case.noise and margin_text(case.noise),
        "noise_rows": [row for home in homes for row in _noise_rows(home, old_homes.get(home.id))],
        "mode_counts": _mode_counts(case, valuation),
        "limit_values": limit_values(case, valuation.design),
        "shaded_homes": sorted(shaded, key=lambda home: -(home.flicker_hours or 0)),
        "too_shaded": {home.id for home in homes_above_a_flicker_limit(case, shaded)},
    }


def _noise_rows(home: ReceptorLevel, old: ReceptorLevel | None) -> list[dict[str, Any]]:
    """One for each period."""
    old_levels = _by_period(old) if old else {}
    return [
        {"home": home, "is_first": not index, "period": period, "level": level, "old": old_levels.get(period)}
        for index, (period, level) in enumerate(_by_period(home).items())
    ]


def _by_period(home: ReceptorLevel) -> dict[str, PeriodLevel]:
    assert home.level_db is not None and home.limit_db is not None
    return dict(home.periods) or {"": PeriodLevel(home.level_db, home.limit_db)}


def _mode_counts(case: Case, valuation: Valuation) -> list[dict[str, Any]]:
    """For each mode: its figures, and how many turbines run in it in each period."""
    if len(case.modes) == 1:
        return []
    by_period = [Counter(names) for names in zip(*valuation.design.modes, strict=True)]
    rows = []
    for mode in case.modes:
        sound_db = None
        if case.noise and mode.sound_power_db is not None:
            sound_db = case.noise.with_sound(mode.sound_power_db).total_power_db
        peak_kw = mode.curves.peak_kw if mode.curves else 0.0
        counts = [counter[mode.name] for counter in by_period]
        rows.append({"name": mode.name, "sound_db": sound_db, "peak_kw": peak_kw, "counts": counts})
    return rows
