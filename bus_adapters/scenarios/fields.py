"""Field types that the simulator's formats share."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, TypeVar

from pydantic import BeforeValidator, WithJsonSchema

from simulator_stub.units import ModelError
from tads.errors import BadValueError, quoted, suggest
from tads.files.fields import duration, number
from tads.files.text import check_readable
from tads.traffic.local_time import HOUR_S, MINUTE_S

ValueT = TypeVar("ValueT")

_MOST_SUGGESTED = 25

read_km = number("a position in km", -1e5, 1e5)
read_seconds = duration("a duration in seconds", 1, 86_400)
read_speed_kmh = number("a speed in km/h", 1, 600)


def read_clock_s(value: object) -> float:
    """A written time of day as seconds since midnight. The service day goes on with 24:00, 25:00 and so on."""
    found = re.fullmatch(r"([0-4]?[0-9])[:.]([0-5][0-9])(?::([0-5][0-9]))?", str(value).strip())
    if not found:
        raise BadValueError(f"{quoted(value)} is not a time of day", "Write it like 08:27, 08:27:30 or 24:10.")
    return int(found[1]) * HOUR_S + int(found[2]) * MINUTE_S + int(found[3] or 0)


def _power(value: object) -> str:
    return re.sub(r"\s+", "", str(value)).upper().replace("KV", "kV")


# An editor's YAML reader takes 8:27 for a number.
Clock = Annotated[float, BeforeValidator(read_clock_s), WithJsonSchema({"type": ["string", "integer"]})]
Km = Annotated[float, BeforeValidator(read_km)]
Length = Annotated[float, BeforeValidator(number("a length in metres", 1, 1e6))]
Metres = Annotated[float, BeforeValidator(number("a length in metres", 0, 1e6))]
Speed = Annotated[float, BeforeValidator(read_speed_kmh)]
Gradient = Annotated[float, BeforeValidator(number("a gradient in per mille", -250, 250))]
Seconds = Annotated[float, BeforeValidator(read_seconds)]
Minutes = Annotated[float, BeforeValidator(duration("a duration in minutes", MINUTE_S, 1440))]
Positive = Annotated[float, BeforeValidator(number("above zero", 1e-3, 1e7))]
Real = Annotated[float, BeforeValidator(number("a number", -1e9, 1e9))]
Power = Annotated[str, BeforeValidator(_power)]
Name = Annotated[str, WithJsonSchema({"type": ["string", "integer"]})]


def look_up(name: str, known: Mapping[str, ValueT], what: str) -> ValueT:
    """The value for a name in any letter case. Raises BadValueError, with a suggestion, if there is none."""
    found = known.get(name) or next((value for key, value in known.items() if _folded(key) == _folded(name)), None)
    if found is None:
        check_readable(name)
        raise BadValueError(f"there is no {what} {quoted(name)}", _suggestion(name, known))
    return found


def known_name(name: str, known: Iterable[str], what: str) -> str:
    """As `look_up`, but gives the name as it is known."""
    return look_up(name, {each: each for each in known}, what)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _suggestion(name: str, known: Iterable[str]) -> str:
    names = list(known)
    remedy = suggest(name, names)
    return remedy if remedy.startswith("Did") else suggest(name, names[:_MOST_SUGGESTED]) if names else "Declare it."


@contextmanager
def as_bad_value(about: str = "") -> Iterator[None]:
    """Turn the simulator's ModelError into a BadValueError, to which a reader can add the file and line."""
    try:
        yield
    except ModelError as error:
        raise BadValueError(about + error.cause, error.remedy) from None
