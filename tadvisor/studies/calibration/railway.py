"""What a scenario knows that a table does not: which points there are, and how fast trains can run between them."""

from collections import defaultdict
from collections.abc import Sequence, Set
from itertools import pairwise
from statistics import median
from zoneinfo import ZoneInfo

from bus_adapters.contracts.source import Tally
from bus_adapters.scenarios.driving.calibration import stretch_between
from bus_adapters.scenarios.driving.calibration_file import Stretch, series_of
from bus_adapters.scenarios.network.loading import load_network
from bus_adapters.scenarios.scenario import Choices, Scenario
from simulator_stub.timetable.plan import Call

_ANY_SERIES = ""


class ScenarioTracks:
    """A scenario's points, its trips, and the flat-out times of those."""

    def __init__(self, scenario: Scenario, zone: ZoneInfo, tally: Tally) -> None:
        scenario.spec = scenario.spec.model_copy(update={"calibration": None})  # it may name the file to be made
        self.trips = scenario.build(Choices(undisturbed=True), zone, tally)[0].trips
        self.pplgs = {call.pplg for trip in self.trips for call in trip.calls}
        if scenario.spec.network:
            self.pplgs.update(load_network(scenario.find(scenario.spec.network, "networks")).infrastructure.stations)
        self._routes = {trip.route.casefold() for trip in self.trips if trip.route}
        self._trip_of = {trip.number: trip for trip in self.trips}
        fastest_s: dict[tuple[str, Stretch], list[float]] = defaultdict(list)
        shortest_s: dict[tuple[str, str], list[float]] = defaultdict(list)
        shares = []
        for trip in self.trips:
            names = (series_of(trip.number, trip.route)[0], _ANY_SERIES)
            for index, call in enumerate(trip.calls[1:], 1):
                before, flat_out_s = trip.calls[index - 1], trip.way.fastest_s(index)
                shares.append(flat_out_s / max(call.due_s - before.leaving_s, flat_out_s, 1))
                for name in names:
                    fastest_s[name, stretch_between(before, call)].append(flat_out_s)
                if call.stops and call.departure_s is not None:
                    shortest_s[names[0], call.pplg].append(call.dwell_s)
        self._fastest_s = {key: median(times_s) for key, times_s in fastest_s.items()}
        self._shortest_s = {key: median(times_s) for key, times_s in shortest_s.items()}
        self._usual_share = median(shares)

    def series_name(self, train: int, route: str | None, pplgs: Set[str]) -> str:
        """The series that a train at these points is fitted with: its route in the scenario, or else its hundred."""
        if route and route.casefold() in self._routes:
            return series_of(train, route)[0]
        trip = self._trip_of.get(train)
        is_the_same = trip and trip.route and pplgs <= {call.pplg for call in trip.calls}
        return series_of(train, trip.route if trip and is_the_same else None)[0]

    def shortest_stop_s(self, series: str, pplg: str) -> float | None:
        """The shortest stop that the timetable allows a series at a point; None if it does not stop there."""
        return self._shortest_s.get((series, pplg))

    def fastest_s(self, series: str, start: Call, end: Call) -> float | None:
        """The flat-out time of that series between two calls, or else of any; None if no trip runs there like that."""
        stretch = stretch_between(start, end)
        return self._fastest_s.get((series, stretch)) or self._fastest_s.get((_ANY_SERIES, stretch))

    def flat_out_times_s(self, series: str, calls: Sequence[Call]) -> list[float]:
        """The flat-out time to each call. Where it is not known, the scenario's usual share of the planned time."""
        return [0.0] + [
            self.fastest_s(series, start, end) or self._usual_share * (end.due_s - start.leaving_s)
            for start, end in pairwise(calls)
        ]
