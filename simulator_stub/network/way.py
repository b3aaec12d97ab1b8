"""What a run needs to know of one train's path: its limits, where it calls, and the legs that it must be granted."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from simulator_stub.network.infrastructure import BOTH, Step, Track
from simulator_stub.network.macro import Segment
from simulator_stub.physics.dynamics import PathSection, Profile, Trajectory, drive
from simulator_stub.physics.stock import Stock
from simulator_stub.units import NEAR_M, Fixed

BOTH_WAYS = 0
Place = str | tuple[str, int]  # a lock or a queue; a macro segment with a lane; or a claim with its direction


class Lock(NamedTuple):
    """A track circuit, switch or crossing, and where the train's head is when its tail has left it."""

    name: str
    clear_m: float


class Claim(NamedTuple):
    """A train's direction on a track in a macro segment, which keeps trains of the other direction off it."""

    name: str
    direction: int  # or BOTH_WAYS
    clear_m: float


@dataclass
class Leg:
    """Granted as a whole: a route from signal to signal, or the passage through one macro segment."""

    start_m: float
    end_m: float
    locks: tuple[Lock, ...] = ()
    segment: Segment | None = None
    lane: int = 0
    queue: str | None = None  # trains in one queue leave the segment in the order in which they came
    top_speed_m_s: float = 0
    conflicts: tuple[str, ...] = ()  # what its first route locks at the micro level, which gives ARI its order
    claims: tuple[Claim, ...] = ()
    tracks: tuple[Track, ...] = ()

    @property
    def names(self) -> set[str]:
        """Of all that a train holds with it."""
        return (
            {each.name for each in self.locks}
            | {each.name for each in self.claims}
            | ({self.segment.name} if self.segment else set())
        )

    @cached_property
    def exclusive(self) -> list[Place]:
        """The places that no other train may hold if a train is to run through it."""
        against = [(name, other) for name, own, _ in self.claims for other in (*BOTH, BOTH_WAYS) if own * other <= 0]
        return [*(lock.name for lock in self.locks), *against, *filter(None, [self.queue])]

    @cached_property
    def rivals(self) -> list[Place]:
        """The places whose holders can keep a train from it."""
        if not self.segment:
            return self.exclusive
        lanes = [self.lane] if self.segment.model == "directional" else self.segment.lane_places
        return [*self.exclusive, *((self.segment.name, lane) for lane in lanes)]


@dataclass(eq=False)
class Way(Fixed):
    """A train's path as a run sees it, in metres from its start. Trips that run alike share one."""

    stock: Stock
    sections: list[PathSection]
    legs: list[Leg]
    calls_m: list[float]
    stations: list[tuple[float, str]]  # every station on it, called at or not
    tracks: Sequence[Track | None]  # at each call
    stops: Sequence[bool]  # for each call
    steps: list[tuple[float, Step]] = field(default_factory=list)  # with where each starts; none without a micro layer
    follows_a_trip: bool = False  # its vehicle may stand at the first platform long before it leaves
    profile: Profile = field(init=False)
    legs_at: list[range] = field(init=False)  # for each call, the leg that ends at it and the one that leaves it
    at_its_start: Trajectory = field(init=False)
    _from_rest: dict[tuple[float, float], Trajectory] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.profile = Profile(self.stock, self.sections, self.calls_m[-1])
        self.at_its_start = Trajectory.standing(self.calls_m[0])
        ends_m, self.legs_at = [leg.end_m for leg in self.legs], []
        for position_m in self.calls_m:
            entry = bisect_left(ends_m, position_m - NEAR_M)
            ends_there = ends_m[entry] <= position_m + NEAR_M  # else the call lies inside a macro segment, and has none
            self.legs_at.append(range(entry, min(entry + 2, len(ends_m)) if ends_there else entry))
        self.follows_a_trip &= not self.holds_more_than_a_platform  # such a train could not be shunted aside

    @cached_property
    def held(self) -> list[list[Place]]:
        """For each leg, what a train holds as it stands at the end. After the last it leaves the run."""
        held: list[list[Place]] = []
        clears_m: dict[Place, float] = {}
        for leg in self.legs[:-1]:
            clears_m |= dict(leg.locks) | {(name, direction): clear_m for name, direction, clear_m in leg.claims}
            if leg.segment:
                clears_m[leg.segment.name, leg.lane] = leg.end_m + self.stock.length_m
            clears_m = {place: clear_m for place, clear_m in clears_m.items() if clear_m > leg.end_m + NEAR_M}
            held.append([*clears_m, *filter(None, [leg.queue])])
        return [*held, []]

    @cached_property
    def needed_until(self) -> dict[Place, int]:
        """For each place whose holder can keep a train from a leg, the last such leg."""
        return {place: index for index, leg in enumerate(self.legs) for place in leg.rivals}

    @property
    def holds_more_than_a_platform(self) -> bool:
        """Whether its first leg goes on beyond its first call, as in a large macro-node."""
        return not self.legs_at[0]

    def step_before(self, position_m: float) -> tuple[float, Step]:
        """The last of `steps` that starts before a position, or else the first."""
        return self.steps[max(bisect_left(self.steps, position_m, key=lambda each: each[0]) - 1, 0)]

    def fastest_s(self, call: int) -> float:
        """The shortest running time to a call from the one before."""
        return self._running_times_s[call]

    @cached_property
    def _running_times_s(self) -> list[float]:
        times_s, calls_m = [0.0], self.calls_m
        ends = [index for index, stops in enumerate(self.stops) if stops or index in (0, len(calls_m) - 1)]
        for first, last in pairwise(ends):
            halt_m = calls_m[last] if self.stops[last] else math.inf
            speed = 0 if self.stops[first] else self.profile.top_speed_m_s(calls_m[first], halt_m)
            passing_s = map(self.unhindered(calls_m[first], speed, halt_m).time_at_s, calls_m[first : last + 1])
            times_s += [later - earlier for earlier, later in pairwise(passing_s)]
        return times_s

    def unhindered(self, position_m: float, speed_m_s: float, halt_m: float) -> Trajectory:
        """The trajectory to a halt when no restriction applies.

        A series starts from the same places all day, so trajectories from a stand are kept.
        """
        if speed_m_s:
            return drive(self.profile, position_m, speed_m_s, halt_m)
        kept = self._from_rest.get((position_m, halt_m))
        if kept is None:
            kept = self._from_rest[position_m, halt_m] = drive(self.profile, position_m, 0, halt_m)
        return kept
