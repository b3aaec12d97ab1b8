"""What a railML file has beside its topology: stations, and all that lies along a track."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar
from xml.etree.ElementTree import Element

from bus_adapters.layouts.pieces import DETECTOR, PER_MILLE, POWER, ROAD, SIGNAL, SPEED_KMH, STOP, Mark, Piece, Stop
from bus_adapters.layouts.survey import Summary
from bus_adapters.tables import xml_tree
from simulator_stub.network.infrastructure import DOWN, UP
from tads.errors import BadValueError, InputError, quoted

ValueT = TypeVar("ValueT")

DIRECTIONS = {"up": UP, "down": DOWN}
_END_OF_A_LIMIT_KMH = 999  # how it is written before version 2.3
_BEYOND_ITS_TRACK_M = 5
_BOARDS = ("speed", "milepost", "catenary", "braking", "line", "trainRadio", "levelCrossing")


class Document:
    """A parsed file, which knows the line of each element."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.lines = path, dict[Element, int]()
        try:
            self.root = xml_tree.parse(data, self.lines)
        except BadValueError as bad:
            raise InputError.at(path, max(self.lines.values(), default=None), bad.cause, bad.remedy) from None
        self.version = self.root.get("version", "")
        if self.root.tag.casefold() not in ("railml", "infrastructure"):
            raise self.error(self.root, f"it is XML with a <{self.root.tag}>, and no railML", "Name a railML 2 file.")
        if self.version.startswith("3") or self.root.find(".//netElements") is not None:
            raise self.error(self.root, "it is railML 3, which is not read", "Export it as railML 2.")
        self.stations = {ocp.get("id", ""): _code_of(ocp) for ocp in self.root.iter("ocp")}
        self.astray: list[Element] = []  # those whose position is beyond the end of their track
        self.signal_names = names_of(self.root.iter("signal"))
        self.groups = {group.get("id", ""): group for group in self.root.iter("infraAttributes")}

    def error(self, element: Element, cause: str, remedy: str) -> InputError:
        """The error on an element's line."""
        return InputError.at(self.path, self.lines.get(element), cause, remedy)

    def number(self, element: Element, key: str, default: float | None = None, most: float = 1e8) -> float:
        """An attribute as a number of at most that size."""
        text = element.get(key, "").strip()
        try:
            value = float(text.replace(",", ".")) if text or default is None else default
        except ValueError:
            value = math.nan
        if not abs(value) <= most:
            cause = f"the {key} of this {element.tag} is {quoted(text) if text else 'missing'}"
            raise self.error(element, cause, f"Write a number up to {most:g}.")
        return value


def names_of(elements: Iterable[Element]) -> dict[Element, str]:
    """Each one's name if no other has it, else its code, else its id. `[t1]` beside the code `t1` is that code."""
    options = {}
    for number, each in enumerate(elements, 1):
        name, code, own = (" ".join(each.get(key, "").split()) for key in ("name", "code", "id"))
        options[each] = dict.fromkeys(
            filter(None, (code if name == f"[{code}]" else name, code, own, f"{each.tag} {number}"))
        )
    counts = Counter(name for names in options.values() for name in names)
    return {each: min(names, key=lambda name: counts[name] > 1) for each, names in options.items()}


def _code_of(ocp: Element) -> str:
    entries = [each.get("entry") for each in ocp.findall("designator")]
    names = (ocp.get("abbrevation"), ocp.get("code"), *(e for e in entries if e and not e.isdigit()), ocp.get("name"))
    return next(filter(None, names), ocp.get("id", ""))


