"""Cuts courses into legs, at the chosen level of detail."""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from sys import intern

from simulator_stub.network.infrastructure import Infrastructure, Track
from simulator_stub.network.macro import Segment
from simulator_stub.network.routing import Course, Detour, find_detour
from simulator_stub.network.way import BOTH_WAYS, Claim, Leg, Lock, Way
from simulator_stub.physics.dynamics import joined
from simulator_stub.units import NEAR_M, Fixed


class Ways(Fixed):
    """Makes the way for a course: those of the timetable, and any that a train is sent over during a run."""

    def __init__(self, infrastructure: Infrastructure, segments: Mapping[Track, Segment]) -> None:
        self.infrastructure, self.segments = infrastructure, segments
        self._ways: dict[Course, Way] = {}
        self._courses: dict[Way, Course] = {}
        self._detours: dict[tuple[Way, int, Detour, Way], Way | None] = {}

    def of(self, course: Course) -> Way:
        """The way for a course. Equal courses share one."""
        if course not in self._ways:
            way = self._ways[course] = _LegBuilder(self.infrastructure, course, self.segments).way()
            self._courses[way] = course
        return self._ways[course]

    def detour(self, way: Way, granted: int, detour: Detour, like: Way | None = None) -> Way | None:
        """A way with the same first legs that does as asked, and else keeps close to `like`. None if none fits."""
        key = way, granted, detour, like or way
        if key not in self._detours:
            kept_m = way.legs[granted - 1].end_m if granted else 0
            kept = sum(start_m < kept_m - NEAR_M for start_m, _ in way.steps)
            course = find_detour(self.infrastructure, self._courses[way], kept, detour, self._courses[like or way])
            found = course and self.of(course)
            self._detours[key] = found if found and found.legs[:granted] == way.legs[:granted] else None
        return self._detours[key]


class _LegBuilder:
    """Cuts one course into legs."""

    def __init__(self, infrastructure: Infrastructure, course: Course, segments: Mapping[Track, Segment]) -> None:
        self._infrastructure, self._course, self._segments = infrastructure, course, segments
        self._steps, self._starts_m, self._length_m = course.steps, course.starts_m, course.stock.length_m

    def way(self) -> Way:
        starts_m, steps, visits, legs = self._starts_m, self._steps, self._course.visit_steps, []
        for segment, group in groupby(self._routes(), lambda route: self._segments.get(steps[route[-1]].track)):
            routes = list(group)
            for merged in [routes] if segment else [[route] for route in routes]:
                legs.append(self._leg(range(merged[0].start, merged[-1].stop), merged[0], segment))
        return Way(
            stock=self._course.stock,
            sections=joined(each for i, step in enumerate(steps) for each in step.sections_from(starts_m[i])),
            legs=legs,
            calls_m=[starts_m[i + 1] for i in visits],
            stations=[(starts_m[i + 1], step.track.pplg) for i, step in enumerate(steps) if step.track.pplg],
            tracks=[steps[i].track for i in visits],
            stops=[visit.stops for visit in self._course.visits],
            steps=list(zip(starts_m, steps, strict=False)),
            follows_a_trip=self._course.visits[0].follows_a_trip,
        )

    def _routes(self) -> list[range]:
        """The steps from signal to signal."""
        ends = [index + 1 for index, step in enumerate(self._steps) if step.direction in step.track.signals]
        return [range(*pair) for pair in pairwise(sorted({0, *ends, len(self._steps)}))]

    def _leg(self, span: range, first_route: range, segment: Segment | None) -> Leg:
        steps = [self._steps[index] for index in span]
        keeps_order = segment and segment.keeps_order and span.stop < len(self._steps)
        return Leg(
            start_m=self._starts_m[span.start],
            end_m=self._starts_m[span.stop],
            locks=tuple(lock for i in span if self._steps[i].track not in self._segments for lock in self._locks(i)),
            segment=segment,
            lane=steps[-1].direction,
            queue=f"{self._steps[first_route[-1]].track.name} to {steps[-1].track.name}" if keeps_order else None,
            top_speed_m_s=max(section.limit_m_s for step in steps for section in step.track.sections),
            conflicts=tuple(lock.name for index in first_route for lock in self._locks(index)),
            claims=self._claims(span),
            tracks=tuple(step.track for step in steps),
        )

    def _locks(self, index: int) -> Iterator[Lock]:
        step, clear_m = self._steps[index], self._starts_m[index + 1] + self._length_m
        if index and step.start in self._infrastructure.switches:
            yield Lock(intern(f"switch {step.start}"), self._starts_m[index] + self._length_m)
        yield Lock(lock_of(step.track), clear_m)
        for crossing in self._infrastructure.crossings_on(step.track):
            yield Lock(crossing, clear_m)

    def _claims(self, span: range) -> tuple[Claim, ...]:
        """A macro segment has no locks, so there a train claims its direction on what can be used both ways."""
        claims: dict[str, Claim] = {}
        for index in span:
            track, direction = self._steps[index]
            if track in self._segments and track.strand and len(track.directions) + len(track.spare_directions) > 1:
                name = claim_of(track)
                is_back = name in claims and claims[name].direction != direction
                claims[name] = Claim(
                    name, BOTH_WAYS if is_back else direction, self._starts_m[index + 1] + self._length_m
                )
        return tuple(claims.values())


def lock_of(track: Track) -> str:
    """The name under which the interlocking locks a track."""
    return intern(f"track {track.name}")


def claim_of(track: Track) -> str:
    """The name under which the interlocking gives a track in a macro segment its direction."""
    return intern(f"the direction of {track.strand}")
