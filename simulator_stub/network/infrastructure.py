"""The microscopic layer: a graph of tracks. Each track is one track circuit; where tracks fan out is a switch."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from simulator_stub.physics.dynamics import PathSection
from simulator_stub.units import Fixed

UP, DOWN = 1, -1  # along a track from `low` to `high`, and back
BOTH = (UP, DOWN)
LEFT, RIGHT = -1, 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Track(Fixed):
    """One track circuit between the nodes `low` and `high`: a block, a station track or the like."""

    name: str
    low: str
    high: str
    length_m: float
    sections: tuple[PathSection, ...]
    part: str  # the station or stretch of line that it belongs to
    km: tuple[float, float] | None = None  # of its low and high end
    power: str | None = None
    directions: tuple[int, ...] = BOTH
    usual_directions: tuple[int, ...] = BOTH
    spare_directions: tuple[int, ...] = ()  # in which a train can be sent over it, but is never planned to
    strand: str = ""  # the line track or station track that it is a piece of. A station's throat has none
    signals: tuple[int, ...] = ()  # the directions that meet a signal at its end
    pplg: str | None = None  # set on the tracks where trains call, with their `label`
    label: str = ""
    platform_m: float = 0
    useful_m: float = 0
    for_through_trains: bool = False
    down_sections: tuple[PathSection, ...] = ()  # where down trains have other limits. They too count from `low`
    leaves: int = 0  # LEFT or RIGHT, looking up, if it is the branch of the switch at `low`
    joins: int = 0  # the same at `high`
    signal_names: tuple[str, str] = ("", "")  # for up and down


class Step(NamedTuple):
    """A track in one direction."""

    track: Track
    direction: int

    @property
    def start(self) -> str:
        """The node at which a train enters the track."""
        return self.track.low if self.direction == UP else self.track.high

    @property
    def end(self) -> str:
        """The node at which a train leaves the track."""
        return self.track.high if self.direction == UP else self.track.low

    @property
    def steepest_per_mille(self) -> float:
        """The steepest climb in this direction; negative if it is all downhill."""
        return max([self.direction * section.per_mille for section in self.track.sections])

    def sections_from(self, start_m: float) -> list[PathSection]:
        """The track's limits and gradients as a train meets them, if it enters at `start_m`."""
        sections, length_m = self.track.sections, self.track.length_m
        if self.direction == UP:
            return [PathSection(start_m + along_m, limit, per_mille) for along_m, limit, per_mille in sections]
        sections = self.track.down_sections or sections
        ends_m = [*(each.start_m for each in sections[1:]), length_m]
        backwards = zip(reversed(sections), reversed(ends_m), strict=True)
        return [PathSection(start_m + (length_m - end_m), each.limit_m_s, -each.per_mille) for each, end_m in backwards]


class Infrastructure(Fixed):
    """The graph of tracks, with its stations and switches.

    `crossings` are pairs of tracks that cross on the level, so that only one can be in use. `no_routes` are pairs
    that meet at a node with no way from the one to the other. At each of the nodes `turns`, two tracks meet with the
    same end, so that an up train goes on as a down train. At `open_ends` the line goes on outside the network.
    """

    def __init__(
        self,
        tracks: Iterable[Track],
        crossings: Iterable[tuple[str, str]] = (),
        no_routes: Iterable[tuple[str, str]] = (),
        turns: Iterable[str] = (),
        open_ends: Iterable[str] = (),
    ) -> None:
        self.tracks = {track.name: track for track in tracks}
        self.stations: dict[str, list[Track]] = {}
        leaving: dict[tuple[str, int], list[Track]] = defaultdict(list)
        self._crossings: dict[str, list[str]] = defaultdict(list)
        for track in self.tracks.values():
            leaving[track.low, UP].append(track)
            leaving[track.high, DOWN].append(track)
            if track.pplg:
                self.stations.setdefault(track.pplg, []).append(track)
        self.turns, self.open_ends = dict.fromkeys(turns), frozenset(open_ends)
        self.switches = dict.fromkeys(n for (n, _), fan in leaving.items() if len(fan) > 1 and n not in self.turns)
        self._leaving = dict(leaving)
        self._no_routes = set(map(frozenset, no_routes))
        self._onward: dict[Step, list[Step]] = {}
        for one, other in crossings:
            for name in (one, other):
                self._crossings[name].append(f"the crossing of {one} and {other}")

    def leaving(self, node: str, direction: int) -> list[Track]:
        """The tracks that lead from a node in a direction."""
        return self._leaving.get((node, direction), [])

    def beyond(self, step: Step) -> list[Step]:
        """The steps to which the rails lead after this one, whatever the direction in which they are used."""
        if step.end in self.turns:
            others = self.leaving(step.end, -step.direction)
            return [Step(track, -step.direction) for track in others if track is not step.track]
        fan = self.leaving(step.end, step.direction)
        return [Step(t, step.direction) for t in fan if frozenset((t.name, step.track.name)) not in self._no_routes]

    def onward(self, step: Step) -> list[Step]:
        """The steps that a train can take after this one without reversing, also in a spare direction."""
        if (found := self._onward.get(step)) is None:
            found = self._onward[step] = [
                each
                for each in self.beyond(step)
                if each.direction in each.track.directions + each.track.spare_directions
            ]
        return found

    def crossings_on(self, track: Track) -> list[str]:
        """The names of the crossings that a track has with other tracks."""
        return self._crossings.get(track.name, [])
