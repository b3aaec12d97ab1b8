import pytest

from bus_adapters.scenarios.network.loading import load_network
from bus_adapters.scenarios.railtoolkit import load_railtoolkit_stock
from bus_adapters.scenarios.timetable_file import load_timetable
from tads.errors import InputError
from tests.simulating import IDEAL, arrival_s, clock_s, finished, line, simulation, train, write_scenario

LOCAL = train(1, "A V 08:00, B K 08:07, C A 08:14")


def test_the_shorthands_give_tracks_switches_crossings_and_kilometres(write):
    text = """
        lines:
          - stations: {a: 10, On: 4}
            speed_kmh: 100
            block_m: 2700
            gradients: [{km: [9, 8], per_mille: 5}]
    """
    built = load_network(write("n.yaml", text)).infrastructure
    block = built.tracks["A-On/up/1"]
    assert (block.km, block.length_m, block.signals) == (
        pytest.approx((9.7, 7.0)),
        2700,
        (1, -1),
    )  # the second is for the wrong line
    assert [(each.start_m, each.per_mille) for each in block.sections] == [(0, 0), (700, 5), (1700, 0)]
    assert len(built.tracks) == 2 * 2 + 2 * 2 + 2 * 4  # blocks, station tracks, and connections in two throats
    assert set(built.switches) >= {"A/1:high", "A-On/down:0", "On/2:low"}
    assert [bool(built.crossings_on(built.tracks[f"A/{n}:high to A-On/up:0"])) for n in (1, 2)] == [False, True]


def test_a_series_and_its_csv_give_the_same_trains(write):
    series = "trains:\n - {number: 189, stock: s, until: 0:20, calls: [A V 23:50 2, b a 23:58, B V 0:01, C D 00:09]}"
    table = """
        Train;Stock;PPLG;Activity;Planned;Track
        189;s;A;V;23:50;2
        191;s;A;V;00:20;2
        189;;B;A;23:58;
        189;;B;V;24:01;
        189;;C;D;24:09;
        191;;B;A;00:28;
        191;;B;V;00:31;
        191;;C;D;00:39;
    """
    from_yaml, from_csv = (load_timetable(write(*file)) for file in (("t.yaml", series), ("t.csv", table)))
    assert [(s.number, s.calls, s.visits) for s in from_yaml] == [(s.number, s.calls, s.visits) for s in from_csv]
    assert from_yaml[1].calls[1].departure_s == clock_s("24:31")


def test_the_night_that_the_clocks_go_forward_is_an_hour_shorter(tmp_path):
    run = simulation(write_scenario(tmp_path, [train(1, "A V 25:50, B A 27:00")], date="2018-03-24"))
    first, last = run.plan.trips[0].calls
    assert last.arrival_s - first.departure_s == 600


