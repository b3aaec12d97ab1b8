"""The smaller functions give what their commands do."""

import json
import sqlite3
from contextlib import closing

import pytest

import tadvisor
from tests.support import MORNING, ROOT


def test_a_tad_that_is_printed_and_imported_gives_the_same_advice(tmp_path):
    back = tadvisor.import_tad(tadvisor.print_tad("zuidtak", tmp_path / "tad.xlsx"), tmp_path / "tad.yaml")
    told = [tadvisor.replay(MORNING, tads=each)[["time", "message"]] for each in (back, "zuidtak")]
    assert (told[0].equals(told[1]), told[0].empty) == (True, False)


def test_schema_and_runtime(cli, write):
    assert tadvisor.schema("post") == json.loads(cli("schema", "post").stdout)
    vehicle = "{id: u, vehicle_type: multiple unit, length: 50, mass: 100, rotation_mass: 1, a_braking: -0.5, "
    stock = write(
        "t.yaml", f"trains: [{{name: x, formation: [u]}}]\nvehicles: [{vehicle}tractive_effort: [[0, 50000]]}}]"
    )
    path = write("p.yaml", "paths: [{characteristic_sections: [[1000, 72, 0], [7000, 72, 0]]}]")
    assert tadvisor.runtime(stock, path)["running_time_s"] == 6000 / 20 + 20 / 0.5  # half of each ramp is lost


def test_a_journal_is_exported_by_the_command_and_as_a_frame(cli, tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "journal.sqlite")) as database:
        database.executescript((ROOT / "tests" / "tadvisor" / "service" / "journal-1.sql").read_text())
    lines = cli("export", "--state", tmp_path, "--date", "2018-06-05").stdout.splitlines()
    frame = tadvisor.export(path, date="2018-06-05")
    assert list(frame["type"]) == [json.loads(line)["type"] for line in lines[1:]] == ["entry", "request"]
    assert (frame["notification.train"][0], tadvisor.export(path, date="2018-06-06").empty) == (15825, True)


@pytest.mark.parametrize(
    ("study", "arguments", "flags"),
    [
        ("trigger", {"speed_kmh": 20}, "--speed 20"),
        ("predictor", {"speed_kmh": 40}, "--speed 40"),
        ("run", {"start": "07:00", "until": "07:30", "seed": 2}, "--from 07:00 --until 07:30 --seed 2"),
        (
            "risk",
            {"exit_places": [2], "p_risk": [0.1], "opening_s": [60], "trains": 20},
            "--exit-places 2 --p-risk 0.1 --opening 60 --trains 20 --workers 1",
        ),
    ],
)
def test_a_crossing_study_has_the_figures_of_its_command(cli, study, arguments, flags):
    frame = getattr(tadvisor, f"crossing_{study}")(**arguments)
    printed = json.loads(cli("crossing", study, *flags.split(), "--json").stdout)
    assert (json.loads(json.dumps({key: frame.attrs[key] for key in printed})), frame.empty) == (printed, False)


def test_a_layout_is_imported_and_drawn(tmp_path):
    summary = tadvisor.import_network("millbrook", tmp_path / "n.yaml", stations=["Mb"], power="25kV")
    assert "Assumed: the power supply 25kV." in summary
    assert ">Mill Lane<" in tadvisor.draw(tmp_path / "n.yaml", tmp_path / "n.svg", stations=["Mb", "East"]).read_text()
