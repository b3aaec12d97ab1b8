"""Expands the network format's stations and lines into tracks, switches, crossings and signals."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

from bus_adapters.scenarios.network.network_file import LineEntry, NetworkFile, StationEntry
from simulator_stub.network.infrastructure import BOTH, DOWN, LEFT, RIGHT, UP, Track
from simulator_stub.physics.dynamics import PathSection
from simulator_stub.units import KMH
from tads.errors import BadValueError

THROAT_M = 100
DIRECTIONS = {"up": (UP,), "down": (DOWN,), "both": BOTH, "none": ()}
NO_POWER = "NONE"
_SHORTEST_LINE_M = 50
_CROSSOVER_M, _CROSSOVER_KMH = 100, 80


class _End(NamedTuple):
    """Where one track of a line meets a station's throat."""

    node: str
    directions: tuple[int, ...]
    spare_directions: tuple[int, ...]
    line: LineEntry
    km: float
    km_per_m: float  # in the up direction


class Layout:
    """The tracks of a network, as they are added."""

    def __init__(self, spec: NetworkFile) -> None:
        self.tracks: dict[str, Track] = {}
        self.crossings: list[tuple[str, str]] = []
        self.station_codes = list(dict.fromkeys(code for line in spec.lines for code in line.stations))
        self._stations = defaultdict(StationEntry, spec.stations)
        self._ends: defaultdict[tuple[str, int], list[_End]] = defaultdict(list)  # by station, and side (UP is high)

    def add(self, track: Track) -> None:
        """Add one track, whose name must be new."""
        if track.name in self.tracks:
            raise BadValueError(f"there are two tracks named {track.name}", "Rename or remove one.")
        self.tracks[track.name] = track

    def add_line(self, line: LineEntry) -> None:
        """Add the open line between its stations."""
        kms, placed_km = list(line.stations.values()), []
        km_per_m = 0.001 if kms[-1] > kms[0] else -0.001
        for (here, here_km), (there, there_km) in pairwise(line.stations.items()):
            start_km = here_km + km_per_m * (self._stations[here].useful_m / 2 + THROAT_M)
            end_km = there_km - km_per_m * (self._stations[there].useful_m / 2 + THROAT_M)
            length_m = (end_km - start_km) / km_per_m
            if length_m < _SHORTEST_LINE_M:
                cause = f"{here} (km {here_km:g}) and {there} (km {there_km:g}) leave no room for a line between them"
                raise BadValueError(cause, "Check the order and the positions, or shorten their useful_m.")
            cuts_km, middles = _cuts_km(line, start_km, end_km, km_per_m)
            placed_km += [km for km in line.signals + line.crossovers if (km - start_km) * (km - end_km) < 0]
            part, blocks = f"{here}-{there}", len(cuts_km) - 1
            for side, directions in (("/up", (UP,)), ("/down", (DOWN,))) if line.tracks == 2 else (("", BOTH),):
                name, spare = part + side, (-directions[0],) if side and line.wrong_line else ()
                for number, km in enumerate(pairwise(cuts_km), 1):
                    low, high = f"{name}:{number - 1}", f"{name}:{number}"
                    track = _track_on_line(line, km, name=f"{name}/{number}", part=part, low=low, high=high)
                    # The wrong line has a signal only before a station or a crossover.
                    guarded = (
                        (0, *(each + 1 for each in middles))
                        if spare == (DOWN,)
                        else (blocks, *(each - 1 for each in middles))
                    )
                    signals = directions + spare * (number - (spare == (DOWN,)) in guarded)
                    is_in_crossover = number in middles or number - 1 in middles
                    track = replace(track, directions=directions, usual_directions=directions, spare_directions=spare)
                    self.add(replace(track, signals=() if is_in_crossover else signals, strand=name))
                self._ends[here, UP].append(_End(f"{name}:0", directions, spare, line, start_km, km_per_m))
                self._ends[there, DOWN].append(_End(f"{name}:{blocks}", directions, spare, line, end_km, km_per_m))
            for middle in middles:
                self._add_crossover(line, part, cuts_km, middle)
        if astray := [km for km in line.signals + line.crossovers if km not in placed_km]:
            raise BadValueError(f"km {astray[0]:g} does not lie on the open line", "Put it between two stations.")

    def _add_crossover(self, line: LineEntry, part: str, cuts_km: list[float], middle: int) -> None:
        """From the up track to the down track at the joint `middle`, and back."""
        if line.tracks != 2 or not line.wrong_line:
            raise BadValueError(
                "a crossover needs two tracks that can be used both ways", "Set 'tracks' and 'wrong_line'."
            )
        nodes = f"{part}/up:{middle - 1}", f"{part}/down:{middle}", f"{part}/up:{middle + 1}"
        for (low, high), km, hand in zip(pairwise(nodes), pairwise(cuts_km[middle - 1 :]), (LEFT, RIGHT), strict=False):
            track = _track_on_line(line, km, _CROSSOVER_KMH, name=f"{low} to {high}", part=part, low=low, high=high)
            self.add(replace(track, directions=(), spare_directions=BOTH, strand=track.name, leaves=hand, joins=-hand))

    def add_station(self, code: str) -> None:
        """Add a station's tracks and throats, after all lines."""
        station = self._stations[code]
        ends = self._ends[code, DOWN] + self._ends[code, UP]
        line, half_km = ends[0].line, ends[0].km_per_m * station.useful_m / 2
        power = next((end.line.power for end in ends if end.line.power), None)
        for entry in station.tracks:
            name, km = f"{code}/{entry.name}", (line.stations[code] - half_km, line.stations[code] + half_km)
            speed_kmh = entry.speed_kmh or station.speed_kmh
            platform_m = station.platform_m if entry.platform_m is None else entry.platform_m
            if (entry.useful_m or 0) > station.useful_m:
                raise BadValueError(f"track {entry.name} is longer than its station", "Raise the station's useful_m.")
            track = _track_on_line(line, km, speed_kmh, name=name, low=f"{name}:low", high=f"{name}:high", part=code)
            self.add(
                replace(
                    track,
                    power=None if entry.power == NO_POWER else entry.power or power,
                    usual_directions=DIRECTIONS[entry.direction],
                    signals=BOTH,
                    pplg=code,
                    strand=name,
                    label=entry.name,
                    platform_m=platform_m,
                    useful_m=entry.useful_m or station.useful_m,
                    for_through_trains=not platform_m,
                )
            )
        for side in BOTH:
            self._add_throat(code, side)

    def _add_throat(self, code: str, side: int) -> None:
        """Up tracks lie on one side of the throat and down tracks on the other. Connections out of order cross."""
        station, connections = self._stations[code], []
        ends = sorted(self._ends[code, side], key=lambda end: -sum(end.directions))
        for end_place, end in enumerate(ends):
            for track_place, entry in enumerate(station.tracks):
                inner = f"{code}/{entry.name}:{'high' if side == UP else 'low'}"
                inner_km = end.km - side * end.km_per_m * THROAT_M
                low, high, km = (
                    (inner, end.node, (inner_km, end.km)) if side == UP else (end.node, inner, (end.km, inner_km))
                )
                name = f"{low} to {high}"
                track = _track_on_line(
                    end.line, km, entry.speed_kmh or station.speed_kmh, name=name, low=low, high=high, part=code
                )
                self.add(replace(track, directions=end.directions, spare_directions=end.spare_directions))
                connections.append((end_place, track_place, name))
        if not station.flyover:
            pairs = combinations(connections, 2)
            self.crossings += [(one[2], other[2]) for one, other in pairs if one[0] < other[0] and one[1] > other[1]]


