"""XML from outside, parsed under limits, and the values in it. Elements go by their local names."""

from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from tads.errors import BadValueError, quoted
from tads.files.dates import YEARS

MOST_BYTES = 100_000_000
MOST_ELEMENTS = 2_000_000
MOST_DEPTH = 50
AS_PUBLISHED = "Use it as it was published."


def parse(data: bytes, lines: dict[Element, int] | None = None) -> Element:
    """The root element. Raises BadValueError for what is no XML, has a DTD, or is too deep or too long.

    `lines` gets the line of each element.
    """
    xml = data.removeprefix(b"\xef\xbb\xbf").lstrip()
    skipped = data.count(b"\n", 0, len(data) - len(xml))
    builder, parser = TreeBuilder(), expat.ParserCreate()
    depth = elements = 0

    def start(name: str, attributes: Mapping[str, str]) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > MOST_DEPTH or elements > MOST_ELEMENTS:
            cause = (
                f"is over {MOST_DEPTH} levels deep" if depth > MOST_DEPTH else f"has over {MOST_ELEMENTS:,} elements"
            )
            raise BadValueError(f"its XML {cause}", AS_PUBLISHED)
        element = builder.start(name.rpartition(":")[2], {k.rpartition(":")[2]: each for k, each in attributes.items()})
        if lines is not None:
            lines[element] = parser.CurrentLineNumber + skipped

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(name)

    def refuse_dtd(*_: object) -> NoReturn:  # only a DTD can declare an entity
        raise BadValueError("its XML has a DTD, which is not read", "Remove the <!DOCTYPE>.")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.StartDoctypeDeclHandler, parser.buffer_text = refuse_dtd, True
    try:
        parser.Parse(xml, True)
    except BadValueError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:  # the last two for its encoding
        raise BadValueError(f"it is no XML, or is cut off ({error})", "Get it again.") from None
    return builder.close()


def text_at(element: Element, *paths: str) -> str:
    """The text at the first of these paths that has any; else an empty one."""
    return next((text for path in paths if (text := element.findtext(path, "").strip())), "")


def required(element: Element, path: str) -> str:
    """The text at a path. Raises BadValueError if there is none."""
    if text := text_at(element, path):
        return text
    raise BadValueError(f"its {element.tag} has no {path}", AS_PUBLISHED)


def read_time_s(text: str, zone: tzinfo) -> float:
    """An XML date and time, which is in `zone` unless it has an offset. Raises BadValueError."""
    try:
        time = datetime.fromisoformat(text) if "T" in text else None
    except ValueError:
        time = None
    if time is None or time.year not in YEARS:
        raise BadValueError(f"{quoted(text)} is not a time", "Write it like 2018-06-05T08:18:08+02:00.")
    return (time if time.tzinfo else time.replace(tzinfo=zone)).timestamp()
