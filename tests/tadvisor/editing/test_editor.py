"""The editor's changes, without a browser."""

import difflib
import os
import random
import shutil

import pytest

from bus_adapters.bundled import CONFIG
from bus_adapters.scenarios.network.loading import load_network
from bus_adapters.scenarios.stock_file import load_stock
from simulator_stub.network.infrastructure import DOWN, UP
from tads.errors import BadValueError, InputError
from tadvisor.editing.editor import PROTOTYPES, Editor
from tadvisor.editing.trial import try_a_train
from tests import layouts
from tests.layouts import imported, tracks_taken
from tests.simulating import IDEAL, line

STOCK = load_stock(CONFIG / "stock" / "dutch.yaml")


@pytest.fixture
def weesp(tmp_path):
    return Editor(shutil.copy(CONFIG / "networks" / "weesp.yaml", tmp_path / "weesp.yaml"), [], STOCK)


@pytest.fixture
def millbrook(tmp_path):
    imported(CONFIG / "layouts" / "millbrook.railml", tmp_path)
    return Editor(tmp_path / "imported.yaml", [], STOCK)


def do(editor, form, *items, **values):
    """The lines that go and come."""
    before = editor.document.text
    editor.do(form, items, {key: str(value) for key, value in values.items()})
    return [each for each in difflib.ndiff(before.splitlines(), editor.document.text.splitlines()) if each[0] in "+-"]


def tracks(editor):
    return editor.state.network.infrastructure.tracks


def test_a_property_changes_its_own_line_and_undo_and_redo_give_the_texts_back(weesp):
    before = weesp.document.text
    assert do(weesp, "line properties", "track Wp-Ampo/up/2", speed_kmh=160) == [
        "-     speed_kmh: 140",
        "+     speed_kmh: 160",
    ]
    assert do(weesp, "track", "track Wp/3", platform_m="") == [
        "-       - {name: 3, direction: up, platform_m: 0}",
        "+       - {name: 3, direction: up}",
    ]
    after = weesp.document.text
    for _ in range(3):
        weesp.undo()
    assert (weesp.document.text, weesp.document.is_changed, tracks(weesp)["Wp/3"].platform_m) == (before, False, 0)
    for _ in range(3):
        weesp.redo()
    assert (weesp.document.text, tracks(weesp)["Wp/3"].platform_m) == (after, 340)


def test_a_crossover_and_a_signal_on_a_line_make_it_format_2(weesp):
    assert do(weesp, "crossover", "track Wp-Ndb/up/3", km=17) == [
        "- format: 1",
        "+ format: 2",
        "+     crossovers: [17]",
    ]
    do(weesp, "signal", "track Wp-Ndb/up/1", km=15)
    ends_km = [
        round(each.km[1], 3) for each in tracks(weesp).values() if each.strand == "Wp-Ndb/up" and UP in each.signals
    ]
    assert {15, 16.9, 21.8} < set(ends_km) and not {17, 17.1} & set(ends_km)


def test_a_station_is_renamed_wherever_it_is_named(weesp, millbrook):
    do(weesp, "station properties", "station Hvs", code="hil")
    do(millbrook, "station properties", "track Mb/2", code="Mil")
    do(millbrook, "station properties", "station West", code="Town")
    assert ("Hvs" in weesp.document.text, weesp.state.findings, millbrook.state.findings) == (False, [], [])
    network = millbrook.state.network
    assert (network.level_crossings["Mill Lane"].pplg, "Town/in:1" in network.infrastructure.open_ends) == ("Mil", True)
    assert [each.name for each in tracks_taken(network, STOCK["sprinter"], "Town", "Mil/1")][::7] == [
        "Town/in",
        "Mil/1",
    ]


def test_cutting_a_single_track_keeps_its_length_limits_gradients_and_level_crossing(millbrook):
    def run_s():
        state = millbrook.state
        return (
            try_a_train(state.network.infrastructure, state.schematic, STOCK["freight"], ("West", "East"), False)
            .samples[-1]
            .time_s
        )

    before_s = run_s()
    do(millbrook, "signal", "track Up/2", at_m=700, name="S9")
    do(millbrook, "signal", "track Up/9", "track Down/9", at_m=100, **{"for": "both ways"})
    do(millbrook, "crossover", "track Up/10", "track Down/10")
    found = [
        (each.length_m, each.signals, each.signal_names[0])
        for each in map(tracks(millbrook).get, ("Up/2", "Up/2.2", "Up/9.2"))
    ]
    assert found == [(700, (UP,), "S9"), (1700, (UP,), "104"), (2500, (UP, DOWN), "108")]
    assert {each.name for each in millbrook.state.network.level_crossings["Mill Lane"].tracks} == {"Up/9.2", "Down/9.2"}
    assert (run_s(), millbrook.state.findings) == (pytest.approx(before_s, abs=0.2), [])
    assert layouts.crossings_in(millbrook.state.schematic) == 0


def test_stations_and_lines_are_added_to_single_tracks(millbrook):
    do(millbrook, "loop", "track Up/2", "track Down/2", code="L")
    do(millbrook, "line", "track East/out", "track East/home", to="Far", length_km=6)
    do(millbrook, "junction", "track Up/10", to="Quarry", length_km=3)
    network = millbrook.state.network
    assert [len(network.infrastructure.stations[code]) for code in ("L", "Far", "Quarry")] == [4, 2, 1]
    for calls, length_m in (
        (("West", "L", "Far"), 750 + 16_000 + 750 + 6000 + 400),
        (("Mb/2", "Quarry"), 500 + 6450 + 3400),
    ):
        assert sum(each.length_m for each in tracks_taken(network, STOCK["sprinter"], *calls)) == length_m
    assert (millbrook.state.findings, layouts.crossings_in(millbrook.state.schematic)) == ([], 0)


