"""The commands that need no race. Each takes its options by name, and returns the exit status."""

import json
import os
import shlex
from pathlib import Path

import click

import hpcwind
from hpcwind.base.errors import InputError
from hpcwind.base.files import write_text
from hpcwind.io.case.examples import example_file, example_names
from hpcwind.io.case.file import load_case
from hpcwind.io.results.stored import read_result
from hpcwind.jobs import importing
from hpcwind.jobs.layouts import evaluation
from hpcwind.jobs.layouts.reading import read_layout, with_cables
from hpcwind.jobs.output.terminal import Terminal
from hpcwind.jobs.verify import find_faults
from hpcwind.jobs.yields.model import yield_model_for
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.report.as_read import case_as_read
from hpcwind.report.market_words import market_figures
from hpcwind.report.numbers import per_mwh, percent, whole
from hpcwind.report.permit_words import permit_figures
from hpcwind.report.summary import text_table
from hpcwind.report.words import inputs_line, ring_figures
from hpcwind.verifier.valuation import audit_warning, design_as_given
from hpcwind.wake.tensor import check_size


def check(terminal: Terminal, case: str) -> int:
    """`hpcwind check`"""
    problem = load_case(case)
    check_size(problem, processes=0)
    click.echo(case_as_read(problem))
    if cause := why_infeasible(problem):
        terminal.warning(f"nothing can be built: {cause}")
    count = len(terminal.input_warnings)
    click.echo(
        f"\n{count} warning(s) about the input; see above." if count else "\nNo warnings about the input."
    )
    return 0


def evaluate(
    terminal: Terminal, case: str, layout: Path, cables: Path | None, yield_model: str | None, as_json: bool
) -> int:
    """`hpcwind evaluate`. Returns the exit status.

    Args:
        terminal: shows the progress and the warnings.
        case: a case file, or an example's name.
        layout: the turbines to be valued.
        cables: their cables, if any.
        yield_model: the user's, as FILE.py:NAME.
        as_json: whether to print JSON in the place of tables.
    """
    problem = load_case(case)
    given = with_cables(problem, read_layout(problem, layout), layout, cables)
    turbines = given.xy
    figures = evaluation.evaluate(
        problem, given, yield_model_for(problem.with_fixed_layout(turbines), yield_model)
    )
    modelled = figures.npv_before_cables
    audited = figures.audit.npv_before_cables
    if (
        modelled is not None
        and audited is not None
        and not problem.wake.calibrates
        and (warning := audit_warning(problem, turbines, modelled, audited))
    ):
        terminal.warning(warning)
    if as_json:
        click.echo(json.dumps(evaluation.evaluation_document(problem, figures), indent=1))
        return 0
    header = [f"{len(turbines)} turbines", "AEP (kWh)", "wake loss", "NPV before cables"]
    rows = []
    header += ["NPV", "LCOE per MWh"] if given.cables else []
    for name, row in (("model", figures), ("audit", figures.audit)):
        cells = [name, whole(row.aep_kwh), percent(row.wake_loss), whole(row.npv_before_cables)]
        rows.append([*cells, whole(row.npv), per_mwh(row.lcoe_per_kwh)][: len(header)])
    if own := figures.yield_model:
        cells = [f"{own.name:.30}", whole(own.aep_kwh), "-", whole(own.npv_before_cables)]
        rows.append([*cells, whole(own.npv), per_mwh(own.lcoe_per_kwh)][: len(header)])
    click.echo(f"{text_table(header, rows, last_is_text=False)}\n\n{inputs_line(problem)}")
    if problem.foundations:
        click.echo(f"The NPV includes {whole(figures.foundation_cost)} for foundations.")
    for name, text in permit_figures(problem, figures, figures.audit.noise_loss_kwh):
        click.echo(f"{name}: {text}.")
    for name, text in market_figures(problem, figures.audit, figures.exceedance):
        click.echo(f"{name}: {text}.")
    if problem.economics.energy_losses or problem.economics.export_limit_kw:
        click.echo(f"Of the audited energy, {whole(figures.audit.net_aep_kwh)} kWh are sold.")
    if given.cables:
        length_km = sum(cable["length_m"] for cable in (*figures.cables, *figures.links)) / 1000
        click.echo(
            f"The cables cost {whole(figures.cable_cost)} for {length_km:,.1f} km, their losses "
            f"{whole(figures.cable_loss_cost)}, and the substations {whole(figures.substation_cost)}."
        )
    if figures.links:
        opened = ", ".join(f"{link['from']}-{link['to']}" for link in figures.links)
        click.echo(f"Rings: {ring_figures(problem, design_as_given(given))}. They are open at {opened}.")
    return 0


def verify(_: Terminal, case: str, result: Path) -> int:
    """`hpcwind verify`"""
    problem = load_case(case)
    stored = read_result(result)
    if faults := find_faults(problem, stored):
        click.echo("\n".join([f"{result}: NOT valid", *(f"  {fault}" for fault in faults)]))
        return 1
    click.echo(f"{result}: valid. The design keeps every rule, and every figure given is right.")
    if stored.fixed_layout:
        click.echo("It routes a fixed layout, so the rules on sites, count and spacing do not apply.")
    return 0


def import_plant(terminal: Terminal, system: Path, out: Path) -> int:
    """`hpcwind import`"""
    importing.import_plant(system, out, terminal.warning)
    case = out / importing.CASE
    layout = out / importing.LAYOUT
    click.echo(f"Wrote {case} and {layout}.\n")
    click.echo(case_as_read(load_case(case)))
    click.echo(f"\nNext: {shlex.join(['hpcwind', 'solve', str(case), '--start', str(layout)])}")
    return 0


def export(_: Terminal, case: str, out: Path, formulation: str) -> int:
    """`hpcwind export`. Returns the exit status.

    Args:
        case: a case file, or an example's name.
        out: the file to write; its suffix chooses the format.
        formulation: which of the programs to write.
    """
    from hpcwind.jobs.export import export_model  # Pyomo takes long to load

    click.echo(f"{out}: {export_model(load_case(case), formulation, out)}")
    return 0


def example(_: Terminal, name: str | None) -> int:
    """`hpcwind example`"""
    click.echo(
        example_file(name).read_text(encoding="utf-8").rstrip() if name else "\n".join(example_names())
    )
    return 0


def slurm(_: Terminal, out: Path) -> int:
    """`hpcwind slurm`"""
    package = Path(hpcwind.__file__).parent
    # A wheel carries the scripts inside the package; a checkout has them beside it.
    source = package / "slurm" if (package / "slurm").is_dir() else package.parent / "slurm"
    scripts = {
        out / script.name: script.read_text(encoding="utf-8") for script in sorted(source.glob("*.sbatch"))
    }
    for path, text in scripts.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == text.encode()):
            raise InputError(f"{path}: exists, with other contents. Move it away, or choose another --out.")
    for path, text in scripts.items():
        write_text(path, text)
        click.echo(path)
    return 0
