"""Gives a survey its station tracks: where the source has them, where they seem to be, and where trains enter."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bus_adapters.layouts.abreast import Neighbours, Spot
from bus_adapters.layouts.orientation import headings
from bus_adapters.layouts.pieces import NAME, SIGNAL, STOP, Mark, Piece, Stop
from bus_adapters.layouts.survey import End, Survey, Tip
from simulator_stub.network.infrastructure import DOWN, UP
from simulator_stub.network.reach import distances_m
from tads.files.text import counted
from tads.traffic.lines import pplg_code

HALT_M, BORDER_M = 400, 750
_SHORTEST_M, _LONGEST_M = 100, 1200
_CLEAR_OF_A_SWITCH_M = 20
_ONE_STATION_M = 1000


class TrackSite(NamedTuple):
    """Where a station has a track. Without `span_m` it lies around `at_m`; without `platform_m` that is assumed."""

    station: str
    label: str
    piece: Piece
    at_m: float
    span_m: tuple[float, float] | None
    platform_m: float | None


def as_code(name: str) -> str:
    """A name as a station code that a timetable can use: one word, which no list splits."""
    return pplg_code(as_word(name))


def as_word(name: str) -> str:
    """A name as one word, without what separates the parts of a name or a list."""
    return re.sub(r"[\s,/=()]+", "_", "".join(each if each.isprintable() else " " for each in name)).strip("_") or "_"


def add_stations(survey: Survey, sites: Iterable[TrackSite]) -> None:
    """Make each site a piece of its own. One that lies behind another track of its station is passed over."""
    spans = defaultdict[Piece, list[Mark[Stop]]](list)
    behind, labels = defaultdict[str, set[Piece]](set), defaultdict[str, set[str]](set)
    for site in sites:
        piece, (from_m, to_m) = site.piece, site.span_m or _around(site)
        for other in spans[piece]:
            from_m, to_m = (
                (from_m, min(to_m, other.from_m)) if site.at_m < other.middle_m else (max(from_m, other.to_m), to_m)
            )
        if piece in behind[site.station] or to_m - from_m < (site.platform_m or _SHORTEST_M) / 2:
            continue
        behind[site.station] |= {
            each for each, _ in distances_m([piece], survey.beyond, piece.length_m / 2 + _ONE_STATION_M)
        }
        name = piece.at(NAME, site.at_m)
        label = _take_label(site.label or (name.value if name else "1"), labels[site.station])
        platform_m = to_m - from_m if site.platform_m is None else min(site.platform_m, to_m - from_m)
        spans[piece].append(Mark(from_m, to_m, Stop(site.station, label, platform_m)))
    for piece, marks in spans.items():
        start_m = 0.0
        for part in survey.split(piece, (at_m for mark in marks for at_m in mark[:2])):
            middle_m, start_m = start_m + part.length_m / 2, start_m + part.length_m
            part.stop = next((mark.value for mark in marks if mark.from_m < middle_m < mark.to_m), None)


def _take_label(name: str, taken: set[str]) -> str:
    """The name as one word, with primes until it is new to its station. It is added to `taken`."""
    label = as_word(name)
    while label.casefold() in taken:
        label += "'"
    taken.add(label.casefold())
    return label


def _around(site: TrackSite) -> tuple[float, float]:
    """From signal to signal, if those are near. Else a short piece is taken whole, and of a long one a part."""
    piece, half_m = site.piece, (site.platform_m or 0) / 2
    reach_m = _LONGEST_M if piece.length_m <= _LONGEST_M and not half_m else max(HALT_M / 2, half_m)
    margin_m = min(_CLEAR_OF_A_SWITCH_M, piece.length_m / 10)
    ends_m = []
    for way in (DOWN, UP):
        room_m = piece.length_m - site.at_m if way == UP else site.at_m
        signals_m = (way * (each.from_m - site.at_m) for each in piece[SIGNAL] if each.direction == way)
        near_m = [each for each in signals_m if half_m * 0.8 <= each <= _LONGEST_M * 0.75]
        ends_m.append(site.at_m + way * min(near_m, default=min(reach_m, max(room_m - margin_m, half_m), room_m)))
    return ends_m[0], ends_m[1]


def sites_in(survey: Survey, name: str) -> list[TrackSite]:
    """Those that the source's platforms and points give. If it has none, a station `name` is looked for."""
    neighbours = Neighbours(survey)
    sites = list(_given(survey, neighbours, name))
    if not sites and (sites := list(_guessed(survey, neighbours, name))):
        codes = ", ".join(dict.fromkeys(site.station for site in sites))
        survey.summary.assumed.append(f"the station {codes}, where most tracks lie side by side: the source names none")
    with_platforms = {site.station for site in sites if site.platform_m}
    for site in list(sites):
        for piece, at_m, _ in neighbours.all_of(Spot(site.piece, site.at_m)):
            if piece.length_m >= _SHORTEST_M:
                sites.append(TrackSite(site.station, "", piece, at_m, None, None))
    return [
        site._replace(platform_m=site.platform_m or 0) if site.station in with_platforms else site for site in sites
    ]


