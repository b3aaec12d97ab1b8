"""Reading YAML as people type it, into a pydantic model, with the line of everything that is wrong.

Every scalar stays text until the model says what it is. That is why `08` is eight and `On` is Onnen.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from tads.errors import BadValueError, InputError, Problem, quoted, suggest
from tads.files.text import check_readable, decode, open_binary

MAX_BYTES = 5_000_000
MAX_VALUES = 500_000  # after aliases are expanded
MAX_DEPTH = 30

Where = tuple[str | int, ...]
ModelT = TypeVar("ModelT", bound=BaseModel)

_READ_OTHERWISE_BY_LIBYAML = re.compile("[?!\ufeff]")
_FENCE = re.compile(r"^```[a-zA-Z]*(?=\s*$)", re.MULTILINE)
_NOTHING = ("", "~", "null", "Null", "NULL")
_REMEDIES = {
    "int_parsing": "Write a whole number.",
    "int_type": "Write a whole number.",
    "string_type": "Write a single word or phrase.",
    "list_type": "Write a list: [a, b], or one '- ' item a line.",
    "model_type": "Write 'key: value' pairs here.",
    "dict_type": "Write 'key: value' pairs here.",
    "bool_parsing": "Write true or false.",
    "too_short": "List at least one.",
}


class FileModel(BaseModel):
    """The base of every YAML format: an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, str_min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        folded = {key_of(key): value for key, value in data.items()}
        if len(folded) < len(data):
            raise BadValueError("two keys differ in their spelling only", "Keep one of the two.")
        return folded


@lru_cache(maxsize=1 << 12)
def key_of(text: str | int) -> str | int:
    """A key in its standard spelling, so that `Up to`, `up-to` and `UP_TO` are one."""
    return re.sub(r"[\s-]+", "_", text.casefold()) if isinstance(text, str) else text


def format_up_to(newest: int) -> BeforeValidator:
    """Reads the version of a format that has come so far."""

    def read(value: object) -> int:
        version = str(value).removesuffix(".0")
        if version not in map(str, range(1, newest + 1)):
            remedy = f"Write 'format: {newest}', or upgrade tadvisor."
            raise BadValueError(f"version {quoted(value)} is unknown here", remedy)
        return int(version)

    return BeforeValidator(read)


Format1 = Annotated[int, format_up_to(1), Field(ge=1, le=1, description="The version of this format.")]


