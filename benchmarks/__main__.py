"""Prints each section's table in Markdown."""

import sys

from benchmarks import (
    cables,
    farms,
    free,
    large_inputs,
    lease_gap,
    lease_proofs,
    lease_ranks,
    many_ranks,
    model,
    onshore,
    owners,
    permits,
    permits_on_land,
    proofs,
    series,
    sites,
    small_runs,
    topfarm,
)

SECTIONS = {
    "leases": lease_proofs.leases,
    "lease-cores": lease_proofs.two_cores,
    "lease-ranks": lease_ranks.simulated,
    "lease-real-ranks": lease_ranks.real_beside_simulated,
    "lease-gap": lease_gap.parts_of_the_gap,
    "lease-limits": lease_proofs.limits,
    "permit-proof": permits.proof,
    "patterns": permits.patterns,
    "tender": owners.tender,
    "calibration": owners.calibration,
    "ridge": onshore.ridge,
    "modes": permits_on_land.modes_and_turbulence,
    "layout-first": permits_on_land.layout_first,
    "parque-ficticio": topfarm.on_parque_ficticio,
    "resource-files": onshore.large_grids,
    "large-inputs": large_inputs.large_inputs,
    "paper": proofs.papers_cases,
    "small": small_runs.small_runs,
    "scip": proofs.against_scip,
    "model": model.building_the_model,
    "reach": proofs.reach,
    "cores": proofs.two_cores,
    "ranks": many_ranks.many_ranks,
    "heuristic": proofs.heuristic_alone,
    "horns-rev": farms.horns_rev_redesign,
    "site": sites.horns_rev_with_rules,
    "outlines": sites.outlines_from_gis,
    "series": series.long_series,
    "records": free.quick_records,
    "long-records": free.long_records,
    "free-horns-rev": free.free_horns_rev,
    "topfarm": topfarm.best_driver,
    "free-scale": free.growth,
    "scale": farms.ten_thousand_sites,
    "tensor": farms.tensor_beside_pywake,
    "route": cables.beside_optiwindnet,
    "rings": cables.on_a_lease,
}

if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"error: no section {', '.join(sorted(unknown))}. Choose from: {', '.join(SECTIONS)}.")
for name in sys.argv[1:] or SECTIONS:
    print(f"\n## {name}\n", flush=True)
    SECTIONS[name]()