def _cuts_km(line: LineEntry, start_km: float, end_km: float, km_per_m: float) -> tuple[list[float], list[int]]:
    """The joints between two stations, and the numbers of those that are the middle of a crossover."""
    own = sorted(
        {km for km in line.signals + line.crossovers if (km - start_km) * (km - end_km) < 0}, reverse=km_per_m < 0
    )
    cuts_km, middles = [start_km], []
    for km in (*own, end_km):
        half_km = km_per_m * _CROSSOVER_M * (km in line.crossovers)
        from_km, to_km = cuts_km[-1], km - half_km
        if (length_m := (to_km - from_km) / km_per_m) < _SHORTEST_LINE_M:
            cause = f"there is no room for the signal or crossover at km {own[-1] if km == end_km else km:g}"
            raise BadValueError(
                cause, f"Keep it {_SHORTEST_LINE_M + 2 * _CROSSOVER_M} m from the next, and from a station."
            )
        blocks = max(round(length_m / line.block_m), 1)
        cuts_km += [from_km + (to_km - from_km) * index / blocks for index in range(1, blocks + 1)]
        if half_km:
            middles.append(len(cuts_km))
            cuts_km += [km, km + half_km]
    return cuts_km, middles


def _track_on_line(
    line: LineEntry,
    km: tuple[float, float],
    speed_kmh: float | None = None,
    *,
    name: str,
    low: str,
    high: str,
    part: str,
) -> Track:
    """A track on a piece of a line, with the line's limits and gradients there."""
    length_m = round(abs(km[1] - km[0]) * 1000, 3)
    sections = tuple(_sections(line, km, length_m, speed_kmh))
    return Track(
        name=name, low=low, high=high, length_m=length_m, sections=sections, part=part, km=km, power=line.power
    )


def _sections(
    line: LineEntry, km: tuple[float, float], length_m: float, own_kmh: float | None
) -> Iterator[PathSection]:
    low_km, high_km = sorted(km)
    limits = [each for each in line.speeds if min(each.km) < high_km and max(each.km) > low_km]
    slopes = [each for each in line.gradients if min(each.km) < high_km and max(each.km) > low_km]
    marks_km = [mark for entries in (limits, slopes) for entry in entries for mark in entry.km]
    marks_m = (round((mark - km[0]) / (km[1] - km[0]) * length_m, 3) for mark in marks_km)
    for start_m, end_m in pairwise(sorted({0, length_m, *(mark for mark in marks_m if 0 < mark < length_m)})):
        middle_km = km[0] + (km[1] - km[0]) * (start_m + end_m) / 2 / length_m
        speeds = [entry.speed_kmh for entry in limits if min(entry.km) < middle_km < max(entry.km)]
        gradients = [entry.per_mille for entry in slopes if min(entry.km) < middle_km < max(entry.km)]
        line_kmh = min(speeds, default=line.speed_kmh)
        yield PathSection(start_m, min(line_kmh, own_kmh or line_kmh) * KMH, gradients[-1] if gradients else 0)
