"""Several posts on one source, and what the wire spares their agents."""

import json
import math
import shutil
from contextlib import ExitStack, asynccontextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from agents.messages import Lines
from agents.post import load_post
from agents.xmpp.codec import ContentCodec
from bus_adapters.bundled import CONFIG
from bus_adapters.contracts.source import Tally
from bus_adapters.scenarios.scenario import Choices
from bus_adapters.transport.connection import Bus
from bus_adapters.transport.xmpp import Patience
from tads.traffic.lines import ScheduleLine
from tadvisor.engine.engine import Engine
from tadvisor.engine.events import BoardChanged
from tadvisor.engine.pacer import Pacer
from tadvisor.inputs.locations import Inputs
from tadvisor.inputs.scenarios import Window, set_up
from tadvisor.service.journal import Journal
from tadvisor.service.posts import parts_of
from tadvisor.service.source_host import Served, SourceHost
from tadvisor.session.local import LocalSession
from tadvisor.session.requests import SetTadGoal
from tadvisor.session.run import Run, RunSettings
from tests.tadvisor.service.test_delivery import MOMENTS, POST, jump, rig, running  # noqa: F401

AREAS = {"Zuidtak": ["Wp", "Dvd"], "Flevo": ["Alm", "Almo", "Lls"]}


def write_posts(folder, **changes):
    """The changes are to the last of them."""
    (folder / "posts").mkdir()
    shutil.copytree(CONFIG / "tads", folder / "tads")
    for name, pplgs in AREAS.items():
        post = {"post": name, "areas": [{"name": name, "pplgs": pplgs, "tad": f"../tads/{name.lower()}.yaml"}]}
        (folder / "posts" / f"{name}.yaml").write_text(json.dumps(post | (changes if name == "Zuidtak" else {})))
    return [load_post(each) for each in sorted((folder / "posts").iterdir())]


def simulation():
    return set_up(Inputs("amsterdam-demo"), Choices(), Window(8 * 3600 + 600, 8 * 3600 + 2400), Tally())[1]


def all_told(board):
    return [(each.notification.id, each.notification.time_s, each.outcome, each.uptake) for each in board.history]


@asynccontextmanager
async def hosting(network, posts, folder, moments, paused, accepts_all):
    engine = Engine(moments)
    engine.pacer.set(paused=paused)
    with ExitStack() as journals:
        served = [
            Served(
                post,
                Bus(network, network.body, post.account_prefix),
                journals.enter_context(Journal(folder / post.slug)),
                post.agents,
            )
            for post in posts
        ]
        host = SourceHost(engine, served, Patience(math.inf, math.inf), RunSettings(accepts_all=accepts_all))
        async with running(host.serve()):
            yield host.sessions


@asynccontextmanager
async def serving(network, posts, folder, moments, paused=False):
    async with hosting(network, posts, folder, moments, paused, accepts_all=True) as runs:
        await runs[0].engine.at_rest.wait()
        yield runs


async def test_posts_steer_one_simulation_as_in_memory_also_when_their_journals_end_apart(rig, tmp_path):  # noqa: F811
    posts, source = write_posts(tmp_path), simulation()
    engine = Engine(source)
    desks = [engine.add_desk(post, accepts_all=True) for post in posts]
    await engine.play()
    expected = [all_told(desk.board) for desk in desks]
    assert all(expected)
    assert "0 missed." in source.report()[-1]

    async with serving(rig.network, posts, tmp_path, simulation(), paused=True) as runs:
        while not runs[1].desk.executor.counts:
            await jump(runs[0], 1)
    assert not runs[0].desk.executor.counts
    shutil.rmtree(tmp_path / posts[0].slug)
    async with serving(rig.network, posts, tmp_path, again := simulation()) as runs:
        assert [all_told(run.board) for run in runs] == expected
    assert again.report() == source.report()


async def test_agents_that_are_spared_the_bare_time_close_their_cases_at_the_same_moments(rig):  # noqa: F811
    async def follow(run):
        boards = []
        run.desk.events.subscribe(BoardChanged, lambda _: boards.append((run.desk.now_s, all_told(run.board))))
        await jump(run, 4)
        await run.do(SetTadGoal("trdl-zuidtak", False))
        await jump(run, 1)
        await run.do(SetTadGoal("trdl-zuidtak", True))
        await jump(run, 30)
        return dict(boards)

    pacer = Pacer()
    pacer.set(paused=True)
    in_memory = LocalSession(Run(Engine(MOMENTS, pacer=pacer), POST))
    async with running(in_memory.run()):
        expected = await follow(in_memory)
    async with rig.source(paused=True) as run:
        assert await follow(run) == expected
        assert len(expected) > 100
        seats = run.desk.transport._seats.values()
        assert any(seat._log.held(seat.name, number) for seat in seats for number in range(seat.given + 2))


TIMES = st.floats(0, 4e9) | st.integers(0, 4 * 10**9)
TEXTS = st.text(st.characters(exclude_categories=["Cs"]), max_size=3)
LINES = st.builds(ScheduleLine, TEXTS, st.integers(0, 10**9), TEXTS, TIMES, st.none() | TIMES, route=st.none() | TEXTS)


@settings(max_examples=20)
@given(TIMES, st.lists(LINES, max_size=3))
def test_lines_cross_the_wire_as_pydantic_writes_and_reads_them(time_s, lines):
    content, codec = Lines(time_s, lines), ContentCodec()
    text, plain = codec.as_text(content), TypeAdapter(Lines).dump_python(content, mode="json")
    assert (text.isascii(), json.loads(text)) == (True, {"type": "Lines", "value": plain})
    assert repr(codec.decode(json.loads(text))) == repr(TypeAdapter(Lines).validate_python(plain))


def test_a_host_or_an_agent_need_only_be_known_to_one_post(tmp_path):
    posts = write_posts(tmp_path, deployment={"hosts": {"north": ["source", "lvl"], "south": ["others"]}})
    assert parts_of(posts, "north", [], False) == [[], ["source", "lvl"]]
    assert parts_of(posts, None, ["TRDL-Flevo", "lvl"], False) == [["trdl-flevo", "lvl"], ["lvl"]]


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"post": "FLEVO"}, "serve", "would have the same accounts as Flevo.yaml"),
        ({"zone": "Europe/London"}, "serve --source amsterdam-demo", "has another zone than Flevo.yaml"),
        ({"deployment": {"source": "amsterdam-demo"}}, "serve", "Flevo.yaml: error: no source is named"),
        ({}, "serve --post amsterdam", "does not go with --post"),
        ({}, "prosody xmpp", "Flevo.yaml: error: names no server"),
    ],
)
def test_posts_that_do_not_go_together(cli, tmp_path, monkeypatch, changes, arguments, message):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    write_posts(tmp_path, **changes)
    result = cli(*arguments.split(), "--posts", tmp_path / "posts")
    assert (result.exit_code, message in result.stderr) == (2, True)
