"""railML 2, on invented files. The expected values are read from their XML."""

import gzip

import pytest

from bus_adapters.bundled import CONFIG
from bus_adapters.scenarios.network.drawing import schematic_of
from bus_adapters.scenarios.stock_file import load_stock
from simulator_stub.network.infrastructure import DOWN, LEFT, RIGHT, UP, Step
from simulator_stub.units import KMH, ModelError
from tadvisor.ui.charts.tracks import TrackDiagram
from tests import layouts
from tests.layouts import branch, imported, railml, switch, track, tracks_taken

DIESEL = load_stock(CONFIG / "stock" / "dutch.yaml")["diesel"]
MILLBROOK = CONFIG / "layouts" / "millbrook.railml"
OCPS = '<operationControlPoints><ocp id="a" code="A"/><ocp id="b" name="Far End"/></operationControlPoints>'


@pytest.fixture
def read(tmp_path):
    def read_text(text, **wishes):
        (tmp_path / "halt.xml").write_text(text, encoding="utf-8")
        return imported(tmp_path / "halt.xml", tmp_path, **wishes)

    return read_text


def profile(network, *calls):
    """From the first open end: where the limit or the gradient changes."""
    tracks, found, start_m = tracks_taken(network, DIESEL, *calls)[1:-1], [], 0
    for each in tracks:
        for at_m, limit, per_mille in Step(each, UP if calls[0] == "West" else DOWN).sections_from(start_m):
            if not found or found[-1][1:] != (round(limit / KMH), per_mille):
                found.append((at_m, round(limit / KMH), per_mille))
        start_m += each.length_m
    return found


def test_all_that_the_bundled_station_has_arrives_under_its_own_name(tmp_path):
    network, summary = imported(MILLBROOK, tmp_path)
    tracks = network.infrastructure.tracks
    assert [
        (each.label, each.length_m, each.platform_m, each.signal_names)
        for each in network.infrastructure.stations["Mb"]
    ] == [(str(n), 500, 300 * (n in (1, 4)), (f"N{n}", f"P{n}")) for n in (1, 2, 3, 4)]
    assert set(network.infrastructure.switches) == {"1A", "1B", "3", "5", "7", "9"}
    assert profile(network, "West", "East") == [(0, 140, 0), (2000, 140, 6), (3500, 140, 0), (11000, 120, 0)]
    assert profile(network, "East", "West") == [(0, 120, 0), (5000, 140, 0), (12500, 140, -6), (14000, 140, 0)]
    assert (tracks["Crossover"].leaves, tracks["Crossover"].joins, tracks["Crossover"].km) == (
        RIGHT,
        LEFT,
        (27.35, 27.45),
    )
    road = network.level_crossings["Mill Lane"]
    assert (road.km, road.pplg, road.crossing.tracks, len(network.level_crossings)) == (32.5, "Mb", 2, 1)
    assert (network.segments(), "5 tracks; 18 signals" in summary, "Left out" in summary) == ({}, True, False)


@pytest.mark.parametrize("seed", range(25))
def test_a_station_keeps_its_length_and_is_drawn_without_a_crossing_however_its_tracks_run(read, seed):
    text, length_m = layouts.random_station(seed)
    network, _ = read(text)
    stations, tracks = network.infrastructure.stations, network.infrastructure.tracks.values()
    assert sum(each.length_m for each in tracks if each.pplg not in ("West", "East")) == pytest.approx(length_m)
    assert (len(stations["Halt"]), network.infrastructure.turns) == (len(stations["West"]) + 2, {})
    there, back = (
        set(tracks_taken(network, DIESEL, *calls)) for calls in (("West", "Halt", "East"), ("East", "Halt", "West"))
    )
    assert there.isdisjoint(back) or len(stations["West"]) % 2
    schematic = schematic_of(network)
    assert (layouts.crossings_in(schematic), layouts.shared_lengths_in(schematic)) == (0, [])
    assert layouts.colliding_labels(TrackDiagram(schematic).svg("")) == []


@pytest.mark.parametrize(("keep", "upwards"), [("right", "south"), ("left", "north")])
def test_trains_keep_to_the_side_that_is_asked(read, keep, upwards):
    north = track("north", 4000, switches=switch(1000, "ab", "outgoing", "right"))
    south = track("south", 4000, switches=switch(1100, "cd", "incoming", "right"))
    network, _ = read(railml(north, south, track("link", 100, "ba", "dc")), keep=keep)
    assert {
        each.name.rpartition("/")[0] for each in tracks_taken(network, DIESEL, "West", "East") if not each.pplg
    } == {upwards}


