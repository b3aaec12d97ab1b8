"""The scenario format, and building a plan from the files that it names."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field

from bus_adapters.bundled import find
from bus_adapters.contracts.source import Tally
from bus_adapters.scenarios.day import Day as Day
from bus_adapters.scenarios.disruptions import DisruptionEntry, draw
from bus_adapters.scenarios.driving import DrivingKeys, load_driving
from bus_adapters.scenarios.fields import Seconds
from bus_adapters.scenarios.fitting import fitted
from bus_adapters.scenarios.gtfs import load_gtfs
from bus_adapters.scenarios.kinds import is_federation
from bus_adapters.scenarios.network.loading import load_network
from bus_adapters.scenarios.network.network_file import MacroModelName
from bus_adapters.scenarios.passengers import Passengers
from bus_adapters.scenarios.stock_file import load_stock
from bus_adapters.scenarios.timetable_file import load_timetable
from bus_adapters.scenarios.trips import on_network
from bus_adapters.tables.gtfs_timetable import is_gtfs
from simulator_stub.network.legs import Ways
from simulator_stub.network.macro import Level, MacroModel
from simulator_stub.timetable.macro_network import trips_from
from simulator_stub.timetable.plan import DEFAULT_TRANSFER_S, Connection, Plan, Trip
from tads.errors import BadValueError, InputError
from tads.files.fields import Code, Date, Files, one_of, whole_number
from tads.files.yaml_file import FileModel, Format1, YamlFile
from tads.formats.tad_file import Terms
from tads.rules.partners import PARTNER_WINDOW_S
from tads.traffic.series import Series
from tads.traffic.spellings import Spellings


class ConnectionEntry(FileModel):
    """Each arriving train of one series connects with the first of another that leaves within 15 minutes."""

    at: Code
    feeder: Terms = Field(alias="from")
    receiver: Terms = Field(alias="to")
    transfer_s: Seconds = Field(DEFAULT_TRANSFER_S, description="The time that passengers need.")


class ScenarioFile(DrivingKeys):
    """A day to simulate. Paths are from this file; a bare name is a bundled file."""

    format: Format1 = 1
    timetable: str = Field(description="YAML or CSV; or a GTFS feed, which needs no network or stock.")
    network: str | None = None
    stock: str | None = None
    fit_timetable: bool = Field(False, description="Cut it to the network's stations, and find its trains free tracks.")
    date: Date | None = Field(None, description="The service day. For GTFS, the default is its busiest.")
    level: Annotated[Level, one_of("micro", "hybrid", "macro")] | None = Field(None, description="Default: hybrid.")
    macro_model: MacroModelName = "directional"
    seed: Annotated[int, BeforeValidator(whole_number("a seed", 0, 10**12 - 1))] = 0
    post: str | None = None
    tads: Files = []
    connections: list[ConnectionEntry] = []
    disruptions: list[DisruptionEntry] = []
    passengers: Passengers = Field(default_factory=lambda: Passengers.model_validate({}))


@dataclass(frozen=True)
class Choices:
    """What the command line sets in place of the scenario."""

    level: Level | None = None
    macro_model: MacroModel | None = None
    seed: int | None = None
    undisturbed: bool = False
    is_first_come: bool = False  # ARI keeps no planned order


def is_scenario(path: Path) -> bool:
    """Whether to read a path as a scenario: GTFS, or any YAML but a federation's, so that it is told its faults."""
    return (path.suffix.casefold() in (".yaml", ".yml") and not is_federation(path)) or is_gtfs(path)


