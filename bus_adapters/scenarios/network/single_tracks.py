"""The entries under `tracks`, each as a track of the simulator."""

from itertools import pairwise

from bus_adapters.scenarios.network.lines import DIRECTIONS, NO_POWER
from bus_adapters.scenarios.network.network_file import TrackDefaults, TrackEntry
from simulator_stub.network.infrastructure import LEFT, RIGHT, Track
from simulator_stub.physics.dynamics import PathSection
from simulator_stub.units import KMH
from tads.errors import BadValueError

_HANDS = {"left": LEFT, "right": RIGHT, None: 0}


def single_track(entry: TrackEntry, defaults: TrackDefaults) -> Track:
    """Raises BadValueError if the entry does not hold together."""
    length_m = entry.length_m or (abs(entry.km[1] - entry.km[0]) * 1000 if entry.km else 0)
    if length_m < 1 or (entry.km and entry.km[0] == entry.km[1]):
        raise BadValueError(f"track {entry.name} has no length", "Give length_m, or two different km positions.")
    if not (speed_kmh := entry.speed_kmh or defaults.speed_kmh):
        raise BadValueError("'speed_kmh' is missing", "Add 'speed_kmh:' with its value, here or under 'defaults'.")
    for from_m, to_m in [each.m for each in entry.speeds] + [each.m for each in entry.gradients]:
        if not from_m < min(to_m, length_m):
            cause = f"{from_m:g} to {to_m:g} m is no part of track {entry.name}"
            raise BadValueError(cause, f"Give two rising positions from 0 to {length_m:g}.")
    directions, power = DIRECTIONS[entry.direction], entry.power or defaults.power
    signals = directions if entry.station else DIRECTIONS[entry.signals or defaults.signals]
    up, down = (_sections(entry, length_m, speed_kmh, each) for each in ("up", "down"))
    return Track(
        name=entry.name,
        low=entry.low,
        high=entry.high,
        length_m=length_m,
        sections=up,
        down_sections=() if down == up else down,
        part=entry.station or f"track {entry.name}",
        km=entry.km,
        power=None if power == NO_POWER else power,
        directions=directions,
        usual_directions=DIRECTIONS[entry.usual] if entry.usual else directions,
        signals=tuple(each for each in signals if each in directions),
        signal_names=(entry.signal_names.up or "", entry.signal_names.down or ""),
        pplg=entry.station,
        strand=entry.name,
        label=entry.name.rpartition("/")[2],
        platform_m=entry.platform_m,
        useful_m=min(entry.useful_m or length_m, length_m),
        for_through_trains=not entry.platform_m,
        leaves=_HANDS[entry.leaves],
        joins=_HANDS[entry.joins],
    )


def _sections(entry: TrackEntry, length_m: float, speed_kmh: float, direction: str) -> tuple[PathSection, ...]:
    if not entry.speeds and not entry.gradients:
        return (PathSection(0, speed_kmh * KMH, entry.per_mille),)
    speeds = [each for each in entry.speeds if each.direction in (direction, "both")]
    marks_m = {mark for each in speeds for mark in each.m} | {mark for each in entry.gradients for mark in each.m}
    sections = []
    for start_m, _ in pairwise(sorted({0, length_m, *(mark for mark in marks_m if mark < length_m)})):
        limits = [each.speed_kmh for each in speeds if each.m[0] <= start_m < each.m[1]]
        slopes = [each.per_mille for each in entry.gradients if each.m[0] <= start_m < each.m[1]]
        sections.append(PathSection(start_m, min(limits, default=speed_kmh) * KMH, [entry.per_mille, *slopes][-1]))
    return tuple(sections)
