"""Which tracks trains usually take in each direction, where the source does not say."""

import heapq
import math
from collections.abc import Callable
from itertools import count

from bus_adapters.layouts.abreast import Neighbours, Spot
from bus_adapters.layouts.pieces import MILEAGE, SPEED_KMH, USUAL, Mark, Piece
from bus_adapters.layouts.survey import End, Survey
from simulator_stub.network.infrastructure import BOTH, DOWN, UP

_OPEN_LINE_M, _YARD_KMH = 1000, 40
_WITHIN_A_STATION_M = 3000


def assume_directions(survey: Survey, hand: int) -> None:
    """Trains keep to that side of the open line, and take the station tracks that they reach most straight from it."""
    neighbours = Neighbours(survey)

    def by_place(piece: Piece, counts: Callable[[Piece, Piece], bool]) -> int:
        spot = Spot(piece, piece.length_m / 2)
        sides = (neighbours.to_the(side, spot) for side in (hand, -hand))
        outside, inside = (sum(counts(piece, each.piece) for each in side) for side in sides)
        return (inside > outside) - (inside < outside)

    def is_a_line(piece: Piece) -> bool:
        leads_out = any(survey.tips[End(piece, each)].is_open for each in BOTH)
        return leads_out or (piece.length_m >= _OPEN_LINE_M and not piece.stop and piece not in neighbours.sidings)

    usual = {piece: mark.direction for piece in survey.pieces if (mark := piece.longest(USUAL))}
    lines = {each: usual.get(each) or by_place(each, _is_of_its_line) for each in survey.pieces if is_a_line(each)}
    found = dict(lines)
    for piece in (each for each in survey.pieces if each.stop and each not in lines and each not in usual):
        if all(any(end.piece not in neighbours.sidings for end in survey.beyond(piece, way)) for way in BOTH):
            up, down = (_branches_to_line(survey, lines, piece, each) for each in (UP, DOWN))
            found[piece] = (up < down) - (up > down) or by_place(piece, lambda _, other: bool(other.stop))
    for piece, direction in found.items():
        if direction and piece not in usual:
            piece[USUAL].append(Mark(0, piece.length_m, None, direction))


def _is_of_its_line(piece: Piece, other: Piece) -> bool:
    """Whether a neighbour is a running line of the same route, and no yard's or another line's."""
    ours, theirs = ({mark.value.line for mark in each[MILEAGE]} or {""} for each in (piece, other))
    top_kmh = [max((mark.value for mark in each[SPEED_KMH]), default=math.inf) for each in (piece, other)]
    return bool(ours & theirs) and (top_kmh[1] > _YARD_KMH or top_kmh[0] <= _YARD_KMH)


def _branches_to_line(survey: Survey, lines: dict[Piece, int], piece: Piece, direction: int) -> float:
    """How many a train in that direction takes from the open line to this piece, and on to the open line again."""
    total = 0.0
    for way, sense in ((direction, 1), (-direction, -1)):
        order, seen, fewest = count(), set[End](), math.inf
        queue = [(0, 0.0, next(order), End(piece, way))]
        while queue:
            branches, far_m, _, end = heapq.heappop(queue)
            if end.piece in lines and lines[end.piece] != -sense * end.direction:
                fewest = branches
                break
            if end not in seen and end.piece not in lines and far_m < _WITHIN_A_STATION_M:
                seen.add(end)
                for onward in survey.beyond(*end):
                    more = abs(survey.tips[end].hand) + abs(survey.tips[onward.other].hand)
                    heapq.heappush(queue, (branches + more, far_m + onward.piece.length_m, next(order), onward))
        total += min(fewest, 100)
    return total