def test_each_direction_has_its_own_limits_and_a_limit_holds_on_into_the_next_track(read):
    changes = [(0, "up", 100), (1500, "up", 60), (2000, "down", 80), (500, "down", "end")]
    elements = "".join(f'<speedChange pos="{at}" dir="{way}" vMax="{limit}"/>' for at, way, limit in changes)
    halt = '<crossSection pos="3500" ocpRef="a"/>'
    later = track("two", 4000, "ba", elements='<speedChange pos="1000" dir="up" vMax="120"/>', sections=halt)
    network, _ = read(railml(track("one", 2000, end="ab", elements=elements), later, more=OCPS))
    assert profile(network, "West", "East") == [(0, 100, 0), (1500, 60, 0), (3000, 120, 0)]
    assert profile(network, "East", "West")[-2:] == [(4000, 80, 0), (5500, 100, 0)]


@pytest.mark.parametrize(("kind", "can_turn_off"), [("simpleCrossing", False), ("doubleSwitchCrossing", True)])
def test_a_crossing_is_a_conflict_and_only_a_slip_is_a_way(read, kind, can_turn_off):
    branches = branch("ab", "incoming", "left") + branch("cd", "outgoing", "left")
    crossing = f'<crossing id="x" type="{kind}" pos="500">{branches}</crossing>'
    network, _ = read(
        railml(track("main", 3000, switches=crossing), track("from", 500, end="ba"), track("to", 90, "dc"))
    )
    assert (list(network.infrastructure.switches), bool(tracks_taken(network, DIESEL, "West/from-b", "East/to-e"))) == (
        ["x"],
        True,
    )
    try:
        found = bool(tracks_taken(network, DIESEL, "West/main-b", "East/to-e"))
    except ModelError:
        found = False
    assert found == can_turn_off


def test_a_switch_at_the_end_of_its_track_needs_no_track_of_its_own(read):
    toe = track("toe", 1000, end="ab", switches=switch(1000, "cd", "outgoing", "left"))
    network, _ = read(railml(toe, track("straight", 300, "ba"), track("branch", 300, "dc")))
    assert [(each.name, each.leaves) for each in network.infrastructure.leaving("wcd", UP)] == [
        ("straight/1", 0),
        ("branch/1", LEFT),
    ]
    assert min(each.length_m for each in network.infrastructure.tracks.values()) >= 20


def test_a_train_runs_round_a_triangle(read):
    main = track(
        "main", 6000, switches=switch(1000, "ab", "outgoing", "left") + switch(3000, "cd", "incoming", "right")
    )
    first = track(
        "first",
        5000,
        "ba",
        switches=switch(1500, "ef", "incoming", "left"),
        sections='<crossSection pos="4000" ocpRef="a"/>',
    )
    network, _ = read(railml(main, first, track("curve", 1500, "dc", "fe"), more=OCPS))
    (turn,) = network.infrastructure.turns
    assert sum(each.length_m for each in tracks_taken(network, DIESEL, "East/main-e", "A")[1:]) == 3000 + 1500 + 2700
    assert (turn, layouts.crossings_in(schematic_of(network))) == ("curve:2", 0)


def test_stations_come_from_points_and_platforms_and_can_be_cut_out(read):
    sections = '<crossSection pos="1000" ocpRef="a" ocpTrackID="1a"/><crossSection pos="9000" ocpRef="b"/>'
    elements = '<platformEdge pos="880" length="240"/><platformEdge pos="5000" length="150"/>'
    elements += '<electrificationChange pos="0" voltage="15000"/>'
    text = railml(track("line", 10_000, elements=elements + '<tunnel pos="7"/>', sections=sections), more=OCPS)
    network, summary = read(text)
    own = {code: (tracks[0].label, tracks[0].platform_m) for code, tracks in network.infrastructure.stations.items()}
    assert own.items() >= {"A": ("1a", 240), "Halt": ("line", 150), "Far_end": ("line", 400)}.items()
    assert ({each.power for each in network.infrastructure.tracks.values()}, "1 <tunnel> element" in summary) == (
        {"15kV"},
        True,
    )
    network, _ = read(text, stations=["a", "far end"])
    assert set(network.infrastructure.stations) == {"A", "Halt", "Far_end"}
    assert sum(each.length_m for each in network.infrastructure.tracks.values()) == 8400


