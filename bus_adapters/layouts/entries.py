"""A finished survey as the data of a network file."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

from bus_adapters.layouts.orientation import oriented
from bus_adapters.layouts.pieces import (
    DIAMOND,
    MILEAGE,
    NAME,
    PER_MILLE,
    POWER,
    ROAD,
    SECTION,
    SIGNAL,
    SPEED_KMH,
    USUAL,
    Piece,
    km_at,
)
from bus_adapters.layouts.survey import End, Survey
from simulator_stub.network.infrastructure import DOWN, LEFT, RIGHT, UP
from simulator_stub.network.reach import distances_m
from tads.files.text import by_number

Entry = dict[str, Any]

_WORDS = {UP: "up", DOWN: "down"}
_HANDS = {LEFT: "left", RIGHT: "right"}
_HAS_KM_FROM_M = 100
_ONE_ROAD_KM = 0.03


class _Names:
    """Hands out each name once, in any letter case."""

    def __init__(self) -> None:
        self._counts = Counter[str]()

    def new(self, name: str, before_number: str = ".") -> str:
        self._counts[name.casefold()] += 1
        count = self._counts[name.casefold()]
        return name if count == 1 else self.new(f"{name}{before_number}{count}")


class Entries:
    """`data` is the file's content, and `remarks` has a comment for some tracks, by their names."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._heading, turns = oriented(survey)
        self._pieces = sorted(survey.pieces, key=_place_in_the_file)
        self._names = self._name_tracks()
        self._points = self._name_points()
        self._upwards = {piece: Piece.joined([(piece, self._heading[piece])]) for piece in self._pieces}
        self._kms = {piece: km for piece, upwards in self._upwards.items() if (km := _kms_of(upwards))}
        roads = list(self._level_crossings())
        tracks = [self._track(piece) for piece in self._pieces]
        defaults = {key: Counter(each[key] for each in tracks).most_common(1)[0][0] for key in ("speed_kmh", "power")}
        parts = {
            "crossings": self._crossings(),
            "no_routes": list(self._no_routes()),
            "turns": [self._points[end] for end in turns],
            "open_ends": list(dict.fromkeys(self._points[end] for end in survey.ends if survey.tips[end].is_open)),
            "level_crossings": roads,
        }
        self.data: Entry = {
            "format": 2,
            "defaults": {**defaults, "signals": "none"},
            "tracks": [{key: value for key, value in each.items() if defaults.get(key) != value} for each in tracks],
            **{key: value for key, value in parts.items() if value},
            "macro": [],
        }
        own = ((piece, piece.longest(NAME)) for piece in self._pieces if piece.stop)
        self.remarks = {
            self._names[piece]: name.value
            for piece, name in own
            if name and piece.stop and name.value != piece.stop.label
        }

    def _name_tracks(self) -> dict[Piece, str]:
        """The source's name, with the section's name or a number if the track is in several parts."""
        names, counts, found = _Names(), Counter(map(_source_name, self._pieces)), dict[Piece, str]()
        numbers = Counter[str]()
        for piece in self._pieces:
            name, section = _source_name(piece), piece.at(SECTION, piece.length_m / 2)
            if piece.stop:
                name = f"{piece.stop.station}/{piece.stop.label}"
            elif section:
                name += f"/{section.value}"
            elif counts[name] > 1:
                numbers[name] += 1
                name += f"/{numbers[name]}"
            found[piece] = names.new(name)
        return found

    def _name_points(self) -> dict[End, str]:
        names, nodes, found, numbers = _Names(), self._survey.nodes(), dict[End, str](), Counter[str]()
        for piece in sorted(self._pieces, key=lambda each: each.rank):
            for end in (each for each in (End(piece, DOWN), End(piece, UP)) if each not in found):
                ends = [*nodes[end][0], *nodes[end][1]]
                name = next(filter(None, (self._survey.tips[each].name for each in ends)), None)
                if not name:
                    base = _source_name(piece) or self._names[piece]
                    numbers[base] += 1
                    name = f"{base}:{numbers[base]}"
                found |= dict.fromkeys(ends, names.new(name))
        return found

    def _track(self, piece: Piece) -> Entry:
        upwards, high, tips = self._upwards[piece], End(piece, self._heading[piece]), self._survey.tips
        entry: Entry = {"name": self._names[piece], "from": self._points[high.other], "to": self._points[high]}
        entry["length_m"] = max(round(piece.length_m, 1), 1)
        if piece.stop:
            entry |= {"station": piece.stop.station, "platform_m": round(piece.stop.platform_m, 1) or None}
        if piece in self._kms and (piece.length_m >= _HAS_KM_FROM_M or piece[ROAD]):
            entry["km"] = list(self._kms[piece])
        entry |= _speeds(upwards) | _gradients(upwards)
        power, usual = upwards.longest(POWER), upwards.longest(USUAL)
        signals = {
            _WORDS[each.direction]: each.value for each in sorted(upwards[SIGNAL], key=lambda each: -each.direction)
        }
        entry |= {
            "power": power and power.value,
            "usual": usual and _WORDS[usual.direction],
            "signals": None if piece.stop else "both" if len(signals) == 2 else next(iter(signals), None),
            "signal_names": {word: name for word, name in signals.items() if name} or None,
            "leaves": _HANDS.get(tips[high.other].hand),
            "joins": _HANDS.get(-tips[high].hand),
        }
        return {key: value for key, value in entry.items() if value is not None}

    def _crossings(self) -> list[list[str]]:
        found = defaultdict[int, list[str]](list)
        for piece in self._pieces:
            for mark in piece[DIAMOND]:
                found[mark.value].append(self._names[piece])
        return [pair for pair in found.values() if len(pair) == 2]

    def _no_routes(self) -> Iterator[list[str]]:
        links = self._survey.links
        for end, (ones, others) in self._survey.nodes().items():
            if end in ones:
                yield from (
                    [self._names[end.piece], self._names[each.piece]] for each in others if not links[end].get(each)
                )

    def _level_crossings(self) -> Iterator[Entry]:
        """Tracks side by side share a road if they give it the same name and km."""
        if not any(piece[ROAD] for piece in self._pieces):
            return
        self._kms = self._counted_kms() | self._kms
        roads = []
        for piece in self._pieces:
            for mark in self._upwards[piece][ROAD]:
                low_km, high_km = self._kms[piece]
                roads.append((mark.value, round(low_km + (high_km - low_km) * mark.from_m / piece.length_m, 3), piece))
        names, stations = _Names(), {piece for piece in self._pieces if piece.stop}
        while roads:
            name, km, first = roads[0]
            same = [
                each
                for each in roads
                if each[0] == name
                and abs(each[1] - km) < _ONE_ROAD_KM
                and min(self._kms[each[2]]) <= km <= max(self._kms[each[2]])
            ] or roads[:1]
            roads = [each for each in roads if each not in same]
            near = (piece.stop for piece, _ in distances_m([first], self._survey.beyond, ends=stations) if piece.stop)
            if stop := next(near, None):
                tracks = list(dict.fromkeys(self._names[piece] for *_, piece in same))
                yield {
                    "name": names.new(name or f"km {km:g}", " "),
                    "km": km,
                    "tracks": tracks,
                    "station": stop.station,
                }
            else:
                self._survey.summary.left_out["level crossing[s] that no station's track leads to"] += 1

    def _counted_kms(self) -> dict[Piece, tuple[float, float]]:
        """Along the tracks from the first, for a source without km."""
        starts_m: dict[Piece, float] = {}
        for first in self._pieces:
            for piece in (todo := [] if first in starts_m else [first]):
                start_m = starts_m.setdefault(piece, 0)
                for way in (UP, DOWN):
                    for other, _ in self._survey.beyond(piece, way * self._heading[piece]):
                        if other not in starts_m:
                            starts_m[other] = start_m + (piece.length_m if way == UP else -other.length_m)
                            todo.append(other)
        zero_m = min(starts_m.values())
        return {
            piece: (round((start_m - zero_m) / 1000, 4), round((start_m - zero_m + piece.length_m) / 1000, 4))
            for piece, start_m in starts_m.items()
            if piece[ROAD]
        }


