"""What a design is worth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import HpcwindError
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.energy.wind import USUAL_WAKES, Wake
from hpcwind.problem.layout import Layout
from hpcwind.problem.money.finance import Indicators, indicators, lcoe_per_kwh
from hpcwind.problem.network.substations import substation_id
from hpcwind.problem.outcome.result import AUDIT_WARNING_SHARE
from hpcwind.problem.outcome.valuation import Audit, ModelValue, SubstationUse, Valuation
from hpcwind.problem.sites.turbulence_ratios import turbulence_ratios
from hpcwind.verifier.cables import breaches_as_laid, breaches_of_the_tree, cable_paths
from hpcwind.verifier.energy import audited_energy, modelled_energy, unwaked_energies_kwh
from hpcwind.verifier.rules import broken_rules, on_its_sites, with_its_modes
from hpcwind.verifier.sales import FarmEnergy

MOST_TURBINES_REVALUED = 300  # the further audits of more would take long


class InfeasibleDesignError(HpcwindError):
    """The message lists the broken rules, one a line."""


def verify(case: Case, design: Design) -> Valuation:
    """Checks every rule, and then values the design.

    Raises `InfeasibleDesignError`.
    """
    design = with_its_modes(case, design)
    if broken := broken_rules(case, design):
        raise InfeasibleDesignError("\n".join(broken))
    design = on_its_sites(case, design)
    valuation = _value(case, design, cable_paths(case, design), [None] * len(design.cable_ends))
    paths = valuation.cable_paths if case.routing.detours else ()
    return replace(valuation, design=replace(design, paths=paths))


def value_as_given(case: Case, layout: Layout) -> Valuation:
    """Values a user's layout with its own cables, whatever rules they break."""
    assert layout.cables
    design, lines = _as_laid(case, layout)
    return _value(case, with_its_modes(case, design), lines, layout.cables.lengths_m)


def breaches_as_given(case: Case, layout: Layout) -> list[str]:
    """The rules that those cables break."""
    design, lines = _as_laid(case, layout)
    assert layout.cables
    # A table's lengths may be those of detours, whose course it cannot show.
    courses = zip(layout.cables.paths, layout.cables.lengths_m, strict=True)
    if case.routing.detours and all(path is None and length_m for path, length_m in courses):
        return breaches_of_the_tree(case, design)
    return breaches_as_laid(case, design, lines)


def design_as_given(layout: Layout) -> Design:
    """That of a user's layout with its own cables, but without their paths."""
    plan = layout.cables
    assert plan
    return Design(
        turbines=layout.xy,
        parents=plan.parents,
        cable_types=plan.cable_types,
        names=layout.names,
        modes=layout.modes,
        links=plan.links,
        link_types=plan.link_types,
    )


def _as_laid(case: Case, layout: Layout) -> tuple[Design, list[Floats]]:
    """The design, and each cable's path from the origin."""
    plan = layout.cables
    assert plan
    design = design_as_given(layout)
    nodes = design.nodes(case) - case.origin
    lines = list[Floats]()
    for ends, drawn, shortest in zip(design.cable_ends, plan.paths, cable_paths(case, design), strict=True):
        if drawn is not None:
            lines.append(drawn - case.origin)
        else:
            lines.append(nodes[list(ends)] if shortest is None else shortest)
    return design, lines


def _value(
    case: Case, design: Design, paths: Sequence[Floats | None], stated_m: Sequence[float | None]
) -> Valuation:
    """The `paths` are measured from the origin. A stated length goes before that of the path."""
    lines = [line for line in paths if line is not None]
    lengths = np.array(
        [
            np.linalg.norm(np.diff(line, axis=0), axis=1).sum() if stated is None else stated
            for line, stated in zip(lines, stated_m, strict=True)
        ]
    )
    by_name = {cable.name: cable for cable in case.cables}
    nodes = design.nodes(case)
    money = case.economics
    cables = [by_name[name] for name in design.all_cable_types]
    cable_costs = lengths * [cable.cost_per_m for cable in cables]
    lost_kw = lengths * list(map(case.network.lost_kw_per_m, cables, design.cable_loads))
    loss_costs = lost_kw * money.cost_per_lost_kw
    cable_loss_kwh = float(lost_kw.sum()) * money.hours_per_year
    foundation_costs = case.placement.foundation_costs(design.turbines)
    substations = substation_uses(case, design)
    plan = design.plan(case)
    energy = modelled_energy(case, design.turbines, plan)
    sales = energy.sales
    opex = money.opex_per_year(case.turbine.rated_kw * len(design))
    capex = money.turbine_cost * len(design) + float(cable_costs.sum() + foundation_costs.sum())
    capex += money.fixed_cost + sum(substation.cost or 0.0 for substation in substations)
    return Valuation(
        design=design,
        npv=money.npv(sales.paid_kwh, opex, capex) - float(loss_costs.sum()),
        aep_kwh=sales.aep_kwh,
        sales=sales,
        opex_per_year=opex,
        capex=capex,
        cable_cost=float(cable_costs.sum()),
        turbine_aep_kwh=energy.turbine_aep_kwh,
        unwaked_aeps_kwh=unwaked_energies_kwh(case, design.turbines),
        cable_costs=cable_costs,
        cable_paths=tuple(
            np.vstack([nodes[start], line[1:-1] + case.origin, nodes[end]])
            for (start, end), line in zip(design.cable_ends, lines, strict=True)
        ),
        cable_lengths_m=lengths,
        cable_loss_costs=loss_costs,
        foundation_costs=foundation_costs,
        net_aep_kwh=money.net_kwh(sales.exported_kwh),
        cable_loss_kwh=cable_loss_kwh,
        lcoe_per_kwh=lcoe_per_kwh(case, len(design), sales.exported_kwh, capex, cable_loss_kwh),
        substations=substations,
        are_fixed=case.placement.are_fixed(design.turbines),
        receptors=case.receptor_levels(design.turbines, plan),
        turbine_noise_loss_kwh=energy.turbine_noise_loss_kwh,
        period_names=tuple(period.name for period in case.scenarios.periods) if design.modes else (),
        turbulence_ratios=turbulence_ratios(case, design.turbines) if case.turbulence else None,
        mean_speeds_ms=case.wind.mean_speeds_at(design.turbines) if case.wind.resource else None,
    )


