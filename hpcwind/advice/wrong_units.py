"""Values that look as if they were in another unit: a price per MWh, a cost in millions, a spacing in
diameters.

A case may be in any currency, so money is judged mostly against the case's other money.
"""

from collections.abc import Iterator

from hpcwind.problem.case import Case

_FULL_LOAD_HOURS = 3500
_REAL_PAYBACK_YEARS = 0.25, 250  # of a turbine's price from its revenue; real ones take 3 to 15
_HIGHEST_PRICE = 2.0  # a kWh, in these currencies
_HARD_CURRENCIES = {"eur", "usd", "gbp", "chf", "aud", "cad", "nzd", "€", "$", "£"}
_LEAST_COST_PER_KW = 50  # in any currency


def slips_of_unit(case: Case) -> Iterator[str]:
    """A warning for each such value, with the unit that it seems to be in."""
    yield from _money(case)
    yield from _cables(case)
    spacing = case.layout.min_spacing_m
    diameter = case.turbine.rotor_diameter_m
    if 0 < spacing < diameter:
        yield (
            f"layout.min_spacing_m: at {spacing:g} m, rotors of {diameter:g} m would strike each other; "
            "give it in metres, not in diameters or km"
        )
    if (ellipse := case.layout.ellipse) and min(ellipse.along_m, ellipse.across_m) < diameter / 2:
        yield f"layout.ellipse: {ellipse} is less than a rotor of {diameter:g} m; give metres, not diameters"
    if case.economics.hours_per_year < 1000:
        yield f"economics.hours_per_year: {case.economics.hours_per_year:g} is far from the 8,760 of a year"


def _money(case: Case) -> Iterator[str]:
    money = case.economics
    rated_kw = case.turbine.rated_kw
    price = money.price_per_kwh
    cost = money.turbine_cost
    payback = cost / (rated_kw * _FULL_LOAD_HOURS * price) if price and cost else None
    is_too_quick = payback is not None and payback < _REAL_PAYBACK_YEARS[0]
    is_dear = price > _HIGHEST_PRICE and (is_too_quick or money.currency.lower() in _HARD_CURRENCIES)
    is_cheap = is_too_quick and cost < _LEAST_COST_PER_KW * rated_kw
    if is_dear:
        yield f"economics.price_per_kwh: {price:g} a kWh looks like a price per MWh, or in cents"
    if is_cheap:
        yield f"economics.turbine_cost: {cost:g} for {rated_kw:,.0f} kW looks like millions, or a cost per kW"
    if payback and not (is_dear or is_cheap or _REAL_PAYBACK_YEARS[0] <= payback <= _REAL_PAYBACK_YEARS[1]):
        yield (
            f"economics: a turbine would earn its price in about {payback:.2g} years; check the units of "
            "price_per_kwh and turbine_cost"
        )
    if money.opex_per_rated_kwh > 3 * price > 0:
        yield (
            f"economics.opex_per_rated_kwh: {money.opex_per_rated_kwh:g} is far more than the energy sells "
            "for; divide a cost per kW and year by 8,760"
        )
    if money.export_limit_kw and money.export_limit_kw < 0.2 * rated_kw * case.placement.fewest_turbines:
        yield (
            f"economics.export_limit_kw: {money.export_limit_kw:g} kW is a small part of what "
            f"{case.placement.fewest_turbines} turbine(s) of {rated_kw:,.0f} kW make; "
            "give it in kW, not in MW"
        )
    if money.energy_losses > 0.5:
        yield (
            f"economics.energy_losses: {money.energy_losses:g} leaves only {1 - money.energy_losses:.0%} of "
            "the energy to sell; give the share that is lost, and not the share that is kept"
        )
    lump_sums = {f"substations.{index}.cost": each.cost for index, each in enumerate(case.substations)}
    for key, amount in ({"economics.fixed_cost": money.fixed_cost} | lump_sums).items():
        if amount and amount < 1e-4 * cost:
            yield f"{key}: {amount:g} beside a turbine_cost of {cost:,.0f} looks like millions"
    if money.discount_rate > 0.3:
        yield (
            f"economics.discount_rate: {money.discount_rate:g} is read as {100 * money.discount_rate:g} % a "
            "year"
        )
    if case.foundations and 0 < (dearest := case.foundations.cost.max()) < 1e-3 * cost:
        yield (
            f"foundations.cost: at most {dearest:g}, beside a turbine_cost of {cost:,.0f}, looks like "
            "millions"
        )


def _cables(case: Case) -> Iterator[str]:
    turbine_cost = case.economics.turbine_cost
    rated_kw = case.turbine.rated_kw
    is_priced = (
        turbine_cost > rated_kw * _FULL_LOAD_HOURS * case.economics.price_per_kwh * _REAL_PAYBACK_YEARS[0]
    )
    for cable in case.cables:
        if is_priced and cable.cost_per_m > turbine_cost / 100:
            yield f"cable '{cable.name}': a cost_per_m of {cable.cost_per_m:g} looks like a cost per km"
        if is_priced and 0 < cable.cost_per_m < 2e-7 * turbine_cost:
            yield f"cable '{cable.name}': a cost_per_m of {cable.cost_per_m:g} looks like millions per km"
        if not rated_kw / 10 < cable.capacity_kw < 900 * rated_kw:
            unit = "MW or amperes" if cable.capacity_kw < rated_kw else "watts"
            yield f"cable '{cable.name}': a capacity_kw of {cable.capacity_kw:g} looks like {unit}"
        if cable.resistance_ohm_per_km and not 0.002 < cable.resistance_ohm_per_km < 5:
            yield (
                f"cable '{cable.name}': real ones have a resistance_ohm_per_km of 0.02 to 0.5, not "
                f"{cable.resistance_ohm_per_km:g}"
            )
