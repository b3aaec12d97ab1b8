"""From the lines of a printed TAD to the data of a TAD file. No line is passed over without a word."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tads.dates import DateOrder
from tads.errors import BadValueError, InputError, Problem, quoted
from tads.fields import read_day
from tads.printed.rows import Row, read_rule, read_trains
from tads.tad_file import tad_in
from tads.text import check_readable, from_cell
from tads.yaml_file import YamlFile

_PARITIES = {"even": "even", "oneven": "odd", "odd": "odd", "beide": "both", "both": "both"}
_MOST_CHARACTERS = 500


@dataclass(frozen=True)
class Supplement:
    """What the printed table leaves out. `parities` are for its tables, in their order."""

    area: str | None = None
    station: str | None = None
    parities: Sequence[str] = ()
    wrt_min: int | None = None
    date_order: DateOrder | None = None


@dataclass
class Import:
    """`unread` rows and `passed_over` titles are each a line number and its text."""

    data: dict[str, Any] = field(default_factory=dict)
    unread: list[tuple[int, str]] = field(default_factory=list)
    passed_over: list[tuple[int, str]] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def read_printed(path: Path, rows: Iterable[tuple[int, Sequence[str]]], supplement: Supplement) -> Import:
    """`rows` are line numbers with their cells."""
    reader = _Reader(path, supplement)
    for line, cells in rows:
        text = unicodedata.normalize("NFKC", " ".join(from_cell(cell.strip()) for cell in cells))
        if text := " ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).replace("|", " ").split()):
            reader.take(line, text)
    return reader.finish()


class _Reader:
    def __init__(self, path: Path, supplement: Supplement) -> None:
        self._path, self._supplement, self._result = path, supplement, Import()
        self._line = 0
        self._top: dict[str, Any] = {}
        self._trains: list[tuple[int, str, Row]] = []
        self._tables: list[tuple[int, Row]] = []
        self._section: str | None = None  # first, last or rules
        self._station: str | None = None  # of the first and last trains
        self._most_min: dict[str | None, int] = {}
        self._headings: list[tuple[str, Callable[[re.Match[str]], object]]] = [
            (r"(?:treindienstleider|trdl|dispatcher|controller|area|gebied) ?: ?(.+)", self._setting("area", str)),
            (r"(?:ingangsdatum|geldig vanaf) ?:? ?(.+)", self._setting("valid_from", self._dutch_day)),
            (r"(?:einddatum|geldig t/m) ?:? ?(.+)", self._setting("valid_until", self._dutch_day)),
            (r"(?:valid from|effective(?: date| from)?) ?:? ?(.+)", self._setting("valid_from", self._day)),
            (r"valid until ?:? ?(.+)", self._setting("valid_until", self._day)),
            (r"wrt ?[:=] ?(\d+)(?: min\w*)?", self._setting("wrt", int)),
            (r"(?:afronding|rounding) ?: ?(omlaag|down)", self._setting("rounding", lambda _: "down")),
            (
                r"(?:goederen|freight|goods).*?(?:t/m|up to(?: and including)?) (\d+) min.*(?:pad|path)\.?",
                self._setting("freight_keeps_path", int),
            ),
            (
                r"(?:de |the )?(eerste|laatste|first|last) t.*(?:maximaal|at most|up to) (\d+) min\w*\.?",
                self._note_most,
            ),
            (r"(?:eerste en laatste treinen|first and last trains) (?:te|in|at) (\S+)", self._note_station),
            (r"(eerste|laatste|first|last) (?:trein|train)\D*", self._begin_trains),
            (r"(?:trein|train|serie|series|treinserie) (?:naar|to|destination|bestemming)\b\D*", lambda _: None),
            (
                r"(\S+) (?:richting|towards|direction)(?: ([^(]+?))?(?: \((even|oneven|odd|beide|both)\))?",
                self._begin_table,
            ),
            (r"[-: ]+|```\w*", lambda _: None),
        ]

    def take(self, line: int, text: str) -> None:
        self._line = line
        try:
            if len(text) > _MOST_CHARACTERS:
                raise BadValueError("the line is too long for a row", "Give each row a line of its own.")
            check_readable(text)
            for pattern, act in self._headings:
                if found := re.fullmatch(pattern, text, re.IGNORECASE):
                    act(found)
                    return
            self._take_row(line, text)
        except BadValueError as bad:
            self._result.unread.append((line, text[:_MOST_CHARACTERS]))
            self._result.problems.append(
                Problem(str(self._path), line, f"{quoted(text)} is not imported: {bad.cause}", bad.remedy)
            )

    def finish(self) -> Import:
        supplement, tables = self._supplement, [table for _, table in self._tables]
        if not self._trains and not any(table["rules"] for table in tables):
            nothing = Problem(
                str(self._path),
                None,
                "holds no rule that can be read",
                "`tadvisor print-tad zuidtak` shows the layout.",
            )
            raise InputError(*self._result.problems, nothing)
        area = supplement.area or self._top.get("area")
        if not area:
            raise InputError.at(
                self._path, None, "names no area", "Add --area NAME, or a line 'Treindienstleider: NAME'."
            )
        if supplement.parities and len(supplement.parities) != len(tables):
            cause = f"has {len(tables)} tables, and --parity names {len(supplement.parities)}"
            raise InputError.at(self._path, None, cause, "Give one for each table, in their order.")
        for table, parity in zip(tables, supplement.parities, strict=False):
            table["parity"] = parity
        for line, table in self._tables:
            if not table.get("parity"):
                self._warn(
                    line,
                    "the table has no parity, so its rules hold for both directions",
                    "Add --parity, like even,odd.",
                )
        wrt = {} if supplement.wrt_min is None else {"wrt": supplement.wrt_min}
        self._result.data = {
            "format": 1,
            **self._top,
            "area": area,
            **wrt,
            "trains": self._placed_trains(),
            "tables": tables,
        }
        return self._result

    def _take_row(self, line: int, text: str) -> None:
        is_a_row = re.match(r'\(?\d|route "', text, re.IGNORECASE) or re.search(
            r"\d.*\b(min|wacht|wait|wrt)|\b(wacht|wait)\w* .*\d", text, re.IGNORECASE
        )
        if not is_a_row:
            self._result.passed_over.append((line, text))
            self._warn(line, f"{quoted(text)} is taken for a title", "It is kept as a comment.")
            if self._section == "rules" and self._tables[-1][1]["rules"]:
                self._section = None  # it may be the title of another table
        elif self._section == "rules":
            table, row = self._tables[-1][1], read_rule(text)
            self._check({"tables": [{"station": table["station"], "rules": [row]}]})
            table["rules"].append(row)
        elif self._section:
            row = read_trains(text)
            self._check({"trains": [{"station": "any", **_stated(row)}]})
            self._trains.append((line, self._section, {"station": self._station, **row}))
        else:
            raise BadValueError(
                "it stands under no table's title", "Put one like 'Wp richting Asd/Shl' or 'Eerste trein' above it."
            )

    def _check(self, part: Row) -> None:
        wrt = self._top.get("wrt", 2) if self._supplement.wrt_min is None else self._supplement.wrt_min
        try:
            tad_in(YamlFile(self._path, {"area": "any", "wrt": wrt, **_as_text(part)}))
        except InputError as error:
            raise BadValueError(error.problems[0].cause, error.problems[0].remedy) from None

    def _placed_trains(self) -> list[Row]:
        stations = {table["station"] for _, table in self._tables}
        for line, _, row in self._trains:
            if not row["station"] and not self._supplement.station:
                if len(stations) != 1:
                    raise InputError.at(
                        self._path, line, "the first and last trains have no station", "Add --station CODE."
                    )
                self._warn(
                    line, f"the first and last trains are taken to be at {min(stations)}", "Add --station if not."
                )
                break
        for _, section, row in self._trains:
            row["station"] = row["station"] or self._supplement.station or min(stations)
            row.setdefault("up_to", self._most_min.get(section))
        return [_stated(row) for _, _, row in self._trains]

    def _warn(self, line: int, cause: str, remedy: str) -> None:
        self._result.problems.append(Problem(str(self._path), line, cause, remedy, "warning"))

    def _setting(self, key: str, read: Callable[[str], object]) -> Callable[[re.Match[str]], None]:
        def take(found: re.Match[str]) -> None:
            if self._top.setdefault(key, value := read(found[1])) != value:
                raise BadValueError(f"an earlier line gives another {key}", "Import each TAD by itself.")

        return take

    def _day(self, text: str, usual_order: DateOrder | None = None) -> str:
        try:
            return read_day(text, self._supplement.date_order or usual_order).isoformat()
        except BadValueError as bad:
            raise BadValueError(bad.cause, f"{bad.remedy} Or add --date-order.") from None

    def _dutch_day(self, text: str) -> str:
        return self._day(text, "dmy")

    def _note_most(self, found: re.Match[str]) -> None:
        self._most_min[_which(found[1])] = int(found[2])

    def _note_station(self, found: re.Match[str]) -> None:
        self._station, self._section = found[1], "any"

    def _begin_trains(self, found: re.Match[str]) -> None:
        self._section = _which(found[1])

    def _begin_table(self, found: re.Match[str]) -> None:
        table: Row = {
            "station": found[1],
            "towards": found[2],
            "parity": found[3] and _PARITIES[found[3].casefold()],
            "rules": [],
        }
        self._tables.append((self._line, table))
        self._section = "rules"


def _which(word: str) -> str:
    return "first" if word.casefold() in ("eerste", "first") else "last"


def _stated(row: Row) -> Row:
    return {key: value for key, value in row.items() if value is not None}


def _as_text(data: Any) -> Any:
    """As a YAML file hands it over."""
    if isinstance(data, dict):
        return {key: _as_text(value) for key, value in data.items()}
    return list(map(_as_text, data)) if isinstance(data, list) else str(data)
