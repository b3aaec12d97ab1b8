"""Of two posts on one source, an absent agent holds up only its own."""

import asyncio

import pytest

from tadvisor.engine.status import Phase
from tests.support import advice, until
from tests.tadvisor.service.test_delivery import MOMENTS, Live, jump, rig, running  # noqa: F401
from tests.tadvisor.service.test_posts import hosting, simulation, write_posts

ABSENT = "trdl-zuidtak"


class Pair:
    """Flevo and Zuidtak, which wait for an absent agent for ever."""

    def __init__(self, network, folder):
        self.network, self.folder, self.posts = network, folder, write_posts(folder)

    async def in_memory(self):
        return [await asyncio.to_thread(advice, MOMENTS, post) for post in self.posts]

    def serving(self, moments=MOMENTS, paused=False, accepts_all=False):
        return hosting(self.network, self.posts, self.folder, moments, paused, accepts_all)


@pytest.fixture
def pair(rig, tmp_path):  # noqa: F811
    return Pair(rig.network, tmp_path)


def told(run):
    return [entry.notification for entry in run.board.history]


async def ends(run):
    await until(lambda: run.status.phase is Phase.ENDED)


async def lose_an_agent(pair, zuidtak):
    while not zuidtak.board.standing:
        await jump(zuidtak, 1)
    pair.network.cut = {ABSENT}
    zuidtak.pacer.set(paused=False)


async def test_the_other_post_goes_on_and_this_one_catches_up_even_after_a_restart(pair):
    expected = await pair.in_memory()
    async with pair.serving(paused=True) as (flevo, zuidtak):
        await lose_an_agent(pair, zuidtak)
        await ends(flevo)
        assert (told(flevo), flevo.status.alerts) == (expected[0], [])
        status = zuidtak.status
        assert (status.phase, status.alerts[0]) == (Phase.RUNNING, f"NO ADVICE FROM {ABSENT}: silent")
        assert "this post is held up while the others go on" in status.alerts[1]
        assert status.stale == [entry.number for entry in zuidtak.board.standing] != []
    pair.network.cut = set()
    async with pair.serving() as (flevo, zuidtak):
        await ends(zuidtak)
    assert [told(flevo), told(zuidtak)] == expected


async def test_an_agent_that_never_joined_holds_up_only_its_own_post(pair):
    expected, pair.network.cut = await pair.in_memory(), {ABSENT}
    async with pair.serving() as (flevo, zuidtak):
        await ends(flevo)
        assert (told(flevo), told(zuidtak), zuidtak.status.phase) == (expected[0], [], Phase.CONNECTING)
        pair.network.cut = set()
        await ends(zuidtak)
        assert (told(zuidtak), zuidtak.status.alerts) == (expected[1], [])


async def test_a_live_source_waits_for_neither(pair):
    expected, live = await pair.in_memory(), Live()
    async with pair.serving(live) as (flevo, zuidtak):
        await until(lambda: zuidtak.status.phase is Phase.RUNNING)
        pair.network.cut = {ABSENT}
        for moment in (*MOMENTS, None):
            live.queue.put_nowait(moment)
        await ends(flevo)
        assert (told(flevo), told(zuidtak)) == (expected[0], [])
        pair.network.cut = set()
        await ends(zuidtak)
    assert told(zuidtak) == expected[1]


async def test_a_full_backlog_goes_to_the_journal_and_no_advice_is_lost(pair, monkeypatch):
    monkeypatch.setattr("tadvisor.engine.lanes.MOST_BACKLOG_LINES", 50)
    expected = await pair.in_memory()
    async with pair.serving(paused=True) as (flevo, zuidtak):
        await lose_an_agent(pair, zuidtak)
        await ends(flevo)
        await until(lambda: zuidtak.desk.now_s == MOMENTS[-1].time_s)
        pair.network.cut = set()
        await ends(zuidtak)
    assert told(flevo) == expected[0]
    of_tads = [sorted(each.id for each in said if each.rule and each.action) for said in (told(zuidtak), expected[1])]
    assert of_tads[0] == of_tads[1] != []


async def test_a_simulation_goes_on_and_is_resumed_with_what_each_post_accepted(pair):
    async with pair.serving(simulation(), paused=True, accepts_all=True) as (flevo, zuidtak):
        await lose_an_agent(pair, zuidtak)
        await ends(flevo)
        assert zuidtak.desk.now_s < flevo.desk.now_s
        pair.network.cut = set()
        await ends(zuidtak)
        before = told(flevo), told(zuidtak)
    async with pair.serving(simulation(), accepts_all=True) as (flevo, zuidtak):
        await ends(zuidtak)
        assert ((told(flevo), told(zuidtak)), zuidtak.error) == (before, None)
