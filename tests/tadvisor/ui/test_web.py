"""The live page, in a real browser and without one."""

import asyncio
import re
import sqlite3
from contextlib import asynccontextmanager, closing

import aiohttp
import pytest

from bus_adapters.contracts.source import Tally
from bus_adapters.scenarios.scenario import Choices
from simulator_stub.schematic.geometry import point_on
from tadvisor.advisers.registry import AdviserSettings
from tadvisor.engine.board import Uptake
from tadvisor.engine.engine import Engine
from tadvisor.engine.pacer import Pacer
from tadvisor.inputs.locations import Inputs
from tadvisor.inputs.scenarios import Window, set_up
from tadvisor.outputs.language import ENGLISH, language
from tadvisor.session.local import LocalSession
from tadvisor.session.requests import Accept, AskChart
from tadvisor.session.run import Run, RunSettings
from tadvisor.ui.charts.markup import as_html
from tadvisor.ui.charts.tracks import TrackDiagram
from tadvisor.ui.web.door import Door
from tadvisor.ui.web.server import PageServer
from tests import overtaking
from tests.browser import browser, needs_chromium
from tests.deployment import Program
from tests.support import MORNING, Day, at, command, post_of, until, weesp
from tests.tadvisor.service.test_delivery import jump, rig, running  # noqa: F401

HOSTILE = "<script>alert(1)</script><img src=x>"


def demo():
    return set_up(Inputs("amsterdam-demo"), Choices(), Window(8 * 3600 + 780, 9 * 3600), Tally())[1]


@asynccontextmanager
async def paused(moments, post=None, jumps=2):
    pacer = Pacer(30)
    pacer.set(paused=True)
    settings = RunSettings(advisers=AdviserSettings("cheap", is_watched=True))
    session = LocalSession(Run(Engine(moments, pacer=pacer), post or post_of(), settings))
    async with running(session.run()):
        await jump(session, jumps)
        yield session


@asynccontextmanager
async def page(session, say=ENGLISH, **door):
    door = Door.opened(**door)
    async with running(PageServer(session, door, say).serve()):
        yield door


async def chart_of(session, **more):
    return (await session.do(AskChart(at("08:00"), at("09:00"), **more))).chart


def line(chart, train, times, pplg, nth=-1):
    trace = next(each for each in chart.traces if each.train == train)
    return [time_s for point, time_s in zip(trace.pplgs, getattr(trace, times), strict=True) if point == pplg][nth]


async def test_a_recording_is_drawn_as_measured_and_forecast_with_the_delay_that_it_has():
    moments = weesp().measure(15825, "Asd", 120).measure(15825, "Asdm", 188).measure(15825, "Dmn", 60).moments
    async with paused(moments) as session:
        chart = await chart_of(session, number=2)
    assert list(chart.route.places.items())[:2] == [("Asd", 0), ("Asdm", 3.7)]
    assert [line(chart, 15825, "actual_s", pplg) for pplg in ("Asd", "Asdm", "Dmn")] == [
        at("08:12"),
        at("08:18:08"),
        None,
    ]
    assert [line(chart, 15825, "forecast_s", pplg) for pplg in ("Asdm", "Wp")] == [None, at("08:30:08")]


async def test_trains_are_on_the_networks_own_drawing_which_is_sent_once():
    async with paused(demo()) as session:
        chart = await chart_of(session, station="Wp", points=["Asd", "Hvs"])
        again = await chart_of(session, station="Wp", points=["Asd", "Hvs"], has_drawing=chart.drawing)
    berths = {each.train: each for each in chart.berths}
    assert (berths[5722].at, berths[5722].heading) == (point_on(chart.schematic.paths["Wp/6"], 0.5), 0)
    assert (berths[15825].delay_min, again.schematic, again.berths) == (3, None, chart.berths)


async def test_without_a_network_the_drawing_has_the_planned_tracks_and_no_signal():
    async with paused(weesp().measure(15825, "Asd", 120).measure(15825, "Asdm", 188).moments) as session:
        chart = await chart_of(session, number=2)
    rails = chart.schematic.rails
    assert ({rail.station for rail in rails} - {""}, any(rail.signals for rail in rails)) == (
        set(chart.route.places),
        False,
    )
    (at_asdm,) = (each.at for each in chart.berths if each.train == 15825)
    assert at_asdm in [point_on(rail.points, 0.5) for rail in rails if rail.station == "Asdm"]


