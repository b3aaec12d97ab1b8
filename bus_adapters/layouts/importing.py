"""From a published layout to the text of a network file, and a summary of what was done on the way."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from bus_adapters.layouts import circuits
from bus_adapters.layouts.area import cut, tracks_by_station
from bus_adapters.layouts.directions import assume_directions
from bus_adapters.layouts.entries import Entries
from bus_adapters.layouts.pieces import SIGNAL, USUAL, Piece
from bus_adapters.layouts.prorail import TrackModel, tables_in
from bus_adapters.layouts.prorail_stations import Stations, pieces_in, yards_of
from bus_adapters.layouts.railml import read_railml
from bus_adapters.layouts.stations import add_borders, add_stations, as_code, sites_in
from bus_adapters.layouts.survey import Survey
from bus_adapters.scenarios.fields import known_name
from bus_adapters.tables import xml_tree
from bus_adapters.tables.unpacking import FileContent
from simulator_stub.network.infrastructure import LEFT, RIGHT
from tads.errors import BadValueError, InputError
from tads.files.text import counted, inert
from tads.files.yaml_text import flow

Side = Literal["left", "right"]

_MOST_LISTED = 12
_PLURAL = re.compile(r"\[(\w+)\]")


class Wishes(NamedTuple):
    """The area that a user wants, and what to assume."""

    stations: Sequence[str] = ()
    geocodes: Sequence[str] = ()
    power: str = "1500V"
    keep: Side = "right"


class Imported(NamedTuple):
    """A network file's text, and the summary, which that text also has at its top."""

    text: str
    summary: list[str]


def import_layout(path: Path, wishes: Wishes) -> Imported:
    """Read a railML 2 file, or ProRail's model: its folder, or any table in that. Raises InputError."""
    is_a_table = path.is_file() and path in tables_in(path.parent).values()
    folder = path.parent if is_a_table else path if path.is_dir() else None
    try:
        survey, codes, whole = _from_prorail(folder, wishes) if folder else _from_railml(path, wishes)
        has_signals = not folder and any(piece[SIGNAL] for piece in survey.pieces)
        if not all(piece[USUAL] for piece in survey.pieces):
            survey.summary.assumed.append(f"that trains keep {wishes.keep}, and can use each track both ways")
        assume_directions(survey, LEFT if wishes.keep == "left" else RIGHT)
        known = tracks_by_station(survey)
        codes = [known_name(code, known, "station") for code in codes]
        if codes or whole:
            cut(survey, list(dict.fromkeys(codes)), whole, yards_of(survey))
    except BadValueError as bad:
        raise InputError.at(path, None, bad.cause, bad.remedy) from None
    if not has_signals:
        circuits.assume_signals(survey)
    circuits.cut_into_circuits(survey)
    circuits.assume_speeds(survey)
    circuits.assume_power(survey, wishes.power)
    entries = Entries(survey)
    summary = list(_summary(survey))
    return Imported("".join(f"{line}\n" for line in _lines(entries, path.resolve().name, summary)), summary)


def _from_railml(path: Path, wishes: Wishes) -> tuple[Survey, list[str], list[Piece]]:
    if wishes.geocodes:
        raise BadValueError("only ProRail's model has geocodes", "Cut a railML file by its stations.")
    with FileContent(path).open() as (stream, _):
        data = stream.read(xml_tree.MOST_BYTES + 1)
    if len(data) > xml_tree.MOST_BYTES:
        raise BadValueError(f"is over {xml_tree.MOST_BYTES // 1_000_000} MB", "Export a smaller area.")
    if not data.strip(b"\0\xef\xbb\xbf\xfe\xff \t\r\n").startswith(b"<"):
        raise BadValueError("is no track layout", "Name a railML 2 file, or the folder of ProRail's track model.")
    survey = read_railml(path, data)
    sites = sites_in(survey, path.name.partition(".")[0])
    add_stations(survey, sites)
    if bare := dict.fromkeys(site.station for site in sites if site.platform_m is None):
        survey.summary.assumed.append(f"a platform along each whole track of {_listed(list(bare))}")
    if any(piece.stop and len(piece[SIGNAL]) < 2 for piece in survey.pieces):
        survey.summary.assumed.append("a signal at each end of a station's track")
    add_borders(survey)
    return survey, list(map(as_code, wishes.stations)), []


def _from_prorail(folder: Path, wishes: Wishes) -> tuple[Survey, list[str], list[Piece]]:
    model = TrackModel(folder)
    stations = Stations(model)
    codes = [stations.named(each) for each in wishes.stations]
    add_stations(model.survey, stations.sites())
    model.survey.summary.assumed += [
        "a station where numbered tracks lie side by side, with a platform along the whole of each",
        "that all is level",
    ]
    return model.survey, codes, pieces_in(model, wishes.geocodes)


def _summary(survey: Survey) -> Iterator[str]:
    summary, stations = survey.summary, tracks_by_station(survey)
    yield f"Read {summary.source}: {_counts(summary.read)}."
    length_km = sum(piece.length_m for piece in survey.pieces) / 1000
    named = _listed([f"{code} ({counted(len(tracks), 'track')})" for code, tracks in sorted(stations.items())])
    yield f"The network has {length_km:,.1f} km of track, and {counted(len(stations), 'station')}: {named or 'none'}."
    if unnamed := [code for code in sorted(stations) if code[:3].isdigit() and code[3:5] == "km"]:
        yield f"{_listed(unnamed)} go by geocode and km. To name one: --stations CODE={unnamed[0]}."
    yield from (f"Assumed: {each}." for each in summary.assumed)
    if +summary.left_out:
        yield f"Left out: {_counts(summary.left_out)}."


def _counts(counts: Counter[str]) -> str:
    return "; ".join(f"{count:,} " + _PLURAL.sub(r"\1" * (count > 1), noun) for noun, count in counts.items() if count)


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def _lines(entries: Entries, source: str, summary: list[str]) -> Iterator[str]:
    for line in (f"Imported from {source}.", *summary):
        yield from textwrap.wrap(inert(line), 120, initial_indent="# ", subsequent_indent="#   ")
    for key, value in entries.data.items():
        if not isinstance(value, list) or not value:
            yield from [""] * (value == []) + [f"{key}: {flow(value)}"]
            continue
        yield from ("", f"{key}:")
        for entry in value:
            remark = entries.remarks.get(entry["name"]) if key == "tracks" else None
            yield f"  - {flow(entry)}" + (f"  # {inert(remark)}" if remark else "")
