"""Two real railML stations and ProRail's model. The expected figures are from their XML, and the model's README."""

import json

import pytest

from bus_adapters.scenarios.network.drawing import schematic_of
from bus_adapters.scenarios.network.loading import load_network
from simulator_stub.network.infrastructure import Step
from simulator_stub.network.reach import between
from simulator_stub.units import KMH
from tadvisor.ui.charts.tracks import TrackDiagram
from tests import layouts
from tests.layouts import DATA, imported, needs_real_layouts
from tests.simulating import train

pytestmark = needs_real_layouts
WEESP = "Asdm,Dmn=587@6.7,Dvd=589@150,Wp,Ndb=087@21.5,Hvs,Alm=135@15.2"


@pytest.mark.parametrize(("name", "switches", "signals", "platforms"), [("asker", 19, 17, 6), ("weert", 33, 0, 7)])
def test_a_station_passes_check_lets_trains_through_and_is_drawn_without_a_crossing(
    cli, write, tmp_path, name, switches, signals, platforms
):
    assert cli("import-network", DATA / "railml" / f"{name}.railml", "--out", tmp_path / "n.yaml").exit_code == 0
    assert cli("check", tmp_path / "n.yaml").output == "Checked 1 file: 0 errors, 0 warnings.\n"
    network = load_network(tmp_path / "n.yaml")
    infrastructure, schematic = network.infrastructure, schematic_of(network)
    named = sum(bool(each) for track in infrastructure.tracks.values() for each in track.signal_names)
    assert (len(infrastructure.switches), named, len(infrastructure.stations[name.capitalize()])) == (
        switches,
        signals,
        platforms,
    )
    assert (layouts.crossings_in(schematic), layouts.colliding_labels(TrackDiagram(schematic).svg(""))) == (0, [])
    ways = {1: f"West D 08:00, {name} K 08:04, East A 08:08", 2: f"East D 08:00, {name} D 08:02, West A 08:05"}
    write("t.yaml", json.dumps({"trains": [train(number, calls, "sprinter") for number, calls in ways.items()]}))
    result = cli(
        "run", write("s.yaml", "{date: 2018-06-05, network: n.yaml, stock: dutch, timetable: t.yaml}"), "--headless"
    )
    assert ("2 finished" in result.stderr, "100.0% of 2 arrivals" in result.stderr) == (True, True)


def test_weesp_has_its_six_tracks_and_the_bundled_timetable_runs_on_it_with_advice(cli, write, tmp_path):
    assert (
        cli("import-network", DATA / "prorail-tracks", "--stations", WEESP, "--out", tmp_path / "n.yaml").exit_code == 0
    )
    assert cli("check", tmp_path / "n.yaml").output == "Checked 1 file: 0 errors, 0 warnings.\n"
    network = load_network(tmp_path / "n.yaml")
    found = [
        (t.label, t.length_m, [round(each.limit_m_s / KMH) for each in t.sections])
        for t in network.infrastructure.stations["Wp"]
    ]
    assert found == [
        ("1", 306, [80]),
        ("2", 308, [130, 110]),
        ("3", 329, [140, 130]),
        ("4", 337, [140, 130]),
        ("5", 335, [80]),
        ("6", 339, [130, 110]),
    ]
    assert layouts.colliding_labels(TrackDiagram(schematic_of(network)).svg("")) == []
    scenario = """
        {date: 2018-06-05, network: n.yaml, stock: dutch, timetable: weesp, fit_timetable: true, post: amsterdam,
         connections: [{at: Wp, from: 15800o, to: 4300o}],
         disruptions: [{kind: entrance_delay, train: 15825, minutes: 3}]}
    """
    result = cli("run", write("s.yaml", scenario), "--headless", "--apply")
    assert "Hold 4325 at Wp for 15825 (+3)" in result.stdout
    assert [words in result.stderr for words in ("464 finished", "100.0% of", "42 kept, 0 missed", "1 accepted")] == [
        True
    ] * 4


def test_the_whole_country_has_the_distances_of_another_source(tmp_path):
    network, summary = imported(DATA / "prorail-tracks", tmp_path)
    assert "12,390 spoortakken" in summary
    stations, near = network.infrastructure.stations, []
    for each in json.loads((DATA / "station-distances.json").read_text()):
        one, other = each["fromStation"].capitalize(), each["toStation"].capitalize()
        if one < other and {one, other} <= stations.keys():
            _, length_m = between(
                stations[one], stations[other], lambda *step: network.infrastructure.beyond(Step(*step))
            )
            near.append(abs(length_m - each["distance"] * 100) < 1000)
    assert len(near) > 10 and sum(near) > 0.85 * len(near)
