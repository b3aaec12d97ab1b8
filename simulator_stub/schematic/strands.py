"""Groups links into strands, which are drawn level, and the slants that join those."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from simulator_stub.network.infrastructure import Track
from simulator_stub.schematic.sketch import Link, Sketch, top_m_s

Roads = Mapping[Track, Sequence[tuple[float, str]]]  # on each track: the share of its length, and the name

BEND_M = 2e-4  # from a switch to where its branch runs level, as far as the order from left to right goes
_LONGEST_SLANT_M = 600
_MAY_SHIFT_FROM_M = 500


@dataclass(eq=False)
class Strand:
    """What is drawn on one row."""

    points: list["Point"] = field(default_factory=list)

    def add(self, along_m: float) -> "Point":
        """A new point at its right end."""
        self.points.append(point := Point(along_m, self))
        return point

    @property
    def span_m(self) -> tuple[float, float]:
        """Where it starts and ends."""
        return self.points[0].along_m, self.points[-1].along_m


@dataclass(eq=False)
class Point:
    """A node, a road or a bend."""

    along_m: float
    strand: Strand


class Slant(NamedTuple):
    """From one strand to another. `hands` say where `high` should lie, seen from `low`.

    A shift is in the middle of a long track, which can change its row there or stay level.
    """

    low: Point
    high: Point
    hands: tuple[int, ...] = ()
    is_a_shift: bool = False


class Strands:
    """`paths` has the points of each level link, and `slanting` the links that make up each crossover."""

    def __init__(self, sketch: Sketch, roads: Roads) -> None:
        self._sketch, self._roads = sketch, roads
        self.strands: list[Strand] = []
        self.slants: list[Slant] = []
        self.nodes: dict[str, Point] = {}
        self.paths: dict[Link, list[Point]] = {}
        self.slanting: dict[Slant, list[Link]] = {}
        self.roads = defaultdict[str, list[Point]](list)
        self._main_in = {node: _main(links, is_in=True) for node, links in sketch.into.items()}
        self._main_out = {node: _main(links, is_in=False) for node, links in sketch.out_of.items()}
        crossovers, level = list[list[Link]](), list[list[Link]]()
        for row in self._rows():
            (crossovers if self._can_slant(row) else level).append(row)
        for row in level:
            self._lay(row)
        for row in crossovers:
            low, high = self.nodes[row[0].low], self.nodes[row[-1].high]
            if low.strand is high.strand:
                self._lay(row)
                level.append(row)
            else:
                self.slants.append(slant := Slant(low, high, (row[0].leaves, -row[-1].joins)))
                self.slanting[slant] = row
        for first, last in ((row[0], row[-1]) for row in level):
            if (node := self.nodes[first.low]) is not self.paths[first][0]:
                self.slants.append(Slant(node, self.paths[first][0], (first.leaves,)))
                self.paths[first].insert(0, node)
            if (node := self.nodes[last.high]) is not self.paths[last][-1]:
                self.slants.append(Slant(self.paths[last][-1], node, (-last.joins,)))
                self.paths[last].append(node)

    def _owns_low(self, link: Link) -> bool:
        return self._main_out[link.low] is link

    def _owns_high(self, link: Link) -> bool:
        return self._main_in[link.high] is link

    def _is_plain(self, node: str) -> bool:
        return len(self._sketch.into.get(node, ())) == len(self._sketch.out_of.get(node, ())) == 1

    def _rows(self) -> Iterator[list[Link]]:
        for link in self._sketch.links:
            if not self._owns_low(link) or link.low not in self._main_in:
                row = [link]
                while self._owns_high(row[-1]) and row[-1].high in self._main_out:
                    row.append(self._main_out[row[-1].high])
                yield row

    def _can_slant(self, row: list[Link]) -> bool:
        tracks = [link.track for link in row if link.track]
        return (
            not (self._owns_low(row[0]) or self._owns_high(row[-1]))
            and all(self._is_plain(link.high) for link in row[:-1])
            and not any(track.signals or track.pplg or track in self._roads for track in tracks)
            and sum(link.length_m for link in row) <= _LONGEST_SLANT_M
        )

    def _lay(self, row: list[Link]) -> None:
        along_m, shifting = self._sketch.along_m, self._shifting(row)
        self.strands.append(strand := Strand())
        point = strand.add(along_m[row[0].low] + BEND_M * (not self._owns_low(row[0])))
        if self._owns_low(row[0]):
            self.nodes[row[0].low] = point
        for link in row:
            path = self.paths[link] = [point]
            from_m, to_m = point.along_m, along_m[link.high] - BEND_M * (not self._owns_high(link))
            for share, name in sorted(self._roads.get(link.track, ()) if link.track else ()):
                path.append(strand.add(max(from_m + (to_m - from_m) * (0.01 + 0.98 * share), path[-1].along_m + 1e-8)))
                self.roads[name].append(path[-1])
            if link in shifting:
                path.append(strand.add(middle_m := (from_m + to_m) / 2))
                self.strands.append(strand := Strand())
                path.append(strand.add(middle_m + BEND_M))
                self.slants.append(Slant(path[-2], path[-1], (), is_a_shift=True))
            path.append(point := strand.add(to_m))
            if self._owns_high(link):
                self.nodes[link.high] = point

    def _shifting(self, row: list[Link]) -> set[Link]:
        """Of each long run of open line, the link in its middle."""
        runs: list[list[Link]] = [[]]
        for link in row:
            if link.track and not link.track.pplg:
                runs[-1].append(link)
            if not (link.track and not link.track.pplg and self._is_plain(link.high)):
                runs.append([])
        found = set()
        for run in runs:
            fit = [link for link in run if link.length_m >= _MAY_SHIFT_FROM_M and link.track not in self._roads]
            found.update(fit[len(fit) // 2 :][:1])
        return found


def _main(links: list[Link], is_in: bool) -> Link:
    """Of the links on one side of a node, the one that runs straight on."""

    def straightness(link: Link) -> tuple[bool, float, float]:
        is_straight = not (link.joins if is_in else link.leaves)
        return is_straight, top_m_s(link.track) if link.track else 0, link.length_m

    return max(links, key=straightness)
