"""The macroscopic layer: parts of the network that are no more than a number of places for trains."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from simulator_stub.network.infrastructure import BOTH, Infrastructure, Track
from simulator_stub.units import Fixed, ModelError

Level = Literal["micro", "hybrid", "macro"]
MacroModel = Literal["fluid", "shared", "directional"]


@dataclass(frozen=True)
class MacroPart:
    """A connected part of the network, as the user declares it."""

    name: str
    tracks: tuple[Track, ...]
    is_edge: bool
    model: MacroModel | None = None

    def check_connected(self) -> None:
        """Raise ModelError unless the part is in one piece. The tracks of one line or station count as joined."""
        touching: defaultdict[str, list[Track]] = defaultdict(list)
        for track in self.tracks:
            for name in _joints(track):
                touching[name].append(track)
        reached = list(self.tracks[:1])
        for track in reached:
            reached += [other for name in _joints(track) for other in touching.pop(name, ())]
        connected = set(reached)
        left = [track for track in self.tracks if track not in connected]
        if left:
            raise ModelError(f"{left[0].part} is not connected to the rest of it", "Declare it as a part of its own.")


def _joints(track: Track) -> tuple[str, ...]:
    return track.low, track.high, f"part {track.part}"


@dataclass(frozen=True, eq=False, slots=True)
class Segment(Fixed):
    """A macro-node or macro-edge. A lane is a direction of travel."""

    name: str
    model: MacroModel
    places: int
    lane_places: Mapping[int, int]
    keeps_order: bool = False

    def admits(self, lane: int, lanes_inside: Sequence[int]) -> bool:
        """Whether one more train may enter a lane, given the lane of each train that is inside."""
        if self.model == "directional":
            return lanes_inside.count(lane) < self.lane_places[lane]
        # One direction never takes every place: two full neighbours would wait for each other for ever.
        others_have_tracks = self.places > self.lane_places[lane]
        return len(lanes_inside) < self.places and lanes_inside.count(lane) < self.places - others_have_tracks

    def fluid_speed_m_s(self, top_speed_m_s: float, trains_inside: int) -> float:
        """The speed in a fluid segment: v = vmax(1 - density/max).

        A train does not hinder itself, so a full segment crawls but never freezes. Portions that couple share a place.
        """
        return top_speed_m_s * (1 - (min(trains_inside, self.places) - 1) / self.places)


def segments_of(
    infrastructure: Infrastructure, declared: Sequence[MacroPart] | None, level: Level, model: MacroModel
) -> dict[Track, Segment]:
    """The segment of each macroscopic track. If `declared` is None, a hybrid has its open lines as macro-edges."""
    parts = [] if level == "micro" else list(declared or ())
    if level == "macro" or (level == "hybrid" and declared is None):
        taken = {track for part in parts for track in part.tracks}
        rest = _by_part(track for track in infrastructure.tracks.values() if track not in taken)
        for name, tracks in rest.items():
            is_edge = name not in infrastructure.stations
            if is_edge or level == "macro":
                parts.append(MacroPart(name, tuple(tracks), is_edge))
    segments: dict[Track, Segment] = {}
    for part in parts:
        segments |= dict.fromkeys(part.tracks, _derive(part, part.model or model))
    return segments


def _by_part(tracks: Iterable[Track]) -> dict[str, list[Track]]:
    grouped: dict[str, list[Track]] = {}
    for track in tracks:
        grouped.setdefault(track.part, []).append(track)
    return grouped


def _derive(part: MacroPart, model: MacroModel) -> Segment:
    """The segment for a part, with a place for each track on which a train can stand at a signal."""
    places = [track for track in part.tracks if track.signals]
    lanes = {lane: sum(lane in t.signals and lane in t.usual_directions for t in places) or 1 for lane in BOTH}
    return Segment(part.name, model, len(places) or 1, lanes, keeps_order=part.is_edge)
