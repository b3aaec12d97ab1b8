"""What a change asks of the user, what it has to work with, and how it reaches into a file's plain data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bus_adapters.scenarios.network.loading import SimulatedNetwork
from simulator_stub.network.infrastructure import Track
from simulator_stub.schematic.geometry import Schematic
from tads.errors import BadValueError, InputError, quoted
from tads.files.fields import number
from tads.files.yaml_file import YamlFile, key_of
from tads.files.yaml_text import flow
from tads.traffic.lines import pplg_code

Data = dict[str, Any]


class Field(NamedTuple):
    """One thing to fill in. `hint` stands in it while it is empty."""

    key: str
    label: str
    value: str = ""
    choices: Sequence[str] = ()
    hint: str = ""


class Answers:
    """What was filled in, read as the change needs it. Each method raises BadValueError."""

    def __init__(self, fields: Sequence[Field], given: Mapping[str, str]) -> None:
        self._fields = {field.key: field for field in fields}
        self._texts = {field.key: given.get(field.key, field.value).strip() for field in fields}
        for key, text in self._texts.items():
            if (choices := self._fields[key].choices) and text not in choices:
                raise self._error(key, f"{quoted(text)} is no choice", f"Take one of: {', '.join(choices)}.")

    def __getitem__(self, key: str) -> str:
        if not self._texts[key]:
            raise self._error(key, "it is empty", "Fill it in.")
        return self._texts[key]

    @property
    def changed(self) -> list[str]:
        """The keys whose text is not what the form had."""
        return [key for key, text in self._texts.items() if text != self._fields[key].value]

    def value(self, key: str) -> Any:
        """None if it is empty; a list or a mapping if it is written as one; else the text."""
        if not (text := self._texts[key]).startswith(("[", "{")):
            return text or None
        try:
            return YamlFile.of_text(Path(), f"value: {text}").data.get("value")
        except InputError as error:
            raise self._error(key, error.problems[0].cause, "Check its brackets.") from None

    def number(self, key: str, low: float, high: float) -> float:
        """From `low` to `high`."""
        text = self[key]
        try:
            return number("in range", low, high)(text)
        except BadValueError as bad:
            raise self._error(key, bad.cause, bad.remedy) from None

    def code(self, key: str, taken: Sequence[str] = ()) -> str:
        """A station's code, which is none of those."""
        if len((code := pplg_code(self[key])).split()) > 1 or any(each in code for each in ",/:"):
            raise self._error(key, f"{quoted(code)} is no station code", "Write one word.")
        if code in taken:
            raise self._error(key, f"there is a station {code} already", "Choose another code.")
        return code

    def _error(self, key: str, cause: str, remedy: str) -> BadValueError:
        return BadValueError(f"{self._fields[key].label}: {cause}", remedy)


class Form(NamedTuple):
    """A change. `make` does it to the data, and may return the items to select afterwards."""

    name: str
    title: str
    fields: Sequence[Field]
    make: Callable[[Data, Answers], Sequence[str] | None]
    button: str = "Add"


@dataclass(frozen=True)
class Selection:
    """Items of the drawing, such as `track A/1` or `station A`, with the network that they are of."""

    network: SimulatedNetwork
    schematic: Schematic
    data: Data
    items: Sequence[str]

    def named(self, kind: str) -> list[str]:
        """The names of the items of a kind."""
        return [name for own, _, name in (item.partition(" ") for item in self.items) if own == kind]

    @property
    def codes(self) -> list[str]:
        """Of all stations in the network."""
        return list(self.network.infrastructure.stations)

    @property
    def tracks(self) -> list[Track]:
        """Those that are selected."""
        known = self.network.infrastructure.tracks
        return [known[name] for name in self.named("track") if name in known]

    @property
    def stations(self) -> list[str]:
        """Those that are selected, or have a track that is."""
        codes = [*self.named("station"), *(track.pplg for track in self.tracks)]
        return [code for code in dict.fromkeys(codes) if code and code in self.network.infrastructure.stations]

    def place_of(self, track: Track, key: str) -> int | None:
        """The index of a track's entry, if that is under `lines` or under `tracks` as asked."""
        own, index = self.network.entries[track.name][:2]
        return index if own == key and isinstance(index, int) else None

    def new_code(self, passed_over: int = 0) -> str:
        """A letter that no station has."""
        letters = (f"{letter}{more or ''}" for more in range(99) for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
        return [code for code in letters if code not in self.network.infrastructure.stations][passed_over]


def spelt(mapping: Data, key: str) -> str:
    """A key as a mapping has it: in any letter case, and with spaces or hyphens."""
    return next((own for own in mapping if key_of(own) == key_of(key)), key)


def get(mapping: Data, key: str, default: Any = None) -> Any:
    """The value of a key in any spelling."""
    return mapping.get(spelt(mapping, key), default)


def put(mapping: Data, key: str, value: Any) -> None:
    """Set a key in the spelling that it has; with None, take it out."""
    if value is None:
        mapping.pop(spelt(mapping, key), None)
    else:
        mapping[spelt(mapping, key)] = value


def append(mapping: Data, key: str, *values: Any) -> None:
    """Add to the list at a key."""
    put(mapping, key, [*get(mapping, key, []), *values])


def drop(mapping: Data, key: str, indices: Sequence[int]) -> None:
    """Take items out of the list at a key, and the key with the last of them."""
    put(mapping, key, [each for index, each in enumerate(get(mapping, key, [])) if index not in indices] or None)


def as_text(value: Any) -> str:
    """A value as a form shows it."""
    return "" if value is None else value if isinstance(value, str) else flow(value)
