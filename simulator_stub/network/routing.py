"""Finds the tracks that a train takes past its calls, or says why there are none."""

import heapq
import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate, count
from typing import NamedTuple

from simulator_stub.network.infrastructure import Infrastructure, Step, Track
from simulator_stub.physics.stock import Stock
from simulator_stub.units import KMH, ModelError

# Added to a course's length, to choose between tracks that all would do.
_WRONG_SIDE_M = 5000
_BRANCH_M = 300  # for each switch at which it leaves the straight
_WRONG_KIND_M = 20
_REVERSING_M = 1e7

_State = tuple[Step, int]  # a step, and how many visits have been made at its end


class RequiredCall(NamedTuple):
    """What a timetable asks of one PPLG."""

    pplg: str
    stops: bool
    track: str | None = None
    may_reverse: bool = False
    follows_a_trip: bool = False  # of a first call, at which its vehicle comes in under another number


class Detour(NamedTuple):
    """What is asked of a train's new course: to keep off some tracks, and maybe to use one at a call."""

    avoided: frozenset[Track] = frozenset()
    to: tuple[int, Track] | None = None


@dataclass(frozen=True)
class Course:
    """The tracks that a train takes from its first call to its last."""

    stock: Stock
    steps: tuple[Step, ...]
    visits: tuple[RequiredCall, ...]
    visit_steps: tuple[int, ...]  # for each visit, the step at whose end it is

    @property
    def starts_m(self) -> list[float]:
        """Where each step starts; and last, where the course ends."""
        return list(accumulate((step.track.length_m for step in self.steps), initial=0.0))


def find_course(infrastructure: Infrastructure, stock: Stock, visits: Sequence[RequiredCall]) -> Course:
    """The best course past the calls. Raises ModelError, with the reason, if this stock can run none."""
    choices = [_tracks_for(infrastructure, stock, visit) for visit in visits]
    course, _ = _search(
        infrastructure, stock, visits, choices, lambda step: _is_planned(step) and _is_powered(stock, step.track)
    )
    if course:
        _check_gradients(course)
        return course
    course, reached = _search(infrastructure, stock, visits, choices, _is_planned)
    if course is None:
        cause = f"no track leads from {visits[reached - 1].pplg} to {visits[reached].pplg} without reversing"
        raise ModelError(
            cause, "Check the order of its calls and their tracks. To reverse, give it an A and a V there."
        )
    track = next(step.track for step in course.steps if not _is_powered(stock, step.track))
    supply = f"has {track.power}" if track.power else "is not electrified"
    cause = f"{stock.name} needs {' or '.join(stock.power)}, and track {track.name} {supply}"
    raise ModelError(cause, "Use other stock, or set the line's 'power'.")


def find_detour(
    infrastructure: Infrastructure, course: Course, kept: int, detour: Detour, like: Course
) -> Course | None:
    """The course that keeps so many steps, does as asked, and leaves `like` as little as it can. None if none fits."""
    stock, visits = course.stock, course.visits
    choices = [_tracks_for(infrastructure, stock, visit._replace(track=None)) for visit in visits]
    begun = Course(stock, course.steps[:kept], visits, tuple(each for each in course.visit_steps if each < kept))
    if detour.to:
        call, track = detour.to
        if track not in choices[call] or call < len(begun.visit_steps):
            return None
        choices[call] = [track]

    def may_use(step: Step) -> bool:
        return step.track not in detour.avoided and _is_powered(stock, step.track)

    found, _ = _search(infrastructure, stock, visits, choices, may_use, begun, set(like.steps))
    try:
        if found:
            _check_gradients(found)
    except ModelError:
        return None
    return found


def _is_planned(step: Step) -> bool:
    return step.direction in step.track.directions


def _is_powered(stock: Stock, track: Track) -> bool:
    return not stock.power or track.power in stock.power


