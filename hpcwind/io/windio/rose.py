"""A case's wind as other programs need it: on even steps, with shares that sum to 1.

WIFA scales the shares to 1, and FLORIS, which Ard runs, refuses uneven speeds. All of them look only at the
directions listed, so those are the sectors' parts.
"""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case

_STEP_MS = 0.5
_HOURS = 8760


def whole_rose(case: Case) -> tuple[Floats, Floats, Floats]:
    """The directions, the speeds and probability[direction, speed]. The rest of the time is calm."""
    order = np.argsort(case.wind.direction_deg)
    speeds = case.wind.speed_ms
    shares = case.wind.probability[order]
    calm = 1 - shares.sum()
    steps = np.diff(speeds)
    step = float(steps[0] if len(steps) else speeds[0]) or _STEP_MS
    slower = np.arange(int(speeds[0] / step + 1e-9) if calm > 1e-9 and step > 0.01 else 0, 0, -1)
    even = np.append((speeds[0] - step * slower).clip(min=0), speeds)
    if not np.allclose(steps, step, rtol=1e-9) or (calm > 1e-9 and case.turbine.power_kw_at(even[0])):
        even = np.arange(0, speeds[-1] + 1.5 * _STEP_MS, _STEP_MS)
        shares = shares @ _sharing(case, speeds, even)
    else:
        shares = np.pad(shares, ((0, 0), (len(slower), 0)))
    shares[:, 0] += max(calm, 0) * shares.sum(axis=1) / shares.sum()
    return case.wind.direction_deg[order], even, shares


def typical_year(case: Case) -> tuple[Floats, Floats]:
    """Each hour's direction and speed: even steps through the rose, from calm to storm."""
    directions, speeds, shares = whole_rose(case)
    cells = np.searchsorted(np.cumsum(shares.T), (np.arange(_HOURS) + 0.5) / _HOURS * shares.sum())
    return directions[cells % len(directions)], speeds[cells // len(directions)]


def _sharing(case: Case, speeds: Floats, even: Floats) -> Floats:
    """[speed, even speed]: each is shared between its two neighbours so that its power stays the same."""
    below = (speeds / _STEP_MS).astype(int)
    rows = np.arange(len(speeds))
    low = case.turbine.power_kw_at(even[below])
    power = case.turbine.power_kw_at(speeds)
    high = case.turbine.power_kw_at(even[below + 1])
    by_speed = (speeds - even[below]) / _STEP_MS
    upper = np.divide(power - low, high - low, out=by_speed, where=high != low).clip(0, 1)
    sharing = np.zeros((len(speeds), len(even)))
    sharing[rows, below] = 1 - upper
    sharing[rows, below + 1] = upper
    return sharing
