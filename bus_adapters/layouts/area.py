"""Cuts an area out of a survey. It always ends at stations, so that trains can enter and leave."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import combinations

from bus_adapters.layouts.pieces import Piece
from bus_adapters.layouts.survey import End, Survey
from simulator_stub.network.infrastructure import BOTH
from simulator_stub.network.reach import Beyond, between, distances_m
from tads.errors import BadValueError

_NEXT_STATION_WITHIN_M = 60_000
_A_WAY_OF_ITS_OWN = 1.25  # times the way past other stations of the area, at most


def tracks_by_station(survey: Survey) -> dict[str, list[Piece]]:
    """The station tracks, in the source's order."""
    found = defaultdict[str, list[Piece]](list)
    for piece in sorted(survey.pieces, key=lambda each: each.rank):
        if piece.stop:
            found[piece.stop.station].append(piece)
    return dict(found)


def cut(survey: Survey, codes: Sequence[str], whole: Collection[Piece], yards: Collection[Piece]) -> None:
    """Keep those stations and the running lines between them, and the pieces `whole`.

    Those pieces, or a station on its own, come with the lines to the next stations. No line leads through `yards`,
    unless one of them is asked for.
    """
    stations = tracks_by_station(survey)
    kept = {*whole, *(piece for code in codes for piece in stations[code])}
    avoided = set(yards) if kept.isdisjoint(yards) else set()

    def beyond(piece: Piece, direction: int) -> list[End]:
        return [end for end in survey.beyond(piece, direction) if end.piece not in avoided]

    if whole or len(codes) == 1:
        kept |= {each for piece in kept if piece.stop for each in stations[piece.stop.station]}
        kept |= _lines_out_of([piece for piece in survey.pieces if piece in kept], stations, beyond)
    if len(codes) > 1:
        kept |= _lines_between({code: stations[code] for code in codes}, beyond)
    kept -= {
        piece
        for piece in kept
        if len(kept) > 1 and all(end.piece not in kept for way in BOTH for end in survey.beyond(piece, way))
    }
    left = [piece for piece in survey.pieces if piece not in kept]
    survey.summary.left_out["km of track outside the area"] = round(sum(piece.length_m for piece in left) / 1000)
    for end in survey.ends:
        if end.piece in kept and (onward := survey.beyond(*end)) and kept.isdisjoint(each.piece for each in onward):
            survey.tips[end] = survey.tips[end]._replace(is_open=True)
    survey.remove(left)


def _lines_out_of(starts: list[Piece], stations: dict[str, list[Piece]], beyond: Beyond[Piece]) -> set[Piece]:
    inner = set(starts)

    def up_to_a_station(piece: Piece, direction: int) -> Iterable[tuple[Piece, int]]:
        return [] if piece.stop and piece not in inner else beyond(piece, direction)

    reached = distances_m(starts, up_to_a_station, _NEXT_STATION_WITHIN_M)
    found: set[Piece] = set()
    for code in dict.fromkeys(piece.stop.station for piece, _ in reached if piece.stop and piece not in inner):
        back = distances_m(stations[code], beyond, ends=inner)
        found |= {piece for piece, way in back if (piece, -way) in reached}
    return found


def _lines_between(stations: dict[str, list[Piece]], beyond: Beyond[Piece]) -> set[Piece]:
    """Two stations on different branches are also joined round the country, which is no part of the area."""
    ways = {(one, other): between(stations[one], stations[other], beyond) for one, other in combinations(stations, 2)}
    apart_m = {(one, other): 0 if one == other else math.inf for one in stations for other in stations}
    found: set[Piece] = set()
    for (one, other), (pieces, length_m) in sorted(ways.items(), key=lambda each: each[1][1]):
        if length_m < apart_m[one, other] * _A_WAY_OF_ITS_OWN:
            found.update(pieces)
            for a, b in apart_m:
                by_this_m = min(apart_m[a, one] + apart_m[other, b], apart_m[a, other] + apart_m[one, b]) + length_m
                apart_m[a, b] = min(apart_m[a, b], by_this_m)
    if alone := [code for code, tracks in stations.items() if found.isdisjoint(tracks)]:
        raise BadValueError(
            f"no track leads from {alone[0]} to any of the others", "Name a station where trains reverse."
        )
    return found
