"""Reads a network file into what the simulator needs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path

from bus_adapters.scenarios.fields import as_bad_value, look_up
from bus_adapters.scenarios.network.level_crossings import LevelCrossing, level_crossing
from bus_adapters.scenarios.network.lines import Layout
from bus_adapters.scenarios.network.network_file import LevelCrossingEntry, MacroEntry, NetworkFile
from bus_adapters.scenarios.network.single_tracks import single_track
from simulator_stub.network.infrastructure import BOTH, Infrastructure, Track
from simulator_stub.network.macro import Level, MacroModel, MacroPart, Segment, segments_of
from simulator_stub.network.reach import open_line_between
from simulator_stub.timetable.plan import AriSettings
from tads.errors import BadValueError, InputError, Problem
from tads.files.yaml_file import Where, YamlFile
from tads.traffic.lines import pplg_code


@dataclass(frozen=True)
class SimulatedNetwork:
    """A network file as the simulator needs it."""

    spec: NetworkFile
    infrastructure: Infrastructure
    ari: dict[str, AriSettings]
    entries: dict[str, Where]  # for each track, where the file has it
    macro: dict[int, MacroPart] = field(default_factory=dict)  # by their place in the file
    level_crossings: dict[str, LevelCrossing] = field(default_factory=dict)
    faults: list[tuple[Where, Problem]] = field(default_factory=list)  # of the entries that were left out for them

    def segments(self, level: Level = "hybrid", model: MacroModel = "directional") -> dict[Track, Segment]:
        """The segment of each track that is macroscopic at a level."""
        declared = list(self.macro.values()) if self.spec.declares_macro else None
        return segments_of(self.infrastructure, declared, level, model)

    def between(self, one: str, other: str) -> list[Track]:
        """All tracks between two stations: of their line, or else from signal to signal on the short ways."""
        ends = [pplg_code(one), pplg_code(other)]
        line = next((list(each.stations) for each in self.spec.lines if set(ends) <= set(each.stations)), None)
        found: list[Track] = []
        if line and ends[0] != ends[1]:
            first, last = sorted(map(line.index, ends))
            parts = {*line[first + 1 : last], *map("-".join, pairwise(line[first : last + 1]))}
            found = [track for track in self.infrastructure.tracks.values() if track.part in parts]
        elif self.spec.tracks and len(self.infrastructure.stations.keys() & ends) == 2:
            found = open_line_between(self.infrastructure, *ends)
        if not found:
            raise BadValueError(f"no line runs between {ends[0]} and {ends[1]}", "Name two stations of one line.")
        return found


def load_network(path: Path) -> SimulatedNetwork:
    """Read a network file and lay out its tracks. Raises InputError, with the line, if it is faulty."""
    return network_in(YamlFile.read(path))


def network_in(file: YamlFile) -> SimulatedNetwork:
    """As `load_network`, for a file that has been read."""
    network = lay_out(file)
    if network.faults:
        raise InputError(*(problem for _, problem in network.faults))
    return network


def lay_out(file: YamlFile) -> SimulatedNetwork:
    """Raises InputError for a faulty line or track. Any other faulty entry is left out, and is among the `faults`."""
    spec = file.parse(NetworkFile)
    layout, entries, faults = Layout(spec), dict[str, Where](), list[tuple[Where, Problem]]()

    @contextmanager
    def adding(*where: str | int) -> Iterator[None]:
        with file.blame(*where):
            yield
        entries.update(dict.fromkeys(islice(reversed(layout.tracks), len(layout.tracks) - len(entries)), where))

    @contextmanager
    def trying(*where: str | int) -> Iterator[None]:
        try:
            with file.blame(*where):
                yield
        except InputError as error:
            faults.extend((where, problem) for problem in error.problems)

    for index, line in enumerate(spec.lines):
        with adding("lines", index):
            layout.add_line(line)
    for code in layout.station_codes:
        with adding("stations", code):
            layout.add_station(code)
    for index, entry in enumerate(spec.tracks):
        with adding("tracks", index):
            layout.add(single_track(entry, spec.defaults))
    no_routes: list[tuple[str, str]] = []
    for key, named, found in (
        ("crossings", spec.crossings, layout.crossings),
        ("no_routes", spec.no_routes, no_routes),
    ):
        for index, pair in enumerate(named):
            with trying(key, index):
                one, other = (look_up(name, layout.tracks, "track") for name in pair)
                if found is no_routes and one.high != other.low and one.low != other.high:
                    raise BadValueError(f"{one.name} and {other.name} do not meet", "Name a track, and one beyond it.")
                found.append((one.name, other.name))
    infrastructure = Infrastructure(layout.tracks.values(), layout.crossings, no_routes, spec.turns, spec.open_ends)
    for index, node in enumerate(spec.turns):
        with trying("turns", index):
            if sorted(len(infrastructure.leaving(node, each)) for each in BOTH) != [0, 2]:
                raise BadValueError(
                    f"{node} is no turn", "Name a point that is the 'to', or the 'from', of two tracks."
                )
    for code in spec.stations:
        with trying("stations", code):
            look_up(code, infrastructure.stations, "line or track at the station")
    ari = {code: _ari(spec, code) for code in infrastructure.stations}
    network = SimulatedNetwork(spec, infrastructure, ari, entries, faults=faults)
    for index, part in enumerate(spec.macro):
        with trying("macro", index):
            network.macro[index] = _macro_part(part, network)
    for index, road in enumerate(spec.level_crossings):
        with trying("level_crossings", index):
            line_number = file.line_of("level_crossings", index)
            network.level_crossings[road.name] = level_crossing(road, _along(road, network), file, line_number)
    return network


def _along(road: LevelCrossingEntry, network: SimulatedNetwork) -> list[Track]:
    if road.name.casefold() in map(str.casefold, network.level_crossings):
        raise BadValueError(f"there are two level crossings named {road.name}", "Rename or remove one.")
    look_up(road.pplg, network.infrastructure.stations, "station")
    named = [look_up(name, network.infrastructure.tracks, "track") for name in road.tracks]
    return network.between(*road.between) if road.between else named


def _ari(spec: NetworkFile, code: str) -> AriSettings:
    own = spec.stations[code].ari.model_dump(exclude_none=True) if code in spec.stations else {}
    return AriSettings(**spec.ari.model_dump(exclude_none=True) | own)


def _macro_part(entry: MacroEntry, network: SimulatedNetwork) -> MacroPart:
    if bool(entry.node) == bool(entry.edge):
        raise BadValueError("a macro part is a node or an edge", "Give one of 'node' and 'edge'.")
    names, infrastructure = entry.node or entry.edge, network.infrastructure
    codes = [pplg_code(name) for name in names if pplg_code(name) in infrastructure.stations]
    if entry.edge and codes:
        if len(names) != 2:
            raise BadValueError("an edge lies between two stations", "Name those two, or tracks only.")
        tracks = network.between(*names)
    else:
        parts = {*codes, *(f"{one}-{other}" for one in codes for other in codes)}
        tracks = [track for track in infrastructure.tracks.values() if track.part in parts]
        others = (name for name in names if pplg_code(name) not in codes)
        tracks += [look_up(name, infrastructure.tracks, "station or track") for name in others]
    for earlier in network.macro.values():
        if shared := [track for track in tracks if track in earlier.tracks]:
            raise BadValueError(f"{shared[0].part} is also in the {earlier.name}", "Put it in one macro part only.")
    name = f"macro-{'node' if entry.node else 'edge'} {'-'.join(codes or names)}"
    part = MacroPart(name, tuple(dict.fromkeys(tracks)), bool(entry.edge), entry.model)
    with as_bad_value():
        part.check_connected()
    return part