class TrackElements:
    """Puts the elements of one track on its piece."""

    def __init__(self, document: Document, track: Element, piece: Piece, start_m: float, summary: Summary) -> None:
        self._document, self._track, self._piece, self._start_m, self._summary = (
            document,
            track,
            piece,
            start_m,
            summary,
        )
        self._unread = defaultdict[str, list[Element]](list)
        for path in ("trackElements/*/*", "ocsElements/*/*", "trackTopology/crossSections/*"):
            for element in track.findall(path):
                self._unread[element.tag].append(element)
        refs = (each.get("ref", "") for each in track.iter("infraAttrGroupRef"))
        self._groups = [document.groups[ref] for ref in refs if ref in document.groups]

    def position_m(self, element: Element) -> float:
        """From the track's beginning."""
        at_m, length_m = self._document.number(element, "pos") - self._start_m, self._piece.length_m
        if not self._is_on_the_track(element):
            remedy = f"Give a pos from {self._start_m:g} to {self._start_m + length_m:g}."
            raise self._document.error(element, f"this {element.tag} lies outside its track", remedy)
        return min(max(at_m, 0), length_m)

    def read(self) -> None:
        """Read all, and count what is not used."""
        piece, number = self._piece, self._document.number
        self._read_signals()
        self._read_speeds()
        self._read_stops()
        for _, at_m in self._take("detector[s]", "trainDetector", "trackCircuitBorder"):
            piece[DETECTOR].append(Mark(at_m, at_m, None))
        for each, at_m in self._take("level crossing[s]", "levelCrossing"):
            piece[ROAD].append(Mark(at_m, at_m, each.get("name") or each.get("code") or ""))
        changes = self._take("gradient[s]", "gradientChange")
        ups = [each for each in changes if each[0].get("dir") != "down"]
        direction = UP if ups else DOWN
        slopes = [(at_m, number(each, "slope", most=250)) for each, at_m in ups or changes]
        piece[PER_MILLE].extend(self._spans(slopes, direction))
        supplies = [(each, 0.0) for group in self._groups for each in group.findall("electrification")]
        supplies += self._take("change[s] of power supply", "electrificationChange")
        powers = [(at_m, self._power(each)) for each, at_m in supplies]
        piece[POWER].extend(each._replace(direction=0) for each in self._spans(powers, UP))
        self._summary.left_out.update({f"<{tag}> element[s]": len(each) for tag, each in self._unread.items()})

    def _is_on_the_track(self, element: Element) -> bool:
        at_m = self._document.number(element, "pos") - self._start_m
        return -_BEYOND_ITS_TRACK_M <= at_m <= self._piece.length_m + _BEYOND_ITS_TRACK_M

    def _on_the_track(self, tag: str) -> Iterator[Element]:
        for each in self._unread.pop(tag, ()):
            if self._is_on_the_track(each):
                yield each
            else:
                self._document.astray.append(each)

    def _take(self, noun: str, *tags: str) -> list[tuple[Element, float]]:
        found = [(each, self.position_m(each)) for tag in tags for each in self._on_the_track(tag)]
        self._summary.read[noun] += len(found)
        return found

    def _spans(self, changes: Sequence[tuple[float, ValueT | None]], direction: int) -> Iterator[Mark[ValueT]]:
        """Each value holds from its position to the next, in that direction. None ends one."""
        in_order = sorted(changes, key=lambda each: each[0] * direction)
        ends_m = [*(at_m for at_m, _ in in_order[1:]), self._piece.length_m * (direction == UP)]
        for (at_m, value), end_m in zip(in_order, ends_m, strict=False):
            if value is not None and at_m != end_m:
                yield Mark(min(at_m, end_m), max(at_m, end_m), value, direction)

    def _read_signals(self) -> None:
        for signal in self._on_the_track("signal"):
            kind = signal.get("type") or ("board" if any(each.tag in _BOARDS for each in signal) else "main")
            directions = [way for word, way in DIRECTIONS.items() if signal.get("dir") in (word, "both")]
            if kind not in ("main", "combined") or not directions:
                self._summary.left_out["signal[s] other than main signals with a direction"] += 1
                continue
            self._summary.read["signal[s]"] += 1
            at_m, name = self.position_m(signal), self._document.signal_names[signal]
            self._piece[SIGNAL].extend(Mark(at_m, at_m, name, direction) for direction in directions)

    def _read_speeds(self) -> None:
        """Where speed profiles differ, the lowest limit holds."""
        profiles = defaultdict[tuple[int, str], list[tuple[float, float | None]]](list)
        for each, at_m in self._take("speed change[s]", "speedChange"):
            profile = each.get("profileRef") or each.get("trainCategory") or ""
            profiles[DIRECTIONS.get(each.get("dir", ""), 0), profile].append((at_m, self._limit_kmh(each)))
        for (direction, _), changes in profiles.items():
            spans = self._spans(_resumed(changes, direction or UP), direction or UP)
            self._piece[SPEED_KMH].extend(each._replace(direction=direction) for each in spans)
        for each in () if profiles else (speed for group in self._groups for speed in group.iter("speed")):
            self._piece[SPEED_KMH].extend(self._spans([(0, self._limit_kmh(each))], UP))

    def _limit_kmh(self, element: Element) -> float | None:
        limit_kmh = 0 if element.get("vMax") == "end" else self._document.number(element, "vMax")
        return min(limit_kmh, 600) if 1 <= limit_kmh < _END_OF_A_LIMIT_KMH else None

    def _power(self, element: Element) -> str | None:
        volts = self._document.number(element, "voltage", 0)
        if element.get("type") == "none" or element.get("voltage", "").strip() == "0":
            return "none"
        return None if not volts else f"{volts / 1000:g}kV" if volts >= 10_000 else f"{volts:g}V"

    def _read_stops(self) -> None:
        stations, piece = self._document.stations, self._piece
        for each, at_m in self._take("platform[s]", "platformEdge"):
            length_m = self._document.number(each, "length", 0)
            is_backwards = each.get("dir") == "down" and at_m + length_m > piece.length_m + _BEYOND_ITS_TRACK_M
            from_m, to_m = (
                (max(at_m - length_m, 0), at_m) if is_backwards else (at_m, min(at_m + length_m, piece.length_m))
            )
            piece[STOP].append(Mark(from_m, to_m, Stop(stations.get(each.get("ocpRef", ""), ""))))
        for each, at_m in self._take("station point[s]", "crossSection", "stopPost"):
            if station := stations.get(each.get("ocpRef", "")):
                piece[STOP].append(Mark(at_m, at_m, Stop(station, each.get("ocpTrackID", ""))))


def _resumed(changes: Sequence[tuple[float, float | None]], direction: int) -> list[tuple[float, float | None]]:
    """Where a limit ends, the one before it holds again."""
    found: list[tuple[float, float | None]] = []
    for at_m, limit_kmh in sorted(changes, key=lambda each: each[0] * direction):
        found.append((at_m, limit_kmh or (found[-2][1] if len(found) > 1 else None)))
    return found
