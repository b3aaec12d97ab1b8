"""The track diagram of a chart's route, and where its trains are in that."""

import asyncio
import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from simulator_stub.network.infrastructure import LEFT, RIGHT, UP, Infrastructure, Track
from simulator_stub.network.reach import tracks_along
from simulator_stub.physics.dynamics import PathSection
from simulator_stub.schematic.geometry import Schematic, Xy, point_on
from tads.rules.tad import whole_minutes
from tadvisor.session.chart import Berth, Chart, Trace, in_track_order

if TYPE_CHECKING:
    from bus_adapters.sources.simulator.look_ahead import Model
    from simulator_stub.engine.simulation import Simulation

_MOST_TRACKS = 700  # what one message to a console can hold
_MOST_KEPT = 16
_MOST_TRACKS_A_SIDE = 5
_LINE_M, _STATION_M, _SWITCH_M = 4000, 400, 10  # of a drawing without a network; these set only its proportions
_BERTH_PX = 55, 18

_Sides = dict[str, dict[int, list[str]]]  # by station and direction: its tracks, from the running line outwards


class TrackViews:
    """Of a simulation's or a twin's network. Without one, there are two running lines, and the tracks in the plan."""

    def __init__(self, model: "Model | None") -> None:
        self._model = model
        self._drawn: dict[str, asyncio.Task[Schematic]] = {}
        self._tracks: dict[tuple[str, ...], list[Track]] = {}

    async def added_to(self, chart: Chart, has_drawing: str | None) -> Chart:
        """The chart with its diagram and its berths."""
        if len(points := tuple(chart.route.places)) < 2:
            return chart
        run, tracks = self._model.run if self._model else None, self._real_tracks(points)
        sides = {} if tracks else _sides(chart)
        name = hashlib.sha256(repr((points, sides)).encode()).hexdigest()[:16]
        if name not in self._drawn:
            drawing = asyncio.to_thread(_drawn, run if tracks else None, tracks or list(_stand_ins(sides)))
            self._drawn = dict([*self._drawn.items(), (name, asyncio.create_task(drawing))][-_MOST_KEPT:])
        schematic = await asyncio.shield(self._drawn[name])
        berths = (
            _as_simulated(run, schematic.paths, chart) if run and tracks else _by_times(chart, schematic.paths, sides)
        )
        return replace(chart, drawing=name, schematic=None if name == has_drawing else schematic, berths=list(berths))

    def _real_tracks(self, points: tuple[str, ...]) -> list[Track]:
        if points not in self._tracks:
            ways = self._model and self._model.run.plan.ways
            known = [each for each in points if ways and each in ways.infrastructure.stations]
            tracks = tracks_along(ways.infrastructure, known) if ways and len(known) > 1 else []
            self._tracks[points] = tracks if len(tracks) <= _MOST_TRACKS else []
        return self._tracks[points]


def _drawn(run: "Simulation | None", tracks: Sequence[Track]) -> Schematic:
    from simulator_stub.schematic.layout import lay_out  # slow to import

    if run and run.plan.ways:
        return lay_out(run.plan.ways.infrastructure, tracks, run.plan.ways.segments, run.plan.level_crossings)
    return lay_out(
        Infrastructure(tracks, open_ends=[node for each in tracks for node in (each.low, each.high)]), tracks, {}, ()
    )


def _as_simulated(run: "Simulation", paths: Mapping[str, Sequence[Xy]], chart: Chart) -> Iterator[Berth]:
    """A train that stands at a station is drawn in the middle of its track."""
    delays_min = {trace.train: _delay_min(trace) for trace in chart.traces}
    for number, train in run.under_way.items():
        position_m, speed = train.motion(run.now_s)
        start_m, (track, direction) = train.way.step_before(position_m - 0.01)
        if track.name in paths:
            share = 0.5 if track.pplg and not speed else min((position_m - start_m) / track.length_m, 1)
            at = point_on(paths[track.name][::direction], share)
            yield Berth(number, at, direction * bool(speed), delays_min.get(number, 0))


def _delay_min(trace: Trace) -> int:
    known = [
        actual_s - planned_s for actual_s, planned_s in zip(trace.actual_s, trace.planned_s, strict=True) if actual_s
    ]
    return whole_minutes(known[-1]) if known else 0


