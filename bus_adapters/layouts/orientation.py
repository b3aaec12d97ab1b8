"""Which way is up. A source runs each track as it likes; a network needs tracks that meet to run the same way."""

from collections import Counter
from functools import partial

from bus_adapters.layouts.pieces import MILEAGE, SPEED_KMH, Piece
from bus_adapters.layouts.survey import End, Survey
from simulator_stub.network.infrastructure import DOWN, UP

_MAY_TURN_FROM_M = 400


def oriented(survey: Survey) -> tuple[dict[Piece, int], list[End]]:
    """The same as `headings`, after cutting each piece that must turn in two. Gives one end at each such cut."""
    halves = [survey.split(piece, [piece.length_m / 2]) for piece in headings(survey)[1]]
    cuts = [(End(before, UP), End(after, DOWN)) for before, after in halves]
    for one, other in cuts:
        del survey.links[one][other], survey.links[other][one]
    found, _ = headings(survey)
    for one, other in cuts:
        survey.link(one, other)
    return found, [one for one, other in cuts if found[one.piece] != found[other.piece]]


def headings(survey: Survey) -> tuple[dict[Piece, int], list[Piece]]:
    """For each piece, the direction that is up: as far as can be, that of rising km, or else the source's own.

    With it come the pieces within which up must become down, as one side of a triangle. They are the slow side.
    """
    nodes = survey.nodes()
    parents: dict[int, tuple[int, int]] = {}  # for a node: another, and 1 if their first sides point the same way

    def root_of(end: End) -> tuple[int, int]:
        """Its node's root, and 1 if the piece lies on what is the first side there."""
        node, sign = id(nodes[end]), 1 if end in nodes[end][0] else -1
        while node in parents:
            parent, turn = parents[node]
            if parent in parents:
                parents[node] = parents[parent][0], turn * parents[parent][1]
            node, sign = parent, sign * turn
        return node, sign

    turning = []
    for piece in sorted(survey.pieces, key=partial(_keeps_its_direction, survey)):
        (low, low_sign), (high, high_sign) = root_of(End(piece, DOWN)), root_of(End(piece, UP))
        if low != high:
            parents[low] = high, -low_sign * high_sign
        elif low_sign == high_sign:
            turning.append(piece)
    roots, votes_m = {piece: root_of(End(piece, DOWN)) for piece in survey.pieces}, Counter[int]()
    for piece, (root, sign) in roots.items():
        km = piece.longest(MILEAGE)
        votes_m[root] += round(piece.length_m) * sign * (km.direction if km else UP)
    return {piece: sign if votes_m[root] >= 0 else -sign for piece, (root, sign) in roots.items()}, turning


def _keeps_its_direction(survey: Survey, piece: Piece) -> tuple[bool, float, int, float]:
    """Those that sort first are the last to turn."""
    may_turn, limit = not piece.stop and piece.length_m >= _MAY_TURN_FROM_M, piece.longest(SPEED_KMH)
    branches = sum(bool(survey.tips[End(piece, each)].hand) for each in (DOWN, UP))
    return may_turn, -limit.value if limit and may_turn else 0, branches, piece.length_m
