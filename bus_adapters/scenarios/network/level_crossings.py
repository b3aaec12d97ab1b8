"""Puts a network's level crossings on its tracks."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from bus_adapters.scenarios.crossing.description import Description
from bus_adapters.scenarios.network.network_file import LevelCrossingEntry
from simulator_stub.crossing.design import Crossing
from simulator_stub.network import placing
from simulator_stub.network.crossing_site import Site
from simulator_stub.network.infrastructure import Track
from simulator_stub.network.way import Way
from simulator_stub.units import KMH
from tads.errors import BadValueError
from tads.files.yaml_file import YamlFile


class LevelCrossing(NamedTuple):
    """A network's level crossing: its design, the PPLG that watches it, and the tracks that it crosses."""

    crossing: Crossing
    pplg: str
    km: float
    tracks: Collection[Track]

    def site(self, ways: Iterable[Way]) -> Site:
        """The crossing with the point at which each of these ways meets it."""
        return Site(self.crossing, self.pplg, self.km, placing.points_at(ways, self.tracks, self.km), self.tracks)


def level_crossing(entry: LevelCrossingEntry, along: Collection[Track], file: YamlFile, line: int) -> LevelCrossing:
    """The level crossing for an entry of a network file.

    What its description leaves out of the line speed and the number of tracks comes from the tracks `along` it.
    """
    tracks = {track for track in along if track.km and min(track.km) <= entry.km <= max(track.km)}
    if not tracks:
        kms = [km for track in along for km in track.km or ()]
        remedy = f"Give a km from {min(kms):g} to {max(kms):g}." if kms else "Give those tracks their km positions."
        raise BadValueError(f"km {entry.km:g} does not lie on those tracks", remedy)
    top_kmh = max(section.limit_m_s for track in along for section in track.sections) / KMH
    side_by_side = sum(min(track.km) <= entry.km < max(track.km) for track in tracks if track.km)
    known = {"crossing": entry.name, "line_speed_kmh": f"{top_kmh:f}", "tracks": min(max(side_by_side, 1), 8)}
    if entry.description:
        description = Description.named(entry.description, file.path.parent, known)
    else:
        description = Description(YamlFile.on_one_line(file.path, line, known))
    return LevelCrossing(replace(description.crossing(), name=entry.name), entry.pplg, entry.km, tracks)
