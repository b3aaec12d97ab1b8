"""The schedule lines of one simulated train, and how a report of the run changes them."""

from bisect import bisect_right
from itertools import groupby

from simulator_stub.ari import Ari
from simulator_stub.simulation import Report
from simulator_stub.train import Train
from tads.lines import ScheduleLine

Reading = tuple[float | None, str | None]  # the delay, and where it was measured


class TrainLines:
    """A day has a million of them, so only what they are made of is kept."""

    __slots__ = ("_cancelled_from", "_firsts", "_origin_s", "_planned", "_readings", "_shared")

    def __init__(self, train: Train, ari: Ari, origin_s: float) -> None:
        self._origin_s, self._shared = origin_s, (train.number, train.way.stock.freight, train.trip.route)
        self._planned: list[tuple[str, str, float, str | None, float | None]] = []
        self._firsts: list[int] = []  # the place of each call's first line
        has_routes = bool(ari.gates[train.number])
        for index, (call, track) in enumerate(zip(train.calls, train.way.track_labels, strict=True)):
            self._firsts.append(len(self._planned))
            for activity, planned_s in call.lines(index == 0):
                set_s = ari.set_time_s(train, index, activity) if has_routes else None
                set_s = None if set_s is None else origin_s + set_s
                self._planned.append((call.pplg, activity, origin_s + planned_s, track, set_s))
        self._firsts.append(len(self._planned))
        self._readings: list[Reading] = [(None, None)] * len(self._planned)
        self._cancelled_from = len(self._planned)

    @property
    def last_delay_s(self) -> float:
        return self._readings[-1][0] or 0

    def call_of(self, line: ScheduleLine) -> int:
        place = [each[:3] for each in self._planned].index((line.pplg, line.activity, line.planned_s))
        return bisect_right(self._firsts, place) - 1

    def as_they_stand(self, first: int = 0) -> list[ScheduleLine]:
        lines, places = [], range(first, len(self._planned))
        for (reading, cancelled), alike in groupby(places, lambda at: (self._readings[at], at >= self._cancelled_from)):
            end = first + len(list(alike))
            lines += self._lines(first, end, reading, cancelled)
            first = end
        return lines

    def take_in(self, report: Report) -> list[ScheduleLine]:
        """The lines that change. A reading goes to the line where it was measured and to all later ones."""
        time_s, _, call, what = report
        first = self._firsts[call] if what == "arrived" else self._firsts[call + 1] - 1
        if what == "cancelled":
            self._cancelled_from = min(self._cancelled_from, first)
            return self.as_they_stand(first)
        end, measured = self._cancelled_from, self._planned[first]
        reading = float(round(self._origin_s + time_s - measured[2])), measured[0]
        self._readings[first:end] = [reading] * (end - first)
        return self._lines(first, end, reading, False)

    def _lines(self, first: int, end: int, reading: Reading, cancelled: bool) -> list[ScheduleLine]:
        """Made as plain tuples are, which takes half the time that calling the class does."""
        (train, freight, route), (delay_s, point), new = self._shared, reading, tuple.__new__
        return [
            new(
                ScheduleLine,
                (pplg, train, what, at_s, delay_s, point, cancelled, freight, track, set_s, None, None, False, route),
            )
            for pplg, what, at_s, track, set_s in self._planned[first:end]
        ]