@dataclass
class YamlFile:
    """A file's data as plain dicts, lists and text, and the line that each value stands on."""

    path: Path
    data: dict[str, Any] = field(default_factory=dict)
    _lines: dict[Where, int] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "YamlFile":
        """Read a file. Raises InputError unless it is valid YAML with `key: value` pairs at the top."""
        return cls.of_text(path, text_of(path))

    @classmethod
    def of_text(cls, path: Path, text: str) -> "YamlFile":
        """As `read`, for text that is at hand. `path` is the name that errors give."""
        file = cls(path)
        root = _compose(path, text)
        if not isinstance(root, yaml.MappingNode):
            cause = "is empty" if root is None else "holds no 'key: value' pairs"
            raise InputError.at(path, 1, f"the file {cause}", "See the docs for an example of this kind of file.")
        data = file._convert(root, (), 0)
        file.data = {str(key_of(key)): value for key, value in data.items()}
        if len(file.data) < len(data):
            raise InputError.at(path, 1, "two keys differ in their spelling only", "Keep one of the two.")
        return file

    @classmethod
    def on_one_line(cls, path: Path, line: int, data: dict[str, Any]) -> "YamlFile":
        """A row of a table, to be parsed and blamed as YAML is."""
        return cls(path, data, {(): line})

    def line_of(self, *where: str | int) -> int:
        """The line of the value at a path of keys and indices, or else of the nearest value around it."""
        where = tuple(map(key_of, where))
        while where and where not in self._lines:
            where = where[:-1]
        return self._lines.get(where, 1)

    def problem(self, where: Where, cause: str, remedy: str) -> Problem:
        """A problem on the line of the value at `where`."""
        return Problem(str(self.path), self.line_of(*where), cause, remedy)

    @contextmanager
    def blame(self, *where: str | int) -> Iterator[None]:
        """Turn a BadValueError inside this block into an InputError on the line of the value at `where`."""
        try:
            yield
        except BadValueError as bad:
            raise InputError(self.problem(where, bad.cause, bad.remedy)) from None

    def parse(self, model: type[ModelT]) -> ModelT:
        """The data as a model. Raises InputError with every problem, in the order of their lines."""
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            found = error.errors()
        # A misspelt key is also a missing one; say it once.
        misspelt = {(e["loc"][:-1], self._explain(model, e).remedy) for e in found if e["type"] == "extra_forbidden"}
        problems = [
            self._explain(model, e)
            for e in found
            if e["type"] != "missing" or (e["loc"][:-1], f"Did you mean '{e['loc'][-1]}'?") not in misspelt
        ]
        raise InputError(*sorted(problems, key=lambda problem: problem.line or 0))

    def _explain(self, model: type[BaseModel], error: Mapping[str, Any]) -> Problem:
        where: Where = error["loc"]
        key = next((part for part in reversed(where) if isinstance(part, str)), "")
        bad = error.get("ctx", {}).get("error")
        if isinstance(bad, BadValueError):
            return self.problem(where, f"{key}: {bad.cause}" if key else bad.cause, bad.remedy)
        if error["type"] == "extra_forbidden":
            return self.problem(where, f"unknown key {quoted(key)}", suggest(key, _keys_at(model, where[:-1])))
        if error["type"] == "missing":
            return self.problem(where, f"'{key}' is missing", f"Add '{key}:' with its value.")
        remedy = _REMEDIES.get(error["type"], error["msg"].replace("Input", "It") + ".")
        return self.problem(where, f"{key}: {quoted(error['input'])} does not fit here", remedy)

    def _convert(self, node: yaml.Node, where: Where, depth: int) -> Any:
        line = node.start_mark.line + 1
        self._lines.setdefault(where, line)
        if depth > MAX_DEPTH or len(self._lines) > MAX_VALUES:
            cause = f"the file nests deeper than {MAX_DEPTH} or expands to more than {MAX_VALUES:,} values"
            raise InputError.at(self.path, line, cause, "Look for an alias (*name) that repeats itself.")
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*where, index), depth + 1) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._convert_mapping(node, where, depth)
        if not node.value.isascii():
            with self.blame(*where):
                check_readable(node.value)
        return node.value

    def _convert_mapping(self, node: yaml.MappingNode, where: Where, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        seen: dict[str, int] = {}
        for key_node, value in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError.at(self.path, line, "a key must be a single word", "Check the brackets and colons.")
            key = key_node.value.strip()
            if not key.isascii():
                self._lines[*where, key_of(key)] = line
                with self.blame(*where, key):
                    check_readable(key)
            if key in seen:
                cause = f"the key {quoted(key)} stands twice (first on line {seen[key]})"
                raise InputError.at(self.path, line, cause, "Keep one of the two.")
            seen[key] = self._lines[*where, key_of(key)] = line
            if key == "<<":
                shared = self._convert(value, (*where, key), depth + 1)
                for part in shared if isinstance(shared, list) else [shared]:
                    if not isinstance(part, dict):
                        raise InputError.at(self.path, line, "'<<' merges no keys here", "Point it at a mapping.")
                    merged = part | merged
            elif value.value not in _NOTHING or value.style:  # a key with no value is a key left out
                own[key] = self._convert(value, (*where, key_of(key)), depth + 1)
        return merged | own


def text_of(path: Path) -> str:
    """A YAML file's text, in whatever encoding it was saved."""
    with open_binary(path) as stream:
        if not stream.seekable() or stream.seek(0, 2) > MAX_BYTES:
            remedy = f"Name a plain YAML file of at most {MAX_BYTES // 1_000_000} MB."
            raise InputError.at(path, None, "is too large, or not a plain file", remedy)
        with decode(stream) as decoded:
            return decoded.read()


class EventComposer(yaml.composer.Composer, yaml.resolver.BaseResolver):
    """Takes its events from a parser. libyaml's own composer would crash the process on a file that nests deeply."""

    def __init__(self, parser: Any) -> None:
        yaml.composer.Composer.__init__(self)
        yaml.resolver.BaseResolver.__init__(self)
        self.check_event, self.peek_event, self.get_event = parser.check_event, parser.peek_event, parser.get_event


def readable_forms(text: str) -> Iterator[tuple[int, str]]:
    """The forms in which a text may be YAML, each with the width of its tabs.

    YAML forbids tabs, no-break spaces and the fences of Markdown, but editors and web pages produce them all.
    """
    text = _FENCE.sub("", text.replace("\xa0", " "))
    return ((width, text.expandtabs(width)) for width in ((2, 4, 8) if "\t" in text else (2,)))


def _compose(path: Path, text: str) -> yaml.Node | None:
    errors = []
    for _, form in readable_forms(text):
        try:
            return _root_of(path, form)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _root_of(path: Path, text: str) -> yaml.Node | None:
    root: yaml.Node | None
    if yaml.__with_libyaml__ and not _READ_OTHERWISE_BY_LIBYAML.search(text):
        with suppress(yaml.YAMLError, RecursionError, UnicodeError):  # PyYAML's own parser says better what is wrong
            return EventComposer(yaml.CBaseLoader(text)).get_single_node()
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        began = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        remedy = "Check the indentation, brackets and quotes on this line and the one before."
        line = mark.line + 1 if mark else None
        raise InputError.at(path, line, f"not valid YAML ({error.problem}{began})", remedy) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError.at(path, line, "holds a character that is not text", "Save it as plain text.") from None
    except RecursionError:
        raise InputError.at(path, None, f"nests deeper than {MAX_DEPTH}", "Check the brackets.") from None
    return root


def _keys_at(model: type[BaseModel], where: Where) -> list[str]:
    fields = {info.alias or name: info for name, info in model.model_fields.items()}
    key = next((part for part in where if isinstance(part, str)), None)
    if key is None:
        return list(fields)
    inner: Any = fields[key].annotation
    rest = where[where.index(key) + 1 :]
    while get_args(inner):  # list[Model], dict[str, Model], or Model | None
        is_mapping = get_origin(inner) is dict
        inner, rest = get_args(inner)[is_mapping], rest[is_mapping:]
    return _keys_at(inner, rest)
