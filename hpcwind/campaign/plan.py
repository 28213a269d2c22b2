"""A campaign file, checked and expanded into its runs."""

import copy
import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import Field

from hpcwind.base.errors import InputError, InputWarning, suggest, warn
from hpcwind.base.files import safe_name
from hpcwind.io.case.examples import find_case
from hpcwind.io.case.file import build_case
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.files.yaml_file import Section, VersionedFile, YamlFile
from hpcwind.io.places.names import tidy_name
from hpcwind.problem.case import Case
from hpcwind.problem.identity.fingerprint import fingerprint
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.race.lineup import plan_lineup
from hpcwind.race.options import Options
from hpcwind.wake.tensor import check_size

MAX_RUNS = 20_000
_OPTION_PREFIX = "solve."


class _Solve(Section):
    gap: float = Options.gap
    time_limit: float = Options().seconds
    portfolio: str = Options.portfolio
    threads: int | None = None
    seed: int = Options.seed


class _CampaignFile(VersionedFile):
    name: str | None = None
    cases: list[str] = Field(min_length=1)
    sweep: dict[str, list[Any]] | None = None
    variants: dict[str, dict[str, Any] | None] | None = None
    solve: _Solve = _Solve()


@dataclass(frozen=True, eq=False)
class Run:
    """One case with one variant and one combination of the swept values."""

    source: str  # as the campaign file names the case
    values: dict[str, Any]  # of the swept keys
    case: Case
    options: Options
    variant: str | None = None  # its name, if the campaign has variants

    @property
    def name(self) -> str:
        """Its folder. It follows from what is solved, so editing the campaign keeps finished runs."""
        options = self.options
        problem = self.case.exact_fingerprint if self.case.has_blurred_fingerprint else self.case.fingerprint
        settings = options.gap, options.time_limit, options.portfolio, options.seed
        identity = fingerprint(problem, *settings, *_only_reported(self.case))
        return f"{safe_name(self.case.name)}-{identity[:10]}"

    @property
    def label(self) -> str:
        """The run in words."""
        swept = (f"{key}={value_text(value)}" for key, value in self.values.items())
        return " ".join([self.source, *([self.variant] if self.variant else []), *swept])


def _only_reported(case: Case) -> Iterator[object]:
    """What is not in the case's hash, but changes the figures of a run."""
    if case.economics.uncertainty is not None:
        yield case.economics.uncertainty
    if flicker := case.flicker:
        yield flicker.receptors, flicker.limit_hours, flicker.limit_minutes, flicker.reach_m, case.crs


@dataclass(frozen=True, eq=False)
class Campaign:
    """All the runs of a campaign file."""

    name: str
    swept_keys: list[str]
    runs: list[Run]

    @property
    def has_variants(self) -> bool:
        """Whether its runs have names to be ranked by."""
        return any(run.variant for run in self.runs)

    @property
    def inputs(self) -> set[Path]:
        """Every file that they were read from."""
        return {
            path for run in self.runs for path in (*run.options.inputs, *(s.path for s in run.case.sources))
        }


