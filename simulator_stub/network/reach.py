"""What lies between two places, for a train that does not reverse."""

import heapq
import math
from collections.abc import Callable, Container, Iterable, Sequence
from itertools import count, pairwise
from typing import Protocol, TypeVar

from simulator_stub.network.infrastructure import BOTH, Infrastructure, Step, Track

_LONGER_BY, _AND_BY_M = 1.1, 500  # than the shortest: a way that still counts as between
_THROAT_M = 1500


class _Rails(Protocol):
    @property
    def length_m(self) -> float: ...


RailsT = TypeVar("RailsT", bound=_Rails)
Beyond = Callable[[RailsT, int], Iterable[tuple[RailsT, int]]]  # where some rails lead in a direction


def distances_m(
    starts: Iterable[RailsT], beyond: Beyond[RailsT], most_m: float = math.inf, ends: Container[RailsT] = ()
) -> dict[tuple[RailsT, int], float]:
    """How far it is from the middle of any start to the middle of all that can be reached, in each direction.

    Once one of `ends` is reached, the search goes only as far as a way to it can be long.
    """
    order, found = count(), dict[tuple[RailsT, int], float]()
    queue = [(0.0, next(order), rails, direction) for rails in starts for direction in BOTH]
    while queue and queue[0][0] <= most_m:
        distance_m, _, rails, direction = heapq.heappop(queue)
        if (rails, direction) in found:
            continue
        found[rails, direction] = distance_m
        if rails in ends:
            most_m = min(most_m, distance_m * _LONGER_BY + _AND_BY_M)
            continue
        for other, heading in beyond(rails, direction):
            heapq.heappush(queue, (distance_m + (rails.length_m + other.length_m) / 2, next(order), other, heading))
    return found


def between(ones: Iterable[RailsT], others: Iterable[RailsT], beyond: Beyond[RailsT]) -> tuple[list[RailsT], float]:
    """All on the ways from the ones to the others that are about as short as any, and the length of the shortest."""
    starts, ends = dict.fromkeys(ones), dict.fromkeys(others)
    there_m = distances_m(starts, beyond, ends=ends)
    shortest_m = min((distance_m for (rails, _), distance_m in there_m.items() if rails in ends), default=math.inf)
    if shortest_m == math.inf:
        return [], shortest_m
    most_m = shortest_m * _LONGER_BY + _AND_BY_M
    back_m = distances_m(ends, beyond, most_m, starts)
    ways_m = ((rails, far_m + back_m.get((rails, -way), math.inf)) for (rails, way), far_m in there_m.items())
    return list(dict.fromkeys(rails for rails, way_m in ways_m if way_m <= most_m)), shortest_m


def tracks_between(infrastructure: Infrastructure, one: str, other: str) -> list[Track]:
    """The tracks between two stations, with their own. Empty if no way leads from the one to the other."""
    ends = infrastructure.stations[one], infrastructure.stations[other]
    return between(*ends, _beyond(infrastructure))[0]


def open_line_between(infrastructure: Infrastructure, one: str, other: str) -> list[Track]:
    """The same without those stations, each of which reaches as far as its entry signals."""
    found = dict.fromkeys(tracks_between(infrastructure, one, other))
    inside = {Step(track, way) for code in (one, other) for track in infrastructure.stations[code] for way in BOTH}
    for step in (todo := list(inside)):
        for onward in infrastructure.beyond(step):
            if onward.track in found and onward not in inside and -onward.direction not in onward.track.signals:
                inside.add(onward)
                todo.append(onward)
    line = [track for track in found if inside.isdisjoint(Step(track, way) for way in BOTH)]
    return line or [track for track in found if track.pplg not in (one, other)]


def tracks_along(infrastructure: Infrastructure, codes: Sequence[str]) -> list[Track]:
    """Those of some stations and between each and the next, in the network's order.

    A station with a track that leads to neither neighbour has its surroundings too, so that it hangs together.
    """
    found = {track for pair in pairwise(codes) for track in tracks_between(infrastructure, *pair)}
    for own in [infrastructure.stations[code] for code in codes if not found.issuperset(infrastructure.stations[code])]:
        found.update(track for track, _ in distances_m(own, _beyond(infrastructure), _THROAT_M))
    throats = [Step(track, way) for track in found if not track.strand for way in BOTH]  # are drawn with both ends
    found |= {each.track for step in throats for each in infrastructure.beyond(step) if each.track.strand}
    return [track for track in infrastructure.tracks.values() if track in found]


def _beyond(infrastructure: Infrastructure) -> Beyond[Track]:
    return lambda track, direction: infrastructure.beyond(Step(track, direction))
