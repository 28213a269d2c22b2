"""A free layout's wake loss. One turbine is lifted out, tried in several places, and put back."""

from typing import Any, NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined, signed, unsigned
from hpcwind.base.lanes import WIDTH, Lanes, larger, load, multiply_add, root, smaller, spread, store, total
from hpcwind.model.energy.local_wind import LocalWind, on_raster
from hpcwind.model.energy.wake_table import DEGREE, DISTANCES, WakeTable
from hpcwind.model.sites.free_area import FreeArea

_F = np.float32


class FreeWakes(NamedTuple):
    """A *slot* holds one of our turbines, or none. The neighbours follow the slots."""

    table: WakeTable
    wind: LocalWind
    polynomials: Floats  # [slot + 1, power − 1, direction]; or just the table's, if the wind does not vary
    places: Floats  # [xy, slot or neighbour]
    standing: Ints  # [slot or neighbour]: 1 if its wakes are counted
    exposure: Floats  # [slot + 1, direction]; the last row is for the place being tried
    loss: Floats  # [slot, direction]
    seen: Floats  # [(row, bearing in steps), slot or neighbour]: as seen from the place being tried


def new_free_wakes(area: FreeArea, slots: int) -> FreeWakes:
    """The state of a farm with no turbines yet."""
    table = area.wake_table
    wind = area.wind
    neighbours = area.land.neighbours
    places, seen = np.zeros((2, 2, slots + len(neighbours)), _F)
    places[:, slots:] = neighbours.T
    standing = (np.arange(places.shape[1]) >= slots).astype(np.int64)
    width = table.polynomial.shape[1]
    exposure = np.zeros((slots + 1, width), _F)
    loss = np.zeros((slots, width), _F)
    polynomials = (
        np.zeros((slots + 1, DEGREE, width + WIDTH), _F) if wind.shortfall.size else table.polynomial[None]
    )
    return FreeWakes(
        table=table,
        wind=wind,
        polynomials=polynomials,
        places=places,
        standing=standing,
        exposure=exposure,
        loss=loss,
        seen=seen,
    )


@helper
def _take_local_wind(wakes: FreeWakes, slot: int, x: float, y: float) -> None:
    """Gives the slot the polynomials of the raster's nearest node. Each run overwrites the last's excess."""
    wind = wakes.wind
    up, right = on_raster(wakes.wind, x, y)
    row = signed(up + 0.5)
    column = signed(right + 0.5)
    for power in range(DEGREE):
        for run in range(len(wind.run_starts) - 1):
            coefficient = spread(wind.polynomials[row, column, run, power])
            for direction in range(wind.run_starts[run], wind.run_starts[run + 1], WIDTH):
                store(wakes.polynomials, (slot, power, direction), coefficient)
        store(wakes.polynomials, (slot, power, wakes.table.directions), spread(0.0))


@helper
def _look_from(table: WakeTable, places: Floats, seen: Floats, x: float, y: float) -> None:
    """Without branches or calls, so that it is vectorized."""
    first_root = _F(table.first_root)
    rows_per_root = _F(table.rows_per_root)
    steps = _F(table.directions)
    from_x = _F(x)
    from_y = _F(y)
    turn_offset = _F(2 - table.first_turn)
    for index in range(places.shape[1]):
        other = unsigned(index)
        east = places[0, other] - from_x
        north = places[1, other] - from_y
        row = (np.sqrt(np.sqrt(np.sqrt(east * east + north * north))) - first_root) * rows_per_root
        seen[0, other] = min(max(row, _F(0)), _F(DISTANCES - 1.001))
        # Hastings's polynomial for the arctangent, in turns; it errs by 0.0007°.
        ratio = min(abs(east), abs(north)) / (max(abs(east), abs(north)) + _F(1e-9))
        square = ratio * ratio
        turn = _F(0.1801410) + square * (_F(-0.0851330) + square * _F(0.0208351))
        turn = ratio * (_F(0.9998660) + square * (_F(-0.3302995) + square * turn)) * _F(0.5 / np.pi)
        turn = _F(0.25) - turn if abs(east) > abs(north) else turn
        turn = _F(0.5) - turn if north < 0 else turn
        turn = (-turn if east < 0 else turn) + turn_offset
        seen[1, other] = (turn - _F(np.int32(turn))) * steps