def _heading(trace: Trace, points: Sequence[str]) -> int:
    """0 for a train that only touches the route."""
    places = [points.index(pplg) for pplg in trace.pplgs if pplg in points]
    return (places[-1] > places[0]) - (places[-1] < places[0]) if places else 0


def _sides(chart: Chart) -> _Sides:
    """A track lies on the side of most of its trains, and the numbers run across the station."""
    points, leanings = list(chart.route.places), defaultdict[str, Counter[str]](Counter)
    for trace in chart.traces:
        for pplg, track in zip(trace.pplgs, trace.tracks, strict=False):
            if track:
                leanings[pplg][track] += _heading(trace, points)
    sides: _Sides = {}
    for pplg in points:
        tracks, leaning = in_track_order(leanings[pplg]), leanings[pplg]
        tracks = tracks[::-1] if tracks and leaning[tracks[0]] > 0 else tracks
        first_up = next((place for place, each in enumerate(tracks) if leaning[each] > 0), len(tracks))
        halves = {-UP: tracks[:first_up][::-1], UP: tracks[first_up:]}
        sides[pplg] = {way: own[:_MOST_TRACKS_A_SIDE] or [""] for way, own in halves.items()}
    return sides


def _stand_ins(sides: _Sides) -> Iterator[Track]:
    """They have no signals and no platforms, since nothing is known of those."""

    def track(name: str, low: str, high: str, length_m: float, way: int) -> Track:
        plain = Track(name=name, low=low, high=high, length_m=length_m, sections=(PathSection(0, 1, 0),), part="")
        return replace(plain, strand=name, usual_directions=(way,))

    for way, hand in ((-UP, LEFT), (UP, RIGHT)):
        for pplg, labels in ((pplg, own[way]) for pplg, own in sides.items()):
            for row, label in enumerate(labels):
                low, high = (f"{pplg}:{way}:{row}:{end}" for end in ("low", "high"))
                own = track(f"{pplg}:{way}:{label}", low, high, _STATION_M - 2 * row * _SWITCH_M, way)
                yield replace(own, pplg=pplg, label=label)
                if row:
                    yield replace(track(low, f"{pplg}:{way}:{row - 1}:low", low, _SWITCH_M, way), leaves=hand)
                    yield replace(track(high, high, f"{pplg}:{way}:{row - 1}:high", _SWITCH_M, way), joins=hand)
        for behind, ahead in pairwise(sides):
            yield track(f"{behind}-{ahead}:{way}", f"{behind}:{way}:0:high", f"{ahead}:{way}:0:low", _LINE_M, way)


def _by_times(chart: Chart, paths: Mapping[str, Sequence[Xy]], sides: _Sides) -> Iterator[Berth]:
    now_s, points, taken = chart.now_s or 0, list(sides), list[Xy]()

    def middle(pplg: str, way: int, label: str | None) -> Xy:
        names = (f"{pplg}:{side}:{each}" for each in (label, sides[pplg][way][0]) for side in (way, -way))
        return point_on(next(paths[name] for name in names if name in paths), 0.5)

    for trace in chart.traces:
        heading = _heading(trace, points)
        known = [(time_s, place) for place, time_s in enumerate(trace.best_s) if time_s is not None]
        for (from_s, one), (until_s, other) in pairwise(known):
            behind, ahead = trace.pplgs[one], trace.pplgs[other]
            is_next = trace.actual_s[one] is not None and trace.actual_s[other] is None
            if (is_next or from_s <= now_s < until_s) and {behind, ahead} <= sides.keys():
                label = trace.tracks[other] if behind == ahead else None
                ends = [middle(pplg, heading or UP, label) for pplg in (behind, ahead)]
                x_px, y_px = point_on(ends, min(max((now_s - from_s) / max(until_s - from_s, 1), 0), 1))
                while any(abs(x_px - x) < _BERTH_PX[0] and abs(y_px - y) < _BERTH_PX[1] for x, y in taken):
                    y_px += _BERTH_PX[1] * (heading or UP)  # it would hide another
                taken.append((x_px, y_px))
                delay_min = whole_minutes(from_s - trace.planned_s[one])
                yield Berth(trace.train, (x_px, y_px), heading * (behind != ahead), delay_min)
                break
