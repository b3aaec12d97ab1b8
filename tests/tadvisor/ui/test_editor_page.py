"""The editor, in a real browser and without one."""

import asyncio
import json
import re
from contextlib import asynccontextmanager

import aiohttp

from tadvisor.editing.editor import Editor
from tadvisor.ui.editor.server import EditorServer
from tadvisor.ui.web.door import Door
from tests.browser import browser, needs_chromium
from tests.simulating import arrival_s, departure_s, finished, line, train
from tests.support import command
from tests.tadvisor.editing.test_editor import STOCK
from tests.tadvisor.service.test_delivery import running

HOSTILE = "<script>alert(1)</script><img src=x>"


@asynccontextmanager
async def editing(path):
    door = Door.opened()
    async with running(EditorServer(Editor(path, [], STOCK), door).serve()):
        yield door


@asynccontextmanager
async def program(path):
    """`tadvisor edit`, and its address."""
    process = await asyncio.create_subprocess_exec(*command("edit", path), stderr=asyncio.subprocess.PIPE)
    try:
        yield re.search(r"http://\S+", (await process.stderr.readline()).decode())[0]
    finally:
        process.terminate()
        await process.communicate()


async def send(tab, form, **values):
    for key, value in values.items():
        field = json.dumps(f"[data-form='{form}'] [name={key}]")
        await tab.until(
            f"document.querySelector({field}) && (document.querySelector({field}).value = {json.dumps(value)})"
        )
    await tab.click(f"[data-form='{form}'] button")


async def add(tab, prototype, **values):
    await tab.click(f"#add-{prototype}:enabled")
    await send(tab, prototype, **values)


async def select(tab, name):
    await tab.click(f"[data-item='track {name}'] .hit")
    await tab.shows(".selected title", name)


@needs_chromium
async def test_a_single_track_line_with_a_loop_is_built_from_an_empty_file_and_trains_cross_on_it(tmp_path, write):
    path = write("work/line.yaml", "")
    async with program(path) as address, browser(tmp_path) as tab:
        await tab.open(address)
        await add(tab, "line", **{"from": "Ash"}, to="Elm", length_km="16", tracks="1")
        await select(tab, "Ash-Elm/3")
        await add(tab, "loop", code="Oak", km="8")
        await select(tab, "Oak-Elm/2")
        await send(tab, "macro", kind="edge", model="fluid")
        await tab.shows("#forms h2", "Macro-edge Oak-Elm")
        await tab.click("#hybrid")
        await tab.shows(".macro-name", "fluid")
        await tab.click("#undo")
        await tab.lacks(".macro-name")
        await tab.click("#redo")
        await tab.shows(".macro-name", "fluid")
        await send(tab, "trial", to="Elm")
        await tab.shows("#profile h2", "sprinter from Ash/1 to Elm/1: 16.0 km")
        await tab.until(
            "document.querySelector('#runner circle')?.cx.baseVal.value > 120 && !!document.querySelector('.speed')"
        )
        assert path.read_text() == ""
        await tab.click("#save")
        await tab.until("document.getElementById('saved').textContent === 'saved'")
    assert (tab.said("Runtime.exceptionThrown"), tab.said("Log.entryAdded")) == ([], [])
    assert ([each.name for each in path.parent.iterdir()], "{edge: [Oak, Elm], model: fluid}" in path.read_text()) == (
        ["line.yaml"],
        True,
    )

    calls = {
        1: "Ash V 08:00, Oak A 08:07, Oak V 08:09, Elm A 08:17",
        2: "Elm V 08:00, Oak A 08:07, Oak V 08:09, Ash A 08:17",
    }
    write("trains.yaml", json.dumps({"trains": [train(number, each, "sprinter") for number, each in calls.items()]}))
    run = finished(
        write("day.yaml", "{date: 2018-06-05, network: work/line.yaml, stock: dutch, timetable: trains.yaml}")
    )
    assert max(arrival_s(run, number, "Oak") for number in calls) < min(
        departure_s(run, number, "Oak") for number in calls
    )
    assert max(arrival_s(run, 1, "Elm"), arrival_s(run, 2, "Ash")) < 18 * 60
    assert [leg.segment.model for leg in run.trains[1].way.legs if leg.segment] == ["fluid"]


@needs_chromium
async def test_findings_refusals_and_a_change_on_disk_show_and_names_stay_text(tmp_path, write):
    path = write(
        "n.yaml",
        json.dumps({"lines": [line()], "level_crossings": [{"name": HOSTILE, "between": ["A", "B"], "km": 3}]}),
    )
    async with editing(path) as door, browser(tmp_path) as tab:
        await tab.open(door.address)
        await tab.shows(".tracks title", HOSTILE)
        await select(tab, "A/1")
        await send(tab, "track", platform_m="900")
        await tab.shows("#findings", "the platform of A/1 is longer")
        await tab.shows(".tracks .finding.warning .badge", "1")
        await send(tab, "track", speed_kmh=HOSTILE)
        await tab.shows("#refusal", "is not a speed")
        await tab.press("Escape")
        await tab.lacks(".selected")
        for kind, x, y in (("mousePressed", 20, 90), ("mouseMoved", 1000, 700), ("mouseReleased", 1000, 700)):
            await tab.mouse(kind, x, y, button="left", buttons=int(kind != "mouseReleased"))
        await tab.shows(".selected title", "B/2")
        path.write_text(theirs := json.dumps({"lines": [line(tracks=1)]}))
        await tab.shows("#alerts", "has changed on disk")
        await tab.click("#save")
        await tab.shows("#refusal", "was not saved")
        await tab.click("#reload")
        await tab.shows(".tracks title", "A-B/1")
        assert (path.read_text(), await tab.value("document.querySelectorAll('img, body script').length")) == (
            theirs,
            0,
        )
    assert tab.said("Runtime.exceptionThrown") == []


async def test_it_has_the_live_pages_guards_and_refuses_a_change_to_what_it_no_longer_has(tmp_path):
    async with editing(tmp_path / "n.yaml") as door, aiohttp.ClientSession() as http:

        async def post(body, token=door.token, **headers):
            address = f"http://127.0.0.1:{door.port}/edit"
            async with http.post(address, params={"token": token}, json=body, headers=headers) as got:
                return await got.json() if got.status == 200 else got.status

        new_line = {"revision": 0, "form": "line"}
        refused = [
            await post(new_line, "wrong"),
            await post(new_line, Origin="http://example.org"),
            await post(new_line, Host="example.org"),
        ]
        assert (refused, await post({"command": "format"})) == ([403] * 3, 400)
        assert (await post(new_line))["revision"] == 1
        assert "another window" in (await post(new_line))["refusal"]
    assert list(tmp_path.iterdir()) == []


def test_what_cannot_be_edited_is_told_before_anything_listens(cli, write):
    faulty = write("n.yaml", "lines:\n  - {stations: {A: 0, B: 0.1}, speed_kmh: 80}")
    results = [cli("edit", each) for each in ("weesp", faulty)]
    assert [each.exit_code for each in results] == [2, 2]
    assert ("is a bundled network" in results[0].stderr, "n.yaml:2: error: A (km 0)" in results[1].stderr) == (
        True,
        True,
    )
