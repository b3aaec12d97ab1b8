"""What is doubtful in a network that loads: most of all, where no train can get."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from bus_adapters.scenarios.network.loading import SimulatedNetwork
from simulator_stub.network.infrastructure import BOTH, Infrastructure, Step, Track
from tads.errors import Problem
from tads.files.text import counted
from tads.files.yaml_file import YamlFile

_Doubt = tuple[Sequence[Track], str, str]


class Finding(NamedTuple):
    """A problem, and the tracks that it is about."""

    problem: Problem
    tracks: Sequence[Track]


def doubts_about(network: SimulatedNetwork, file: YamlFile) -> Iterator[Finding]:
    """Warnings, each on the line of its first track."""
    infrastructure = network.infrastructure
    for check in (_stations_cut_off, _head_on, _islands, _platforms):
        for tracks, cause, remedy in check(infrastructure):
            problem = file.problem(network.entries[tracks[0].name], cause, remedy)
            yield Finding(replace(problem, severity="warning"), tracks)


def _stations_cut_off(infrastructure: Infrastructure) -> Iterator[_Doubt]:
    joined = set[str]()
    for code, tracks in infrastructure.stations.items():
        seen = {Step(track, way) for track in tracks for way in track.directions}
        for step in (todo := list(seen)):
            if step.track.pplg not in (None, code):
                joined |= {code, step.track.part}
                continue
            onward = [each for each in infrastructure.onward(step) if each not in seen]
            seen.update(onward)
            todo += onward
    for code, tracks in infrastructure.stations.items():
        if code not in joined:
            yield tracks, f"no train can run between {code} and another station", "Join it to one."


def _head_on(infrastructure: Infrastructure) -> Iterator[_Doubt]:
    known = infrastructure.turns.keys() | infrastructure.open_ends
    for node in dict.fromkeys(node for track in infrastructure.tracks.values() for node in (track.low, track.high)):
        none, some = sorted((infrastructure.leaving(node, way) for way in BOTH), key=len)
        if not none and len(some) > 1 and node not in known:
            cause = f"{some[0].name} and {some[1].name} meet at {node} with the same end, so no train runs through"
            yield some, cause, "Swap 'from' and 'to' of one, or list the point under 'turns' or 'open_ends'."


def _islands(infrastructure: Infrastructure) -> Iterator[_Doubt]:
    seen: set[Track] = set()
    for first in infrastructure.tracks.values():
        island = [] if first in seen else [first]
        seen.add(first)
        for track in island:
            ends = ((node, way) for node in (track.low, track.high) for way in BOTH)
            others = dict.fromkeys(each for end in ends for each in infrastructure.leaving(*end) if each not in seen)
            seen.update(others)
            island += others
        if island and not any(track.pplg for track in island):
            more = f", nor the {counted(len(island) - 1, 'track')} joined to it" * (len(island) > 1)
            yield island, f"no station's track leads to {first.name}{more}", "Join it, or give one a 'station'."


def _platforms(infrastructure: Infrastructure) -> Iterator[_Doubt]:
    for code, tracks in infrastructure.stations.items():
        if short := [track for track in tracks if track.platform_m > track.useful_m + 1]:
            cause = f"the platform of {short[0].name} is longer than the {short[0].useful_m:g} m between its signals"
            yield short, cause, f"Lengthen the tracks of {code}, or shorten the platform."
