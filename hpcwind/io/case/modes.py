"""A case file's `turbine.modes`, with the periods and `may_stop` of its `noise`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.case.sound_power import read_sound_power
from hpcwind.io.case.turbine import read_curve_section
from hpcwind.io.places.names import tidy_name
from hpcwind.io.turbines.mode_table import read_mode_table
from hpcwind.io.wasp.wtg import read_wtg
from hpcwind.problem.energy.curves import tidy_curve
from hpcwind.problem.energy.modes import ALWAYS, STANDARD, STOPPED, Mode, Operation, Period, periods_of
from hpcwind.problem.energy.turbine import CurveTurbine, Turbine

_KEY = "turbine.modes"


def read_operation(reading: Reading, spec: schema.CaseFile, turbine: Turbine) -> Operation | None:
    """None if the case has neither modes nor periods, and no turbine may stop. Raises `BadValueError`."""
    noise = spec.noise
    modes = _read_modes(reading, spec.turbine, turbine)
    periods = _read_periods(reading, noise)
    may_stop = bool(noise and noise.may_stop)
    if not (modes or periods or may_stop):
        return None
    if modes and not (noise and noise.receptors):
        warn(f"{_KEY}: no home limits the noise, so each turbine runs in the mode that makes the most energy")
    return Operation(quiet_modes=modes, periods=periods or ALWAYS, may_stop=may_stop)


def _read_periods(reading: Reading, noise: schema.Noise | None) -> tuple[Period, ...]:
    if not noise or noise.periods is None:
        return ()
    names = [tidy_name(reading.file.spelling(f"noise.periods.{key}", key)) for key in noise.periods]
    return periods_of(list(zip(names, noise.periods.values(), strict=True)))


def _read_modes(reading: Reading, spec: schema.Turbine, turbine: Turbine) -> tuple[Mode, ...]:
    modes: dict[str, Mode] = {}
    for index, entry in enumerate(spec.modes or []):
        key = f"{_KEY}.{index}"
        is_a_table = entry.file is not None and entry.name is None and not _is_wtg(entry.file)
        found = (
            _tabled(reading, key, entry, turbine)
            if is_a_table
            else [_one(reading, key, entry, spec, turbine)]
        )
        for mode in found:
            name = mode.name.casefold()
            if name in (STANDARD, STOPPED):
                meaning = "the turbine's own curve" if name == STANDARD else "what noise.may_stop adds"
                raise BadValueError(
                    f"{key}.name", f"'{mode.name}' is the name of {meaning}. Rename the mode."
                )
            if name in modes:
                raise BadValueError(f"{key}.name", f"'{mode.name:.40}' is used twice. Rename one.")
            modes[name] = mode
    return tuple(modes.values())


def _one(reading: Reading, key: str, entry: schema.Mode, spec: schema.Turbine, turbine: Turbine) -> Mode:
    name = tidy_name(entry.name or entry.mode or "")
    if not name:
        raise BadValueError(
            f"{key}.name",
            "is missing. Give each mode an entry of its own, with its name and its sound_power_db.",
        )
    if entry.sound_power_db is None:
        raise BadValueError(f"{key}.sound_power_db", f"is missing. Add the sound of the mode '{name:.40}'.")
    with _blaming(key):
        curves = _curves_of(reading, key, entry, spec, turbine)
    return Mode(name, curves, read_sound_power(f"{key}.sound_power_db", entry.sound_power_db))


def _curves_of(
    reading: Reading, key: str, entry: schema.Mode, spec: schema.Turbine, turbine: Turbine
) -> CurveTurbine:
    """From the entry's curve or file, or else from the turbine's own .wtg file."""
    if entry.curve:
        entry.forbid(key, "curve", "file")
    source = entry.curve or entry
    if source.file is None and not entry.curve:
        if not _is_wtg(spec.file):
            raise BadValueError(f"{key}.curve", "is missing. Add the mode's power and thrust.")
        return _from_wtg(reading, spec, entry.mode or entry.name, spec, turbine)
    if _is_wtg(source.file):
        return _from_wtg(reading, source, entry.mode or entry.name, spec, turbine)
    entry.forbid(key, "anything but a .wtg file", "mode")
    curve = entry.curve or schema.Curve.in_the_file_of(entry)
    return read_curve_section(reading, f"{key}.curve", curve, {"rotor_diameter_m": turbine.rotor_diameter_m})


def _from_wtg(
    reading: Reading, source: schema.MayBeFile, table: str | None, spec: schema.Turbine, turbine: Turbine
) -> CurveTurbine:
    file = reading.input(source)
    file.forbid("part", "columns", "units", "where")
    # A further file that holds just this mode may call its table anything.
    curves, notes = read_wtg(
        file.path, spec.air_density, table, key="the entry's `mode`", may_be_alone=source.file != spec.file
    )
    if not math.isclose(curves.rotor_diameter_m, turbine.rotor_diameter_m, rel_tol=0.005):
        raise InputError(
            f"{file.path}: has a rotor of {curves.rotor_diameter_m:g} m, and the case's turbine one of "
            f"{turbine.rotor_diameter_m:g} m. Name the file of that turbine."
        )
    reading.record(file.path, _KEY, notes)
    return replace(curves, rotor_diameter_m=turbine.rotor_diameter_m, hub_height_m=None)


def _tabled(reading: Reading, key: str, entry: schema.Mode, turbine: Turbine) -> list[Mode]:
    entry.forbid(key, "a table of modes", "curve", "mode", "sound_power_db")
    file = reading.input(entry)
    tabled = read_mode_table(file)
    reading.record(file.path, _KEY, [f"the modes {', '.join(mode.name for mode in tabled):.300}"])
    modes = []
    for name, table, sound in tabled:
        where = f"{table.path}, mode '{name:.40}'"
        try:
            curves = CurveTurbine(
                rotor_diameter_m=turbine.rotor_diameter_m, **tidy_curve(where, **table.columns)
            )
            if name.casefold() == STANDARD:
                _check_the_standard_mode(where, curves, turbine)
                continue
            modes.append(Mode(name, curves, read_sound_power(where, sound)))
        except BadValueError as error:
            column = (
                error.key.removeprefix("turbine.curve").strip(".0123456789") if error.key != where else ""
            )
            raise InputError(f"{where}: {column or 'it'} {error.problem}") from None
    return modes


def _check_the_standard_mode(where: str, listed: CurveTurbine, turbine: Turbine) -> None:
    """A table of all the modes has the standard one too, which the case has given already."""
    power_kw = turbine.power_kw_at(listed.speed_ms)
    if not np.allclose(listed.power_kw, power_kw, rtol=0, atol=1e-3 * turbine.peak_kw):
        raise InputError(f"{where}: differs from the turbine's own curve. Correct one, or rename the mode.")
    warn(f"{where}: is the turbine's own curve, so its sound is that of noise.sound_power_db")


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    """A curve's errors name the turbine's keys. This makes them name the mode's."""
    try:
        yield
    except BadValueError as error:
        if error.key.startswith(_KEY):
            raise
        raise BadValueError(key + error.key.removeprefix("turbine"), error.problem) from None


def _is_wtg(name: str | None) -> bool:
    return (name or "").lower().removesuffix(".gz").endswith(".wtg")