class Scenario:
    """A scenario file; or a GTFS feed, which is a scenario without disruptions."""

    def __init__(self, name: str | Path) -> None:
        self.path = Path(name) if is_gtfs(Path(name)) else find(name, "scenarios")
        alone = {"timetable": self.path.resolve().name}
        self._file = YamlFile(self.path, alone) if is_gtfs(self.path) else YamlFile.read(self.path)
        if not self._file.data.keys() & {"timetable", "network", "disruptions"}:
            remedy = (
                "Join a federation with `tadvisor replay`." if is_federation(self.path) else "Give a TAD with --tad."
            )
            raise InputError.at(self.path, 1, "is no scenario: it names no timetable", remedy)
        self.spec = self._file.parse(ScenarioFile)

    def find(self, name: str, folder: str) -> Path:
        """The path of a file that the scenario names: beside it, or bundled in `folder`."""
        return find(name, folder, self.path.parent)

    def build(self, choices: Choices, zone: ZoneInfo, tally: Tally) -> tuple[Plan, Day, Level]:
        """Read the named files and draw the disruptions. Returns the plan, its day and the level of detail used."""
        spec, file = self.spec, self._file
        level, model = choices.level or spec.level, choices.macro_model or spec.macro_model
        feed = self.path if is_gtfs(self.path) else self.path.parent / spec.timetable
        network = None
        if is_gtfs(feed):
            if level not in (None, "macro") or spec.network or spec.stock:
                remedy = "Leave out 'network' and 'stock', and run it as macro."
                raise InputError(file.problem(("timetable",), "a GTFS timetable has no tracks or stock", remedy))
            journeys, turnarounds, day = load_gtfs(feed, spec.date, zone, tally)
            trips, level = trips_from(journeys, model), "macro"
        elif spec.network and spec.stock and spec.date:
            level, day = level or "hybrid", Day(spec.date, zone)
            network = load_network(self.find(spec.network, "networks"))
            spellings = Spellings(network.infrastructure.stations)
            services = [each.spelt(spellings) for each in load_timetable(self.find(spec.timetable, "timetables"))]
            ways = Ways(network.infrastructure, network.segments(level, model))
            stock = load_stock(self.find(spec.stock, "stock"))
            if spec.fit_timetable:
                with file.blame("fit_timetable"):
                    services = fitted(services, stock, network.infrastructure, tally)
            trips, turnarounds = on_network(services, stock, ways, day)
        else:
            missing = next(key for key in ("network", "stock", "date") if not getattr(spec, key))
            raise InputError(file.problem((), f"'{missing}' is missing", "Add it; only GTFS can do without."))

        connections: list[Connection] = []
        for index, entry in enumerate(spec.connections):
            with file.blame("connections", index):
                connections += _connections(entry, trips)
        seed = spec.seed if choices.seed is None else choices.seed
        driving, entrance_delays = load_driving(spec, file, trips, seed)
        disruptions = [] if choices.undisturbed else entrance_delays
        for index, each in enumerate([] if choices.undisturbed else spec.disruptions):
            with file.blame("disruptions", index):
                disruptions += draw(each, f"{seed} {index}", trips, network, day.service_time_s)
        if network is None:
            return Plan(trips, {}, connections, disruptions, (), driving, turnarounds), day, level
        planned = dict.fromkeys(trip.way for trip in trips)
        sites = [each.site(planned) for each in network.level_crossings.values()]
        ari = {} if choices.is_first_come else network.ari
        return Plan(trips, ari, connections, disruptions, sites, driving, turnarounds, ways), day, level


def _connections(entry: ConnectionEntry, trips: Sequence[Trip]) -> list[Connection]:
    found = list(_pairs(entry, trips))
    if not found:
        cause = f"no train of {'/'.join(entry.receiver)} leaves {entry.at} in time for one of {'/'.join(entry.feeder)}"
        raise BadValueError(cause, "Check the series, the PPLG and transfer_s.")
    return found


def _pairs(entry: ConnectionEntry, trips: Sequence[Trip]) -> Iterator[Connection]:
    feeders, receivers = Series.parse(entry.feeder), Series.parse(entry.receiver)
    times_s: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for trip in trips:
        index = trip.call_at(entry.at)
        if index is not None and trip.calls[index].stops:
            if index and trip.number in feeders:
                times_s["arrival"][trip.number] = trip.calls[index].due_s
            if index + 1 < len(trip.calls) and trip.number in receivers:
                times_s["departure"][trip.number] = trip.calls[index].leaving_s
    for feeder, arrival_s in times_s["arrival"].items():
        waits_s = {train: leaves_s - arrival_s for train, leaves_s in times_s["departure"].items() if train != feeder}
        if in_time := [
            (wait_s, train) for train, wait_s in waits_s.items() if entry.transfer_s <= wait_s <= PARTNER_WINDOW_S
        ]:
            yield Connection(entry.at, feeder, min(in_time)[1], entry.transfer_s)