def test_a_limit_that_ends_gives_way_to_the_one_before_and_what_lies_beyond_its_track_is_told(read):
    changes = [(0, 80), (500, 20), (700, "end"), (5000, 10)]
    elements = "".join(f'<speedChange pos="{at}" dir="up" vMax="{limit}"/>' for at, limit in changes)
    network, summary = read(railml(track("t", 3000, elements=elements)))
    assert profile(network, "West", "East") == [(0, 80, 0), (500, 20, 0), (700, 80, 0)]
    assert "1 element beyond the end of a track, on line 4" in summary


def test_a_station_has_its_loops_also_if_the_courses_contradict_each_other(read):
    switches = switch(1000, "ab", "outgoing", "left") + switch(1600, "cd", "incoming", "left")
    switches += switch(950, "ef", "outgoing", "left") + switch(1650, "gh", "incoming", "right")
    network, _ = read(
        railml(track("main", 3000, switches=switches), track("one", 600, "ba", "dc"), track("two", 700, "fe", "hg"))
    )
    assert [each.label for each in network.infrastructure.stations["Halt"]] == ["main", "one", "two"]
    assert layouts.crossings_in(schematic_of(network)) == 0


def test_detectors_end_track_circuits_and_only_main_signals_count(read):
    signals = '<signal id="S" pos="600" dir="up"/><signal id="V" pos="100" dir="up" type="distant"/>'
    ocs = signals + '<trainDetector pos="603"/><trainDetector pos="900"/>'
    network, summary = read(
        railml(track("t", 3000, ocs=ocs, sections='<crossSection pos="2500" ocpRef="a"/>'), more=OCPS)
    )
    found = [
        (each.length_m, each.signals, each.signal_names[0]) for each in tracks_taken(network, DIESEL, "West", "A")[1:-1]
    ]
    assert (found, "1 signal other than main" in summary) == ([(600, (UP,), "S"), (300, (), ""), (1400, (), "")], True)


@pytest.mark.parametrize("name", ["a: b #c", "[x], {y}", "null", "'q\" \\", "&lt;b&gt;&amp;", "é\u2028ß", "*a", "- 1"])
def test_any_name_stays_text(read, name):
    network, _ = read(railml(track("t", 3000).replace('id="t"', f'name="{name.replace(chr(34), "&quot;")}"')))
    plain = " ".join(name.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&").split())
    assert f"{plain}/1" in network.infrastructure.tracks


@pytest.mark.parametrize(
    "save",
    [
        lambda t: t.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda t: gzip.compress(t.encode()),
        lambda t: b"\n  " + t.encode(),
    ],
)
def test_it_is_known_by_its_content(tmp_path, save):
    (tmp_path / "layout.dat").write_bytes(save(MILLBROOK.read_text()))
    assert len(imported(tmp_path / "layout.dat", tmp_path)[0].infrastructure.stations["Mb"]) == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is no track layout"),
        ("a;b\n1;2\n", "is no track layout"),
        ("<svg/>", ":1: error: it is XML with a <svg>"),
        ('<railML version="3.1"/>', "railML 3"),
        ("<railml><timetable/></railml>", "has no track"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><railml>&b;</railml>', "has a DTD"),
        ("<railml>" + "<a>" * 60, "levels deep"),
        (railml(track("t", 100))[:-30], "is cut off"),
        ("\n" + railml(track("t", "far")), ":5: error: the pos of this trackEnd is 'far'"),
        (railml(track("t", -5)), "-5 m long"),
        (railml(track("t", 100, ocs='<signal pos="nan" dir="up"/>')), ":4: error: the pos of this signal"),
        (railml(track("t", 100, switches=switch(900, "ab", "outgoing", "left"))), "outside its track"),
        (railml(track("t", 100, "ab"), track("u", 100, "ab")), ":5: error: two connections have the id"),
    ],
)
def test_bad_input_is_told_and_writes_nothing(cli, tmp_path, text, words):
    (tmp_path / "in.xml").write_text(text)
    result = cli("import-network", tmp_path / "in.xml", "--out", tmp_path / "out.yaml")
    assert (result.exit_code, words in result.stderr, (tmp_path / "out.yaml").exists()) == (2, True, False), (
        result.stderr
    )
