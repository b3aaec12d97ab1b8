"""Cuts a survey's pieces into track circuits, and fills in the signals, speeds and power that the source lacks."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import TypeVar

from bus_adapters.layouts.pieces import DETECTOR, NAME, POWER, SIGNAL, SPEED_KMH, USUAL, Kind, Mark, Piece
from bus_adapters.layouts.survey import End, Survey
from simulator_stub.network.infrastructure import BOTH, DOWN, UP
from tads.files.text import counted

ValueT = TypeVar("ValueT")

BLOCK_M = 1300
LINE_KMH, SIDING_KMH = 100, 40
_HAS_AN_ENTRY_SIGNAL_FROM_M, _BEFORE_THE_SWITCH_M = 800, 100
_SAME_PLACE_M, _DETECTOR_BELONGS_WITHIN_M = 2, 10
_LINE_FROM_M = 2000


def assume_signals(survey: Survey) -> None:
    """Give each long piece a signal before its switches, and block signals for its usual direction."""
    added = 0
    for piece in survey.pieces:
        if piece.stop or piece.length_m < _HAS_AN_ENTRY_SIGNAL_FROM_M:
            continue
        before = len(piece[SIGNAL])
        for way in BOTH:
            leads_to_a_switch = len(survey.links[End(piece, way)]) > 1 or any(
                len(survey.links[each]) > 1 for each in survey.links[End(piece, way)]
            )
            if leads_to_a_switch and all(each.direction != way for each in piece[SIGNAL]):
                at_m = piece.length_m - _BEFORE_THE_SWITCH_M if way == UP else _BEFORE_THE_SWITCH_M
                piece[SIGNAL].append(Mark(at_m, at_m, "", way))
        usual = piece.longest(USUAL)
        for from_m, to_m in pairwise(sorted({0, piece.length_m, *(each.from_m for each in piece[SIGNAL])})):
            blocks = round((to_m - from_m) / BLOCK_M)
            for at_m in (round(from_m + (to_m - from_m) * each / blocks) for each in range(1, blocks)):
                piece[SIGNAL].extend(Mark(at_m, at_m, "", way) for way in ([usual.direction] if usual else BOTH))
        added += len(piece[SIGNAL]) - before
    if added:
        survey.summary.assumed.append(f"{counted(added, 'signal')} on the open line, about {BLOCK_M:,} m apart")


def cut_into_circuits(survey: Survey) -> None:
    """At each signal and detector, and where the name or the power supply changes. A station's track stays one."""
    for piece in list(survey.pieces):
        if piece.stop:
            _clear_its_middle(survey, piece)
            continue
        cuts_m = [0, piece.length_m]
        for place, signal in enumerate(piece[SIGNAL]):
            room_m = min(_SAME_PLACE_M, piece.length_m)  # for the circuit that it ends
            at_m = max(signal.from_m, room_m) if signal.direction == UP else min(signal.from_m, piece.length_m - room_m)
            at_m = _cut_near(at_m, _SAME_PLACE_M, cuts_m)
            piece[SIGNAL][place] = signal._replace(from_m=at_m, to_m=at_m)
        for marks in (piece[NAME], piece[POWER], piece[DETECTOR]):
            for mark in marks:
                _cut_near(mark.from_m, _DETECTOR_BELONGS_WITHIN_M, cuts_m)
        survey.split(piece, cuts_m)


def _cut_near(at_m: float, within_m: float, cuts_m: list[float]) -> float:
    """One of the cuts that is so near; else a new one."""
    nearest_m = min(cuts_m, key=lambda each: abs(each - at_m))
    if abs(nearest_m - at_m) < within_m:
        return nearest_m
    cuts_m.append(at_m)
    return at_m


def _clear_its_middle(survey: Survey, piece: Piece) -> None:
    def is_inside(at_m: float) -> bool:
        return _DETECTOR_BELONGS_WITHIN_M < at_m < piece.length_m - _DETECTOR_BELONGS_WITHIN_M

    count = sum(is_inside(mark.from_m) for marks in (piece[SIGNAL], piece[DETECTOR]) for mark in marks)
    survey.summary.left_out["signal[s] or detector[s] in the middle of a station's track"] += count
    piece[SIGNAL][:] = [each for each in piece[SIGNAL] if not is_inside(each.from_m)]


def assume_speeds(survey: Survey) -> None:
    """A limit holds straight on until another does. What then has none is a running line, or a siding."""
    unknown = sum(not piece[SPEED_KMH] for piece in survey.pieces)
    if 0 < unknown < len(survey.pieces):
        survey.summary.assumed.append("that a speed limit holds straight on, where the source gives none")
    _carry_on(survey, SPEED_KMH, lambda end: filter(None, [survey.straight_on(end)]))
    lacking = [piece for piece in survey.pieces if not piece[SPEED_KMH]]
    limits_kmh: dict[Piece, float] = {}
    for piece in lacking:
        if piece not in limits_kmh:
            row = [
                End(piece, DOWN),
                End(piece, UP),
                *_straight_from(survey, End(piece, DOWN)),
                *_straight_from(survey, End(piece, UP)),
            ]
            is_a_line = (
                any(survey.tips[end].is_open for end in row)
                or sum(end.piece.length_m for end in row[1:]) >= _LINE_FROM_M
            )
            limits_kmh |= {end.piece: LINE_KMH if is_a_line else SIDING_KMH for end in row}
        piece[SPEED_KMH].append(Mark(0, piece.length_m, limits_kmh[piece]))
    if lacking:
        survey.summary.assumed.append(f"{LINE_KMH} km/h on running lines without a limit, and {SIDING_KMH} on others")


def assume_power(survey: Survey, power: str) -> None:
    """A supply holds on all tracks beyond, until another does. `power` is for the rest."""
    _carry_on(survey, POWER, lambda end: survey.beyond(*end))
    lacking = [piece for piece in survey.pieces if not piece[POWER]]
    for piece in lacking:
        piece[POWER].append(Mark(0, piece.length_m, power))
    if lacking:
        survey.summary.assumed.append(f"the power supply {power}")


def _straight_from(survey: Survey, end: End) -> Iterator[End]:
    seen, onward = {end.piece}, survey.straight_on(end)
    while onward and onward.piece not in seen:
        seen.add(onward.piece)
        yield onward
        onward = survey.straight_on(onward)


def _carry_on(survey: Survey, kind: Kind[ValueT], onward: Callable[[End], Iterable[End]]) -> None:
    for end in (todo := [end for end in survey.ends if end.piece[kind]]):
        marks = [each for each in end.piece[kind] if each.direction != -end.direction] or end.piece[kind]
        last = max(marks, key=lambda each: end.direction * each.middle_m)
        for other in onward(end):
            known, length_m = other.piece[kind], other.piece.length_m
            todo += [] if known else [other, other.other]
            if other.direction == UP and (to_m := min((each.from_m for each in known), default=length_m)) > 0:
                known.append(Mark(0, to_m, last.value))
            elif other.direction == DOWN and (from_m := max((each.to_m for each in known), default=0)) < length_m:
                known.append(Mark(from_m, length_m, last.value))
