"""What format 2 adds to a network, `check`'s doubts about one, and fitting a timetable to one."""

import json

import pytest

from tests.simulating import arrival_s, finished, line, simulation, train, write_scenario

STATION = {"length_m": 200, "platform_m": 200}


def piece(name, low, high, **more):
    return (
        {"name": name, "from": low, "to": high, "length_m": 3000}
        | ({"station": name[0], **STATION} if "/" in name else {})
        | more
    )


def network(*tracks, **more):
    return {"format": 2, "defaults": {"speed_kmh": 72}, "tracks": list(tracks), "macro": [], **more}


def test_a_train_goes_on_through_a_turn_and_has_its_own_directions_limit(tmp_path):
    slow = [{"m": [0, 2800], "speed_kmh": 36, "direction": "up"}]
    tracks = (
        piece("A/1", "a", "b"),
        piece("out", "b", "t"),
        piece("in", "c", "t", length_m=2800, speeds=slow),
        piece("B/1", "d", "c"),
    )
    trains = [train(1, "A V 08:00, B A 08:06"), train(2, "B V 09:00, A A 09:08")]
    run = finished(write_scenario(tmp_path, trains, network(*tracks, turns=["t"])), level="hybrid")
    assert arrival_s(run, 1, "B") == pytest.approx(340, abs=0.1)
    # 20 s to 10 m/s, 2,800 m at that until its tail is clear, 20 s to 20 m/s, 2,400 m at that, and 40 s to stop.
    assert arrival_s(run, 2, "A", "09:00") == pytest.approx(20 + 280 + 20 + 120 + 40, abs=0.1)


def test_a_train_keeps_to_the_straight_and_to_its_usual_side(tmp_path):
    def way(**of_straight):
        tracks = (
            piece("A/1", "a", "b"),
            piece("short", "b", "c", length_m=2900, leaves="left"),
            piece("straight", "b", "c", **of_straight),
            piece("B/1", "c", "d"),
        )
        return simulation(write_scenario(tmp_path, [train(1, "A V 08:00, B A 08:10")], network(*tracks))).trains[1].way

    assert [way(**each).steps[1][1].track.name for each in ({}, {"usual": "down"})] == ["straight", "short"]


def test_a_train_gets_round_a_blocked_block_over_a_crossover(tmp_path):
    blocked = [{"kind": "blocked_track", "track": "A-B/up/1", "time": "07:00", "minutes": 300}]
    scenario = write_scenario(
        tmp_path, [train(1, "A V 08:00, B A 08:10")], {"lines": [line(crossovers=[3])]}, disruptions=blocked
    )
    strands = [step.track.strand for _, step in finished(scenario).trains[1].way.steps if step.track.part == "A-B"]
    assert (strands[0], strands[-1]) == ("A-B/down", "A-B/up")


def test_a_macro_edge_between_stations_of_single_tracks_leaves_their_switches_micro(tmp_path):
    throat = {"length_m": 100, "signals": "none"}
    tracks = (
        piece("A/1", "a", "b"),
        piece("w", "b", "c", **throat),
        piece("line", "c", "d"),
        piece("e", "d", "f", **throat),
        piece("B/1", "f", "g"),
    )
    run = simulation(
        write_scenario(tmp_path, [train(1, "A V 08:00, B A 08:10")], network(*tracks, macro=[{"edge": ["A", "B"]}])),
        level="hybrid",
    )
    assert [each.name for each in run.plan.ways.segments] == ["line"]


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (network(piece("A/1", "a", "b"), piece("B/1", "c", "b")), 0, "A/1 and B/1 meet at b with the same end"),
        (
            network(piece("A/1", "a", "b"), piece("B/1", "b", "c"), no_routes=[["A/1", "B/1"]]),
            0,
            "no train can run between A and",
        ),
        (
            network(piece("A/1", "a", "b"), piece("B/1", "b", "c"), piece("x", "y", "z")),
            0,
            "no station's track leads to x",
        ),
        (network(piece("A/1", "a", "b"), piece("B/1", "b", "c"), turns=["b"]), 2, "b is no turn"),
        (network(piece("A/1", "a", "b"), piece("B/1", "x", "c"), no_routes=[["A/1", "B/1"]]), 2, "do not meet"),
        (network(piece("x", "a", "b", speeds=[{"m": [5000, 6000], "speed_kmh": 9}])), 2, "is no part of track x"),
        ({"tracks": [piece("x", "a", "b")]}, 2, "'speed_kmh' is missing"),
        ({"lines": [line(signals=[6])]}, 2, "km 6 does not lie on the open line"),
        ({"lines": [line(tracks=1, crossovers=[3])]}, 2, "needs two tracks"),
        ({"lines": [line(crossovers=[3], signals=[3.1])]}, 2, "no room"),
        ({"format": 3, "lines": [line()]}, 2, "version '3' is unknown"),
    ],
)
def test_check(cli, write, content, status, words):
    result = cli("check", write("n.yaml", json.dumps(content)))
    assert (result.exit_code, words in result.output) == (status, True), result.output


def test_a_timetable_is_cut_to_the_network_and_its_trains_get_free_tracks(cli, tmp_path):
    trains = [
        train(1, "Far V 07:50, A K 08:00 9, B A 08:06 1, B V 08:12, C K 08:19, Beyond A 08:30", becomes=2),
        train(2, "Beyond V 08:40, C K 08:50, Other A 09:00"),
        train(3, "A D 08:04, B D 08:09, C D 08:14"),
    ]
    scenario = write_scenario(
        tmp_path, trains, {"lines": [line()], "stations": {"B": {"tracks": 4}}}, fit_timetable=True
    )
    run = finished(scenario)
    assert [(call.pplg, call.lines(not place)[0][0]) for place, call in enumerate(run.trains[1].calls)] == [
        ("A", "V"),
        ("B", "A"),
        ("C", "A"),
    ]
    assert {number: each.way.tracks[1].label for number, each in run.trains.items()} == {1: "1", 3: "2"}
    told = cli("run", scenario, "--headless").stderr
    assert [each in told for each in ("1 train", "5 calls lie outside", "1 call")] == [True] * 3
