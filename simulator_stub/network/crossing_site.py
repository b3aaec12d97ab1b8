"""A crossing's place on a network: where trains meet it, and what a temporary limit means for its trigger points."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simulator_stub.crossing.design import Crossing
from simulator_stub.network.infrastructure import UP, Track
from simulator_stub.network.placing import ByWay, Point, Span
from simulator_stub.network.way import Way
from simulator_stub.physics.dynamics import Profile, Restriction, Trajectory, drive
from simulator_stub.units import Fixed

_NOTICEABLE_S = 0.5


class MovedTrigger(NamedTuple):
    """Where one direction's trigger point could lie under a temporary limit.

    `extra_wait_s` is what the road loses to each train while the trigger point stays at `trigger_km`.
    """

    direction: str
    extra_wait_s: float
    trigger_km: float
    moved_km: float


@dataclass(frozen=True, eq=False)
class Site(Fixed):
    """A level crossing on a network, with the point at which each way meets it."""

    crossing: Crossing
    pplg: str
    km: float
    points: ByWay[Point]
    tracks: Collection[Track] = ()

    def moved_triggers(self, limit_m_s: float, spans_m: ByWay[Span]) -> Iterator[MovedTrigger]:
        """The trigger points that a temporary limit leaves noticeably too far out, and where they could lie.

        They suit the fastest that any train can come, so also one that speeds up where the limit ends. A predictor has
        no trigger point to move.
        """
        crossing = self.crossing
        if crossing.predictor.is_used:
            return
        points = [(way, point) for way, of_way in self.points.planned.items() for point in of_way]
        for direction, km_per_m in dict.fromkeys(point[1:] for _, point in points):
            usual_s, slowed_s, moved_m = math.inf, math.inf, 0.0
            for way, point in points:
                if point.direction == direction:
                    limits = [Restriction(a, b + way.stock.length_m, limit_m_s) for a, b in spans_m.of(way)]
                    slowed = _Approach(way, point.position_m, limits)
                    usual_s = min(usual_s, _Approach(way, point.position_m, ()).time_from_s(crossing.trigger_m))
                    slowed_s = min(slowed_s, slowed.time_from_s(crossing.trigger_m))
                    moved_m = max(moved_m, slowed.distance_at_m(crossing.required_warning_s))
            if slowed_s > max(usual_s, crossing.required_warning_s) + _NOTICEABLE_S:
                trigger_km, moved_km = (self.km - km_per_m * math.ceil(each) for each in (crossing.trigger_m, moved_m))
                name = "up" if direction == UP else "down"
                yield MovedTrigger(name, slowed_s - crossing.required_warning_s, trigger_km, moved_km)


class _Approach:
    """A train that stops nowhere. Before its way begins, it has the speed with which it enters."""

    def __init__(self, way: Way, road_m: float, limits: Sequence[Restriction]) -> None:
        profile, self._start_m = Profile(way.stock, way.sections, way.calls_m[-1], limits), way.calls_m[0]
        self._entry_m_s = profile.top_speed_m_s(self._start_m)
        self._run: Trajectory = drive(profile, self._start_m, self._entry_m_s, math.inf)
        self._road_m, self._at_road_s = road_m, self._run.time_at_s(road_m)

    def time_from_s(self, distance_m: float) -> float:
        before_start_m = max(self._start_m - (self._road_m - distance_m), 0)
        return self._at_road_s - self._run.time_at_s(self._road_m - distance_m) + before_start_m / self._entry_m_s

    def distance_at_m(self, before_s: float) -> float:
        time_s = self._at_road_s - before_s
        return self._road_m - self._run.at(max(time_s, 0))[0] - min(time_s, 0) * self._entry_m_s