@inlined
def _window(table: WakeTable, row: float, bearing: float) -> tuple[int, int, int, int, Any, Any]:
    """A pair's first direction and its number of blocks; where its rows start, and where direction 0 lies in
    them; and the weights of the next distance and the next phase."""
    count = table.directions
    distance = signed(row)
    step = signed(bearing)
    phase = (bearing - _F(step)) * _F(table.phases)
    step -= count * (step >= count)
    first = 0
    blocks = (count + WIDTH - 1) // WIDTH
    reach = table.reach[unsigned(distance)]
    if 2 * (reach + WIDTH) < count:
        low = step - reach
        high = step + reach
        low = (low + count * (low < 0)) >> 4
        high = (high - count * (high >= count)) >> 4
        first = low * WIDTH
        blocks = high - low + 1 + blocks * (high < low)
    start = (distance * (table.phases + 1) + signed(phase)) * (count + WIDTH)
    return first, blocks, start, count // 2 - step, row - _F(distance), phase - _F(signed(phase))


@inlined
def _strengths(table: WakeTable, start: int, place: int, further: Lanes, later: Lanes) -> Lanes:
    """g² in sixteen directions, interpolated."""
    count = table.directions
    start += place + count * ((place < 0) - (place >= count))
    phase = count + WIDTH
    distance = (count + WIDTH) * (table.phases + 1)
    near = load(table.g, (start,))
    far = load(table.g, (start + distance,))
    near = multiply_add(load(table.g, (start + phase,)) - near, later, near)
    far = multiply_add(load(table.g, (start + distance + phase,)) - far, later, far)
    g = multiply_add(far - near, further, near)
    return g * g


@inlined
def _losses(wakes: FreeWakes, slot: int, direction: int, exposure: Lanes) -> Lanes:
    depth = smaller(root(exposure), spread(wakes.table.deepest))
    row = min(signed(slot), len(wakes.polynomials) - 1)
    loss = load(wakes.polynomials, (row, DEGREE - 1, direction))
    for power in range(DEGREE - 2, -1, -1):
        loss = multiply_add(loss, depth, load(wakes.polynomials, (row, power, direction)))
    return loss * depth


@inlined
def _following(table: WakeTable, direction: int) -> int:
    return direction + WIDTH if direction + WIDTH < table.directions else 0


@helper
def _own_loss(wakes: FreeWakes, x: float, y: float) -> float:
    """At this place, which must be the last looked from. Leaves its exposure in the last row."""
    table = wakes.table
    exposure = wakes.exposure
    slots = len(wakes.loss)
    if len(wakes.polynomials) > 1:
        _take_local_wind(wakes, slots, x, y)
    for direction in range(0, table.directions, WIDTH):
        store(exposure, (slots, direction), spread(0.0))
    for index in range(len(wakes.standing)):
        other = unsigned(index)
        if wakes.standing[other]:
            row = wakes.seen[0, other]
            if index >= slots:
                row += _F(table.neighbour_rows[unsigned(index - slots)])
            direction, blocks, start, shift, further, later = _window(table, row, wakes.seen[1, other])
            for _ in range(blocks):
                strengths = _strengths(table, start, direction + shift, spread(further), spread(later))
                store(exposure, (slots, direction), load(exposure, (slots, direction)) + strengths)
                direction = _following(table, direction)
    loss = spread(0.0)
    for direction in range(0, table.directions, WIDTH):
        loss += _losses(wakes, slots, direction, load(exposure, (slots, direction)))
    return total(loss)


