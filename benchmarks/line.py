"""The invented line on which the simulator's speed is measured, written for tadvisor and for SUMO.

It is 60 km of double track with ten stations and a signal about every 1.5 km. Eight trains an hour run each way and
call everywhere. SUMO knows no planned order, so routes are set first come, first served.
"""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from xml.etree import ElementTree

import yaml

from benchmarks.yardstick import prepare_sumo
from bus_adapters.contracts.source import Tally
from bus_adapters.scenarios.network.lines import THROAT_M
from bus_adapters.scenarios.scenario import Choices, Scenario
from simulator_stub.engine.simulation import Simulation
from simulator_stub.timetable.plan import Delay, Plan, Trip
from simulator_stub.units import HOUR_S, KMH
from tads.traffic.local_time import LocalTime

Arrivals = dict[tuple[int, str], float]  # by train and station

STATIONS = tuple("ABCDEFGHIJ")
_MACRO_PARTS = (
    {"node": ["A", "B", "C"]},
    {"edge": ["C", "D"]},
    {"edge": ["D", "G"]},
    {"edge": ["G", "H"]},
    {"node": ["H", "I", "J"]},
)
_HOP_M = 60_000 / (len(STATIONS) - 1)
_STATION_M, _BLOCK_M, _SPEED_KMH = 400, 1500, 140
_FIRST_S, _EVERY_S, _RUNNING_S, _STOP_S, _DWELL_S = 5 * HOUR_S, 450, 255, 45, 40
_STOCK = {
    "length_m": 140,
    "mass_t": 260,
    "speed_kmh": 160,
    "max_effort_kn": 240,
    "power_kw": 2600,
    "braking_m_s2": 0.66,
}


def write_line(folder: Path, hours: int = 18) -> Path:
    """Returns the scenario. It is micro; as a hybrid, only the stations D and G are."""
    stations = {code: index * _HOP_M / 1000 for index, code in enumerate(STATIONS)}
    until = _clock(_FIRST_S + hours * HOUR_S - _EVERY_S)
    series = {"stock": "local", "until": until, "every_min": _EVERY_S / 60, "dwell_s": _DWELL_S}
    files = {
        "network": {
            "lines": [{"stations": stations, "speed_kmh": _SPEED_KMH, "block_m": _BLOCK_M}],
            "ari": {"mode": "fcfs"},
            "macro": list(_MACRO_PARTS),
        },
        "stock": {"stock": {"local": _STOCK}},
        "timetable": {
            "trains": [
                {"number": number, **series, "calls": list(_calls(codes))}
                for number, codes in ((1001, STATIONS), (2002, STATIONS[::-1]))
            ]
        },
    }
    scenario = {name: f"{name}.yaml" for name in files} | {
        "date": "2025-10-04",
        "level": "micro",
        "driving": "flat_out",
        "seed": 1,
        "disruptions": [{"kind": "entrance_delay", "minutes": {"exponential": 8}}],
    }
    for name, content in (files | {"scenario": scenario}).items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content, sort_keys=False, default_flow_style=None))
    return folder / "scenario.yaml"


def _calls(codes: tuple[str, ...]) -> Iterator[str]:
    for index, code in enumerate(codes):
        leaves_s = _FIRST_S + index * (_RUNNING_S + _STOP_S)
        if index:
            yield f"{code} A {_clock(leaves_s - _STOP_S)}"
        if index + 1 < len(codes):
            yield f"{code} V {_clock(leaves_s)}"


def _clock(time_s: int) -> str:
    return f"{time_s // HOUR_S:02}:{time_s // 60 % 60:02}:{time_s % 60:02}"


def plan_of(scenario: Path, choices: Choices | None = None) -> Plan:
    return Scenario(scenario).build(choices or Choices(), LocalTime.named().zone, Tally())[0]


def arrivals_s(plan: Plan) -> Arrivals:
    """Simulates the day."""
    run = Simulation(plan)
    run.run_until()
    return {
        (number, train.trip.calls[call].pplg): time_s
        for number, train in run.trains.items()
        for call, time_s in train.arrivals_s.items()
        if call
    }


def arrivals_alone_s(plan: Plan) -> Arrivals:
    """With each train's own delay, and no other train on the line."""
    alone: Arrivals = {}
    for trip in plan.trips:
        own = [each for each in plan.disruptions if isinstance(each, Delay) and each.train == trip.number]
        alone |= arrivals_s(Plan([trip], plan.ari, disruptions=own))
    return alone


