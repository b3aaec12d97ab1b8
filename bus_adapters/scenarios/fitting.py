"""Fits a timetable to a network that it was not written for, such as one that is cut from a real layout."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from bus_adapters.contracts.source import Tally
from bus_adapters.scenarios.fields import look_up
from bus_adapters.scenarios.timetable_file import TimetabledTrain
from simulator_stub.network.infrastructure import Infrastructure, Track
from simulator_stub.network.routing import Course, RequiredCall, find_course
from simulator_stub.physics.stock import Stock
from simulator_stub.timetable.plan import Call
from simulator_stub.units import ModelError
from tads.errors import BadValueError

_BETWEEN_TRAINS_S = 120
_Stay = tuple[int, int]  # the place of a train, and of its call
_Visits = tuple[RequiredCall, ...]


def fitted(
    trains: Sequence[TimetabledTrain], stock: Mapping[str, Stock], infrastructure: Infrastructure, tally: Tally
) -> list[TimetabledTrain]:
    """The trains as far as they lie in the network, on tracks that it has. The tally is told what was changed."""
    inside = _cut(trains, infrastructure)
    if not inside:
        raise BadValueError("no train calls at two stations of the network", "Give both files the same codes.")
    named = _Platforms(inside, stock, infrastructure).trains
    pairs = [
        pair for one, other in zip(inside, named, strict=True) for pair in zip(one.visits, other.visits, strict=True)
    ]
    changes = {
        "trains lie outside the network": len(trains) - len(inside),
        "calls lie outside the network": sum(len(each.calls) for each in trains) - len(pairs),
        "calls got another track than the timetable's": sum(
            bool(one.track) and (one.track or "").casefold() != (other.track or "").casefold() for one, other in pairs
        ),
    }
    tally.remarks.update({words: count for words, count in changes.items() if count})
    return named


def _cut(trains: Sequence[TimetabledTrain], infrastructure: Infrastructure) -> list[TimetabledTrain]:
    found, starts_inside = [], set[int]()
    for train in trains:
        kept = [place for place, call in enumerate(train.calls) if call.pplg in infrastructure.stations]
        if len(kept) < 2:
            continue
        first, *middle, last = (train.calls[place] for place in kept)
        last = replace(last, arrival_s=last.due_s, departure_s=None) if last.stops else last
        starts_inside.update([train.number] * (kept[0] == 0))
        found.append(
            train._replace(
                calls=(replace(first, arrival_s=None), *middle, last),
                visits=tuple(train.visits[place] for place in kept),
                becomes=train.becomes if kept[-1] == len(train.calls) - 1 else (),
            )
        )
    return [each._replace(becomes=tuple(n for n in each.becomes if n in starts_inside)) for each in found]


class _Platforms:
    """Gives `trains` their tracks. One fits if a train gets there without more wrong line than it needs anyway.

    A train keeps the timetable's track if that fits, unless another needs it that has nowhere else to go. Trains that
    pass choose first. A vehicle's platform between two trips is chosen later, for both.
    """

    def __init__(
        self, trains: Sequence[TimetabledTrain], stock: Mapping[str, Stock], infrastructure: Infrastructure
    ) -> None:
        self._stock, self._infrastructure, self._course = stock, infrastructure, cache(self._find_course)
        self.trains = [
            train._replace(visits=tuple(each._replace(track=None) for each in train.visits)) for train in trains
        ]
        self._taken = defaultdict[Track, dict[_Stay, Call]](dict)
        comes_in, open_stays = {number for train in trains for number in train.becomes}, []
        for number, train in enumerate(trains):
            turns_at = [0] * (train.number in comes_in) + [len(train.calls) - 1] * bool(train.becomes)
            for place, visit in enumerate(train.visits):
                tracks = [
                    each
                    for each in infrastructure.stations[visit.pplg]
                    if each.label.casefold() == (visit.track or "").casefold()
                ]
                if tracks and self._fits((number, place), tracks[0]):
                    self._put((number, place), tracks[0])
                elif place not in turns_at:
                    open_stays.append((number, place))
        for stay in sorted(open_stays, key=lambda each: (self._call(each).stops, self._call(each).due_s)):
            self._find_room(stay, may_move_others=True)

    def _call(self, stay: _Stay) -> Call:
        return self.trains[stay[0]].calls[stay[1]]

    def _find_room(self, stay: _Stay, may_move_others: bool, but: Track | None = None) -> bool:
        train = self.trains[stay[0]]
        if not (course := self._course(train.stock, train.visits)):
            return False
        own = course.steps[course.visit_steps[stay[1]]].track
        tracks = dict.fromkeys(each for each in (own, *self._infrastructure.stations[own.part]) if each is not but)
        for is_moving in (False, True)[: 1 + may_move_others]:
            for track in tracks:
                others = self._in_the_way(stay, track)
                if (
                    (is_moving or not others)
                    and self._fits(stay, track)
                    and all(self._find_room(each, False, track) for each in others)
                ):
                    self._put(stay, track)
                    return True
        return False

    def _in_the_way(self, stay: _Stay, track: Track) -> list[_Stay]:
        call = self._call(stay)
        return [
            other
            for other, theirs in self._taken[track].items()
            if other[0] != stay[0]
            and theirs.due_s < call.leaving_s + _BETWEEN_TRAINS_S
            and call.due_s < theirs.leaving_s + _BETWEEN_TRAINS_S
        ]

    def _visits_with(self, stay: _Stay, label: str | None) -> _Visits:
        visits, place = self.trains[stay[0]].visits, stay[1]
        return *visits[:place], visits[place]._replace(track=label), *visits[place + 1 :]

    def _fits(self, stay: _Stay, track: Track) -> bool:
        free, bound = (
            self._course(self.trains[stay[0]].stock, self._visits_with(stay, each)) for each in (None, track.label)
        )
        return bool(free and bound and _wrong_steps(bound) <= _wrong_steps(free))

    def _put(self, stay: _Stay, track: Track) -> None:
        for each in self._infrastructure.stations[track.part]:
            self._taken[each].pop(stay, None)
        self._taken[track][stay] = self._call(stay)
        self.trains[stay[0]] = self.trains[stay[0]]._replace(visits=self._visits_with(stay, track.label))

    def _find_course(self, stock: str, visits: _Visits) -> Course | None:
        try:
            return find_course(self._infrastructure, look_up(stock, self._stock, "stock"), visits)
        except (BadValueError, ModelError):  # which is told, with the train's line, when the trips are made
            return None


def _wrong_steps(course: Course) -> int:
    return sum(step.direction not in step.track.usual_directions for step in course.steps)