def substation_uses(case: Case, design: Design) -> tuple[SubstationUse, ...]:
    """All the case's substations, as the design has them."""
    built = design.built_substations(case)
    uses = []
    for index, each in enumerate(case.substations):
        feeders = design.parents.count(len(design) + index)
        cost = each.cost if index in built else None
        uses.append(
            SubstationUse(
                id=substation_id(index),
                x=each.x,
                y=each.y,
                built=index in built,
                feeders=feeders,
                cost=cost or 0.0,
                name=case.network.substation_name(index),
            )
        )
    return tuple(uses)


def audit(case: Case, valuation: Valuation) -> Audit:
    """Values a verified design again, on fine directions and with the full wake model."""
    design = valuation.design
    return audit_from(case, valuation, audited_energy(case, design.turbines, design.plan(case)))


def audit_from(case: Case, valuation: Valuation, energy: FarmEnergy) -> Audit:
    """The audit, given the audited energy."""
    sales = energy.sales
    npv = case.economics.npv(sales.paid_kwh, valuation.opex_per_year, valuation.capex)
    return Audit(
        aep_kwh=sales.aep_kwh,
        npv=npv - valuation.cable_loss_cost,
        wake_loss=valuation.wake_loss_at(sales.aep_kwh + energy.noise_loss_kwh),
        turbine_aep_kwh=energy.turbine_aep_kwh,
        net_aep_kwh=case.economics.net_kwh(sales.exported_kwh),
        noise_loss_kwh=energy.noise_loss_kwh,
        turbine_noise_loss_kwh=energy.turbine_noise_loss_kwh,
        export_loss_kwh=sales.export_loss_kwh,
        capture_rate=sales.capture_rate,
    )


def audited_indicators(case: Case, valuation: Valuation, audited: Audit) -> Indicators:
    """The capacity factor, LCOE and IRR at the audited energy."""
    return indicators(case, len(valuation.design), audited.sales, valuation.capex, valuation.cable_loss_kwh)


def audit_warning(
    case: Case, turbines: Floats, npv: float, audited_npv: float, with_causes: bool = True
) -> str | None:
    """What to tell the user if the audit is well below the model, or None.

    The audit differs in two ways. Valuing the layout with only the thrust changed tells them apart.

    Args:
        case: the problem.
        turbines: [turbine, xy].
        npv: in the optimized model.
        audited_npv: under the audit.
        with_causes: whether to find the causes, which takes another audit.
    """
    scale = max(abs(npv), 1.0)
    if (shortfall := (npv - audited_npv) / scale) <= AUDIT_WARNING_SHARE:
        return None
    opening = f"the audited NPV is {shortfall:.1%} below the modelled one"
    if case.wake.factors:
        return f"{opening}, in spite of its strength factors; raise wind.subdivisions, or fit them anew"
    if not with_causes:
        return f"{opening}; `hpcwind evaluate` tells why"
    with_own_thrust = audited_energy(case, turbines, None, refines=False)
    by_thrust_kwh = modelled_energy(case, turbines).sales.paid_kwh - with_own_thrust.sales.paid_kwh
    by_thrust = case.economics.npv(by_thrust_kwh, 0, 0) / scale
    by_directions = shortfall - by_thrust
    causes = {
        "turbines hiding between the modelled wind directions: raise wind.subdivisions": by_directions,
        "the thrust model: the optimizer reads Ct at the free-stream speed, and the audit at each turbine's "
        "waked speed. Set wake.calibrate to true, which fits the one to the other": by_thrust,
    }
    # One cause may work in the layout's favour, and the other is then larger than the whole.
    parts = [
        f"{'All of it' if share >= shortfall else f'{share:.1%}'} comes from {cause}"
        for cause, share in sorted(causes.items(), key=lambda entry: -entry[1])
        if share > max(shortfall / 5, AUDIT_WARNING_SHARE / 2)
    ]
    return f"{opening}. {'. '.join(parts)}"


def under_every_model(
    case: Case, valuation: Valuation, own: Audit, start: Valuation | None
) -> Iterator[ModelValue]:
    """Audits a design under each wake model: the case's own first, and then the others with their usual
    values.

    Args:
        case: the problem.
        valuation: of the design.
        own: its audit under the case's model.
        start: the baseline, which is audited too.
    """
    others = [Wake.usual(name) for name in USUAL_WAKES if name != case.wake.model]
    if len(valuation.design) > MOST_TURBINES_REVALUED:
        others = []
    for wake in (case.wake, *others):
        name = str(wake)
        turbine = case.turbine
        if wake.model == "turbopark" and not turbine.hub_height_m:
            turbine = replace(turbine, hub_height_m=turbine.rotor_diameter_m)
            name += f", hub taken at {turbine.rotor_diameter_m:g} m"
        other = replace(case, wake=wake, turbine=turbine)
        audited = own if wake is case.wake else audit(other, valuation)
        old = audit(other, start) if start else None
        yield ModelValue(
            model=name,
            aep_kwh=audited.aep_kwh,
            npv=audited.npv,
            start_aep_kwh=old.aep_kwh if old else None,
            noise_loss_kwh=audited.noise_loss_kwh or 0.0,
            gain=audited.npv - old.npv if old else None,
        )