@inlined
def _cast_wakes(wakes: FreeWakes, sign: float, is_kept: bool, limit: float) -> float:
    """What the other turbines' loss changes by. It gives up once that exceeds the limit."""
    table = wakes.table
    change = spread(0.0)
    half_turn = _F(table.directions / 2)
    turn = _F(table.directions)
    for index in range(len(wakes.loss)):
        other = unsigned(index)
        if wakes.standing[other]:
            bearing = wakes.seen[1, other] + half_turn
            bearing -= turn * _F(bearing >= turn)
            direction, blocks, start, shift, further, later = _window(table, wakes.seen[0, other], bearing)
            for _ in range(blocks):
                strengths = _strengths(table, start, direction + shift, spread(further), spread(later))
                exposure = load(wakes.exposure, (other, direction))
                exposure = larger(multiply_add(strengths, spread(sign), exposure), spread(0.0))
                loss = _losses(wakes, index, direction, exposure)
                change += loss - load(wakes.loss, (other, direction))
                if is_kept:
                    store(wakes.exposure, (other, direction), exposure)
                    store(wakes.loss, (other, direction), loss)
                direction = _following(table, direction)
        if not is_kept and index & 7 == 7 and total(change) > limit:
            break
    return total(change)


@helper
def _cast_for_good(wakes: FreeWakes, sign: float) -> float:
    return _cast_wakes(wakes, sign, True, np.inf)


@inlined
def try_place(wakes: FreeWakes, x: float, y: float, limit: float) -> float:
    """What a turbine at a place would add to the farm's loss.

    Args:
        wakes: those of the farm.
        x: the place's metres east.
        y: its metres north.
        limit: if it adds more than this, any value above it may be returned.
    """
    _look_from(wakes.table, wakes.places, wakes.seen, x, y)
    own = _own_loss(wakes, x, y)
    # A turbine takes about as much from the others as it loses itself, and hardly ever under a fifth of it.
    if 1.2 * own > limit:
        return np.inf
    return own + _cast_wakes(wakes, 1.0, False, limit - own)


@helper
def put(wakes: FreeWakes, slot: int, x: float, y: float, has_moved: bool) -> float:
    """Stands a turbine at a place, and returns what it adds to the farm's loss.

    Args:
        wakes: those of the farm.
        slot: the turbine's.
        x: the place's metres east.
        y: its metres north.
        has_moved: since it was lifted. If not, its own rows still hold.
    """
    table = wakes.table
    own = spread(0.0)
    _look_from(wakes.table, wakes.places, wakes.seen, x, y)
    if has_moved:
        _own_loss(wakes, x, y)
        if len(wakes.polynomials) > 1:
            _take_local_wind(wakes, slot, x, y)
    for direction in range(0, table.directions, WIDTH):
        if has_moved:
            exposure = load(wakes.exposure, (len(wakes.loss), direction))
            store(wakes.exposure, (slot, direction), exposure)
            store(wakes.loss, (slot, direction), _losses(wakes, slot, direction, exposure))
        own += load(wakes.loss, (slot, direction))
    loss = total(own) + _cast_for_good(wakes, 1.0)
    wakes.places[0, slot] = x
    wakes.places[1, slot] = y
    wakes.standing[slot] = 1
    return loss


@helper
def lift(wakes: FreeWakes, slot: int) -> float:
    """Takes the slot's turbine out, and returns what it added to the farm's loss."""
    own = spread(0.0)
    wakes.standing[slot] = 0
    for direction in range(0, wakes.table.directions, WIDTH):
        own += load(wakes.loss, (slot, direction))
    _look_from(
        wakes.table,
        wakes.places,
        wakes.seen,
        np.float64(wakes.places[0, slot]),
        np.float64(wakes.places[1, slot]),
    )
    return total(own) - _cast_for_good(wakes, -1.0)


@helper
def standing_loss(wakes: FreeWakes, slot: int) -> float:
    """What the slot's turbine loses, from the `places` alone. The running account is left as it was."""
    wakes.standing[slot] = 0
    x = np.float64(wakes.places[0, slot])
    y = np.float64(wakes.places[1, slot])
    _look_from(wakes.table, wakes.places, wakes.seen, x, y)
    loss = _own_loss(wakes, x, y)
    wakes.standing[slot] = 1
    return loss