async def test_the_two_forecasts_are_what_comes_of_accepting_and_of_not_accepting():
    left_s = {}
    for times in ("acted_s", "forecast_s"):
        async with paused(demo()) as session:
            hold = session.board.to_do[0]
            forecast_s = line(await chart_of(session, number=hold.number), 4325, times, "Wp")
            if times == "acted_s":
                await session.do(Accept(hold.number))
            while session.now_s < at("08:32"):
                await jump(session, 1)
            left_s[times] = line(await chart_of(session, station="Wp"), 4325, "actual_s", "Wp")
        assert forecast_s == pytest.approx(left_s[times], abs=15)  # the forecast takes each dwell to be typical
    assert left_s["acted_s"] > left_s["forecast_s"] + 30


async def test_a_conflict_and_blocking_times_are_on_the_chart_without_the_dispatcher(tmp_path, monkeypatch):
    monkeypatch.setattr("tadvisor.advisers.outlook._RESTS_TIMES_AS_LONG", 0)
    post, source = overtaking.opened(overtaking.scenario(tmp_path, overtaking.late(overtaking.FAST, 5)))
    async with paused(source, post, jumps=0) as session:
        while not (chart := (await session.do(AskChart(0, 1e10, with_blocks=True))).chart).conflicts:
            session.pacer.step()
            await asyncio.sleep(0)
            assert session.status.phase != "ended"
    assert overtaking.FAST in {train for each in chart.conflicts for train in each[:2]}
    assert {each.train for each in chart.blocks} >= {chart.conflicts[0].train, chart.conflicts[0].cause}
    assert all(each.from_s <= each.until_s for each in chart.blocks)


async def test_an_attached_console_gets_the_same_chart_and_its_page_is_journalled(rig):  # noqa: F811
    async with rig.source(demo(), paused=True) as run, rig.console() as console:
        await jump(run, 2)
        number = run.board.to_do[0].number
        here, there = [await chart_of(each, number=number, with_blocks=True) for each in (run, console)]
        async with page(run) as door, aiohttp.ClientSession() as client:
            await client.post(door.address.replace("/?", "/do?"), json={"type": "accept", "number": number})
        with closing(sqlite3.connect(rig.folder / "journal.sqlite")) as journal:
            assert journal.execute("SELECT account FROM requests").fetchall() == [("page",)]
    assert (there.route, there.conflicts, there.blocks) == (here.route, here.conflicts, here.blocks)
    assert (there.berths, there.drawing) == (here.berths, here.drawing)
    assert as_html(TrackDiagram(there.schematic).svg("")) == as_html(TrackDiagram(here.schematic).svg(""))
    assert [list(each.acted_s) for each in there.traces] == [list(each.acted_s) for each in here.traces]


async def test_only_a_request_with_the_token_from_the_page_itself_is_answered():
    async with paused(weesp().moments, jumps=0) as session, page(session) as door, aiohttp.ClientSession() as client:
        home = f"http://127.0.0.1:{door.port}"

        async def status(path, body=None, token=door.token, **headers):
            method = "GET" if body is None else "POST"
            async with client.request(method, home + path, params={"token": token}, json=body, headers=headers) as got:
                return got.status

        assert door.listener.getsockname()[0] == "127.0.0.1"
        for path, body in (("/", None), ("/page.js", None), ("/frame", {}), ("/do", {"type": "pace", "how": "step"})):
            assert await status(path, body) == await status(path, body, Origin=home) == 200
            assert {await status(path, body, token=token) for token in ("", "wrong", "é")} == {403}
            assert await status(path, body, Host=f"example.org:{door.port}") == 403
            assert {await status(path, body, Origin=origin) for origin in ("http://example.org", "null")} == {403}
        bad = [("/frame", {"span_s": 0}), ("/frame", {"from_s": 1e300}), ("/do", {"type": "reload"}), ("/do", [])]
        assert {await status(*each) for each in bad} == {400}