def write_line_for_sumo(folder: Path, plan: Plan) -> list[str]:
    """The same line, and the trains and delays of a plan. Returns the command, to be run in that folder."""
    blocks = round((_HOP_M - _STATION_M - 2 * THROAT_M) / _BLOCK_M)
    block_m = (_HOP_M - _STATION_M - 2 * THROAT_M) / blocks
    hop_m = [THROAT_M + block_m, *[block_m] * (blocks - 1), THROAT_M + _STATION_M]  # from signal to signal
    signals_m = list(accumulate([_STATION_M, *hop_m * (len(STATIONS) - 1)], initial=0.0))
    nodes, edges, routes = [], [], []
    for side, (way, codes) in enumerate((("up", STATIONS), ("down", STATIONS[::-1]))):
        names = [codes[n // len(hop_m)] if n % len(hop_m) == 0 else str(n) for n in range(len(signals_m) - 1)]
        nodes += [f'<node id="{way}{n}" x="{x}" y="{50 * side}" type="rail_signal"/>' for n, x in enumerate(signals_m)]
        edges += [
            f'<edge id="{way}-{name}" from="{way}{n}" to="{way}{n + 1}" length="{end_m - start_m}" '
            f'speed="{_SPEED_KMH * KMH}" allow="rail"/>'
            for n, (name, (start_m, end_m)) in enumerate(zip(names, pairwise(signals_m), strict=True))
        ]
        routes.append(f'<route id="{way}" edges="{" ".join(f"{way}-{name}" for name in names)}"/>')
    delays_s = {each.train: each.delay_s for each in plan.disruptions if isinstance(each, Delay)}
    trains = sorted(_sumo_train(trip, delays_s.get(trip.number, 0)) for trip in plan.trips)
    traffic = "".join([_sumo_stock(plan.trips[0]), *routes, *(train for _, train in trains)])
    command = prepare_sumo(folder, nodes, edges, f"<routes>{traffic}</routes>", "--no-internal-links")
    options = f"--begin {int(trains[0][0])} --step-length 1 --stop-output stops.xml --time-to-teleport -1 --no-step-log"
    return [*command, *options.split()]


def _sumo_stock(trip: Trip) -> str:
    stock = trip.way.stock
    (a, b, c), speeds = stock.resistance, range(int(stock.top_speed_m_s) + 2)
    tables = {
        "speedTable": speeds,
        "tractionTable": [stock.effort_n(speed) / 1000 for speed in speeds],
        "resistanceTable": [(a + b * speed + c * speed**2) / 1000 for speed in speeds],
    }
    return (
        f'<vType id="local" vClass="rail" carFollowModel="Rail" trainType="custom" speedDev="0" '
        f'length="{stock.length_m}" mass="{stock.mass_kg}" massFactor="{stock.rotating_mass_factor}" '
        f'maxSpeed="{stock.top_speed_m_s}" decel="{stock.braking_m_s2}" '
        + " ".join(f'{key}="{" ".join(map(str, row))}"' for key, row in tables.items())
        + "/>"
    )


def _sumo_train(trip: Trip, delay_s: float) -> tuple[float, str]:
    """With when it enters: at its first platform, one shortest stop before it may leave."""
    way, stops = "up" if trip.calls[0].pplg == STATIONS[0] else "down", []
    for index, call in enumerate(trip.calls):
        until_s = call.leaving_s + delay_s * (index == 0)
        stops.append(f'<stop edge="{way}-{call.pplg}" endPos="-1" duration="{call.dwell_s}" until="{until_s:.2f}"/>')
    enters_s = trip.calls[0].due_s + delay_s
    start = f'depart="{enters_s:.2f}" departPos="stop" departSpeed="0"'
    return enters_s, f'<vehicle id="{trip.number}" type="local" route="{way}" {start}>{"".join(stops)}</vehicle>'


def sumo_arrivals_s(folder: Path) -> Arrivals:
    """Of the last run in that folder."""
    stops = (stop.attrib for stop in ElementTree.parse(folder / "stops.xml").getroot())
    return {
        (int(stop["id"]), stop["lane"].partition("-")[2].removesuffix("_0")): float(stop["started"])
        for stop in stops
        if stop["lane"] not in (f"up-{STATIONS[0]}_0", f"down-{STATIONS[-1]}_0")
    }
