"""Power and thrust curves as makers publish them, made into the table that `CurveTurbine` takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.problem.checks import check_increasing, check_same_length

MAX_ROWS = 10_000
STANDARD_AIR_DENSITY = 1.225
_OWN_CONSUMPTION = 0.05  # of the peak, at most
_STEP_MS = 1e-6


def tidy_curve(where: str, speed_ms: ArrayLike, power_kw: ArrayLike, ct: ArrayLike) -> dict[str, Any]:
    """Repairs what makers' tables often have, with a warning.

    The rows keep their places, so that an error can still name its line.

    Args:
        where: the file or key that messages name.
        speed_ms, power_kw, ct: [row].

    Returns:
        The arguments of `CurveTurbine`.

    Raises:
        BadValueError: if the columns differ in length, or are too long.
    """
    check_same_length("turbine.curve", speed_ms=speed_ms, power_kw=power_kw, ct=ct)
    speeds = np.array(speed_ms, dtype=np.float64)
    power = np.array(power_kw, dtype=np.float64)
    thrust = np.array(ct, dtype=np.float64)
    if len(speeds) > MAX_ROWS:
        raise BadValueError(
            "turbine.curve", f"has {len(speeds):,} rows, and the limit is {MAX_ROWS:,}. Use fewer."
        )
    for name, values in (("power", power), ("thrust", thrust)):
        small = (values < 0) & (values >= -_OWN_CONSUMPTION * values.max(initial=0))
        if small.any():
            warn(f"{where}: the {name} is slightly negative at {speeds[small][0]:g} m/s, and was read as 0")
            values[small] = 0
    _open_steps(speeds, power, thrust)
    return {"speed_ms": speeds, "power_kw": power, "ct": thrust}


def within_cut_speeds(
    where: str, speeds: Floats, power: Floats, cut_in: float, cut_out: float
) -> tuple[Floats, Floats]:
    """The curve, cut to the stated cut-in and cut-out, or carried on to that cut-out.

    Args:
        where: the file or key that messages name.
        speeds, power: [row]: the curve.
        cut_in, cut_out: in m/s.

    Returns:
        The new speeds, and the power at them.
    """
    first = speeds[0]
    last = speeds[-1]
    if np.interp(cut_in - 0.1, speeds, power, left=0) > 0:
        first = cut_in
    if np.interp(cut_out + 0.1, speeds, power, right=0) > 0:
        last = cut_out
    elif cut_out > last and power[-1] > 0:
        warn(
            f"{where}: the power curve ends at {last:g} m/s; its last value is held up to the cut-out of "
            f"{cut_out:g} m/s"
        )
        last = cut_out
    check_increasing("cut-in and cut-out wind speeds", np.array([first, last]))
    kept = np.union1d(speeds[(speeds > first) & (speeds < last)], [first, last])
    return kept, np.interp(kept, speeds, power)


def _open_steps(speeds: Floats, power: Floats, thrust: Floats) -> None:
    """A speed given twice, once with no power, is the jump at cut-in or cut-out."""
    for row in np.flatnonzero(np.diff(speeds) == 0):
        pair = [row, row + 1]
        if np.count_nonzero(power[pair]) == 1:
            cutting_out = bool(power[:row].any())
            order = sorted(pair, key=lambda place: (power[place] == 0) == cutting_out)
            power[pair] = power[order]
            thrust[pair] = thrust[order]
            speeds[row + cutting_out] += _STEP_MS if cutting_out else -_STEP_MS
