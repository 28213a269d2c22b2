"""YAML files checked against a schema, with errors that give the line.

Every scalar is read as text and converted by the schema. YAML's own guesses would turn 045 into 37,
1e6 into text and a cable named "no" into false.
"""

import os
import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pydantic
import yaml

from hpcwind.base.errors import BadValueError, InputError, suggest
from hpcwind.io.files.text import read_text

FORMAT_VERSION = 1
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MAX_DEPTH = 50
_FILE_KEYS = (
    "file",
    "sheet",
    "layer",
    "where",
    "columns",
    "units",
    "crs",
    "buffer_m",
    "ignore",
)  # in a polygon's place
_MAX_ALIASED_VALUES = 200_000


class Section(pydantic.BaseModel):
    """A mapping in a schema. An unknown key is an error."""

    model_config = pydantic.ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def one_of(self, key: str, *names: str) -> str:
        """Which of these keys is given. Raises `BadValueError` unless just one is."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise BadValueError(key, f"needs exactly one of {', '.join(names)}, but has {found}.")
        return given[0]

    def require(self, key: str, *names: str) -> dict[str, Any]:
        """The values of these keys. Raises `BadValueError` if one is missing."""
        for name in names:
            if getattr(self, name) is None:
                raise BadValueError(f"{key}.{name}", "is missing. Add it.")
        return {name: getattr(self, name) for name in names}

    def forbid(self, key: str, beside: str, *names: str) -> None:
        """Raises `BadValueError` if one of these keys is given, which cannot stand `beside` another."""
        for name in names:
            if getattr(self, name) is not None:
                raise BadValueError(f"{key}.{name}", f"cannot stand beside {beside}. Remove one of them.")


class VersionedFile(Section):
    """The top of a schema."""

    format_version: int = pydantic.Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)


Schema = TypeVar("Schema", bound=Section)


@dataclass
class YamlFile:
    """A file's values as text, with the line of each dotted key."""

    path: Path
    data: Any = None
    lines: dict[str, int] = field(default_factory=dict)
    is_on_disk: bool = True
    spellings: dict[str, str] = field(default_factory=dict)  # by dotted key: its last word, as it was written

    @classmethod
    def read(cls, path: Path) -> "YamlFile":
        """Reads a file that holds a mapping. Raises `InputError`."""
        file = cls(path)
        try:
            text = _plain_spaces(read_text(path))
            check_expansion(path, text)
            file.data = file._convert(yaml.compose(text, _LOADER), "")
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            place = f", line {mark.line + 1}" if mark else ""
            problem = getattr(error, "problem", None) or getattr(error, "reason", error)
            raise InputError(
                f"{path}{place}: not valid YAML ({problem}). Check the indentation, brackets and quotes."
            ) from None
        except RecursionError:
            raise InputError(f"{path}: its aliases are nested too deeply. Write the values out.") from None
        if not isinstance(file.data, dict):
            raise InputError(
                f"{path}: must hold 'key: value' lines. `hpcwind example paper-small` shows a case."
            )
        return file

    @classmethod
    def of(cls, values: Mapping[str, Any], name: str) -> "YamlFile":
        """Values from Python, as if read from a file in the working folder."""
        try:
            spellings: dict[str, str] = {}
            return cls(Path(name), _plain(values, "", spellings), is_on_disk=False, spellings=spellings)
        except RecursionError:
            raise InputError(f"{name}: a value contains itself. Write it out.") from None

    def parse(self, schema: type[Schema]) -> Schema:
        """Converts the values by a schema.

        Raises `InputError` with the line of the first that does not fit.
        """
        try:
            return schema.model_validate(self.data)
        except pydantic.ValidationError as failure:
            # A misspelt key is also a missing one, and the misspelling is the cause.
            error = min(failure.errors(), key=lambda found: found["type"] != "extra_forbidden")
            raise self.locate(".".join(map(str, error["loc"])), _explain(schema, error)) from None

    def spelling(self, key: str, otherwise: str) -> str:
        """The last word of a dotted key in the user's letter case, for keys that are names."""
        return self.spellings.get(key, otherwise)

    def locate(self, key: str, problem: str) -> InputError:
        """The error for a problem under a dotted key, with the file and the line."""
        known = key
        while known and known not in self.lines:
            known = known.rpartition(".")[0]
        place = f", line {self.lines[known]}" if known else ""
        return InputError(f"{self.path}{place}: {key}: {problem}")

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Turns a `BadValueError` into such an error."""
        try:
            yield
        except BadValueError as error:
            raise self.locate(error.key, error.problem) from None

    def resolve(self, name: str) -> Path:
        """A file named in this one. Backslashes come from Windows."""
        return self.path.parent / os.path.expanduser(name.replace("\\", "/"))

    def _convert(self, node: yaml.Node | None, key: str) -> Any:
        if node is None:
            return None
        self.lines.setdefault(key, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, f"{key}.{index}") for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._convert_mapping(node, key)
        return (
            None
            if node.value in ("", "~", "null") and not getattr(node, "style", None)
            else node.value.strip()
        )

    def _convert_mapping(self, node: yaml.MappingNode, key: str) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for name_node, value_node in node.value:
            if not isinstance(name_node, yaml.ScalarNode):
                raise InputError(
                    f"{self.path}, line {name_node.start_mark.line + 1}: a key must be a word. "
                    "Check the brackets."
                )
            name = name_node.value.strip().lower()
            inner = f"{key}.{name}".lstrip(".")
            self.lines[inner] = name_node.start_mark.line + 1
            self.spellings[inner] = name_node.value.strip()
            if name in own:
                raise self.locate(inner, "is given twice. Remove one.")
            own[name] = self._convert(value_node, inner)
        return {**own.pop("<<"), **own} if isinstance(own.get("<<"), dict) else own


def _plain(value: Any, key: str, spellings: dict[str, str]) -> Any:
    if isinstance(value, Mapping):
        own = {}
        for name, inner in value.items():
            word = str(name).strip()
            inner_key = f"{key}.{word.lower()}".lstrip(".")
            spellings[inner_key] = word
            own[word.lower()] = _plain(inner, inner_key, spellings)
        return own
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "__array__"):  # NumPy's, pandas's and xarray's
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, f"{key}.{index}", spellings) for index, item in enumerate(value)]
    return value


def check_expansion(path: Path, text: str) -> None:
    """Refuses a few lines that stand for billions of values. The parser's events need no recursion."""
    sizes: dict[str, int] = {}
    open_anchors: list[tuple[str | None, int]] = []  # with the values before each open list or mapping
    values = 0
    aliased = 0
    for event in yaml.parse(text, _LOADER):
        problem = None
        if isinstance(event, yaml.AliasEvent):
            size = sizes.get(event.anchor or "", 1)
            values = values + size
            aliased = aliased + size
            if any(anchor == event.anchor for anchor, _ in open_anchors):
                problem = "an alias contains itself. Write the value out."
            elif aliased > _MAX_ALIASED_VALUES:
                problem = f"its aliases stand for more than {_MAX_ALIASED_VALUES:,} values. Use fewer."
        elif isinstance(event, yaml.CollectionStartEvent):
            open_anchors.append((event.anchor, values))
            values += 1
            if len(open_anchors) > _MAX_DEPTH:
                problem = f"is nested more than {_MAX_DEPTH} deep. Check the brackets."
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_anchors.pop()
            sizes[anchor or ""] = values - before
        else:
            values += 1
        if problem:
            raise InputError(f"{path}, line {getattr(event.start_mark, 'line', 0) + 1}: {problem}")


