"""The drawing of a network."""

import json
import random
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

import tadvisor
from bus_adapters.bundled import CONFIG
from bus_adapters.scenarios.network.drawing import schematic_of
from bus_adapters.scenarios.network.loading import load_network
from simulator_stub.schematic.geometry import ROW_PX
from tadvisor.ui.charts.tracks import TrackDiagram
from tests import layouts
from tests.simulating import line, ring

SEEDS = 40
SVG = "{http://www.w3.org/2000/svg}"


def drawn(write, network, *stations):
    return schematic_of(load_network(write("n.yaml", json.dumps(network))), stations)


@pytest.mark.parametrize("name", ["weesp", "gooi", "moor"])
def test_tracks_are_level_switches_slant_and_nothing_crosses_or_collides(name):
    network = load_network(CONFIG / "networks" / f"{name}.yaml")
    schematic = schematic_of(network)
    steps = {(round(b[0] - a[0]), abs(b[1] - a[1])) for rail in schematic.rails for a, b in pairwise(rail.points)}
    assert {round(dx / dy * ROW_PX) for dx, dy in steps if dy} == {20}
    assert (layouts.crossings_in(schematic), layouts.shared_lengths_in(schematic)) == (0, [])
    assert schematic.paths.keys() == network.infrastructure.tracks.keys()
    for layer in ("micro", "hybrid"):
        svg = TrackDiagram(schematic, layer).svg("")
        assert layouts.colliding_labels(svg) == []
        assert {
            each.text for each in svg.findall(".//text[@class='station-name']")
        } == network.infrastructure.stations.keys()


def test_up_trains_keep_right_and_a_stations_tracks_lie_in_their_order(write):
    rails = {
        rail.name: rail.points[0] for rail in drawn(write, {"lines": [line()], "stations": {"B": {"tracks": 5}}}).rails
    }
    assert rails["A-B/up/1"][1] == rails["A-B/down/1"][1] + ROW_PX
    assert [rails[f"B/{n}"] for n in range(1, 6)] == [(rails["B/1"][0], rails["B/1"][1] - n * ROW_PX) for n in range(5)]


def test_a_circle_is_cut_once_and_says_where_it_goes_on(write):
    ends = drawn(write, ring("ABC")).nodes
    assert ([each.kind for each in ends], len({each.name for each in ends})) == (["goes on"] * 2, 1)


def test_a_part_has_only_its_own_stations(write):
    schematic = drawn(write, {"lines": [line()]}, "b", "C")
    assert {rail.station for rail in schematic.rails} == {"", "B", "C"}
    assert sorted(node.kind for node in schematic.nodes) == ["buffer"] * 2 + ["goes on"] * 2


def test_an_svg_shows_signals_platforms_level_crossings_and_macro_parts_and_names_stay_text(cli, write, tmp_path):
    road = {"name": "<b>&$x$", "between": ["A", "B"], "km": 3}
    path = write("n.yaml", json.dumps({"lines": [line(tracks=1)], "level_crossings": [road], "macro": [{"node": "C"}]}))
    assert cli("draw", path, "--out", tmp_path / "n.svg").exit_code == 0
    root = ElementTree.parse(tmp_path / "n.svg").getroot()
    counts = [len(root.findall(f"{SVG}g[@class='item']/*[@class='{css}']")) for css in ("lamp", "platform", "road")]
    assert counts == [2 * (6 + 6), 6, 2]  # at both ends of six station tracks and six blocks
    assert road["name"] in [each.text for each in root.iter(f"{SVG}text")]
    assert root.findall(f"{SVG}polyline[@class='band']")
    dots = imread(tadvisor.draw(path, tmp_path / "n.png", layer="hybrid"))
    assert dots.shape[1] > 1000 and 0.005 < (dots[..., 0] < 0.5).mean() < 0.1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("weesp", "--out", "n.pdf"), "End it in .svg or .png"),
        (("weesp", "--out", "n.svg", "--stations", "Wq"), "no station 'Wq'"),
    ],
)
def test_what_cannot_be_drawn_is_told(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    result = cli("draw", *arguments)
    assert (result.exit_code, words in result.stderr, list(tmp_path.iterdir())) == (2, True, [])


def random_network(chance):
    """Lines that share stations, and single tracks between any of their points: circles, turns and all."""
    codes, points = list("ABCDEFG"), list("pqrstu")
    lines = [
        {
            "stations": {code: 4 * km for km, code in enumerate(chance.sample(codes, chance.randint(2, 4)))},
            "tracks": chance.choice((1, 2)),
        }
        | {"speed_kmh": 100, "block_m": chance.choice((900, 5000))}
        for _ in range(chance.randint(0, 3))
    ]
    pairs = [pair for each in lines for pair in pairwise(each["stations"])]
    lines = lines if len(pairs) == len(set(pairs)) else lines[:1]
    used = list(dict.fromkeys(code for each in lines for code in each["stations"]))
    points += [f"{code}/1:{end}" for code in used for end in ("low", "high")]
    more = [{}, {"station": "X"}, {"signals": "none"}, {"leaves": "left"}, {"joins": "right", "signals": "none"}]
    tracks = [
        {"name": f"t{n}", "from": chance.choice(points), "to": chance.choice(points), "speed_kmh": 40}
        | {"length_m": chance.choice((1, 50, 700))}
        | chance.choice(more)
        for n in range(chance.randint(not lines, 9))
    ]
    return {"lines": lines, "tracks": tracks, "stations": {code: {"tracks": chance.randint(1, 5)} for code in used}}


def test_any_network_and_any_part_of_it_is_drawn_whole_with_nothing_on_top_of_another(write):
    for chance in map(random.Random, range(SEEDS)):
        network = load_network(write("n.yaml", json.dumps(random_network(chance))))
        schematic, codes = schematic_of(network), list(network.infrastructure.stations)
        assert (schematic.paths.keys(), layouts.shared_lengths_in(schematic)) == (
            network.infrastructure.tracks.keys(),
            [],
        )
        assert layouts.colliding_labels(TrackDiagram(schematic).svg("")) == []
        part = chance.sample(codes, min(chance.randint(1, 2), len(codes)))
        assert {rail.station for rail in schematic_of(network, part).rails} >= set(part)
