"""Which tracks lie side by side. A source need have no coordinates: the hands of its switches tell it.

To find the next track on one side, follow the rails as a hand on a wall would: at each switch keep to that side, and
turn back where another track comes in from it. When that walk is back as far as it went, it is abreast.
"""

from collections.abc import Iterator
from typing import NamedTuple

from bus_adapters.layouts.pieces import MILEAGE, Piece, km_at
from bus_adapters.layouts.survey import End, Survey
from simulator_stub.network.infrastructure import LEFT, UP

_SIDING_M = 1500  # a dead end up to this length is no running line
_LONGEST_WALK_M, _MOST_STEPS = 40_000, 400
_MOST_A_SIDE = 30
_SAME_KM = 0.4
_A_STATION_M = 1500


class Spot(NamedTuple):
    """A position on a piece, and a direction to look in."""

    piece: Piece
    at_m: float
    direction: int = UP


class Neighbours:
    """Of the running lines and station tracks of a survey, as it is now."""

    def __init__(self, survey: Survey, with_sidings: bool = False) -> None:
        self._survey, self.sidings = survey, set() if with_sidings else sidings(survey)
        self._around: dict[End, tuple[list[End], list[End]]] = {}  # all at its node in a circle, and those on its side
        for end, node in survey.nodes().items():
            sides = [[each for each in side if each.piece not in self.sidings] for side in node]
            self._around[end] = sides[0] + sides[1], sides[end in node[1]]

    def count_faces(self) -> int:
        """How many areas the tracks divide the plane into. Hands that contradict each other give fewer."""
        left, faces = dict.fromkeys(end for end in self._around if end.piece not in self.sidings), 0
        while left:
            end, faces = next(iter(left)), faces + 1
            while end in left:
                del left[end]
                end = self._next(end, LEFT).other
        return faces

    def all_of(self, spot: Spot) -> list[Spot]:
        """All that lies abreast, on either side."""
        found = [*self.to_the(LEFT, spot), *self.to_the(-LEFT, spot), *alternatives(self._survey, spot)]
        return list({each.piece: each for each in reversed(found)}.values())[::-1]

    def to_the(self, hand: int, spot: Spot) -> Iterator[Spot]:
        """The tracks on one side of a spot, from the nearest on. Each looks the same way."""
        seen = {spot.piece}
        for _ in range(0 if spot.piece in self.sidings else _MOST_A_SIDE):
            back = self._walk(spot._replace(direction=-spot.direction), -hand)
            found = self._walk(spot, hand), back and back._replace(direction=-back.direction)
            fitting = [each for each in found if each and each.piece not in seen and _on_one_line(spot, each)]
            if not fitting:
                return
            yield (spot := fitting[0])
            seen.add(spot.piece)

    def _next(self, end: End, hand: int) -> End:
        circle = self._around[end][0]
        return circle[(circle.index(end) - hand) % len(circle)]

    def _walk(self, spot: Spot, hand: int) -> Spot | None:
        end, turns = End(spot.piece, spot.direction), 0  # half turns towards that hand
        ahead_m = spot.piece.length_m - spot.at_m if spot.direction == UP else spot.at_m
        for _ in range(_MOST_STEPS):
            if self._survey.tips[end].is_open and turns == 1:  # it ends a little short
                return Spot(end.piece, end.piece.length_m * (end.direction == UP), -end.direction)
            if self._survey.tips[end].is_open or ahead_m > _LONGEST_WALK_M:
                return None
            entry, side = self._next(end, hand), self._around[end][1]
            if entry in side:  # into a corner; or the other way, round the end of the line
                turns += 1 if side.index(entry) == side.index(end) - hand else -1
            end, length_m = entry.other, entry.piece.length_m
            if turns % 2 and ahead_m <= length_m:
                at_m = ahead_m if end.direction == UP else length_m - ahead_m
                return Spot(end.piece, at_m, -end.direction) if turns == 1 else None
            ahead_m += -length_m if turns % 2 else length_m
        return None


def alternatives(survey: Survey, spot: Spot) -> list[Spot]:
    """The tracks that part from this one on both sides of a spot nearby. It needs no hands, which may be wrong."""

    def by_way_of(direction: int) -> dict[Piece, Spot]:
        found, seen = dict[Piece, Spot](), set[End]()
        first_m = spot.piece.length_m - spot.at_m if direction == UP else spot.at_m
        for end, ahead_m, is_coming_back in (todo := [(End(spot.piece, direction), first_m, False)]):
            for onward in survey.beyond(*end) if end not in seen and ahead_m < _A_STATION_M else ():
                if not is_coming_back:
                    todo += [(onward, ahead_m + onward.piece.length_m, False), (onward.other, ahead_m, True)]
                elif ahead_m > onward.piece.length_m:
                    todo.append((onward, ahead_m - onward.piece.length_m, True))
                else:
                    at_m = ahead_m if onward.direction == UP else onward.piece.length_m - ahead_m
                    found.setdefault(onward.piece, Spot(onward.piece, at_m))
            seen.add(end)
        return found

    ahead, behind = by_way_of(UP), by_way_of(-UP)
    return [
        each._replace(at_m=(each.at_m + behind[piece].at_m) / 2)
        for piece, each in ahead.items()
        if piece in behind and piece is not spot.piece
    ]


def sidings(survey: Survey) -> set[Piece]:
    """The pieces that lead only to a buffer stop nearby, and to no station track."""
    found: set[Piece] = set()
    for end, before_m in (todo := [(end, 0.0) for end in survey.ends if not survey.beyond(*end)]):
        depth_m = before_m + end.piece.length_m
        if not (end.piece in found or end.piece.stop or survey.tips[end].is_open or depth_m > _SIDING_M):
            found.add(end.piece)
            behind = (each.other for each in survey.beyond(*end.other))
            todo += [(each, depth_m) for each in behind if all(way.piece in found for way in survey.beyond(*each))]
    return found


def _on_one_line(one: Spot, other: Spot) -> bool:
    """Two lines that come together in the distance are no neighbours."""
    ours, theirs = (each.piece.at(MILEAGE, each.at_m) for each in (one, other))
    if not (ours and theirs and ours.value.line):
        return True
    return abs(km_at(ours, one.at_m) - km_at(theirs, other.at_m)) < _SAME_KM
