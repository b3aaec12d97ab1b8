"""What is to be drawn: links from left to right, without a circle, each as far along as it really lies."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from simulator_stub.network.infrastructure import DOWN, LEFT, RIGHT, UP, Track
from simulator_stub.schematic.spacing import Spacing

_IN_A_THROAT_M = 4
_APART_M = 1e-3


@dataclass(eq=False)
class Link:
    """A track; or, without one, a bit of a station's throat."""

    low: str
    high: str
    length_m: float
    part: str
    track: Track | None = None
    leaves: int = 0
    joins: int = 0


class Sketch:
    """`along_m` has the position of each node, and `goes_on` the real name of one at which a circle was cut."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self.links = [
            Link(each.low, each.high, each.length_m, each.part, each, each.leaves, each.joins)
            for each in tracks
            if each.strand
        ]
        self.links += _throats(tracks)
        self.goes_on: dict[str, str] = {}
        self._cut_circles()
        self.into, self.out_of = defaultdict[str, list[Link]](list), defaultdict[str, list[Link]](list)
        spacing, numbers = Spacing(), dict[str, int]()
        for link in self.links:
            self.into[link.high].append(link)
            self.out_of[link.low].append(link)
            numbers |= {node: spacing.new() for node in (link.low, link.high) if node not in numbers}
            spacing.keep(numbers[link.low], numbers[link.high], link.length_m, 1 + 1000 / link.length_m)
        values = spacing.solved()
        self.along_m, ties = dict[str, float](), Counter[float]()
        for node, number in numbers.items():  # no two are abreast, so that it is clear what a slant crosses
            ties[along_m := round(values[number], 1)] += 1
            self.along_m[node] = along_m + min(ties[along_m], 90) * _APART_M

    def way_of(self, track: Track) -> list[Link]:
        """The links that stand for a track of a throat, with as few branches as can be."""
        ways = {track.low: list[Link]()}
        for node in (todo := [track.low]):
            for link in self.out_of.get(node, ()):
                way = [*ways[node], link]
                if not link.track and (link.high not in ways or _branches(way) < _branches(ways[link.high])):
                    ways[link.high] = way
                    todo.append(link.high)
        return ways[track.high]

    def _cut_circles(self) -> None:
        while True:
            sorter = TopologicalSorter[str]()
            for link in self.links:
                sorter.add(link.high, link.low)
            try:
                return sorter.prepare()
            except CycleError as error:
                circle = set(pairwise(error.args[1]))
            on_it = (each for each in self.links if each.track and (each.low, each.high) in circle)
            link = max(on_it, key=lambda each: each.length_m)
            self.goes_on[end := f"\0{len(self.goes_on)}"] = link.high
            link.high, link.joins = end, 0


def _branches(way: Sequence[Link]) -> int:
    return sum(abs(link.leaves) + abs(link.joins) for link in way)


def _throats(tracks: Sequence[Track]) -> Iterator[Link]:
    """A throat joins each line track to each station track. It is drawn as the few switches that would do that."""
    places = {track: place for place, track in enumerate(tracks)}
    first_of_part = {track.part: place for track, place in reversed(places.items())}
    beside = {node: track for track in reversed(tracks) if track.strand for node in (track.low, track.high)}
    throats = defaultdict[tuple[str, int], tuple[dict[str, None], dict[str, None]]](lambda: ({}, {}))
    for track in (each for each in tracks if not each.strand):
        side = UP if beside[track.low].pplg == track.part else DOWN
        station, line = throats[track.part, side]
        own, other = (track.low, track.high)[::side]
        station[own] = line[other] = None
    for (part, side), (station, line) in throats.items():
        ends = sorted(line, key=lambda node: (first_of_part[beside[node].part], -places[beside[node]]))
        for outer, inner_node, leaves, joins in _switches(
            f"\0{part} {side} ", ends, {node: top_m_s(beside[node]) for node in reversed(station)}
        ):
            if side == DOWN:
                yield Link(outer, inner_node, _IN_A_THROAT_M, part, None, leaves, joins)
            else:
                yield Link(inner_node, outer, _IN_A_THROAT_M, part, None, joins, leaves)


def _switches(prefix: str, lines: list[str], tracks: dict[str, float]) -> Iterator[tuple[str, str, int, int]]:
    """Links from the line inwards, with their hands. Both run from the top down; `tracks` have their speeds.

    The fastest, or else the middle ones, run straight through, with crossovers in a V between them. The others branch
    off those.
    """
    count = min(len(lines), len(tracks))
    spare, speeds = len(tracks) - count, list(tracks.values())
    first_line = (len(lines) - count) // 2
    first_track = max(range(spare + 1), key=lambda each: (sum(speeds[each:][:count]), -abs(each - (spare + 1) // 2)))
    rows = [[f"{prefix}{row} {column}" for column in dict.fromkeys((row, 2 * count - 2 - row))] for row in range(count)]
    for upper, lower in pairwise(rows):
        yield upper[0], lower[0], RIGHT, LEFT
        yield lower[-1], upper[-1], LEFT, RIGHT
    for row, nodes in enumerate(rows):
        ends = f"{prefix}line {row + first_line}", f"{prefix}track {row + first_track}"
        yield from ((*pair, 0, 0) for pair in pairwise([ends[0], *nodes, ends[1]]))
    for name, nodes, first in (("line", lines, first_line), ("track", list(tracks), first_track)):
        for row, node in enumerate(nodes):
            own, hand = f"{prefix}{name} {row}", LEFT if row < first else RIGHT if row >= first + count else 0
            if hand:
                parent = f"{prefix}{name} {row - hand}"
                yield (own, parent, 0, hand) if name == "line" else (parent, own, hand, 0)
            yield (node, own, 0, 0) if name == "line" else (own, node, 0, 0)


def top_m_s(track: Track) -> float:
    """Its highest speed limit."""
    return max(each.limit_m_s for each in track.sections)
