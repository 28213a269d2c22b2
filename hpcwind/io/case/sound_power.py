"""A turbine's sound power in the forms that makers give, as the eight octaves from 63 Hz to 8 kHz."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import BadValueError, warn
from hpcwind.problem.checks import check_range, check_same_length, frozen_array
from hpcwind.problem.sites.noise import as_energy, as_level_db, spread_over_octaves

# Bands have their standard numbers here: 10 log10 of the frequency in Hz. So 63 Hz is 18, and 8 kHz is 39.
_OCTAVE_BANDS = np.arange(18, 40, 3)
_THIRD_OCTAVE_BANDS = np.arange(17, 41)
_NOMINAL_HZ = (10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80)  # of the bands 10 to 19
_KEY_OF_A_LEVEL = re.compile(r"(\d+(?:[.,]\d+)?)\s*(k?)\s*(hz|m/s)?")
_FASTEST_WIND_MS = 40
_LEAST_TOTAL_DB = 90


def read_sound_power(key: str, stated: Sequence[float] | Mapping[str, Sequence[float]]) -> Floats:
    """The A-weighted level in each octave.

    Args:
        key: where the value stands in the case file.
        stated: one total; a list of octaves, of third octaves, or of totals by wind speed; or a mapping from
            frequencies or wind speeds to levels.

    Raises:
        BadValueError: if the form is not clear.
    """
    if isinstance(stated, Mapping):
        return _from_mapping(key, stated)
    levels_db = frozen_array(key, stated, 0, 150, "Give it in dB(A).")
    if len(levels_db) == 1:
        return _from_total(key, float(levels_db[0]))
    if _are_totals_by_speed(levels_db):
        warn(
            f"{key}: the values rise and then stay level, as no spectrum does, so they are taken for "
            "totals by wind speed, of which the loudest counts; if they are bands, give them by "
            "frequency, as in {63: 86, 125: 93.5, …}"
        )
        return _from_total(key, float(levels_db.max()))
    if len(levels_db) == len(_THIRD_OCTAVE_BANDS):
        return _summed_into_octaves(_THIRD_OCTAVE_BANDS, levels_db)
    if len(levels_db) != len(_OCTAVE_BANDS):
        raise BadValueError(
            key,
            f"has {len(levels_db)} values. Give the 8 A-weighted octaves from 63 Hz to 8 kHz, the 24 third "
            "octaves from 50 Hz to 10 kHz, any bands by frequency as in {63: 86, 125: 93.5, …}, or one "
            "figure for all of them together.",
        )
    if levels_db[-1] > levels_db.max() - 3:
        warn(
            f"{key}: is nearly as loud at 8 kHz as at its peak; check that the values are A-weighted octaves"
        )
    return np.array(levels_db)


def _are_totals_by_speed(levels_db: Floats) -> bool:
    """An A-weighted spectrum falls by 10 dB and more towards 8 kHz.

    Totals rise to a peak, and stay near it.
    """
    if not len(levels_db):
        return False
    peak = int(levels_db.argmax())
    rises = peak > 0 and (np.diff(levels_db[: peak + 1]) >= 0).all()
    stays = (levels_db[peak:] >= levels_db[peak] - 3).all()
    return bool(rises and stays and levels_db[peak] >= _LEAST_TOTAL_DB)


def _from_total(key: str, total_db: float) -> Floats:
    check_range(key, total_db, 30, 150, "Give it in dB(A).")
    warn(
        f"{key}: the {total_db:g} dB were spread over the octaves as in the LAI's reference spectrum; for a "
        "permit, give the maker's 8 octaves"
    )
    return spread_over_octaves(total_db)


def _from_mapping(key: str, stated: Mapping[str, Sequence[float]]) -> Floats:
    if set(stated) in ({"frequency_hz", "level_db"}, {"speed_ms", "level_db"}):
        check_same_length(key, **stated)
        levels = stated["level_db"]
        positions = stated.get("frequency_hz") or stated.get("speed_ms") or []
        is_by_speed = "speed_ms" in stated
    else:
        positions = [_position(key, name, values) for name, values in stated.items()]
        levels = [values[0] for values in stated.values()]
        is_by_speed = max(positions, default=0) <= _FASTEST_WIND_MS
    levels_db = frozen_array(key, levels, 0, 150, "Give it in dB(A).")
    if not len(levels_db):
        raise BadValueError(key, "is empty. Give the turbine's sound power.")
    if is_by_speed:
        return _from_total(key, float(levels_db.max()))
    return _summed_into_octaves(_bands_of(key, np.array(positions)), levels_db)


def _position(key: str, name: str, levels: Sequence[float]) -> float:
    """The frequency in Hz, or the wind speed, that a key such as `1 kHz` gives."""
    if not (found := _KEY_OF_A_LEVEL.fullmatch(name)) or len(levels) != 1:
        raise BadValueError(
            f"{key}.{name}",
            "should be a frequency with one level, as in {63: 86, 1 kHz: 99}. Or give two lists, "
            "frequency_hz and level_db.",
        )
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)


def _bands_of(key: str, frequencies_hz: Floats) -> Floats:
    """The band of each. Raises `BadValueError` unless they are all the octaves, or all the third octaves."""
    exact = 10 * np.log10(frequencies_hz.clip(min=1e-3))
    bands = exact.round()
    for frequency in frequencies_hz[np.abs(exact - bands) > 0.1]:
        raise BadValueError(key, f"{frequency:g} Hz is the middle of no third octave. Correct it.")
    if len(set(bands)) < len(bands):
        raise BadValueError(key, "gives a frequency twice. Remove one.")
    needed = _THIRD_OCTAVE_BANDS if (bands % 3).any() else _OCTAVE_BANDS
    if missing := np.setdiff1d(needed, bands).astype(int).tolist():
        nominal = ", ".join(f"{_NOMINAL_HZ[band % 10] * 10 ** (band // 10 - 1):g}" for band in missing)
        raise BadValueError(key, f"has no level for {nominal} Hz. Add it; a band with no sound may have 0.")
    return bands


def _summed_into_octaves(bands: Floats | Ints, levels_db: Floats) -> Floats:
    """Bands beyond the eight octaves join the nearest one, so that no sound is lost."""
    octaves = np.abs(bands[:, None] - _OCTAVE_BANDS).argmin(axis=1)
    # Rounded, since the last bits differ between machines, and a resume compares them all.
    return as_level_db(np.bincount(octaves, as_energy(levels_db)).astype(float)).round(6)