def _plain_spaces(text: str) -> str:
    """Editors and web pages put in tabs and no-break spaces, which YAML does not take as indentation."""
    text = re.sub(r"(?m)^[\t \xa0]+|(?<=[:,-])\xa0", lambda gap: gap[0].replace("\xa0", " "), text)
    level = min(re.findall(r"(?m)^ +(?=[^\s#])", text), key=len, default="    ")
    return re.sub(r"(?m)^[\t ]+", lambda gap: gap[0].replace("\t", level), text)


def _explain(schema: type[Section], error: Any) -> str:
    if error["type"] == "extra_forbidden":
        name = str(error["loc"][-1])
        if name.isdigit():
            return "unknown key. Write decimals with a point, and no thousands separators."
        return f"unknown key. {suggest(name, _keys_at(schema, error['loc'][:-1]))}"
    if error["type"] == "value_error":
        return f"{error['ctx']['error']}."
    if error["type"] == "missing":
        return "is missing. Add it."
    if error["loc"] == ("format_version",):
        return f"this hpcwind reads version {FORMAT_VERSION}. Upgrade hpcwind."
    wanted = "should be a set of 'key: value' pairs" if error["type"] == "model_type" else error["msg"]
    wanted = wanted.removeprefix("Input ").partition(", unable to")[0]
    found = "nothing" if error["input"] is None else f"{error['input']!r:.60}"
    return f"{wanted}; found {found}."


def _keys_at(schema: Any, location: Sequence[str | int]) -> Sequence[str]:
    for name in location:
        if isinstance(name, str):
            schema = schema.model_fields[name].annotation
            while typing.get_args(schema):
                schema = typing.get_args(schema)[0]
    if not hasattr(schema, "model_fields"):
        return _FILE_KEYS
    return [field.alias or name for name, field in schema.model_fields.items()]
