"""The disruptions of a scenario: their format, and drawing them for one seed."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bus_adapters.scenarios.fields import Clock, Km, Minutes, Name, Seconds, Speed, known_name, look_up
from bus_adapters.scenarios.network.loading import SimulatedNetwork
from simulator_stub.network import placing
from simulator_stub.timetable.plan import (
    Blockage,
    Cancellation,
    Delay,
    Disruption,
    Failure,
    LongerDwell,
    SpeedLimit,
    Trip,
)
from simulator_stub.units import KMH
from tads.errors import BadValueError
from tads.files.fields import Code, TrainNumber, number, one_of
from tads.files.yaml_file import FileModel
from tads.formats.tad_file import Terms
from tads.traffic.local_time import MINUTE_S
from tads.traffic.series import Series

_CANCELLATION_NOTICE_S = 30 * MINUTE_S
_STANDS_AT_FAILED_CROSSING_S = 10
_KEYS = {  # for each kind: what it needs, and what else it may have
    "entrance_delay": ({"minutes"}, {"train", "series"}),
    "delay": ({"minutes", "at"}, {"train", "series"}),
    "longer_dwell": ({"minutes"}, {"train", "series", "at"}),
    "cancellation": (set(), {"train", "series", "at", "time"}),
    "failed_signal": ({"signal", "time", "minutes"}, {"wait_s"}),
    "failed_switch": ({"switch", "time", "minutes"}, set()),
    "failed_crossing": ({"crossing", "time", "minutes"}, set()),
    "blocked_track": ({"track", "time", "minutes"}, set()),
    "speed_limit": ({"between", "speed_kmh"}, {"km", "time", "minutes"}),
}


class Amount(FileModel):
    """Minutes: a plain number, or one distribution to draw them from."""

    fixed: Minutes | None = None
    exponential: Minutes | None = Field(None, description="The mean.")
    uniform: tuple[Minutes, Minutes] | None = Field(None, description="The lowest and the highest.")
    normal: tuple[Minutes, Minutes] | None = Field(
        None, description="The mean and the standard deviation; never below 0."
    )

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise BadValueError("it is not one amount", "Give a number, or one of exponential, uniform and normal.")
        return self

    def draw_s(self, chance: random.Random) -> float:
        """Draw one amount, in seconds."""
        if self.uniform:
            return MINUTE_S * chance.uniform(*self.uniform)
        if self.normal:
            return MINUTE_S * max(chance.normalvariate(*self.normal), 0)
        return MINUTE_S * (chance.expovariate(1 / self.exponential) if self.exponential else self.fixed or 0)


def _as_amount(value: object) -> object:
    return value if isinstance(value, dict) else {"fixed": value}


class DisruptionEntry(FileModel):
    """One disruption. One that hits trains hits all of them, unless it names a train or a series."""

    kind: Annotated[
        Literal[
            "entrance_delay",
            "delay",
            "longer_dwell",
            "cancellation",
            "failed_signal",
            "failed_switch",
            "failed_crossing",
            "blocked_track",
            "speed_limit",
        ],
        one_of(*_KEYS),
    ]
    train: TrainNumber | None = None
    series: Terms | None = None
    at: Code | None = None
    minutes: Annotated[Amount, BeforeValidator(_as_amount, json_schema_input_type=float | Amount)] | None = Field(
        None, description="The delay, the extra dwell, or how long a failure or limit lasts."
    )
    probability: Annotated[float, BeforeValidator(number("a probability", 0, 1))] = 1
    time: Clock | None = Field(None, description="When it starts; for a cancellation, when it becomes known.")
    signal: Name | None = Field(None, description="The track at whose end the signal stands.")
    wait_s: Seconds = Field(120, description="How long a train stands at a failed signal before it may go on sight.")
    switch: Name | None = None
    crossing: Name | None = None
    track: Name | None = Field(None, description="Like Wp/2 or Wp-Ndb/up; or one block of that, like Wp-Ndb/up/3.")
    between: tuple[Code, Code] | None = None
    km: tuple[Km, Km] | None = None
    speed_kmh: Speed | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        needed, allowed = _KEYS[self.kind]
        if missing := sorted(needed - self.model_fields_set):
            raise BadValueError(f"a {self.kind} needs '{missing[0]}'", "Add it.")
        if extra := sorted(self.model_fields_set - needed - allowed - {"kind", "probability"}):
            raise BadValueError(
                f"a {self.kind} has no '{extra[0]}'", f"It takes: {', '.join(sorted(needed | allowed))}."
            )
        if self.kind == "speed_limit" and self.minutes and self.time is None:
            raise BadValueError("'minutes' has no start", "Add 'time', or leave both out for the whole day.")
        return self


def draw(
    entry: DisruptionEntry,
    seed: str,
    trips: Sequence[Trip],
    network: SimulatedNetwork | None,
    time_s: Callable[[float], float],
) -> Iterator[Disruption]:
    """The disruptions that one entry gives for a seed.

    Each train has a random stream of its own, so its draw does not depend on the other trains or the level.
    """
    start_s = None if entry.time is None else time_s(entry.time)
    if "train" not in _KEYS[entry.kind][1]:
        chance = random.Random(seed)
        happens, disruption = chance.random() < entry.probability, _on_track(entry, start_s, chance, trips, network)
        if happens:
            yield disruption
        return
    for trip, call in _calls_hit(entry, trips):
        chance = random.Random(f"{seed} {trip.number} {call}")
        if chance.random() >= entry.probability:
            continue
        if entry.minutes is None:
            known_s = trip.calls[call].leaving_s - _CANCELLATION_NOTICE_S if start_s is None else start_s
            yield Cancellation(trip.number, call, known_s)
        else:
            kind = LongerDwell if entry.kind == "longer_dwell" else Delay
            yield kind(trip.number, call, entry.minutes.draw_s(chance))


def _calls_hit(entry: DisruptionEntry, trips: Sequence[Trip]) -> list[tuple[Trip, int]]:
    series = Series.parse(entry.series) if entry.series else None
    trips = [each for each in trips if entry.train in (None, each.number) and (series is None or each.number in series)]
    at, hits_passing, hit = entry.at, entry.kind.endswith("delay"), []
    end = 1 if not at and entry.kind != "longer_dwell" else None if entry.kind == "delay" else -1
    for trip in trips:
        for index, call in enumerate(trip.calls[:end]):
            if (not at or call.pplg == at) and (call.stops or hits_passing or (index == 0 and not entry.minutes)):
                hit.append((trip, index))
    if not hit:
        who = f"train {entry.train}" if entry.train is not None else f"train of {series}" if series else "train"
        where = (
            f" that {'runs through' if entry.kind == 'delay' else 'stops on its way at'} {entry.at}" if entry.at else ""
        )
        raise BadValueError(f"the timetable has no {who}{where}", "Check the number and the PPLG.")
    return hit


def _on_track(
    entry: DisruptionEntry,
    start_s: float | None,
    chance: random.Random,
    trips: Sequence[Trip],
    network: SimulatedNetwork | None,
) -> Failure | SpeedLimit | Blockage:
    if network is None:
        raise BadValueError(
            f"a {entry.kind} needs tracks, and a GTFS timetable has none", "Remove it, or add a network."
        )
    ways, infrastructure = dict.fromkeys(trip.way for trip in trips), network.infrastructure
    end_s = start_s + entry.minutes.draw_s(chance) if start_s is not None and entry.minutes else math.inf
    start_s = -math.inf if start_s is None else start_s
    if entry.track:
        by_name = {name: {track} for name, track in infrastructure.tracks.items()}
        for track in infrastructure.tracks.values():
            by_name.setdefault(track.strand or track.name, set()).add(track)
        return Blockage(start_s, end_s, frozenset(look_up(entry.track, by_name, "track")))
    disruption: Failure | SpeedLimit
    if entry.between and entry.speed_kmh:
        spans_m = placing.limit_spans(ways, set(network.between(*entry.between)), entry.km)
        disruption = SpeedLimit(start_s, end_s, entry.speed_kmh * KMH, spans_m)
    elif entry.crossing:
        site = look_up(entry.crossing, network.level_crossings, "level crossing").site(ways)
        half_m = site.crossing.annulation_m / 2
        spans_m = placing.ByWay(ways, lambda way: ((m - half_m, m + half_m) for m, *_ in site.points.of(way)))
        disruption = Failure(start_s, end_s, spans_m, _STANDS_AT_FAILED_CROSSING_S, site.crossing.name)
    elif entry.signal:
        spans_m = placing.signal_halts(ways, look_up(entry.signal, infrastructure.tracks, "track"))
        disruption = Failure(start_s, end_s, spans_m, entry.wait_s)
    else:
        switch = known_name(entry.switch or "", infrastructure.switches, "switch")
        spans_m = placing.switch_halts(ways, switch)
        disruption = Failure(start_s, end_s, spans_m)
    if not spans_m.planned:
        raise BadValueError(f"no train of the timetable meets this {entry.kind}", "Check where it lies.")
    return disruption
