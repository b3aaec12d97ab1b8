"""Gives each strand its row, and each point its place in the row."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from simulator_stub.network.crossing_site import Site
from simulator_stub.network.infrastructure import DOWN, UP, Infrastructure, Track
from simulator_stub.network.macro import Segment
from simulator_stub.schematic.geometry import LETTER_PX, ROW_PX, Node, Rail, Schematic, Xy, part_of
from simulator_stub.schematic.ordering import stacked
from simulator_stub.schematic.sketch import Link, Sketch
from simulator_stub.schematic.spacing import Spacing
from simulator_stub.schematic.strands import BEND_M, Point, Slant, Strand, Strands
from simulator_stub.units import ModelError

MOST_TRACKS = 2500
_SLANT_PX = 20  # for each row
_BIT_PX, _BETWEEN_SLANTS_PX, _BESIDE_A_STRAND_PX = 10, 18, 32
_SIGNAL_PX, _STATION_PX = 26, 100
_HAIR_M = 1e-6

_StationPaths = Mapping[str, Sequence[tuple[Point, Point]]]


def lay_out(
    infrastructure: Infrastructure, tracks: Sequence[Track], segments: Mapping[Track, Segment], sites: Iterable[Site]
) -> Schematic:
    """The drawing of some tracks of a network. Raises ModelError if they are too many."""
    if (count := sum(bool(track.strand) for track in tracks)) > MOST_TRACKS:
        cause = f"its {count:,} tracks are too many for one drawing, which holds {MOST_TRACKS:,}"
        raise ModelError(cause, "Choose a part with --stations.")
    if not tracks:
        return Schematic()
    sketch = Sketch(tracks)
    roads = defaultdict[Track, list[tuple[float, str]]](list)
    for site, track in ((each, track) for each in sites for track in each.tracks):
        if track.km:
            roads[track].append(((site.km - track.km[0]) / (track.km[1] - track.km[0]), site.crossing.name))
    strands = Strands(sketch, dict(roads))
    stations = _station_paths(strands)
    places = _Places(strands, stations, _rows(strands, stations))
    lines = {link: places.line(points) for link, points in strands.paths.items()}
    for slant, links in strands.slanting.items():
        line, count = places.line(slant[:2]), len(links)
        lines |= {link: part_of(line, place / count, (place + 1) / count) for place, link in enumerate(links)}
    of_parts = {track.part: segment for track, segment in segments.items() if not track.strand}
    rails = [
        _rail(link, lines[link], segments.get(link.track) if link.track else of_parts.get(link.part))
        for link in sketch.links
    ]
    at = {node: xy for link, line in lines.items() for node, xy in ((link.low, line[0]), (link.high, line[-1]))}
    return Schematic(
        rails,
        list(_nodes(infrastructure, sketch, at)),
        {name: [places.xy(point) for point in points] for name, points in strands.roads.items()},
        {segment.name: segment.model for track in tracks if (segment := segments.get(track))},
        {each.name: _joined(lines[link] for link in sketch.way_of(each)) for each in tracks if not each.strand},
    )


def _joined(lines: Iterable[Sequence[Xy]]) -> list[Xy]:
    points = list(dict.fromkeys(xy for line in lines for xy in line))
    between = zip(points, points[1:], points[2:], strict=False)
    return [points[0], *(own for before, own, after in between if not before[1] == own[1] == after[1]), points[-1]]


def _rail(link: Link, line: Sequence[Xy], segment: Segment | None) -> Rail:
    rail = Rail("", link.part, line, macro=segment.name if segment else "")
    if not (track := link.track):
        return rail
    return rail._replace(
        name=track.name,
        station=track.pplg or "",
        label=track.label,
        has_platform=bool(track.pplg and track.platform_m),
        signals=[(way, track.signal_names[way == DOWN]) for way in track.signals],
        usual=sum(track.usual_directions),
    )


def _nodes(infrastructure: Infrastructure, sketch: Sketch, at: Mapping[str, Xy]) -> Iterator[Node]:
    for name, xy in at.items():
        into, out_of = len(sketch.into.get(name, ())), len(sketch.out_of.get(name, ()))
        if into + out_of == 1:
            real, heading = sketch.goes_on.get(name, name), UP if into else DOWN
            is_open = real in infrastructure.turns or real in infrastructure.open_ends
            goes_on = is_open or infrastructure.leaving(real, heading)
            is_cut = name in sketch.goes_on or name in sketch.goes_on.values()
            yield Node(real if is_cut or not goes_on else "", xy, "goes on" if goes_on else "buffer", heading)
        elif into + out_of > 2 and not name.startswith("\0"):
            yield Node(name, xy, "switch")


def _rows(strands: Strands, stations: _StationPaths) -> dict[Strand, int]:
    """Slants are short, and long tracks stay level. A station keeps a row free above and below it, for its name."""
    order, spacing = stacked(strands.strands, strands.slants), Spacing()
    numbers = {strand: spacing.new() for strand in order}
    yards, stations_m = _yards(strands, stations)
    spans_m = {strand: strand.span_m for strand in order}
    for place, upper in enumerate(order):
        for lower in order[place + 1 :]:
            from_m, to_m = max(spans_m[upper][0], spans_m[lower][0]), min(spans_m[upper][1], spans_m[lower][1])
            if from_m <= to_m:
                near = (*stations_m[yards[upper]], *stations_m[yards[lower]]) if yards[upper] != yards[lower] else ()
                spacing.keep(numbers[upper], numbers[lower], 1 + any(from_m <= each <= to_m for each in near))
    for slant in strands.slants:
        ends = sorted(numbers[point.strand] for point in slant[:2])
        if slant.is_a_shift:
            spacing.align(ends[0], ends[1], 3)
        else:
            spacing.keep(ends[0], ends[1], 1, 2 if slant in strands.slanting else 4)
    for paths in stations.values():
        own = [numbers[low.strand] for low, _ in paths]
        spacing.align(min(own), max(own), 12)
    values = spacing.solved()
    return {strand: round(values[number]) for strand, number in numbers.items()}


def _station_paths(strands: Strands) -> _StationPaths:
    """For each station, where the level part of each of its tracks begins and ends."""
    found = defaultdict[str, list[tuple[Point, Point]]](list)
    slants = {slant[:2] for slant in strands.slants}
    for link, path in strands.paths.items():
        if link.track and link.track.pplg:
            level = [pair for pair in pairwise(path) if pair not in slants]
            found[link.track.pplg].append((level[0][0], level[-1][1]))
    return found


def _yards(strands: Strands, stations: _StationPaths) -> tuple[dict[Strand, int], defaultdict[int, list[float]]]:
    """A number that strands share if switches or a station join them; and for each, where its stations lie."""
    joined = defaultdict[Strand, list[Strand]](list)
    pairs = [(slant.low, slant.high) for slant in strands.slants if not slant.is_a_shift]
    for one, other in pairs + [(paths[0][0], low) for paths in stations.values() for low, _ in paths]:
        joined[one.strand].append(other.strand)
        joined[other.strand].append(one.strand)
    yards: dict[Strand, int] = {}
    for number, first in enumerate(strands.strands):
        for strand in (todo := [first]):
            if strand not in yards:
                yards[strand] = number
                todo += joined[strand]
    stations_m = defaultdict[int, list[float]](list)
    for (low, high), *_ in stations.values():
        stations_m[yards[low.strand]].append((low.along_m + high.along_m) / 2)
    return yards, stations_m


class _Places:
    """What follows each other on a row stays in that order, so that nothing crosses that did not."""

    def __init__(self, strands: Strands, stations: _StationPaths, rows: Mapping[Strand, int]) -> None:
        self._rows, self._spacing = dict(rows), Spacing()
        self._on_row = defaultdict[int, list[Strand]](list)
        for strand in sorted(strands.strands, key=lambda each: each.span_m):
            self._on_row[rows[strand]].append(strand)
        self._numbers = {point: self._spacing.new() for strand in strands.strands for point in strand.points}
        self._passing = {slant[:2]: self._add_slant(slant) for slant in strands.slants}
        self._least_px: dict[tuple[Point, Point], float] = {}
        roads = {point for points in strands.roads.values() for point in points}
        for link, path in strands.paths.items():
            level = [pair for pair in pairwise(path) if pair not in self._passing]
            for pair in level:
                least_px = _width_px(link) / (1 if roads.intersection(path) else len(level))
                self._least_px[pair] = least_px
                self._keep(*pair, least_px, 3 if link.track and link.track.pplg else 1)
        self._beside_a_slant: set[Point] = set()
        self._keep_rows_in_order()
        ends = ([path[end] for path in paths] for paths in stations.values() for end in (0, 1))
        groups = [*ends, *strands.roads.values()]
        for group in groups:
            for one, other in pairwise(sorted(group, key=lambda point: rows[point.strand])):
                self._spacing.align(self._numbers[one], self._numbers[other], 8)
        values = self._spacing.solved()
        self._x_px = {point: values[number] for point, number in self._numbers.items()}
        fixed = self._beside_a_slant | {point for group in (*groups, *self._passing) for point in group}
        for strand in strands.strands:
            self._spread(strand, fixed)

    def xy(self, point: Point) -> Xy:
        return round(self._x_px[point], 1), self._rows[point.strand] * ROW_PX

    def line(self, points: Sequence[Point]) -> list[Xy]:
        """Through those points, and the rows that lie between them. It has no corner that is none."""
        found = [self.xy(points[0])]
        for pair in pairwise(points):
            for xy in map(self.xy, (*self._passing.get(pair, ()), pair[1])):
                (x0, y0), (x1, y1) = found[-2:] if len(found) > 1 else (found[0], found[0])
                if len(found) > 1 and math.isclose((x1 - x0) * (xy[1] - y1), (y1 - y0) * (xy[0] - x1), abs_tol=5):
                    found.pop()
                found.append(xy)
        return found

    def _keep(self, left: Point, right: Point, gap_px: float, pull: float = 0) -> None:
        self._spacing.keep(self._numbers[left], self._numbers[right], gap_px, pull)

    def _add_slant(self, slant: Slant) -> list[Point]:
        """A point on each row that it passes: beyond the end of a strand there, if it can wait for that."""
        first, last = self._rows[slant.low.strand], self._rows[slant.high.strand]
        along_m, passing, step = slant.low.along_m, [], 1 if last > first else -1
        for row in range(first + step, last, step):
            spans_m = (each.span_m for each in self._on_row[row])
            ends_m = [to_m for from_m, to_m in spans_m if from_m <= along_m <= to_m < slant.high.along_m - BEND_M]
            along_m = min(max([along_m, *ends_m]) + _HAIR_M, (max([along_m, *ends_m]) + slant.high.along_m) / 2)
            passing.append(point := Strand().add(along_m))
            self._rows[point.strand], self._numbers[point] = row, self._spacing.new()
        for pair in pairwise([slant.low, *passing, slant.high]):
            self._keep(*pair, _SLANT_PX * (first != last), 200)
        return passing

    def _keep_rows_in_order(self) -> None:
        by_row = defaultdict[int, list[Point]](list)
        for point in self._numbers:
            by_row[self._rows[point.strand]].append(point)
        for points in by_row.values():
            for left, right in pairwise(sorted(points, key=lambda each: each.along_m)):
                if (left, right) not in self._passing and (left, right) not in self._least_px:
                    self._beside_a_slant |= {left, right}
                    are_slants = len(left.strand.points) == len(right.strand.points) == 1
                    self._keep(left, right, _BETWEEN_SLANTS_PX if are_slants else _BESIDE_A_STRAND_PX)

    def _spread(self, strand: Strand, fixed: set[Point]) -> None:
        """Share the spare length between two fixed points out over the links there."""
        marks = sorted(
            {0, len(strand.points) - 1, *(place for place, each in enumerate(strand.points) if each in fixed)}
        )
        for first, last in pairwise(marks):
            points = strand.points[first : last + 1]
            least_px = [self._least_px[pair] for pair in pairwise(points)]
            spare_px = self._x_px[points[-1]] - self._x_px[points[0]] - sum(least_px)
            for (left, right), own_px in zip(pairwise(points[:-1]), least_px, strict=False):
                share = (right.along_m - left.along_m) / (points[-1].along_m - points[0].along_m)
                self._x_px[right] = self._x_px[left] + own_px + spare_px * share


def _width_px(link: Link) -> float:
    """Room for its signals and its label. A long track gets a little more."""
    if not (track := link.track):
        return _BIT_PX
    names_px = max(map(len, track.signal_names)) * 9 * LETTER_PX
    if track.pplg:
        return max(_STATION_PX, 2 * _SIGNAL_PX + 12 * LETTER_PX * len(track.label), _SIGNAL_PX + names_px + 60)
    return _BIT_PX + max((_SIGNAL_PX + names_px) * bool(track.signals), 8 + 12 * math.log2(1 + track.length_m / 200))
