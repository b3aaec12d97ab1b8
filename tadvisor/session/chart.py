"""What a time-distance chart shows, as plain data that can cross the wire. Nothing here draws."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

from agents.post import Post
from simulator_stub.schematic.geometry import Schematic, Xy
from tads.advice.conflicts import ConflictReport
from tads.advice.notifications import Notification
from tads.files.text import by_number
from tads.traffic.lines import ScheduleLine
from tads.traffic.local_time import MINUTE_S
from tads.traffic.network import Network
from tads.traffic.schedule import Schedule
from tads.traffic.visits import TrainRun, Visit
from tadvisor.advisers.outlook import Block, ChartOutlook

MOST_TRAINS = 300
_MOST_ROUTES = 12
_OVERDUE_AT_MOST_S = 15 * MINUTE_S  # a train that is later than its reading says by more is not forecast
_NOTICEABLE_S = 5

Times = Sequence[float | None]


@dataclass(frozen=True)
class Trace:
    """One run of a train. Each sequence has an item for each of its lines, or is empty."""

    train: int
    pplgs: Sequence[str]
    planned_s: Sequence[float]
    actual_s: Times
    forecast_s: Times = ()
    acted_s: Times = ()  # the forecast with the chosen advice followed, if that differs
    tracks: Sequence[str | None] = ()

    @property
    def best_s(self) -> Times:
        """What has happened, and then what is forecast."""
        both = zip(self.actual_s, self.forecast_s or self.actual_s, strict=True)
        return [forecast_s if actual_s is None else actual_s for actual_s, forecast_s in both]

    def overlaps(self, from_s: float, until_s: float) -> bool:
        """Whether it is under way in that span, by plan, in fact or by forecast."""
        times_s = [each for each in (*self.planned_s, *self.best_s) if each is not None]
        return min(times_s) <= until_s and max(times_s) >= from_s


@dataclass(frozen=True)
class Route:
    """Points in order, each with its distance from the first: in km, or else in planned seconds."""

    places: Mapping[str, float] = field(default_factory=dict)
    is_in_km: bool = False

    @classmethod
    def along(cls, pplgs: Sequence[str], planned_s: Sequence[float], network: Network) -> "Route":
        """That of a train with lines at those points and times."""
        way = list(dict.fromkeys(pplgs))
        hops = [network.distances_km(one, other) for one, other in pairwise(way)]
        # A way without km positions counts one km for each hop, which is no distance.
        if all(hops) and any(hop[-1][1] != len(hop) - 1 for hop in hops):
            places_km, start_km = {way[0]: 0.0}, 0.0
            for hop in hops:  # with the points between, where other trains may stop
                places_km |= {pplg: start_km + km for pplg, km in hop if pplg not in places_km}
                start_km += hop[-1][1]
            return cls(places_km, True)
        lines = list(zip(pplgs, planned_s, strict=True))
        first_s, last_s = dict(reversed(lines)), dict(lines)
        runs_s = (max(first_s[other] - last_s[one], MINUTE_S) for one, other in pairwise(way))
        return cls(dict(zip(way, accumulate(runs_s, initial=0.0), strict=True)))

    def around(self, pplgs: Container[str]) -> "Route":
        """The stretch from the first of those points to the last; all of it, if that is no stretch."""
        marks = [place for pplg, place in self.places.items() if pplg in pplgs]
        if len(set(marks)) < 2:
            return self
        kept = {pplg: place - marks[0] for pplg, place in self.places.items() if marks[0] <= place <= marks[-1]}
        return Route(kept, self.is_in_km)


class Berth(NamedTuple):
    """A train in the track diagram. Its heading is 1 to the right, -1 to the left, and 0 while it stands."""

    train: int
    at: Xy
    heading: int
    delay_min: int


@dataclass(frozen=True)
class Chart:
    """The traffic along one route, in a span of time."""

    from_s: float
    until_s: float
    route: Route = Route()
    traces: Sequence[Trace] = ()
    now_s: float | None = None
    station: str | None = None
    stations: Sequence[str] = ()  # to choose from
    routes: Sequence[Sequence[str]] = ()  # through the station, to choose from
    conflicts: Sequence[ConflictReport] = ()
    blocks: Sequence[Block] = ()
    remarks: Sequence[str] = ()  # how the forecast was made, what the chosen advice buys, and what was left out
    drawing: str | None = None  # names the route's track diagram
    schematic: Schematic | None = None  # that diagram, unless the asker has it
    berths: Sequence[Berth] = ()


def in_track_order(tracks: Iterable[str]) -> list[str]:
    """2 before 10, and 4a before 4b."""
    return sorted(set(tracks), key=by_number)


class ChartBuilder:
    """Makes charts from the schedule of all trains."""

    def __init__(self, post: Post, schedule: Schedule) -> None:
        self._post, self._schedule = post, schedule
        self._routes: dict[str, tuple[int, list[Route]]] = {}  # by station, with how many visits that had

    def chart(
        self,
        span_s: tuple[float, float],
        now_s: float,
        outlook: ChartOutlook,
        stations: Sequence[str],
        station: str | None,
        points: Sequence[str] = (),
        advice: Notification | None = None,
    ) -> Chart:
        """Along the route through the station that has most of those `points`; without any, of the advice's trains."""
        station = next(
            (each for each in (station, advice.station if advice else None, *stations) if each in stations), None
        )
        routes = self._routes_through(station) if station else []
        if not routes:
            return Chart(*span_s, now_s=now_s, station=station, stations=stations)
        wanted = Counter(points or self._points_of(advice))
        fits = [(sum(wanted[pplg] for pplg in each.places), -len(each.places)) for each in routes]
        route = routes[fits.index(max(fits)) if wanted else 0]
        if wanted and not points and (stretch := route.around(wanted)) != route:
            route, routes = stretch, [stretch, *routes]
        runs = dict.fromkeys(visit.run for pplg in route.places for visit in self._schedule.visits_at(pplg))
        near = (run for run in runs if run.first_s <= span_s[1] + _OVERDUE_AT_MOST_S and _ends_s(run) >= span_s[0])
        traces = [trace for run in near if (trace := _trace(run, now_s, outlook)) and trace.overlaps(*span_s)]
        traces.sort(key=lambda each: abs(each.planned_s[len(each.planned_s) // 2] - now_s))
        left_out = [f"{len(traces) - MOST_TRAINS} more trains are not drawn. Zoom in"] * (len(traces) > MOST_TRAINS)
        return Chart(
            *span_s,
            route,
            sorted(traces[:MOST_TRAINS], key=lambda each: (each.planned_s[0], each.train)),
            now_s,
            station,
            stations,
            [list(each.places) for each in routes],
            [each for each in outlook.conflicts if {each.behind, each.ahead} <= route.places.keys()],
            [each for each in outlook.blocks if {*each.start[:2], *each.end[:2]} <= route.places.keys()],
            [*outlook.remarks, *left_out],
        )

    def _points_of(self, advice: Notification | None) -> Iterator[str]:
        for visit in self._schedule.visits_at(advice.station) if advice else ():
            if advice and visit.train in (advice.train, advice.partner):
                yield from list(visit.run.visits_at) * (3 if visit.train == advice.train else 1)

    def _routes_through(self, station: str) -> list[Route]:
        """The ways of its trains, less those that lie within another. The busiest come first."""
        visits = list(self._schedule.visits_at(station))
        if self._routes.get(station, (0,))[0] != len(visits):
            runs = {tuple(visit.run.visits_at): visit.run for visit in reversed(visits)}
            counts = Counter(pplg for visit in visits for pplg in visit.run.visits_at)
            found = sorted(map(self._route_of, runs.values()), key=lambda each: (-len(each.places), [*each.places]))
            kept: list[Route] = []
            for route in found:
                if len(route.places) > 1 and not any(route.places.keys() <= each.places.keys() for each in kept):
                    kept.append(route)
            kept.sort(key=lambda each: -sum(counts[pplg] for pplg in each.places))
            self._routes[station] = len(visits), kept[:_MOST_ROUTES]
        return self._routes.get(station, (0, []))[1]

    def _route_of(self, run: TrainRun) -> Route:
        lines = [(visit.pplg, time_s) for visit in run.way for time_s in visit.span_s]
        return Route.along([pplg for pplg, _ in lines], [time_s for _, time_s in lines], self._post.network)


def _ends_s(run: TrainRun) -> float:
    return run.last_s + (max(run.reading.delay_s, 0) if run.reading else 0) + 3 * _OVERDUE_AT_MOST_S


def _trace(run: TrainRun, now_s: float, outlook: ChartOutlook) -> Trace | None:
    pairs = [(visit, line) for visit in run.way for line in visit.movements]
    if not pairs:
        return None
    lines, actual_s = [line for _, line in pairs], [_actual_s(*pair) for pair in pairs]
    past = max((place + 1 for place, pair in enumerate(pairs) if pair[0].is_done(pair[1])), default=0)

    def ahead(times_s: Iterable[float | None]) -> list[float | None]:
        each_line = enumerate(zip(lines, times_s, strict=True))
        return [None if place < past or line.cancelled else time_s for place, (line, time_s) in each_line]

    acted_s: Times = ()
    if run.train in outlook.trains:
        forecast_s, acted_s = (
            ahead(each.get(line[:4]) for line in lines) for each in (outlook.times_s, outlook.acted_s)
        )
        both = zip(forecast_s, acted_s, strict=True)
        acted_s = acted_s if any(a and b and abs(a - b) >= _NOTICEABLE_S for a, b in both) else ()
    else:
        expected_s = [line.planned_s + max(line.delay_s or 0, 0) for line in lines]
        overdue_s = max(now_s - expected_s[min(past, len(lines) - 1)], 0)
        forecast_s = ahead(each + overdue_s if overdue_s <= _OVERDUE_AT_MOST_S else None for each in expected_s)
    pplgs, planned_s = [line.pplg for line in lines], [line.planned_s for line in lines]
    return Trace(run.train, pplgs, planned_s, actual_s, forecast_s, acted_s, [line.track for line in lines])


def _actual_s(visit: Visit, line: ScheduleLine) -> float | None:
    """Some sources put a later reading on the lines that are done too."""
    if not visit.is_done(line) or line.cancelled:
        return None
    here = line if line.control_point in (None, line.pplg) else visit.run.reading_at.get(line.pplg)
    return None if here is None or here.delay_s is None else line.planned_s + here.delay_s