def _place_in_the_file(piece: Piece) -> tuple[object, ...]:
    """Stations first, with their tracks by number."""
    if not piece.stop:
        return 1, piece.rank
    return 0, piece.stop.station, by_number(piece.stop.label)


def _source_name(piece: Piece) -> str:
    return name.value if (name := piece.longest(NAME)) else ""


def _kms_of(piece: Piece) -> tuple[float, float] | None:
    """None if it has none, or if they jump on the way, as between two lines."""
    first, last = piece.at(MILEAGE, 0), piece.at(MILEAGE, piece.length_m)
    if not first or not last:
        return None
    kms = round(km_at(first, 0), 3), round(km_at(last, piece.length_m), 3)
    return kms if 0.8 < abs(kms[1] - kms[0]) * 1000 / piece.length_m < 1.25 else None


def _runs(values: list[tuple[float, float, float]]) -> list[tuple[list[float], float]]:
    """Stretches that follow each other with one value, as one."""
    groups = ((value, list(group)) for value, group in groupby(values, lambda each: each[2]))
    runs = [([round(group[0][0], 1), round(group[-1][1], 1)], value) for value, group in groups]
    return [(span_m, value) for span_m, value in runs if span_m[1] - span_m[0] >= 1] or runs


def _speeds(piece: Piece) -> Entry:
    """A stretch without a limit for its direction has that of the other, or else the nearest."""
    marks = piece[SPEED_KMH]
    spans_m = list(pairwise(sorted({0, piece.length_m, *(at_m for mark in marks for at_m in mark[:2])})))
    profiles = {}
    for way in (UP, DOWN):
        limits = []
        for from_m, to_m in spans_m:
            best = min(
                marks,
                key=lambda each: (max(each.from_m - from_m, to_m - each.to_m, 0), each.direction == -way, each.value),
            )
            limits.append((from_m, to_m, best.value))
        profiles[_WORDS[way]] = _runs(limits)
    usual_kmh = max(profiles["up"], key=lambda each: each[0][1] - each[0][0])[1]
    ways = {"": profiles["up"]} if profiles["up"] == profiles["down"] else profiles
    speeds = [
        {"m": span_m, "speed_kmh": limit_kmh} | ({"direction": word} if word else {})
        for word, runs in ways.items()
        for span_m, limit_kmh in runs
        if limit_kmh != usual_kmh
    ]
    return {"speed_kmh": usual_kmh, "speeds": speeds or None}


def _gradients(piece: Piece) -> Entry:
    marks = [each for each in sorted(piece[PER_MILLE]) if each.value and each.length_m >= 1]
    slopes = [
        {"m": [round(each.from_m, 1), round(each.to_m, 1)], "per_mille": each.value * each.direction} for each in marks
    ]
    if len(marks) == 1 and marks[0].length_m > piece.length_m - 1:
        return {"per_mille": slopes[0]["per_mille"]}
    return {"gradients": slopes or None}