def _tracks_for(infrastructure: Infrastructure, stock: Stock, visit: RequiredCall) -> list[Track]:
    tracks = infrastructure.stations[visit.pplg]
    if visit.track:
        labels = ", ".join(track.label for track in tracks)
        tracks = [track for track in tracks if track.label.casefold() == visit.track.casefold()]
        if not tracks:
            raise ModelError(f"{visit.pplg} has no track {visit.track}", f"Use one of: {labels}.")
    if not visit.stops:
        return tracks

    def room_m(track: Track) -> float:
        return track.useful_m if stock.freight else min(track.useful_m, track.platform_m)

    if fitting := [track for track in tracks if room_m(track) >= stock.length_m]:
        return fitting
    best = max(tracks, key=room_m)
    what = "useful length" if room_m(best) == best.useful_m else "platform"
    cause = f"{stock.name} is {stock.length_m:g} m long, and the {what} of {best.name} is {room_m(best):g} m"
    raise ModelError(cause, "Use a shorter train or another track, or let it pass.")


def _search(
    infrastructure: Infrastructure,
    stock: Stock,
    visits: Sequence[RequiredCall],
    choices: Sequence[list[Track]],
    may_use: Callable[[Step], bool],
    begun: Course | None = None,
    free_steps: Collection[Step] = (),
) -> tuple[Course | None, int]:
    """Dijkstra over (step, visits made), maybe from a beginning. Also gives the most visits that any course made."""
    order, begun = count(), begun or Course(stock, (), tuple(visits), ())
    queue: list[tuple[float, int, Step, int, _State | None]] = []
    came_from: dict[_State, _State | None] = {}

    def push(cost_m: float, step: Step, made: int, previous: _State | None) -> None:
        track, visit = step.track, visits[made]
        is_visit = track.pplg == visit.pplg
        if not may_use(step) or (is_visit and track not in choices[made]):
            return
        if step not in free_steps:
            cost_m += 0 if track.pplg else track.length_m
            cost_m += _BRANCH_M * (abs(track.leaves) + abs(track.joins))
            cost_m += _WRONG_SIDE_M * (step.direction not in track.usual_directions)
            cost_m += _WRONG_KIND_M * (bool(track.pplg) and track.for_through_trains == (is_visit and visit.stops))
        heapq.heappush(queue, (cost_m, next(order), step, made + is_visit, previous))

    if begun.steps:
        queue.append((0, next(order), begun.steps[-1], len(begun.visit_steps), None))
    for track in () if begun.steps else choices[0]:
        for direction in track.directions:
            push(0, Step(track, direction), 0, None)
    while queue:
        cost_m, _, step, made, previous = heapq.heappop(queue)
        if (step, made) in came_from:
            continue
        came_from[step, made] = previous
        if made == len(visits):
            return _course(begun, (step, made), came_from), made
        for onward in infrastructure.onward(step):
            push(cost_m, onward, made, (step, made))
        back = Step(step.track, -step.direction)
        if visits[made - 1].may_reverse and step.track in choices[made - 1] and _is_planned(back):
            for onward in infrastructure.onward(back):
                push(cost_m + _REVERSING_M, onward, made, (step, made))
    return None, max((made for _, made in came_from), default=1)


def _course(begun: Course, last: _State, came_from: dict[_State, _State | None]) -> Course:
    states = [last]
    while previous := came_from[states[-1]]:
        states.append(previous)
    states.reverse()
    before, made = begun.steps[:-1], [visits_made for _, visits_made in states]
    new = (len(before) + made.index(n + 1) for n in range(len(begun.visit_steps), made[-1]))
    return Course(begun.stock, (*before, *(step for step, _ in states)), begun.visits, (*begun.visit_steps, *new))


def _check_gradients(course: Course) -> None:
    """A train can be stopped anywhere, so it must be able to start anywhere."""
    can_start_on = -math.inf
    for step in course.steps:
        if (steepest := step.steepest_per_mille) > can_start_on:
            if min(course.stock.acceleration_m_s2(speed, steepest) for speed in (0, 5 * KMH)) <= 0:
                cause = f"{course.stock.name} cannot start on the {steepest:g} per mille of track {step.track.name}"
                raise ModelError(cause, "Give it more tractive effort or less mass.")
            can_start_on = steepest