def test_tracks_can_be_added_to_a_shorthand(tmp_path):
    siding = {"name": "Yard/1", "from": "C/1:high", "to": "end", "km": [12.2, 13.2], "speed_kmh": 72, "station": "Yard"}
    network = {"lines": [line()], "tracks": [siding]}
    path = write_scenario(
        tmp_path, [train(1, "B V 08:00, Yard A 08:07")], network, {"ideal": IDEAL | {"freight": True}}
    )
    assert arrival_s(finished(path), 1, "Yard") == pytest.approx(7000 / 20 + 40)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"stock": {"ideal": IDEAL | {"length_m": 350}}},
            r"timetable.yaml:3: .*350 m long, and the platform of A/1 is 340 m",
        ),
        ({"stock": {"ideal": IDEAL | {"length_m": 450, "freight": True}}}, "useful length of A/1 is 400 m"),
        ({"stock": {"ideal": IDEAL | {"power": "25kV"}}}, "needs 25kV, and track A/1 is not electrified"),
        (
            {"stock": {"ideal": IDEAL | {"power": "25 kv"}}, "network": {"lines": [line(power="1500 V")]}},
            "A/1 has 1500V",
        ),
        ({"stock": {"ideal": IDEAL | {"mas_t": 3}}}, r"stock.yaml:\d+: .*Did you mean 'mass_t'"),
        ({"stock": {"ideel": IDEAL}}, "no stock 'ideal'. Did you mean 'ideel'"),
        (
            {"network": {"lines": [line(gradients=[{"km": [1, 2], "per_mille": 60}])]}},
            "cannot start on the 60 per mille",
        ),
        ({"network": {"lines": [line(stations={"A": 0, "B": 0.5, "C": 9})]}}, r"network.yaml:3: .*leave no room"),
        ({"network": {"lines": [line()], "stations": {"D": {}}}}, "no line or track at the station 'D'"),
        ({"network": {"lines": [line()], "stations": {"B": {"trakcs": 2}}}}, "Did you mean 'tracks'"),
        ({"network": {"lines": [line()], "macro": [{"node": ["A", "C"]}]}}, "C is not connected"),
        ({"network": {"lines": [line()], "macro": [{"edge": ["A", "C"]}, {"node": "B"}]}}, "B is also in"),
        ({"trains": [train(1, "A V 08:00, C K 08:10, B A 08:20")]}, "from C to B without reversing"),
        ({"trains": [train(1, "A V 08:00 7, B A 08:10")]}, "A has no track 7. Use one of: 1, 2"),
        ({"trains": [train(1, "A V 08:00, X A 08:10")]}, "no station 'X'"),
        ({"trains": [train(1, "A V 08:00, B A 07:10")]}, "goes back in time at B"),
        ({"trains": [train(1, "A V 08:00, B A 08:10, C A 08:20")]}, "never leaves"),
        ({"trains": [LOCAL, LOCAL]}, "train 1 runs twice"),
        ({"disruptions": [{"kind": "delay", "train": 9, "at": "B", "minutes": 1}]}, r"scenario.yaml:9: .*no train 9"),
        ({"disruptions": [{"kind": "delay", "minutes": 1}]}, "a delay needs 'at'"),
        ({"disruptions": [{"kind": "entrance_delay", "minutes": {"exponental": 1}}]}, "Did you mean 'exponential'"),
        (
            {"disruptions": [{"kind": "failed_signal", "signal": "C/1", "time": "8:00", "minutes": 1}]},
            "no train",
        ),
        ({"connections": [{"at": "B", "from": 100, "to": 200}]}, "no train of 200 leaves B"),
    ],
)
def test_what_cannot_be_simulated_is_told_with_file_and_line(tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        simulation(write_scenario(tmp_path, **{"trains": [LOCAL]} | change))


def test_railtoolkit_stock_follows_the_published_formulas(write):
    text = """
        trains: [{name: T, formation: [loco, car, car]}]
        vehicles:
          - {id: loco, vehicle_type: traction unit, length: 20, mass: 80, base_resistance: 2, air_resistance: 5}
          - {id: car, vehicle_type: freight, length: 15, mass: 20, load_limit: 40,
             base_resistance: 1, air_resistance: 4}
    """
    stock = load_railtoolkit_stock(write("t.yaml", text))
    against_n = 9.80665 * (80 * (2 + 5 * 1.15**2) + 120 * (1 + 4))  # at 100 km/h
    rotating = (80 * 1.09 + 40 * 1.06) / 120
    assert (stock.length_m, stock.braking_m_s2, stock.freight) == (50, 0.225, True)
    assert stock.acceleration_m_s2(100 / 3.6, 0) == pytest.approx(
        (0.2 * 80_000 * 9.80665 - against_n) / 200_000 / rotating
    )


def test_nesting_without_end_is_an_error_and_no_crash(write):
    with pytest.raises(InputError, match="nests deeper"):
        load_timetable(write("t.yaml", "trains:\n" + "- " * 200_000))