@needs_chromium
async def test_the_chart_is_read_and_advice_accepted_by_keyboard_and_mouse(tmp_path):
    async with paused(demo()) as session, page(session) as door, browser(tmp_path) as tab:
        await tab.open(door.address)
        await tab.shows("li", "Hold 4325 at Wp for 15825")
        await tab.shows(".diagram [data-train='4325'] .name", "4325")
        await tab.shows(".platforms .station", "track 1")
        await tab.press("ArrowDown", "w", "b")
        await tab.shows(".tracks .berth", "15825+3")
        await tab.shows("#why", "zuidtak.yaml:33")
        await tab.shows(".diagram .partner:has(.acted):has(.forecast) .name", "4325 +")
        await tab.shows(".diagram .blocks.late")
        await tab.press("y")
        await tab.shows("li.chosen .state", "SET")
        assert [each.notification.partner for each in session.board.to_do if each.uptake is Uptake.ACCEPTED] == [4325]
        await tab.press("Escape", "]")
        await tab.shows(".diagram .picked")

        await tab.press("+", "+")
        await tab.shows(".diagram .tick", "08:35")
        await tab.until("![...document.querySelectorAll('.diagram .tick')].some(each => each.textContent == '08:50')")
        for kind, x in (("mousePressed", 900), ("mouseMoved", 200), ("mouseReleased", 200)):
            await tab.mouse(kind, x, 130, button="left", buttons=int(kind != "mouseReleased"))
        await tab.shows(".diagram .tick", "08:50")
        await tab.click("li.prepare .acknowledge")
        await until(lambda: sum(each.acknowledged for each in session.board.to_do) == 2)
        await tab.press("t")
        assert await tab.value("getComputedStyle(document.body).backgroundColor") == "rgb(17, 22, 29)"
    asked = {each["request"]["url"].partition(f":{door.port}")[0] for each in tab.said("Network.requestWillBeSent")}
    assert asked - {"data:,"} == {"http://127.0.0.1"}
    assert (tab.said("Runtime.exceptionThrown"), tab.said("Log.entryAdded")) == ([], [])


@needs_chromium
async def test_names_stay_text_a_lost_link_shows_and_mends_and_the_token_is_needed(tmp_path, tad_with):
    day = Day().plan(15825, "Asd V 08:10, Asdm K 08:15, <script> K 08:20, Wp A 08:27").plan(4325, "Wp V 08:29")
    moments = day.measure(15825, "Asd", 180).measure(15825, "Asdm", 180).measure(15825, "<script>", 180).moments
    rule = "series: 15800, up_to: 5, decide_at: Asdm, waits: 4300"
    post, kept_in = post_of(tad_with(rule, area=f"'{HOSTILE}'", name="<u>.yaml")), tmp_path / "page.json"
    async with paused(moments, post) as session, browser(tmp_path) as tab:
        session.remarks.append(HOSTILE)
        async with page(session, language("nl"), kept_in=kept_in) as door:
            await tab.open(door.address.partition("?")[0])
            await tab.shows("body", "with its token")
            await tab.open(door.address)
            await tab.shows("li .words", "4325 wacht te Wp op 15825 (+3), tot uiterlijk 08:34")
            await tab.press("ArrowDown", "w")
            for selector, words in (
                ("#why", "<u>.yaml"),
                ("li", HOSTILE),
                ("#alerts", HOSTILE),
                (".diagram", "<script>"),
            ):
                await tab.shows(selector, words)
            assert await tab.value("document.querySelectorAll('body script, img, u').length") == 0
        await tab.shows("#lost:not([hidden])", "GEEN VERBINDING")
        async with page(session, kept_in=kept_in):
            await tab.shows("#lost[hidden]")
    assert tab.said("Runtime.exceptionThrown") == []


async def test_without_a_terminal_the_address_is_printed_and_the_page_outlasts_the_source():
    program = await Program(lambda: command("replay", MORNING, "--web", "--headless", "--speed", "max")).start()
    try:
        await program.says("The page stays")
        address = re.search(r"http://\S+", "\n".join(program.err))[0]
        async with aiohttp.ClientSession() as client, client.post(address.replace("/?", "/frame?"), json={}) as got:
            assert "ENDED" in (await got.json())["parts"]["status"]
        program.process.terminate()
        assert (await program.ended(), len(program.records)) == (0, 26)
    finally:
        await program.kill()