def test_a_file_that_declares_no_macro_part_keeps_those_that_it_had(write):
    editor = Editor(write("n.yaml", f"lines: [{line()}]\n"), [], STOCK)
    do(editor, "macro", "station B", model="shared")
    assert editor.state.data["macro"] == [
        {"edge": ["A", "B"]},
        {"edge": ["B", "C"]},
        {"node": ["B"], "model": "shared"},
    ]
    do(editor, "macro", "track A-B/up/1", "track B-C/up/1", model="fluid")
    assert editor.state.data["macro"] == [{"edge": ["A", "C"], "model": "fluid"}]
    with pytest.raises(BadValueError, match="some of it lies in macro-edge A-C"):
        do(editor, "macro", "station A", "station B")
    do(editor, "micro", "macro macro-edge A-C")
    assert (editor.state.network.segments(), editor.state.data["format"]) == ({}, "2")


def test_a_fault_shows_as_a_finding_and_one_that_leaves_nothing_to_draw_is_refused(weesp):
    do(weesp, "level_crossing", "track Wp-Ndb/up/2", name="Lane", km=16)
    do(weesp, "entry", "road Lane", km=99)
    ((problem, item, at),) = weesp.state.findings
    assert (problem.cause, "Wp/1" in at) == ("km 99 does not lie on those tracks", True)
    do(weesp, "remove", item)
    for values in ({"km": 13.4}, {"km": "here"}, {"code": "Wp"}, {"tracks": 0}):
        with pytest.raises((BadValueError, InputError)):
            do(weesp, "station", "track Wp-Ndb/up/2", **values)
    assert (weesp.state.findings, weesp.document.text.strip()) == ([], weesp.document.path.read_text().strip())


@pytest.mark.parametrize("start", ["weesp", "millbrook", "nothing"])
def test_random_changes_are_made_or_refused_and_keep_the_comments(request, tmp_path, start):
    editor = Editor(tmp_path / "new.yaml", [], STOCK) if start == "nothing" else request.getfixturevalue(start)
    first, chance, made = editor.document.text, random.Random(start), set()
    for _ in range(15 if start == "weesp" else 80):
        network = editor.state.network
        known = [f"track {name}" for name, each in tracks(editor).items() if each.strand] or ["track gone"]
        others = [f"station {each}" for each in network.ari] + [f"road {each}" for each in network.level_crossings]
        items = [chance.choice(known + others * 3 + ["fault 0"]) for _ in range(chance.choice((1, 1, 2)))]
        form = chance.choice(list(editor.forms(items).values()))
        given = {
            each.key: chance.choice([*each.choices, "", "3", "X1", "[2, 1]", "{a"])
            for each in form.fields
            if chance.random() < 0.1
        }
        try:
            editor.do(form.name, items, given)
            made.add(form.name)
        except (BadValueError, InputError):
            continue
    assert len(made & set(PROTOTYPES)) >= (2 if start == "weesp" else 5)
    assert all(each in editor.document.text for each in first.splitlines() if each.startswith("#"))
    while editor.document.before:
        editor.document.undo()
    assert editor.document.text == first


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_saving_keeps_the_encoding_the_line_ends_and_the_permissions_and_leaves_no_other_file(tmp_path, encoding):
    text = f"# café\r\nlines:\r\n  - {line()}\r\n"
    (path := tmp_path / "n.yaml").write_bytes(text.encode(encoding))
    path.chmod(0o640)
    (tmp_path / "link.yaml").symlink_to(path)
    editor = Editor(tmp_path / "link.yaml", [], STOCK)
    do(editor, "line properties", "track A-B/up/1", speed_kmh=80)
    editor.document.save()
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (text.replace(": 72", ": 80").encode(encoding), 0o640)
    assert (sorted(each.name for each in tmp_path.iterdir()), editor.document.is_changed) == (
        ["link.yaml", "n.yaml"],
        False,
    )


def test_saving_is_refused_once_the_file_has_changed_on_disk_and_is_whole_or_not_at_all(weesp, monkeypatch):
    path = weesp.document.path
    do(weesp, "remove", "station Assp")
    path.write_text(theirs := path.read_text() + "# theirs\n")
    with pytest.raises(BadValueError, match="has changed on disk"):
        weesp.document.save()
    weesp.take_from_disk()
    assert (path.read_text(), weesp.document.text, "Assp/1" in tracks(weesp)) == (theirs, theirs, True)
    weesp.undo()
    with monkeypatch.context() as patched, pytest.raises(OSError, match="full"):
        patched.setattr(os, "fsync", lambda _: (_ for _ in ()).throw(OSError("full")))
        weesp.document.save()
    assert (path.read_text(), len(list(path.parent.iterdir()))) == (theirs, 1)
    weesp.document.save()
    assert "Assp" not in load_network(path).infrastructure.stations


@pytest.mark.parametrize(("stops", "time_s"), [(False, 640), (True, 340 + 40 + 340)])
def test_a_trial_train_takes_the_time_of_the_closed_form(write, stops, time_s):
    stock = load_stock(write("stock.yaml", f"stock: {{ideal: {IDEAL}}}"))
    state = Editor(write("n.yaml", f"lines: [{line()}]"), [], stock).state
    trial = try_a_train(state.network.infrastructure, state.schematic, stock["ideal"], ("C", "A"), stops)
    assert (trial.samples[-1].time_s, trial.samples[-1].position_m) == pytest.approx((time_s, 12_000), abs=0.5)
    assert (max(each.speed_kmh for each in trial.samples), [code for _, code in trial.stations]) == (
        pytest.approx(72),
        ["C", "B", "A"],
    )
    assert (xs := [each.head[0] for each in trial.samples]) == sorted(xs, reverse=True)