def _given(survey: Survey, neighbours: Neighbours, name: str) -> Iterator[TrackSite]:
    """The longest platforms first. One that names no station belongs to a station beside it, or else to a new one."""
    marks = sorted(
        ((piece, mark) for piece in survey.pieces for mark in piece[STOP]), key=lambda each: -each[1].length_m
    )
    known = [(piece, mark) for piece, mark in marks if mark.value.station]
    unnamed = 0
    for piece, mark in marks:
        spots = [Spot(piece, mark.middle_m), *neighbours.all_of(Spot(piece, mark.middle_m))]
        near = [
            each.value
            for spot in spots
            for own, each in known
            if own is spot.piece and abs(each.middle_m - spot.at_m) < _ONE_STATION_M
        ]
        if not (station := mark.value.station or next((each.station for each in near), "")):
            station, unnamed = f"{name}{unnamed + 1 if unnamed else ''}", unnamed + 1
            known.append((piece, mark._replace(value=Stop(station))))
            survey.summary.assumed.append(f"the station {as_code(station)}, for platforms that name none")
        label = next(
            (each.value.label for each in piece[STOP] if each.value.station == station and each.value.label), ""
        )
        yield TrackSite(as_code(station), label, piece, mark.middle_m, None, mark.length_m or None)


def _guessed(survey: Survey, neighbours: Neighbours, name: str) -> Iterator[TrackSite]:
    """Where tracks lie between two signals that face away from them; or else the one place with most tracks."""
    spots = [
        Spot(piece, (low.from_m + high.from_m) / 2)
        for piece in survey.pieces
        if len(piece[SIGNAL]) <= 4
        for low in piece[SIGNAL]
        for high in piece[SIGNAL]
        if (low.direction, high.direction) == (DOWN, UP) and _SHORTEST_M <= high.from_m - low.from_m <= _LONGEST_M
    ]
    is_signalled = bool(spots)
    spots = spots or [Spot(each, each.length_m / 2) for each in survey.pieces if each.length_m >= _SHORTEST_M]

    def room_m(spot: Spot) -> float:
        return sum(min(each.piece.length_m, HALT_M) for each in (spot, *neighbours.all_of(spot)))

    taken: set[Piece] = set()
    count = 0
    for spot in sorted(spots, key=lambda each: (each.piece in neighbours.sidings, -room_m(each))):
        beside = neighbours.all_of(spot)
        if spot.piece not in taken and (
            not count or (is_signalled and beside and spot.piece.length_m < 2 * _LONGEST_M)
        ):
            count += 1
            row = [each.piece for each in (spot, *beside)]
            taken |= {piece for piece, _ in distances_m(row, survey.beyond, 2 * _ONE_STATION_M)}
            yield TrackSite(as_code(f"{name}{count if count > 1 else ''}"), "", spot.piece, spot.at_m, None, None)


def add_borders(survey: Survey) -> None:
    """Add a track beyond each open end, for trains to enter and leave. Those on one side make a station."""
    ends = [end for end in survey.ends if survey.tips[end].is_open]
    ends = ends or [end for end in survey.ends if not survey.links[end] and not survey.tips[end].name]
    heading, inside = headings(survey)[0], {piece.stop.station for piece in survey.pieces if piece.stop}
    labels = defaultdict[str, set[str]](set)
    for end in ends:
        tip, name = survey.tips[end], end.piece.longest(NAME)
        code = as_code(tip.station or ("East" if heading[end.piece] == end.direction else "West"))
        code += "_border" * (code in inside)
        label = _take_label(tip.name or (name.value if name else "1"), labels[code])
        border = Piece(BORDER_M, end.piece.rank, Stop(code, label, BORDER_M))
        survey.pieces[border] = None
        survey.link(end, End(border, -end.direction))
        survey.tips[end], survey.tips[End(border, end.direction)] = Tip(tip.name), Tip(is_open=True)
    if ends:
        codes = " and ".join(labels)
        survey.summary.assumed.append(
            f"{codes}, where trains enter: a track of {BORDER_M} m beyond {counted(len(ends), 'open end')}"
        )
