"""A trial train: alone on the network, flat out from one station to another."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from bus_adapters.scenarios.fields import as_bad_value, known_name
from simulator_stub.network.infrastructure import Infrastructure
from simulator_stub.network.legs import Ways
from simulator_stub.network.routing import RequiredCall, find_course
from simulator_stub.network.way import Way
from simulator_stub.physics.stock import Stock
from simulator_stub.schematic.geometry import Schematic, Xy, point_on
from simulator_stub.timetable.plan import DEFAULT_DWELL_S
from simulator_stub.units import KMH, NEAR_M, ModelError
from tads.errors import BadValueError

_SAMPLES = 400


class Sample(NamedTuple):
    """The train at one time. Its head is nowhere while it is outside the drawing."""

    time_s: float
    position_m: float
    speed_kmh: float
    head: Xy | None


class Trial(NamedTuple):
    """Positions count from where the train starts."""

    samples: Sequence[Sample]
    limits_kmh: Sequence[tuple[float, float]]  # each from its position on
    stations: Sequence[tuple[float, str]]
    steps: Sequence[tuple[str, int]]  # each track, with the direction


def try_a_train(
    infrastructure: Infrastructure, schematic: Schematic, stock: Stock, ends: tuple[str, str], stops: bool
) -> Trial:
    """With `stops`, it also stops at each station between that it fits. Raises BadValueError if it cannot run."""
    codes = [known_name(code, infrastructure.stations, "station") for code in ends]
    if codes[0] == codes[1]:
        raise BadValueError(f"it would go from {codes[0]} to {codes[1]}", "Choose two stations.")
    calls = [RequiredCall(code, stops=True) for code in codes]
    with as_bad_value():
        course = find_course(infrastructure, stock, calls)
    for code in dict.fromkeys(step.track.pplg for step in course.steps if stops and step.track.pplg not in codes):
        with suppress(ModelError):
            if code:
                course = find_course(infrastructure, stock, [*course.visits[:-1], RequiredCall(code, True), calls[-1]])
    way = Ways(infrastructure, {}).of(course)
    start_m = way.calls_m[0]
    limits = [(max(each.start_m - start_m, 0), each.limit_m_s / KMH) for each in way.sections]
    stations = [(at_m - start_m, code) for at_m, code in way.stations]
    return Trial(_samples(way, schematic), limits, stations, [(track.name, heading) for track, heading in course.steps])


def _samples(way: Way, schematic: Schematic) -> list[Sample]:
    runs, paths = [way.unhindered(from_m, 0, to_m) for from_m, to_m in pairwise(way.calls_m)], schematic.paths
    step_s, start_s, samples = sum(run.times_s[-1] for run in runs) / _SAMPLES, 0.0, []
    for run in runs:
        count = max(round(run.times_s[-1] / step_s), 8)
        for time_s in (run.times_s[-1] * each / count for each in range(count + 1)):
            position_m, speed = run.at(time_s)
            from_m, (track, direction) = way.step_before(position_m - NEAR_M)
            share = min((position_m - from_m) / track.length_m, 1)
            head = point_on(paths[track.name][::direction], share) if track.name in paths else None
            samples.append(Sample(start_s + time_s, position_m - way.calls_m[0], speed / KMH, head))
        start_s += run.times_s[-1] + DEFAULT_DWELL_S
    return samples