def value_text(value: Any) -> str:
    """A swept value as YAML would have it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {value_text(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    return "null" if value is None else str(value)


def load_campaign(path: Path) -> Campaign:
    """Reads a campaign file. Raises `InputError`.

    Builds every run's case, so that no mistake waits for its turn to come out.
    """
    file = YamlFile.read(path)
    spec = file.parse(_CampaignFile)
    sweep = spec.sweep or {}
    count = len(spec.cases) * len(spec.variants or [None])
    _check_variants(file, spec)
    for key, values in sweep.items():
        if not values:
            raise file.locate(f"sweep.{key}", "needs at least one value.")
        count *= len(values)
    if count > MAX_RUNS:
        raise file.locate(
            "sweep", f"gives {count:,} runs, and the limit is {MAX_RUNS:,}. Split the campaign."
        )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        runs = [run for index in range(len(spec.cases)) for run in _runs_of_case(file, spec, index)]
    for text in dict.fromkeys(str(warning.message) for warning in caught):
        warn(text)
    return Campaign(spec.name or path.stem, list(sweep), runs)


def _runs_of_case(file: YamlFile, spec: _CampaignFile, index: int) -> Iterator[Run]:
    source = spec.cases[index]
    sweep = spec.sweep or {}
    try:
        base = YamlFile.read(find_case(source.replace("\\", "/"), file.path.parent))
    except InputError as error:
        raise file.locate(f"cases.{index}", str(error)) from None
    variants = spec.variants or {"": None}
    for variant, *combination in itertools.product(variants, *sweep.values()):
        values = dict(zip(sweep, combination, strict=True))
        case_file = replace(base, data=copy.deepcopy(base.data))
        solve = spec.solve.model_dump()
        own = _with_files_beside(variants[variant] or {}, (file.path.parent, base.path.parent))
        changes = [(f"variants.{variant}.{keys}", keys, value) for keys, value in own.items()]
        changes += [(f"sweep.{keys}", keys, value) for keys, value in values.items()]
        name = tidy_name(file.spelling(f"variants.{variant}", variant)) or None
        for place, keys, value in changes:
            for key in map(str.strip, keys.split(",")):
                data = solve if key.startswith(_OPTION_PREFIX) else case_file.data
                try:
                    _assign(data, key.removeprefix(_OPTION_PREFIX), value)
                except LookupError as error:
                    raise file.locate(place, f"in {source}, {error.args[0]}") from None
        try:
            options = Options(
                **YamlFile(Path("solve"), solve).parse(_Solve).model_dump(),
                resume=True,
                inputs=(file.path.absolute(),),
            )
            run = Run(source=source, values=values, case=build_case(case_file), options=options, variant=name)
            if not why_infeasible(run.case):
                check_size(run.case, processes=0)
                if options.portfolio != "auto":
                    plan_lineup(run.case, options, [1])
        except InputError as error:
            swept = ", ".join(f"{key} = {value_text(value)}" for key, value in values.items())
            raise file.locate(
                f"variants.{variant}" if variant else f"cases.{index}",
                f"{f'with {swept}: ' if swept else ''}{error}",
            ) from None
        yield run


def _check_variants(file: YamlFile, spec: _CampaignFile) -> None:
    """A key that is both swept and set by a variant would lose one of its values without a word."""
    swept = [key.strip() for keys in spec.sweep or () for key in keys.split(",")]
    for name, changes in (spec.variants or {}).items():
        for keys in changes or ():
            for key, other in itertools.product(map(str.strip, keys.split(",")), swept):
                if f"{key}.".startswith(f"{other}."):
                    raise file.locate(f"variants.{name}.{keys}", f"is swept too, as {other}. Remove one.")


def _with_files_beside(value: Any, folders: tuple[Path, Path]) -> Any:
    """A variant's files are looked for in the first folder, the campaign's, unless the case's has them."""
    if isinstance(value, list):
        return [_with_files_beside(each, folders) for each in value]
    if not isinstance(value, dict):
        return value
    changed = {key: _with_files_beside(inner, folders) for key, inner in value.items()}
    for key, name in value.items():
        if key.rpartition(".")[2] in ("file", "windio") and isinstance(name, str):
            paths = (folder / name.replace("\\", "/") for folder in folders)
            here, there = (InputFile.named(path).path for path in paths)
            if here.exists() and not there.exists():
                changed[key] = str(folders[0].absolute() / name)
    return changed


def _assign(data: Any, key: str, value: Any) -> None:
    """Sets a dotted key. The last part may be new; the schema then judges it."""
    head, _, rest = key.partition(".")
    place: int | str = head
    if isinstance(data, list):
        if not head.isdigit() or int(head) >= len(data):
            raise LookupError(f"'{head}' is not a position in the list. Use 0 to {len(data) - 1}.")
        place = int(head)
    elif not isinstance(data, dict):
        raise LookupError(f"the value before '{head}' has no keys. Shorten the key.")
    elif rest and head not in data:
        raise LookupError(f"there is no key '{head}'. {suggest(head, data)}")
    if rest:
        _assign(data[place], rest, value)
    else:
        data[place] = copy.deepcopy(value)
